//! Levels of disjoint boxes, their owners, and fields on them.

mod blocks;
mod field;
mod gather;
mod ghosts;
mod layout;
mod refine;
mod transfer;

pub use field::{Field, MeshField, Scalar, Tile, Value};
pub use gather::Gather;
pub use ghosts::{Faces, Ghosts};
pub use layout::{Layout, cut_by_cost};
pub use refine::domain_for;
pub use transfer::{CUBIC, LINEAR, coarse_support, prolong, restrict};

use crate::geometry::{CellBox, Domain};

/// The side of a block, in cells. Refined levels are made of whole blocks, except at a border.
pub const BLOCK: i32 = 8;
/// No patch crosses a face of the lattice of this spacing, in cells.
pub const TILE: i32 = 32;

/// Each level has cells half as large as the one before, and lies well within it.
pub struct Mesh {
    pub domain: Domain,
    pub levels: Vec<Layout>,
}

/// The side of a level's cells, in base cells.
pub fn spacing(level: usize) -> f64 {
    0.5f64.powi(level as i32)
}

impl Mesh {
    /// Which cells of `region` the next finer level covers. Beyond a non-periodic face none does.
    pub fn covered(&self, level: usize, region: CellBox) -> Tile<u8> {
        let mut covered = Tile::zeroed(region);
        if let Some(finer) = self.levels.get(level + 1) {
            finer.overlaps(&region.refined(2), |_, part, shift| {
                if self.domain.periodic || shift == [0; 3] {
                    covered.fill(&part.coarsened(2), 1);
                }
            });
        }
        covered
    }
}
