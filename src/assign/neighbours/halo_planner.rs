//! Works out which particles go into each rank's halo.
//!
//! Three ranks may take part for one box. The rank whose particles surround the box bounds the
//! neighbours of its cells with a [`SearchRegion`]. It sends that as a request to each rank whose
//! particles the region touches. Those send the particles to the rank that assigns the box.
//!
//! A region that would take many particles, as one in a void does, is narrowed by its receiver with
//! its own particles. So the halo is a little more than the true neighbours, and always includes them.

use super::cell_groups::CellGroups;
use super::directory::{RankDirectory, RankPart};
use super::partition::BoxTask;
use super::search_region::SearchRegion;
use crate::geometry::{Bounds, CellBox};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use bytemuck::{Pod, Zeroable};
use std::ops::{ControlFlow, Range};

/// On this many ranks, the neighbours are too small a share to be worth finding closely.
const FEW_RANKS: usize = 4;
/// New particles for each cell of a request, beyond which its search region is narrowed: on few ranks, and on more.
const PER_CELL_ON_FEW_RANKS: usize = 16;
const PER_CELL_ON_MANY_RANKS: usize = 3;
/// A block whose search region is narrower than this, in cells, is asked for by octants.
const SHORT_KERNELS: f64 = 1.25 * BLOCK as f64;
/// A search region from own particles that is narrower than this, in cells, needs no second opinion.
const NEAR_OWN_PARTICLES: f64 = 2.0 * BLOCK as f64;
/// A box is asked for at once if the parts that it touches hold this many particles for each cell.
const SPARSE_PER_CELL: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    /// Without cells if the search region is known to take few particles, and needs no narrowing.
    target: CellGroups,
    level: usize,
    pub worker: usize,
    search_region: SearchRegion,
}

/// Makes and serves requests, with this rank's own particles.
pub struct HaloPlanner<'a> {
    pub directory: &'a RankDirectory,
    pub tree: &'a Tree<'a>,
    pub neighbours: usize,
}

impl HaloPlanner<'_> {
    fn has_many_ranks(&self) -> bool {
        self.directory.rank_count() > FEW_RANKS
    }

    /// The requests for one box, each with the rank that it goes to.
    pub fn requests(&self, task: &BoxTask) -> Vec<(usize, Request)> {
        let level = task.level;
        let worker = task.worker;
        let mut addressed = Vec::new();
        let mut ask = |parts: &[RankPart], target: CellGroups, search_region: SearchRegion| {
            let ranks = parts.chunk_by(|a, b| a.rank == b.rank).map(|parts| parts[0].rank);
            addressed.extend(ranks.map(|rank| (rank, Request { target, level, worker, search_region })));
        };
        let whole = self.search_region(task.cell_box, level);
        let mut near = self.directory.near(&self.tree.shifts, &whole);
        near.retain(|part| part.rank != worker);
        if near.iter().map(|part| part.count).sum::<usize>() <= SPARSE_PER_CELL * task.cell_count() {
            ask(&near, CellGroups::zeroed(), whole);
            return addressed;
        }
        for &block in &task.blocks {
            // A loose search region is much quicker to find, and clears most blocks.
            let centres = block.hull().centres(spacing(level));
            let loose = self.tree.node_near(centres.centre(), self.neighbours);
            let near = touched(
                &near,
                &loose.map_or(whole, |crowd| SearchRegion::around_bounds(centres, spacing(level), &[crowd])),
            );
            if near.is_empty() {
                continue;
            }
            let search_region = self.search_region(block.hull(), level);
            let near = touched(&near, &search_region);
            // Where kernels are short, octants have a much tighter search region than their block.
            let is_loose = self.has_many_ranks() && search_region.widest2() < (SHORT_KERNELS * spacing(level)).powi(2);
            if near.is_empty() || !is_loose {
                ask(&near, block, search_region);
                continue;
            }
            for octant in block.split() {
                let search_region = self.search_region(octant.hull(), level);
                ask(&touched(&near, &search_region), octant, search_region);
            }
        }
        addressed
    }

    /// From this rank's particles where they are near, and else from the outlines of all ranks.
    fn search_region(&self, cells: CellBox, level: usize) -> SearchRegion {
        let own = self.own_search_region(cells, level);
        let spacing = spacing(level);
        if let Some(own) = own.filter(|own| own.widest2() < (NEAR_OWN_PARTICLES * spacing).powi(2)) {
            return own;
        }
        let centres = cells.centres(spacing);
        let rough = SearchRegion::around_bounds(
            centres,
            spacing,
            &self.directory.known_neighbours(centres.centre(), self.neighbours),
        );
        own.filter(|own| own.widest2() < rough.widest2()).unwrap_or(rough)
    }

    fn own_search_region(&self, cells: CellBox, level: usize) -> Option<SearchRegion> {
        let centres = cells.centres(spacing(level));
        let known_neighbours = self.tree.nearest(centres.centre(), self.neighbours);
        (known_neighbours.len() == self.neighbours)
            .then(|| SearchRegion::around_points(centres, spacing(level), &known_neighbours))
    }

    /// The rows, in order, of the leaves that one rank's requests need.
    pub fn rows_for(&self, requests: &[Request]) -> Vec<Range<usize>> {
        let mut taken = self.tree.no_marks();
        let mut rows = Vec::new();
        let per_cell = if self.has_many_ranks() {
            PER_CELL_ON_MANY_RANKS
        } else {
            PER_CELL_ON_FEW_RANKS
        };
        for request in requests {
            let mut pending = vec![(request.target, None::<SearchRegion>)];
            while let Some((target, narrowed)) = pending.pop() {
                let cannot_narrow = target.cell_count() <= usize::from(narrowed.is_some())
                    || self.tree.positions.len() < self.neighbours;
                let mut found = Vec::new();
                let mut allowance = per_cell * (target.cell_count() + self.neighbours);
                let wanted = |bounds: &Bounds| {
                    narrowed.is_none_or(|search_region| search_region.touches(bounds))
                        && request.search_region.touches(bounds)
                };
                let search = self.tree.search_unmarked(&taken, wanted, |leaf| {
                    allowance = allowance.saturating_sub(leaf.rows.len());
                    found.push(leaf);
                    if allowance > 0 || cannot_narrow {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                });
                if search.is_continue() {
                    rows.extend(
                        found
                            .into_iter()
                            .filter(|leaf| self.tree.mark(&mut taken, leaf))
                            .map(|leaf| leaf.rows),
                    );
                } else {
                    let parts = if narrowed.is_none() { vec![target] } else { target.split() };
                    pending.extend(
                        parts
                            .into_iter()
                            .map(|part| (part, self.own_search_region(part.hull(), request.level))),
                    );
                }
            }
        }
        rows.sort_unstable_by_key(|rows| rows.start);
        rows
    }
}

fn touched(parts: &[RankPart], search_region: &SearchRegion) -> Vec<RankPart> {
    parts
        .iter()
        .filter(|part| search_region.touches(&part.bounds))
        .copied()
        .collect()
}
