//! Widens the gas's bounding box, so that the mesh can refine up to the edge of the gas.
//!
//! No level enters the border at a non-periodic face, and each lies well within the one before.
//! In a disc's bounding box, that keeps all of the gas on the base grid.

use super::base_grid::{domain_for, natural_cells, require_levels_fit};
use super::refine::NESTING;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, CellBox, Domain, per_axis};
use crate::params::{MOST_BASE_CELLS, MeshParams, Threshold};
use crate::particles::LoadedParticles;

/// Strays are at most this share of the particles beyond each face of the others' bounds.
const STRAY_SHARE: f64 = 0.005;
/// They stretch the bounding box by more than this, which the tail of a halo's profile does not.
const STRAY_STRETCH: f64 = 8.0;
/// The gas gets at least this many base cells across. Around strays it gets no more, as they would
/// all be empty; the refined levels resolve the rest of the gas as they would without them.
const FEWEST_CELLS_ACROSS: u32 = 22;

/// Collective. The base grid around gas within `bounds`, with room if its crowded cells need any.
pub fn domain_around(
    comm: &Comm,
    loaded: &LoadedParticles,
    bounds: &Bounds,
    params: &MeshParams,
) -> Result<(Bounds, Domain)> {
    let tight = || domain_for(bounds, false, params, loaded.represented).map(|domain| (*bounds, domain));
    // The levels' margins add up to NESTING (1/2 + 1/4 + ...) base cells.
    let room = params.border_cells + NESTING as u32;
    if params.max_levels.given() == Some(0) || params.border_cells == 0 {
        return tight();
    }
    let bulk = loaded.bulk(comm, bounds, (STRAY_SHARE * loaded.represented as f64) as u64);
    let has_strays = bounds.longest_side() > STRAY_STRETCH * bulk.longest_side();
    let fewest = FEWEST_CELLS_ACROSS + 2 * room;
    let automatic = if has_strays { fewest } else { natural_cells(loaded.represented).max(fewest) };
    let cells = params.base_cells.given().unwrap_or(automatic);
    if cells <= 2 * room
        || cells > MOST_BASE_CELLS
        || !has_strays && !is_crowded_at_faces(comm, loaded, bounds, params, room)
    {
        return tight();
    }
    let cell_size = bounds.longest_side() / f64::from(cells - 2 * room);
    // A run on a region halves the base grid down to the fewest cells, and must then cover the same domain.
    let step = 1 << (cells / fewest).max(1).ilog2().min(cells.trailing_zeros());
    let base_cells = bounds
        .size()
        .map(|side| ((side / cell_size).ceil() as u32 + 2 * room).next_multiple_of(step).min(cells) as i32);
    let half_sides = base_cells.map(|cells| 0.5 * f64::from(cells) * cell_size);
    let centre = bounds.centre();
    let widened = Bounds {
        min: per_axis(|a| centre[a] - half_sides[a]),
        max: per_axis(|a| centre[a] + half_sides[a]),
    };
    if has_strays {
        log::info!(
            "a few particles lie far from the rest, which is within {:?} to {:?}",
            bulk.min,
            bulk.max
        );
    }
    log::info!(
        "domain widened to {:?} to {:?}, for room to refine up to the edge of the gas",
        widened.min,
        widened.max
    );
    // The cell size follows from the corners, so that a run with the recorded parameters repeats this one.
    let domain = Domain::with_cubic_cells(widened.min, widened.longest_side() / f64::from(cells), base_cells, false);
    require_levels_fit(&domain, params).map(|()| (widened, domain))
}

/// Collective. Whether enough particles for a patch lie in crowded cells within `room` cells of a face.
fn is_crowded_at_faces(comm: &Comm, loaded: &LoadedParticles, bounds: &Bounds, params: &MeshParams, room: u32) -> bool {
    let cell_size =
        bounds.longest_side() / f64::from(params.base_cells.given().unwrap_or(natural_cells(loaded.represented)));
    let base_cells = bounds.size().map(|side| ((side / cell_size).round() as i32).max(1));
    let domain = Domain::with_cubic_cells(bounds.min, cell_size, base_cells, false);
    let interior = CellBox::of_size(base_cells).grown(-(room as i32));
    // Evenly spread gas reaches the threshold here and there by chance, but not twice the threshold.
    // It does reach twice a lower one than the paper's.
    let threshold = u64::from(params.refine_threshold.particles.max(Threshold::OF_THE_PAPER.particles));
    let crowded = loaded.crowded_outside(comm, &domain, &interior, 2 * threshold);
    crowded > 0 && crowded >= (threshold * u64::from(params.cells_across_patch()).pow(3)).min(loaded.represented / 100)
}
