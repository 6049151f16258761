//! All that a parameter file asks for.

use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::fields::{FROM_INPUT, PRESSURE, SOUND_SPEED};
use crate::params::{FieldName, Params, Reader, ShockMethod, VelocityConvention};
use crate::plan::Plan;
use crate::state::Item;
use crate::statistics::{self, Request, Statistic};
use crate::steps::STEPS;

pub struct Job {
    pub params: Params,
    pub(super) statistics: Vec<Box<dyn Request>>,
}

impl Job {
    /// Reads a parameter file with `section.key=value` overrides, and reports all its mistakes.
    pub fn parse(file: &[u8], overrides: &[String]) -> Result<Self> {
        let mut reader = Reader::new(file, overrides)?;
        let job = Self::read(&mut reader);
        reader.finish().map(|()| job)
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
        };
        let output = &job.params.output;
        for (key, fields) in [("output.grid", &output.grid), ("output.particles", &output.particles)] {
            if let Some(complaint) = fields.iter().find_map(|&field| job.why_not(field, key == "output.grid")) {
                reader.reject(key, complaint);
            }
        }
        if job.params.input.scale_factor.is_some() && !job.uses_scale_factor() {
            reader.reject(
                "input.scale_factor",
                "has an effect only with input.velocity = \"peculiar\", or where the sound speed is used",
            );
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

    fn uses_scale_factor(&self) -> bool {
        let Params { input, filter, output, .. } = &self.params;
        input.velocity == VelocityConvention::Peculiar
            || !input.select.is_empty()
            || filter.shocks.method == ShockMethod::Gas
            || self.statistic_with_sound_speed().is_some()
            || output.wants(SOUND_SPEED)
            || output.wants(PRESSURE)
    }

    pub(super) fn statistic_with_sound_speed(&self) -> Option<&'static str> {
        let request = self.statistics.iter().find(|request| request.takes_sound_speed());
        request.map(|request| request.name())
    }

    pub(super) fn plan_statistics(&self, plan: &Plan) -> Result<Vec<Box<dyn Statistic>>> {
        self.statistics.iter().map(|request| request.plan(plan)).collect()
    }

    /// A parameter file that repeats the run bit for bit.
    pub(super) fn record(
        &self,
        params: &Params,
        plan: &Plan,
        mesh: &Mesh,
        statistics: &[Box<dyn Statistic>],
    ) -> String {
        let sections: toml::Table = statistics.iter().flat_map(|statistic| statistic.record(mesh)).collect();
        format!("{}\n{sections}", plan.record(params, mesh.levels.len()).to_toml())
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
