//! Chooses the cells of the base grid.

use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain};
use crate::params::{FEWEST_BASE_CELLS, MOST_BASE_CELLS, MeshParams};

/// A side is a whole number of cells if it is within this many of one.
const WHOLE_CELL: f64 = 1e-4;
/// A thin domain may get up to this many times the usual cells along its longest side.
const MOST_STRETCH: u32 = 16;

/// The base grid over `bounds`, for a number of particles.
pub fn domain_for(bounds: &Bounds, periodic: bool, params: &MeshParams, particles: u64) -> Result<Domain> {
    let size = bounds.size();
    let longest = size.into_iter().fold(0.0, f64::max);
    let cells_for = |along_longest: u32| size.map(|side| side / longest * f64::from(along_longest));
    let fits = |&along_longest: &u32| {
        let whole = |cells: f64| (cells - cells.round()).abs() < WHOLE_CELL && cells.round() >= 1.0;
        !periodic || cells_for(along_longest).into_iter().all(whole)
    };
    let natural = (1u32 << ((particles as f64).log2() / 3.0).round() as u32).clamp(FEWEST_BASE_CELLS, MOST_BASE_CELLS);
    let for_thin_side =
        (f64::from(FEWEST_BASE_CELLS) * longest / size.into_iter().fold(longest, f64::min) - WHOLE_CELL).ceil() as u32;
    let most = |cells: u32| (MOST_STRETCH * cells).min(MOST_BASE_CELLS);
    let wished = params.base_cells.given().unwrap_or(for_thin_side.clamp(natural, most(natural)));
    let fitting =
        ((wished / 2).max(FEWEST_BASE_CELLS)..=most(wished)).filter(fits).min_by_key(|cells| cells.abs_diff(wished));
    let along_longest = fitting.filter(|&cells| params.base_cells.given().is_none_or(|given| given == cells)).ok_or_else(|| {
        let remedy = fitting.map_or("set domain.periodic = false".into(), |cells| format!("mesh.base_cells = {cells} would do"));
        bad_input!("a periodic domain with the sides {size:?} cannot be cut into cubic cells with mesh.base_cells = {wished}; {remedy}")
    })?;
    let fewest = if periodic { 1 } else { FEWEST_BASE_CELLS as i32 };
    let base_cells = cells_for(along_longest).map(|cells| ((cells - WHOLE_CELL).ceil() as i32).max(fewest));
    let domain = Domain { origin: bounds.min, cell_size: longest / f64::from(along_longest), base_cells, periodic };
    if !periodic && along_longest < for_thin_side {
        log::warn!(
            "the domain is under {fewest} cells thick, so the mesh and its sums reach beyond it; mesh.base_cells = {for_thin_side} would fit"
        );
    }
    let deepest = domain.curve().finest_level();
    match params.max_levels.given() {
        Some(levels) if levels as usize > deepest => Err(bad_input!(
            "mesh.max_levels = {levels} is beyond the limit of {deepest} for {along_longest} base cells"
        )),
        _ => Ok(domain),
    }
}
