//! All that a parameter file asks for.

use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::fields::FROM_INPUT;
use crate::params::{Auto, FieldName, Params, Quantity, Reader};
use crate::plan::Plan;
use crate::snapshot::{Halo, Units};
use crate::state::Item;
use crate::statistics::{self, Request, Statistic};
use crate::steps::STEPS;

pub struct Job {
    pub params: Params,
    pub(super) statistics: Vec<Box<dyn Request>>,
    /// Present in the run on one halo of a sample.
    pub(super) halo_radius: Option<f64>,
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
        let path = params.input.path.clone();
        let job = self.read_again(params, units, None);
        job.map_err(|error| error.within(format!("the parameters for {}", path.display())))
    }

    /// For a job on one snapshot: the run on the region of one of its halos.
    pub(super) fn for_halo(&self, halo: &Halo, units: &Units) -> Result<Self> {
        let mut job = self.read_again(self.params.clone(), units, Some(halo.radius))?;
        let Params { region, halos, output, .. } = &mut job.params;
        region.iter_mut().for_each(|region| region.center = Auto::Given(halo.centre));
        output.path = halos.as_ref().and_then(|halos| halos.result_of(halo.row)).unwrap_or_default();
        Ok(job)
    }

    /// It keeps the paths of these `params`.
    fn read_again(&self, params: Params, units: &Units, halo_radius: Option<f64>) -> Result<Self> {
        let mut reader = Reader::new(&self.file, &self.overrides)?.for_snapshot(units.length_scale());
        reader.halo_radius = halo_radius;
        let mut job = Self::parse_with(reader, &self.file, &self.overrides)?;
        job.params.input = params.input;
        job.params.halos = params.halos;
        job.params.output = params.output;
        Ok(job)
    }

    /// What the user wrote, with the paths of one snapshot's `params`. Some keys may be `left_out`.
    pub(super) fn as_written(&self, params: &Params, left_out: &[&str]) -> Result<String> {
        let mut entries = Reader::new(&self.file, &self.overrides)?.entries().clone();
        entries.extend(
            params
                .paths()
                .map(|(key, path)| (key.into(), path.display().to_string().into())),
        );
        entries.retain(|key, _| !key.starts_with("input.snapshots") && !left_out.contains(&key.as_str()));
        let mut sections = toml::Table::new();
        for (key, value) in entries {
            let mut names: Vec<&str> = key.split('.').collect();
            let last = names.pop().unwrap_or_default();
            let inner = |table, name| {
                toml::Table::entry(table, name)
                    .or_insert(toml::Table::new().into())
                    .as_table_mut()
            };
            names
                .into_iter()
                .try_fold(&mut sections, inner)
                .map(|section| section.insert(last.into(), value));
        }
        Ok(sections.to_string())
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
            halo_radius: reader.halo_radius,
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

    /// What the statistics weigh by, each with the setting that asks for it.
    pub(super) fn weights(&self) -> impl Iterator<Item = (Quantity, &'static str)> {
        let weights = self.statistics.iter().filter_map(|request| request.weights());
        weights.flat_map(|(quantities, setting)| quantities.iter().map(move |&quantity| (quantity, setting)))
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
    use std::collections::BTreeSet;

    const ALL_KEYS: &str = include_str!("../../params/all-keys.toml");

    fn with(changes: &[&str]) -> Result<Job> {
        let changes: Vec<String> = changes.iter().map(|&change| change.into()).collect();
        Job::parse(b"input.path = 'snapdir_107/snap_107'\noutput.path = 'result.h5'", &changes)
    }

    fn with_every_key() -> Reader {
        let uncommented: Vec<&str> = ALL_KEYS.lines().skip(2).map(|line| line.trim_start_matches("# ")).collect();
        let mut reader = Reader::new(uncommented.join("\n").as_bytes(), &[]).unwrap();
        Job::read(&mut reader);
        reader
    }

    #[test]
    fn the_commented_file_has_every_key_at_its_default() {
        assert_eq!(Job::parse(ALL_KEYS.as_bytes(), &[]).unwrap().params, with(&[]).unwrap().params);
        let reader = with_every_key();
        assert_eq!(reader.absent_keys(), [""; 0]);
        assert!(!reader.finish().unwrap_err().to_string().contains("unknown key"));
    }

    #[test]
    fn the_manual_lists_exactly_the_keys_that_are_read() {
        let manual = include_str!("../../docs/parameters.md");
        let rows = manual.lines().skip_while(|line| !line.starts_with("| Key |")).skip(2);
        let mut listed = BTreeSet::new();
        for row in rows.take_while(|line| line.starts_with('|')) {
            let mut section = "";
            let names = row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2);
            for name in names.filter(|name| !name.starts_with('[')) {
                // As in `maps.center`, `.size`.
                let (stated, last) = name.rsplit_once('.').unwrap();
                section = if stated.is_empty() { section } else { stated };
                assert!(listed.insert(format!("{section}.{last}")), "{name} is listed twice");
            }
        }
        let read: BTreeSet<String> = with_every_key().entries().keys().cloned().collect();
        assert_eq!(listed.symmetric_difference(&read).collect::<Vec<_>>(), [""; 0]);
    }

    #[test]
    fn a_list_has_a_limit() {
        let lengths = |count: u32| format!("scales.lengths={:?}", (1..=count).collect::<Vec<_>>());
        assert!(with(&[&lengths(256)]).is_ok());
        let message = with(&[&lengths(257)]).err().unwrap().to_string();
        assert_eq!(message, "--set: scales.lengths must be a list of at most 256 items, not of 257");
    }

    #[test]
    fn pixels_and_pairs_have_limits() {
        let separations = format!("structure_functions.separations={:?}", (1..=65).collect::<Vec<_>>());
        for (settings, complaint) in [
            (&["maps.pixels=8193"][..], "maps.pixels must be from 1 to 8192"),
            (
                &["maps.pixels=1025", "halos.catalogue=groups"],
                "maps.pixels must be from 1 to 1024",
            ),
            (&["structure_functions.pairs=2e8"], "pairs must be from 100 to 100000000"),
            (&[&separations], "must be 1 to 64 positive lengths"),
        ] {
            let message = with(settings).err().unwrap().to_string();
            assert!(message.contains(complaint), "{message}");
        }
    }

    #[test]
    fn keys_that_contradict_a_sample_are_refused() {
        assert!(
            with(&["filter.length=0.2 R"])
                .err()
                .unwrap()
                .to_string()
                .ends_with("which needs [halos]")
        );
        assert_eq!(with(&["halos={}"]).err().unwrap().to_string(), "halos.catalogue is required");
        for (setting, complaint) in [
            ("region.center=[1,2,3]", "region.center cannot be given with [halos]"),
            ("profiles.center=[1,2,3]", "profiles.center cannot be given with [halos]"),
            ("domain={center=[1,2,3],size='9 R'}", "would differ from halo to halo"),
            ("halos.results=halo.h5", "needs {halo}"),
            ("halos.results={n}/{halo}.h5", "needs input.snapshots"),
            ("halos.count=100001", "from 1 to 100000"),
            ("halos.radius=200", "one of 200c, 500c, 200m, vir"),
            ("output.legacy_dir=old", "cannot be given with [halos]"),
        ] {
            let message = with(&["halos.catalogue=groups", setting]).err().unwrap().to_string();
            assert!(message.contains(complaint), "{message}");
        }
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
