//! A coarse description of where the particles of every rank are: a few bounding boxes for each rank,
//! replicated on all of them. It tells which ranks may hold the neighbours of some cells.

use super::search_region::SearchRegion;
use crate::comm::Comm;
use crate::geometry::{Bounds, HullTree, Point};
use crate::particles::Tree;
use bytemuck::{Pod, Zeroable};
use std::ops::ControlFlow;

/// The bounds by which a rank describes its particles to all ranks.
const OUTLINE_PARTS: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RankPart {
    bounds: Bounds,
    count: usize,
    rank: usize,
}

#[derive(Default)]
pub struct RankDirectory {
    /// Along the curve.
    parts: Vec<RankPart>,
    hulls: HullTree<Bounds>,
    /// Of the periodic images.
    shifts: Vec<Point>,
    rank: usize,
}

impl RankDirectory {
    /// Collective.
    pub fn new(comm: &Comm, tree: &Tree) -> Self {
        let part = |(bounds, count)| RankPart { bounds, count, rank: comm.rank() };
        let parts = comm.all_gather(&tree.outline(OUTLINE_PARTS).into_iter().map(part).collect::<Vec<_>>());
        let bounds: Vec<Bounds> = parts.iter().map(|part| part.bounds).collect();
        Self {
            hulls: HullTree::new(&bounds, Bounds::EMPTY, Bounds::hull),
            parts,
            shifts: tree.shifts.clone(),
            rank: comm.rank(),
        }
    }

    /// The bounds nearest to `point` that hold at least `count` particles between them.
    pub fn known_neighbours(&self, point: Point, count: usize) -> Vec<Bounds> {
        let mut found = Vec::new();
        let mut so_far = 0;
        let nearest2 = |hull: &Bounds| hull.gap2(&Bounds::at(point));
        self.hulls.by_distance(
            nearest2,
            |bounds| bounds.farthest2(point),
            |number| {
                let Some(part) = self.parts.get(number) else {
                    return ControlFlow::Continue(());
                };
                // Strays would only widen a search region.
                if part.count >= count {
                    found.clear();
                }
                found.push(part.bounds);
                so_far += part.count;
                if so_far >= count { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
        found
    }

    /// Visits the parts, or their periodic images, whose bounds are `wanted`.
    fn search(&self, wanted: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(RankPart)) {
        for &shift in &self.shifts {
            self.hulls.search(
                |hull| wanted(&hull.shifted(shift)),
                |number| {
                    let part = self.parts[number];
                    visit(RankPart { bounds: part.bounds.shifted(shift), ..part });
                },
            );
        }
    }

    /// The ranks whose particles `search_region` may hold, in order.
    pub fn ranks_near(&self, search_region: &SearchRegion) -> Vec<usize> {
        let mut ranks = Vec::new();
        self.search(|bounds| search_region.touches(bounds), |part| ranks.push(part.rank));
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    /// Whether `search_region` may hold particles of any other than that `rank`.
    pub fn reaches_beyond(&self, rank: usize, search_region: &SearchRegion) -> bool {
        self.shifts.iter().any(|&shift| {
            self.hulls.any(
                |hull| search_region.touches(&hull.shifted(shift)),
                |number| self.parts[number].rank != rank,
            )
        })
    }

    pub fn reaches_other_ranks(&self, search_region: &SearchRegion) -> bool {
        self.reaches_beyond(self.rank, search_region)
    }

    /// As if each part were filled evenly.
    pub fn count_of_others_within(&self, bounds: &Bounds) -> f64 {
        let mut count = 0.0;
        self.search(
            |hull| hull.gap2(bounds) <= 0.0,
            |part| {
                count += if part.rank == self.rank {
                    0.0
                } else {
                    part.count as f64 * part.bounds.share_within(bounds)
                }
            },
        );
        count
    }
}
