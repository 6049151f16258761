//! Whether the catalogue's centres lie in dense gas. If they do not, its units are wrong as a rule.

use super::sample::{Sample, Target};
use crate::output::Status;
use std::f64::consts::PI;

/// The centres of this many of the largest halos are checked.
const CHECKED_HALOS: usize = 20;
/// Within its radius, a real halo's gas is about 7 times as dense as in its usual region.
const LEAST_CONTRAST: f64 = 2.0;

/// The radius within which a halo's gas is compared with all of its region.
pub fn inner_radius(target: &Target) -> f64 {
    target.halo.radius.min(0.25 * target.thinning.region.bounds().shortest_side())
}

/// `counts` are those in the region and in its inner sphere. Halos outside the domain count too, unless the user `has_cropped` it.
pub fn check_centres(targets: &[Target], counts: &[[u64; 2]], sample: &Sample, has_cropped: bool) {
    let is_dense = |(target, &[in_region, inner]): (&Target, &[u64; 2])| {
        let share = 4.0 / 3.0 * PI * inner_radius(target).powi(3) / target.thinning.region.bounds().volume();
        (
            target.halo.radius,
            inner as f64 > (LEAST_CONTRAST * share * in_region as f64).max(2.0),
        )
    };
    let outside = sample
        .set_aside
        .iter()
        .filter(|(_, outcome)| outcome.status == Status::TooLittleGas && !has_cropped);
    let mut halos: Vec<(f64, bool)> = targets
        .iter()
        .zip(counts)
        .map(is_dense)
        .chain(outside.map(|(halo, _)| (halo.radius, false)))
        .collect();
    halos.sort_by(|a, b| b.0.total_cmp(&a.0));
    halos.truncate(CHECKED_HALOS);
    let missing = halos.iter().filter(|(_, is_dense)| !is_dense).count();
    if 4 * missing > halos.len() {
        log::warn!(
            "the centres of {missing} of the {} largest halos do not lie in dense gas; check the catalogue's units, and that it belongs to this snapshot",
            halos.len()
        );
    }
}
