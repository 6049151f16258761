//! Works out which particles of other ranks the cells of a box may need.
//!
//! The rank that holds the particles around a box finds the reach of its cells, and sends it to the
//! ranks whose particles it touches, on behalf of the one that assigns it. Where that would take
//! many particles, as from a void, their holder splits the cells and narrows the reach with its
//! own. So about the true neighbours travel, and they always include them.

use super::directory::{Directory, Part};
use super::shares::Job;
use super::target::{Reach, Target};
use crate::geometry::{Bounds, CellBox};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use bytemuck::{Pod, Zeroable};
use std::ops::{ControlFlow, Range};

/// On this many ranks, the neighbours are too small a share to be worth finding closely.
const FEW_RANKS: usize = 4;
/// New particles for each cell of a request, beyond which its reach is narrowed: on few ranks, and on more.
const GENEROUS_PER_CELL: [usize; 2] = [16, 3];
/// A box is asked for at once if the parts that it touches hold this many particles for each cell.
const SPARSE_PER_CELL: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    /// Without cells if the reach is known to take few particles, and needs no narrowing.
    target: Target,
    level: usize,
    pub worker: usize,
    reach: Reach,
}

/// Makes and serves requests, with this rank's own particles.
pub struct Broker<'a> {
    pub directory: &'a Directory,
    pub tree: &'a Tree<'a>,
    pub neighbours: usize,
}

impl Broker<'_> {
    fn has_many_ranks(&self) -> bool {
        self.directory.rank_count() > FEW_RANKS
    }

    /// The requests for one box, each with the rank that it goes to.
    pub fn requests(&self, job: &Job) -> Vec<(usize, Request)> {
        let (level, worker) = (job.level, job.worker);
        let mut addressed = Vec::new();
        let mut ask = |parts: &[Part], target: Target, reach: Reach| {
            let ranks = parts.chunk_by(|a, b| a.rank == b.rank).map(|parts| parts[0].rank);
            addressed.extend(ranks.map(|rank| (rank, Request { target, level, worker, reach })));
        };
        let whole = self.reach(job.region, level);
        let mut near = self.directory.near(&self.tree.shifts, &whole);
        near.retain(|part| part.rank != worker);
        if near.iter().map(|part| part.count).sum::<usize>() <= SPARSE_PER_CELL * job.cell_count() {
            ask(&near, Target::zeroed(), whole);
            return addressed;
        }
        for &block in &job.blocks {
            // A loose reach is much quicker to find, and clears most blocks.
            let centres = block.hull().centres(spacing(level));
            let loose = self.tree.crowd_near(centres.centre(), self.neighbours);
            let near =
                touched(&near, &loose.map_or(whole, |crowd| Reach::from_bounds(centres, spacing(level), &[crowd])));
            if near.is_empty() {
                continue;
            }
            let reach = self.reach(block.hull(), level);
            let near = touched(&near, &reach);
            // Where kernels are short, octants have a much tighter reach than their block.
            let is_loose =
                self.has_many_ranks() && reach.widest2() < (1.25 * f64::from(BLOCK) * spacing(level)).powi(2);
            if near.is_empty() || !is_loose {
                ask(&near, block, reach);
                continue;
            }
            for octant in block.split() {
                let reach = self.reach(octant.hull(), level);
                ask(&touched(&near, &reach), octant, reach);
            }
        }
        addressed
    }

    /// From this rank's particles where they are near, and else from the outlines of all ranks.
    fn reach(&self, cells: CellBox, level: usize) -> Reach {
        let (own, spacing) = (self.own_reach(cells, level), spacing(level));
        if let Some(own) = own.filter(|own| own.widest2() < (2.0 * f64::from(BLOCK) * spacing).powi(2)) {
            return own;
        }
        let centres = cells.centres(spacing);
        let rough = Reach::from_bounds(centres, spacing, &self.directory.witnesses(centres.centre(), self.neighbours));
        own.filter(|own| own.widest2() < rough.widest2()).unwrap_or(rough)
    }

    fn own_reach(&self, cells: CellBox, level: usize) -> Option<Reach> {
        let centres = cells.centres(spacing(level));
        let witnesses = self.tree.nearest(centres.centre(), self.neighbours);
        (witnesses.len() == self.neighbours).then(|| Reach::from_witnesses(centres, spacing(level), &witnesses))
    }

    /// The rows, in order, of the leaves that one rank's requests need.
    pub fn rows_for(&self, requests: &[Request]) -> Vec<Range<usize>> {
        let (mut taken, mut rows) = (self.tree.no_marks(), Vec::new());
        let per_cell = GENEROUS_PER_CELL[usize::from(self.has_many_ranks())];
        for request in requests {
            let mut pending = vec![(request.target, None::<Reach>)];
            while let Some((target, narrowed)) = pending.pop() {
                let cannot_narrow = target.cell_count() <= usize::from(narrowed.is_some())
                    || self.tree.positions.len() < self.neighbours;
                let (mut found, mut allowance) = (Vec::new(), per_cell * (target.cell_count() + self.neighbours));
                let wanted = |bounds: &Bounds| {
                    narrowed.is_none_or(|reach| reach.touches(bounds)) && request.reach.touches(bounds)
                };
                let search = self.tree.search_unmarked(&taken, wanted, |leaf| {
                    allowance = allowance.saturating_sub(leaf.rows.len());
                    found.push(leaf);
                    if allowance > 0 || cannot_narrow { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                });
                if search.is_continue() {
                    rows.extend(
                        found.into_iter().filter(|leaf| self.tree.mark(&mut taken, leaf)).map(|leaf| leaf.rows),
                    );
                } else {
                    let parts = if narrowed.is_none() { vec![target] } else { target.split() };
                    pending.extend(parts.into_iter().map(|part| (part, self.own_reach(part.hull(), request.level))));
                }
            }
        }
        rows.sort_unstable_by_key(|rows| rows.start);
        rows
    }
}

fn touched(parts: &[Part], reach: &Reach) -> Vec<Part> {
    parts.iter().filter(|part| reach.touches(&part.bounds)).copied().collect()
}
