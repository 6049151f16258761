//! `[halos]`: a sample of halos, each of which is a region.

use super::series::filled;
use super::values::Choice;
use super::{AssignmentParams, Reader};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Every rank holds a plan of 2 KB for each.
pub const MOST_HALOS: u32 = 100_000;

/// Within it, the density is 200 or 500 times the critical one, 200 times the mean one, or that of a collapsed top hat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum HaloRadius {
    #[serde(rename = "200c")]
    Critical200,
    #[serde(rename = "500c")]
    Critical500,
    #[serde(rename = "200m")]
    Mean200,
    #[serde(rename = "vir")]
    Virial,
}

impl Choice for HaloRadius {}

impl HaloRadius {
    pub const ALL: [Self; 4] = [Self::Critical200, Self::Critical500, Self::Mean200, Self::Virial];
}

#[derive(Clone, Debug, PartialEq)]
pub struct HaloParams {
    pub catalogue: PathBuf,
    pub radius: HaloRadius,
    pub count: Option<u32>,
    /// In solar masses.
    pub min_mass: Option<f64>,
    /// In a halo's region.
    pub min_particles: u64,
    /// The most that one reading of the snapshot may keep, if not the memory sets that.
    pub batch_particles: Option<f64>,
    pub results: Option<PathBuf>,
}

impl HaloParams {
    /// Where the whole result of the halo in some `row` of the catalogue goes, if anywhere.
    pub fn result_of(&self, row: u64) -> Option<PathBuf> {
        self.results.as_ref().map(|path| filled(path, "halo", row))
    }
}

/// It comes before the region, whose size it gives a default.
pub(super) fn read(reader: &mut Reader, assignment: &AssignmentParams) -> Option<HaloParams> {
    let is_present = reader.has_section("halos");
    let least = reader.count_if_given("halos.min_particles", assignment.neighbours..=u32::MAX);
    let halos = HaloParams {
        catalogue: reader.optional("halos.catalogue").unwrap_or_default(),
        radius: reader.or("halos.radius", HaloRadius::Critical200),
        count: reader.count_if_given("halos.count", 1..=MOST_HALOS),
        min_mass: reader.positive("halos.min_mass"),
        min_particles: least.map_or(assignment.fewest_in_a_region(), u64::from),
        batch_particles: reader.positive("halos.batch_particles"),
        results: reader.optional("halos.results"),
    };
    if !is_present {
        return None;
    }
    if !reader.has("halos.catalogue") {
        reader.reject("halos.catalogue", "is required");
    }
    if halos.results.is_some() && halos.result_of(0) == halos.results {
        reader.reject(
            "halos.results",
            "needs {halo} or {halo:04} for each halo's row in the catalogue",
        );
    }
    let centres = reader
        .entries()
        .keys()
        .filter(|key| key.ends_with(".center") && *key != "domain.center");
    for key in centres.cloned().collect::<Vec<_>>() {
        reader.reject(&key, "cannot be given with [halos], whose catalogue gives the centres");
    }
    if reader.has("output.legacy_dir") {
        reader.reject("output.legacy_dir", "cannot be given with [halos]");
    }
    for key in ["output.grid", "output.particles"] {
        if reader.has(key) && !reader.has("halos.results") {
            reader.warn(format_args!("{key} has no effect with [halos], unless halos.results is set"));
        }
    }
    reader.assume("region.size", "4 R");
    Some(halos)
}
