//! Grid generation: a level as a set of blocks of 8³ cells, and the disjoint boxes that they merge into.

use super::{BLOCK, Layout, TILE};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Key, morton_key, per_axis};
use rayon::prelude::*;
use std::collections::BTreeMap;

const BLOCKS_PER_TILE: i32 = TILE / BLOCK;
const WHOLE_TILE: CellBox = CellBox { lo: [0; 3], hi: [BLOCKS_PER_TILE; 3] };
/// A box holds at most this share of a level, or else 16³ cells, so that levels spread evenly.
const LEAST_BOXES: u64 = 256;

/// The blocks of one tile, a bit each.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct TileBlocks {
    tile: Cell,
    bits: u64,
}

fn bits_of(blocks: &CellBox) -> u64 {
    blocks.rows().fold(0, |bits, start| {
        bits | ((1 << blocks.shape()[0]) - 1) << WHOLE_TILE.offset(start)
    })
}

/// Blocks of one level, within the cells that may be refined.
pub struct BlockSet {
    extent: Cell,
    /// Absent if the level may be anywhere, and so wraps around.
    allowed: Option<CellBox>,
    tiles: BTreeMap<Key, TileBlocks>,
}

impl BlockSet {
    pub fn new(extent: Cell, allowed: Option<CellBox>) -> Self {
        Self { extent, allowed, tiles: BTreeMap::new() }
    }

    /// All cells of a grid.
    pub fn whole(extent: Cell) -> Self {
        let mut blocks = Self::new(extent, None);
        blocks.cover(&CellBox::of_size(extent));
        blocks
    }

    fn limits(&self) -> CellBox {
        self.allowed.unwrap_or(CellBox::of_size(self.extent))
    }

    /// Adds the blocks that hold any of `cells`.
    pub fn cover(&mut self, cells: &CellBox) {
        let wraps = self.allowed.is_none() && cells.intersection(&self.limits()) != *cells;
        for image in CellBox::cube([0; 3], 1).grown(wraps.into()).cells() {
            let part = cells
                .shifted(per_axis(|a| image[a] * self.extent[a]))
                .intersection(&self.limits());
            if part.is_empty() {
                continue;
            }
            for blocks in part.coarsened(BLOCK).tiles(BLOCKS_PER_TILE) {
                let tile = blocks.lo.map(|block| block / BLOCKS_PER_TILE);
                self.insert(TileBlocks {
                    tile,
                    bits: bits_of(&blocks.shifted(tile.map(|index| -index * BLOCKS_PER_TILE))),
                });
            }
        }
    }

    fn insert(&mut self, blocks: TileBlocks) {
        self.tiles
            .entry(morton_key(blocks.tile))
            .and_modify(|known| known.bits |= blocks.bits)
            .or_insert(blocks);
    }

    /// Collective. Covers the `cells_of` the boxes that each rank names.
    pub fn cover_on_all_ranks(
        &mut self,
        comm: &Comm,
        boxes: &[CellBox],
        cells_of: impl Fn(&CellBox) -> CellBox + Sync,
    ) {
        let of_some = |boxes: &[CellBox]| {
            let mut blocks = Self::new(self.extent, self.allowed);
            boxes.iter().for_each(|cell_box| blocks.cover(&cells_of(cell_box)));
            blocks.tiles.into_values()
        };
        let own: Vec<TileBlocks> = boxes.par_chunks(1 << 10).flat_map_iter(of_some).collect();
        comm.all_gather(&own).into_iter().for_each(|blocks| self.insert(blocks));
    }

    pub fn is_empty(&self) -> bool {
        self.tiles.is_empty()
    }

    pub fn layout(&self, comm: &Comm) -> Layout {
        Layout::balanced(comm, self.extent, self.boxes(), 1)
    }

    /// Disjoint boxes that cover the set exactly, in curve order.
    fn boxes(&self) -> Vec<CellBox> {
        let blocks: u64 = self.tiles.values().map(|tile| u64::from(tile.bits.count_ones())).sum();
        let largest = 1usize << (blocks / LEAST_BOXES).max(8).ilog2();
        let mut shapes: Vec<(CellBox, u64)> = (WHOLE_TILE.cells().map(|lo| CellBox { lo, hi: WHOLE_TILE.hi }))
            .flat_map(|room| {
                room.cells()
                    .map(move |last| CellBox { lo: room.lo, hi: last.map(|index| index + 1) })
            })
            // Within a limit, slabs would be the largest boxes, but they have the most ghost cells.
            .filter(|blocks| blocks.volume() <= largest && blocks.shape().iter().all(|side| side.pow(3) <= 4 * largest))
            .map(|blocks| (blocks, bits_of(&blocks)))
            .collect();
        // Taking the largest box that fits, the most compact first, keeps the ghost cells few.
        shapes.sort_by_key(|(blocks, _)| (std::cmp::Reverse(blocks.volume()), blocks.grown(1).volume()));
        let mut boxes = Vec::new();
        for &TileBlocks { tile, mut bits } in self.tiles.values() {
            for (blocks, shape) in &shapes {
                if bits == 0 {
                    break;
                }
                if bits & shape == *shape {
                    bits &= !shape;
                    boxes.push(
                        blocks
                            .refined(BLOCK)
                            .shifted(tile.map(|index| index * TILE))
                            .intersection(&self.limits()),
                    );
                }
            }
        }
        boxes.sort_by_cached_key(|cell_box| morton_key(cell_box.lo));
        boxes
    }
}
