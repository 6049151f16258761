//! A request for the particles in a search region, and which rows answer it.
//!
//! A region that would take many particles, as one in a void does, is narrowed by its receiver with
//! its own particles. So the halo is a little more than the true neighbours, and always includes them.

use super::box_task::BlockTask;
use super::cell_groups::CellGroups;
use super::directory::RankDirectory;
use super::narrowing::Narrower;
use super::parcels::Parcel;
use super::search_region::SearchRegion;
use crate::geometry::Bounds;
use crate::simd::vectorised;
use bytemuck::{Pod, Zeroable};
use std::ops::{ControlFlow, Range};

/// A region that would take more particles than this, and this many more for each neighbour, is narrowed.
const MOST_TAKEN: usize = 5000;
const MOST_FOR_EACH_NEIGHBOUR: usize = 8;
/// In cells. A longer kernel than was guessed may reach into a clump, unless it is below this.
const SHORT_REACH: f64 = 4.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    /// Without cells if the search region is known to take few particles, and needs no narrowing.
    target: CellGroups,
    level: usize,
    pub worker: usize,
    search_region: SearchRegion,
}

impl Request {
    pub fn of_parcel(parcel: &Parcel, worker: usize) -> Self {
        let first = &parcel.blocks[0];
        // Guesses, and regions that several blocks share, are known to take few particles.
        Self::new(
            first,
            parcel.blocks.len() == 1 && !first.is_guessed(),
            parcel.search_region,
            worker,
        )
    }

    /// For a block whose kernels were found to be at most its `reach` long.
    pub fn of_overreaching(block: &BlockTask, worker: usize) -> Self {
        Self::new(block, block.reach >= SHORT_REACH, block.within_reach(), worker)
    }

    fn new(block: &BlockTask, may_reach_clump: bool, search_region: SearchRegion, worker: usize) -> Self {
        Self {
            target: if may_reach_clump { block.cells } else { CellGroups::zeroed() },
            level: block.level as usize,
            worker,
            search_region,
        }
    }

    /// Each with a rank that it goes to.
    pub fn addressed(self, directory: &RankDirectory) -> impl Iterator<Item = (usize, Self)> + use<> {
        directory
            .ranks_near(&self.search_region)
            .into_iter()
            .map(move |rank| (rank, self))
    }

    /// A part of it is dropped unless its search region `is_needed`.
    pub fn narrowed_and_addressed(
        self,
        narrower: &Narrower,
        directory: &RankDirectory,
        is_needed: impl Fn(&SearchRegion) -> bool,
    ) -> Vec<(usize, Self)> {
        if self.target.cell_count() == 0 {
            return self.addressed(directory).collect();
        }
        let parts = narrower
            .parts(self.target, self.level, self.search_region, is_needed)
            .into_iter();
        parts
            .flat_map(|(target, search_region)| Self { target, search_region, ..self }.addressed(directory))
            .collect()
    }
}

pub struct Server<'a> {
    pub narrower: Narrower<'a>,
    /// The rows of the tree that are not copies from other ranks.
    pub own: Range<usize>,
}

impl Server<'_> {
    /// The rows among the own ones, in order, that one rank's requests need.
    pub fn rows_for(&self, requests: &[Request]) -> Vec<u32> {
        let tree = self.narrower.tree;
        let mut taken = tree.no_marks();
        let mut found = Vec::new();
        vectorised!(simd => for request in requests {
            let mut pending = vec![(request.target, None::<SearchRegion>)];
            while let Some((target, narrowed)) = pending.pop() {
                let cannot_narrow = target.cell_count() <= usize::from(narrowed.is_some())
                    || !self.narrower.has_enough_particles();
                let mut allowance = MOST_TAKEN + MOST_FOR_EACH_NEIGHBOUR * self.narrower.neighbours;
                let wanted = |bounds: &Bounds| {
                    narrowed.is_none_or(|narrowed| narrowed.touches(bounds)) && request.search_region.touches(bounds)
                };
                let search = tree.search_unmarked(
                    &taken,
                    wanted,
                    #[inline(always)]
                    |leaf| {
                        let points = &tree.positions[leaf.rows.clone()];
                        let mut held = request.search_region.holds(simd, points, leaf.shift) & !taken.of(&leaf);
                        if let Some(narrowed) = narrowed.as_ref().filter(|_| held != 0) {
                            held &= narrowed.holds(simd, points, leaf.shift);
                        }
                        allowance = allowance.saturating_sub(held.count_ones() as usize);
                        found.extend((held != 0).then_some((leaf, held)));
                        if allowance > 0 || cannot_narrow { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                    },
                );
                if search.is_break() {
                    found.clear();
                    let parts = if narrowed.is_none() { vec![target] } else { target.split() };
                    pending.extend(parts.into_iter().map(|part| (part, Some(self.narrower.search_region(part, request.level)))));
                }
                for (leaf, held) in found.drain(..) {
                    tree.mark(&mut taken, &leaf, held);
                }
            }
        });
        let mut rows = Vec::new();
        tree.for_each_marked(&taken, |row| {
            rows.extend(self.own.contains(&row).then(|| (row - self.own.start) as u32))
        });
        rows
    }
}
