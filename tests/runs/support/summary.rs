//! Reads the summary of a sample of halos.

use super::{Job, ResultFile};
use hdf5::types::VarLenUnicode;
use std::collections::BTreeMap;

pub struct Summary {
    pub log: String,
    pub reasons: Vec<String>,
    /// By their paths below /halos.
    columns: BTreeMap<String, Vec<f64>>,
}

fn collect(group: &hdf5::Group, columns: &mut BTreeMap<String, Vec<f64>>) {
    for dataset in group.datasets().unwrap() {
        columns.extend(
            dataset
                .read_raw()
                .map(|values| (dataset.name()["/halos/".len()..].to_owned(), values)),
        );
    }
    group.groups().unwrap().iter().for_each(|inner| collect(inner, columns));
}

fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}

impl Summary {
    pub fn read(job: &Job, name: &str, log: String) -> Self {
        let halos = hdf5::File::open(job.path(name)).unwrap().group("halos").unwrap();
        let mut columns = BTreeMap::new();
        collect(&halos, &mut columns);
        let reasons: Vec<VarLenUnicode> = halos.dataset("reason").unwrap().read_raw().unwrap();
        Self {
            log,
            columns,
            reasons: reasons.iter().map(ToString::to_string).collect(),
        }
    }

    /// It replaces `result.h5`, unless the `settings` say otherwise.
    pub fn of(job: &Job, ranks: usize, settings: &[&str]) -> Self {
        let output = job.launch(
            ranks,
            if ranks == 1 { 2 } else { 1 },
            &[&["output.existing=overwrite"], settings].concat(),
        );
        let log = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{settings:?} on {ranks} ranks: {log}");
        assert!(!job.path("result.h5.halos").exists());
        Self::read(job, "result.h5", log)
    }

    pub fn column(&self, name: &str) -> &[f64] {
        &self.columns[name]
    }

    /// Of the halo at some `place`.
    pub fn row(&self, name: &str, place: usize) -> &[f64] {
        let column = self.column(name);
        column.chunks(column.len() / self.reasons.len()).nth(place).unwrap()
    }

    pub fn assert_identical(&self, other: &Self) {
        assert!(self.columns.keys().eq(other.columns.keys()) && self.reasons == other.reasons);
        self.columns
            .iter()
            .for_each(|(name, values)| assert_eq!(bits(values), bits(other.column(name)), "{name}"));
    }

    /// Requires the bits of a run on one halo's region, and returns how many columns and figures that has.
    pub fn assert_holds(&self, place: usize, own: &ResultFile) -> usize {
        assert_eq!(self.row("count", place), [own.array("/particles/index").len() as f64]);
        let compare = |name: &&String| {
            let path = if name.contains('/') { format!("/{name}") } else { format!("/run/{name}") };
            let Some(values) = own.arrays.get(&path) else { return false };
            let (same, filler) = self.row(name, place).split_at(values.len());
            assert_eq!(bits(same), bits(values), "{name} of halo {place}");
            assert!(filler.iter().all(|value| value.is_nan() || *value == 0.0));
            true
        };
        self.columns.keys().filter(compare).count()
    }

    /// The settings that place the usual region of one halo.
    pub fn region_of(&self, place: usize) -> [String; 2] {
        [
            format!("region.center={:?}", self.row("center", place)),
            format!("region.size={}", 4.0 * self.row("radius", place)[0]),
        ]
    }
}
