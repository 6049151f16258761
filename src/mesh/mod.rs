//! The block-structured adaptive mesh (the paper's section 2.3): levels of disjoint boxes with a
//! refinement ratio of 2, the ranks that own them, and fields on them.

mod base_grid;
mod blocks;
mod copy_plan;
mod field;
mod flagging;
mod focus;
mod ghosts;
mod hierarchy;
mod layout;
mod leaves;
mod locator;
mod low_pass;
mod plan;
mod refine;
mod restriction;
mod room;
mod separable;
mod sums;
#[cfg(test)]
mod tests;
mod transfer;
mod validity;

pub use base_grid::{domain_for, natural_cells};
pub use blocks::BlockSet;
pub use copy_plan::{BoxView, CopyPlan, Fetched};
pub use field::{
    Field, MeshField, Scalar, Tile, Value, map_to_new, split_first, zip_in_place, zip_level_in_place, zip_to_new,
};
pub use focus::Focus;
pub use ghosts::{FaceCondition, FacePlan, FetchedGhosts, Ghosts};
pub use hierarchy::Hierarchy;
pub use layout::{Layout, TilePart};
pub use locator::{Leaves, Locator};
pub use low_pass::restrict_low_passed;
pub use plan::MeshPlan;
pub use refine::Unrefined;
pub use restriction::surrounded;
pub use room::domain_around;
pub use separable::{MapOfLevel, SeparableMap, Taps, average, remap};
pub use sums::{largest, mean, mean_of};
pub use transfer::{CUBIC, LINEAR, NEAREST, coarse_support, cubic_weights, prolong, restrict};

use crate::comm::Comm;
use crate::geometry::{CellBox, Domain};
use restriction::Restriction;

/// The side of a block, in cells. Refined levels are made of whole blocks, except at a border.
pub const BLOCK: i32 = 8;
/// No patch crosses a face of the lattice of this spacing, in cells.
pub const TILE: i32 = 32;

/// Each level has cells half as large as the one before, and lies well within it.
pub struct Mesh {
    pub domain: Domain,
    pub levels: Vec<Layout>,
    /// Present in a run on a region.
    pub focus: Option<Focus>,
    /// Onto each level but the last.
    restrictions: Vec<Restriction>,
}

/// The side of a level's cells, in base cells.
pub fn spacing(level: usize) -> f64 {
    0.5f64.powi(level as i32)
}

/// The volume of a level's cells, in base cells.
pub fn cell_volume(level: usize) -> f64 {
    spacing(level).powi(3)
}

impl Mesh {
    fn new(comm: &Comm, domain: Domain, levels: Vec<Layout>) -> Self {
        let restrictions = levels
            .windows(2)
            .map(|pair| Restriction::new(comm, &pair[0], &pair[1]))
            .collect();
        let mesh = Self { domain, levels, focus: None, restrictions };
        if cfg!(checks) {
            assert_eq!(mesh.first_fault(), None);
        }
        mesh
    }

    /// Those of all ranks, coarsest first.
    pub fn boxes_with_levels(&self) -> impl Iterator<Item = (usize, &CellBox)> {
        let levels = self.levels.iter().enumerate();
        levels.flat_map(|(level, layout)| layout.boxes().iter().map(move |cell_box| (level, cell_box)))
    }

    /// How a smooth field goes on beyond the domain.
    pub fn faces(&self) -> FaceCondition {
        FaceCondition::Extrapolate.unless_periodic(self.domain.periodic)
    }

    /// Collective. Continues a field that has only the coarser levels to all of them, by cubic interpolation.
    pub fn prolonged<const N: usize>(&self, comm: &Comm, mut field: MeshField<N>) -> MeshField<N> {
        for level in field.len()..self.levels.len() {
            let boxes = self.levels[level].own_boxes();
            let parents: Vec<CellBox> = boxes.iter().map(coarse_support::<CUBIC>).collect();
            let ghosts = Ghosts::new(comm, &self.levels[..level], &parents, 0, self.faces());
            field.push(
                ghosts.map::<CUBIC, N, _, _>(comm, &field, |number, coarse| {
                    prolong::<CUBIC, _, _>(coarse, boxes[number])
                }),
            );
        }
        field
    }

    /// Which cells of `cell_box` the next finer level covers. Beyond a non-periodic face none does.
    pub fn covered(&self, level: usize, cell_box: CellBox) -> Tile<u8> {
        let mut covered = Tile::zeroed(cell_box);
        if let Some(finer) = self.levels.get(level + 1) {
            finer.overlaps(&cell_box.refined(2), |_, part, shift| {
                if self.domain.periodic || shift == [0; 3] {
                    covered.fill(&part.coarsened(2), 1);
                }
            });
        }
        covered
    }
}
