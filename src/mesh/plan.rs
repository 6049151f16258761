//! All that decides a mesh, but for the particles.

use super::focus::Focus;
use crate::geometry::{Bounds, CellBox, Domain};
use crate::params::{FEWEST_BASE_CELLS, MeshParams, Threshold};

#[derive(Clone, Copy)]
pub struct MeshPlan {
    pub domain: Domain,
    /// Present in a run on a region.
    pub focus: Option<Focus>,
    /// No level is finer than this one.
    pub deepest_level: usize,
    pub threshold: Threshold,
    /// The cells along a side that a patch of the least size covers.
    pub cells_across_patch: u32,
    pub border_cells: u32,
    /// The fine cells between a flagged cell and its level's boundary.
    pub margin: u32,
}

impl MeshPlan {
    pub fn new(domain: Domain, focus: Option<Focus>, params: &MeshParams, margin: u32) -> Self {
        let added_levels = focus.map_or(0, |focus| focus.added_levels);
        let wished = params
            .max_levels
            .given()
            .map_or(usize::MAX, |levels| added_levels + levels as usize);
        Self {
            domain,
            focus,
            deepest_level: wished.min(domain.curve().finest_level()),
            threshold: params.refine_threshold,
            cells_across_patch: params.cells_across_patch(),
            border_cells: params.border_cells,
            margin,
        }
    }

    /// The levels that cover a region whatever it holds.
    pub fn added_levels(&self) -> usize {
        self.focus.map_or(0, |focus| focus.added_levels)
    }

    /// With cells that are `ratio` times as wide, for a sample of one particle in `ratio`³.
    pub fn coarsened(self, ratio: i32) -> Self {
        let base_cells = CellBox::of_size(self.domain.base_cells).coarsened(ratio).hi;
        let shrunk = |corner: [f64; 3]| corner.map(|along| along / f64::from(ratio));
        let shrunk = |Bounds { min, max }| Bounds { min: shrunk(min), max: shrunk(max) };
        Self {
            domain: Domain {
                cell_size: self.domain.cell_size * f64::from(ratio),
                base_cells: base_cells.map(|cells| cells.max(FEWEST_BASE_CELLS as i32)),
                ..self.domain
            },
            focus: self.focus.map(|focus| Focus { region: shrunk(focus.region), ..focus }),
            border_cells: self.border_cells.div_ceil(ratio as u32),
            ..self
        }
    }
}
