//! The cells that are assigned, which are all but those deep within the finer level.

use super::cell_groups::CellGroups;
use super::search_region::SearchRegion;
use crate::geometry::CellBox;
use crate::mesh::{BLOCK, Mesh, spacing, surrounded};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BlockTask {
    pub cells: CellGroups,
    pub level: u32,
    /// Of its box, in that level.
    pub number: u32,
    /// In cells. The first halo is complete for kernels up to this length, which is 0 for a block that waits for the second.
    pub reach: f64,
}

impl BlockTask {
    /// Those of one box whose cells are `wanted`.
    pub fn of_box(mesh: &Mesh, level: usize, number: usize, wanted: impl Fn(&CellBox) -> bool) -> Vec<Self> {
        let cell_box = mesh.levels[level].boxes()[number];
        let blocks = cell_box.coarsened(BLOCK).cells();
        let blocks = blocks.map(|block| CellBox::cube(block.map(|index| index * BLOCK), BLOCK));
        let blocks: Vec<CellBox> = blocks.filter(wanted).collect();
        let Some(hull) = blocks.iter().copied().reduce(|hull, block| hull.hull(&block)) else {
            return Vec::new();
        };
        let covered = mesh.covered(level, hull.intersection(&cell_box).grown(1));
        let deep = covered.values.contains(&1).then(|| surrounded(&covered));
        let needed = |group: CellBox| {
            let cells = group.intersection(&cell_box);
            !cells.is_empty() && deep.as_ref().is_none_or(|deep| cells.cells().any(|cell| deep[cell] == 0))
        };
        let of_block = |block: &CellBox| {
            let is_whole = deep.is_none() && block.intersection(&cell_box) == *block;
            let cells = if is_whole {
                Some(CellGroups::whole(block.lo))
            } else {
                CellGroups::of_block(block.lo, needed)
            };
            Some(Self {
                cells: cells?,
                level: level as u32,
                number: number as u32,
                reach: f64::INFINITY,
            })
        };
        blocks.iter().filter_map(of_block).collect()
    }

    /// Of the cells of at least one block.
    pub fn hull(blocks: &[Self]) -> CellBox {
        blocks
            .iter()
            .fold(blocks[0].cells.hull(), |hull, block| hull.hull(&block.cells.hull()))
    }

    pub fn waits(&self) -> bool {
        self.reach == 0.0
    }

    pub fn is_guessed(&self) -> bool {
        !self.waits() && self.reach.is_finite()
    }

    pub fn within_reach(&self) -> SearchRegion {
        let spacing = spacing(self.level as usize);
        SearchRegion::within(self.cells.hull().centres(spacing), spacing, self.reach)
    }

    pub fn cube(&self) -> CellBox {
        CellBox::cube(self.cells.block, BLOCK)
    }
}

/// The blocks of one box that one rank assigns.
pub struct BoxTask {
    pub level: usize,
    pub number: usize,
    /// Of the tiles that get the values: the whole box if this rank owns it, and else what holds the blocks.
    pub cell_box: CellBox,
    pub blocks: Vec<BlockTask>,
}

impl BoxTask {
    /// In the order of the levels and their boxes.
    pub fn grouped(mesh: &Mesh, mut blocks: Vec<BlockTask>) -> Vec<Self> {
        let place = |block: &BlockTask| (block.level as usize, block.number as usize);
        blocks.sort_by_key(place);
        let of_box = |blocks: &[BlockTask]| {
            let (level, number) = place(&blocks[0]);
            let whole = mesh.levels[level].boxes()[number];
            let hull = blocks.iter().fold(blocks[0].cube(), |hull, block| hull.hull(&block.cube()));
            let is_own = mesh.levels[level].owned().contains(&number);
            Self {
                level,
                number,
                cell_box: if is_own { whole } else { hull.intersection(&whole) },
                blocks: blocks.into(),
            }
        };
        blocks.chunk_by(|a, b| place(a) == place(b)).map(of_box).collect()
    }

    /// For a halo that is sure to be complete.
    pub fn of_block(mesh: &Mesh, block: BlockTask) -> Self {
        let (level, number) = (block.level as usize, block.number as usize);
        Self {
            level,
            number,
            cell_box: block.cube().intersection(&mesh.levels[level].boxes()[number]),
            blocks: vec![BlockTask { reach: f64::INFINITY, ..block }],
        }
    }

    pub fn cell_count(&self) -> usize {
        let assigned = self.blocks.iter().filter(|block| !block.waits());
        assigned.map(|block| block.cells.cell_count()).sum()
    }
}
