//! All that a parameter file asks for.

use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::fields::FROM_INPUT;
use crate::params::{FieldName, Params, Reader};
use crate::plan::Plan;
use crate::snapshot::Units;
use crate::state::Item;
use crate::statistics::{self, Request, Statistic};
use crate::steps::STEPS;

pub struct Job {
    pub params: Params,
    pub(super) statistics: Vec<Box<dyn Request>>,
    /// What the user wrote, which is read again for each snapshot.
    file: Vec<u8>,
    overrides: Vec<String>,
}

impl Job {
    /// Reads a parameter file with `section.key=value` overrides, and reports all its mistakes.
    pub fn parse(file: &[u8], overrides: &[String]) -> Result<Self> {
        Self::parse_with(Reader::new(file, overrides)?, file, overrides)
    }

    fn parse_with(mut reader: Reader, file: &[u8], overrides: &[String]) -> Result<Self> {
        let job = Self {
            file: file.into(),
            overrides: overrides.into(),
            ..Self::read(&mut reader)
        };
        reader.finish().map(|()| job)
    }

    /// For one snapshot of the series, which has these `params` and `units`. Its lengths are in those.
    pub(super) fn for_snapshot(&self, params: Params, units: &Units) -> Result<Self> {
        let reader = Reader::new(&self.file, &self.overrides)?.for_snapshot(units.length_scale());
        let job = Self::parse_with(reader, &self.file, &self.overrides);
        let mut job =
            job.map_err(|error| error.within(format!("the parameters for {}", params.input.path.display())))?;
        job.params.input = params.input;
        job.params.output = params.output;
        Ok(job)
    }

    fn read(reader: &mut Reader) -> Self {
        let mut fields = FROM_INPUT.to_vec();
        for field in STEPS.iter().flat_map(|step| step.makes()).filter_map(Item::field) {
            if !fields.contains(&field) {
                fields.push(field);
            }
        }
        let job = Self {
            params: Params::read(reader, &fields),
            statistics: statistics::read(reader),
            file: Vec::new(),
            overrides: Vec::new(),
        };
        let output = &job.params.output;
        for (key, fields) in [("output.grid", &output.grid), ("output.particles", &output.particles)] {
            if let Some(complaint) = fields.iter().find_map(|&field| job.why_not(field, key == "output.grid")) {
                reader.reject(key, complaint);
            }
        }
        job
    }

    /// Why the output cannot have a field, if it cannot.
    fn why_not(&self, field: FieldName, is_on_grid: bool) -> Option<String> {
        if FROM_INPUT.contains(&field) {
            return None;
        }
        if is_on_grid && !STEPS.iter().any(|step| step.makes().contains(&Item::OnMesh(field))) {
            return Some(format!("cannot hold {field}, which exists on particles only"));
        }
        lacking_setting(&self.params, field).map(|setting| format!("holds {field}, which needs {setting}"))
    }

    pub(super) fn statistic_with_sound_speed(&self) -> Option<&'static str> {
        let request = self.statistics.iter().find(|request| request.takes_sound_speed());
        request.map(|request| request.name())
    }

    pub(super) fn plan_statistics(&self, plan: &Plan) -> Result<Vec<Box<dyn Statistic>>> {
        self.statistics.iter().map(|request| request.plan(plan)).collect()
    }

    /// A parameter file that repeats the run bit for bit.
    pub(super) fn record(&self, plan: &Plan, mesh: &Mesh, statistics: &[Box<dyn Statistic>]) -> String {
        let sections: toml::Table = statistics.iter().flat_map(|statistic| statistic.record(mesh)).collect();
        format!("{}\n{sections}", plan.record(&self.params, mesh.levels.len()).to_toml())
    }
}

fn lacking_setting(params: &Params, field: FieldName) -> Option<&'static str> {
    let mut makers = STEPS
        .iter()
        .filter(|step| step.makes().iter().any(|item| item.field() == Some(field)));
    makers.find_map(|step| step.lacking_setting(params, field))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL_KEYS: &str = include_str!("../../params/all-keys.toml");

    fn with(changes: &[&str]) -> Result<Job> {
        let changes: Vec<String> = changes.iter().map(|&change| change.into()).collect();
        Job::parse(b"input.path = 'snapdir_107/snap_107'\noutput.path = 'result.h5'", &changes)
    }

    #[test]
    fn the_commented_file_has_every_key_at_its_default() {
        assert_eq!(Job::parse(ALL_KEYS.as_bytes(), &[]).unwrap().params, with(&[]).unwrap().params);
        let uncommented: Vec<&str> = ALL_KEYS.lines().skip(2).map(|line| line.trim_start_matches("# ")).collect();
        let mut reader = Reader::new(uncommented.join("\n").as_bytes(), &[]).unwrap();
        Job::read(&mut reader);
        assert_eq!(reader.absent_keys(), [""; 0]);
        assert!(!reader.finish().unwrap_err().to_string().contains("unknown key"));
    }

    #[test]
    fn a_list_has_a_limit() {
        let lengths = |count: u32| format!("scales.lengths={:?}", (1..=count).collect::<Vec<_>>());
        assert!(with(&[&lengths(256)]).is_ok());
        let message = with(&[&lengths(257)]).err().unwrap().to_string();
        assert_eq!(message, "--set: scales.lengths must be a list of at most 256 items, not of 257");
    }

    #[test]
    fn a_field_is_refused_with_the_setting_that_its_step_lacks() {
        for (setting, complaint) in [
            ("output.grid=[velocity_bulk]", "holds velocity_bulk, which needs filter.mode"),
            (
                "output.particles=[filter_length]",
                "holds filter_length, which needs filter.mode",
            ),
            ("output.grid=[velocity_harmonic]", "which needs poisson.boundary"),
            ("output.grid=[velocity_dispersion]", "filter.kernel = \"gaussian\""),
            ("output.grid=[interpolation_error]", "exists on particles only"),
            ("output.grid=[vorticity]", "velocity_solenoidal, not \"vorticity\""),
        ] {
            let message = with(&[setting]).err().unwrap().to_string();
            assert!(message.contains(complaint), "{message}");
        }
    }
}
