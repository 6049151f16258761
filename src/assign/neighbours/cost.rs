//! What cells cost to assign. Only ratios matter, and only for the balance between ranks.
//!
//! The figures are nanoseconds with 58 neighbours, fitted to the times of the blocks of mock and real clusters.

use crate::params::AssignmentParams;
use std::f64::consts::PI;

const IN_SPARSE_GAS: f64 = 95.0;
/// Denser gas has shorter kernels, so that neighbouring cells share fewer of their candidates.
const AT_ONE_PARTICLE_A_CELL: f64 = 65.0;
const POWER_OF_DENSITY: f64 = 0.7;
/// A kernel is never shorter than a cell, so in crowded cells it holds more than its neighbours.
const FOR_EACH_FURTHER_TERM: f64 = 12.0;
const FOR_EACH_PARTICLE_AROUND: f64 = 10.0;
const FOR_ORDER: [f64; 3] = [0.0, 120.0, 300.0];
/// Beside a clump, lists grow with the contrast until search regions take over.
const FOR_CONTRAST: f64 = 180.0;
/// A block with more particles a cell than this lies partly in the clump, so only some of its cells are slow.
const DENSE: f64 = 0.5;
const SHARE_IN_VOID: f64 = 0.3;
const CONTRASTS: std::ops::RangeInclusive<f64> = 3.0..=40.0;
const USUAL_NEIGHBOURS: f64 = 58.0;
/// Of the search regions for one block beside a clump.
pub const OF_NARROWING: f64 = 300e3;

/// The gas within a kernel's length of some cells.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub count: f64,
    /// Its density over that among the cells.
    pub contrast: f64,
}

/// `density` is in particles a cell.
pub fn of_cells(params: &AssignmentParams, cells: usize, density: f64, around: Surroundings) -> f64 {
    let neighbours = f64::from(params.neighbours);
    let further_terms = (4.0 / 3.0 * PI * density - neighbours).max(0.0) * USUAL_NEIGHBOURS / neighbours;
    let beside_clump = around.contrast.clamp(*CONTRASTS.start(), *CONTRASTS.end()) - CONTRASTS.start();
    let of_a_cell = IN_SPARSE_GAS
        + AT_ONE_PARTICLE_A_CELL * density.powf(POWER_OF_DENSITY)
        + FOR_EACH_FURTHER_TERM * further_terms
        + FOR_ORDER[params.order as usize]
        + FOR_CONTRAST * beside_clump * if density < DENSE { 1.0 } else { SHARE_IN_VOID };
    let listed = around.count / (around.contrast / CONTRASTS.start()).max(1.0);
    of_a_cell * cells as f64 + FOR_EACH_PARTICLE_AROUND * listed * USUAL_NEIGHBOURS / neighbours.max(USUAL_NEIGHBOURS)
}
