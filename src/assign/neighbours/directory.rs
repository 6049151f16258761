//! Roughly where the particles of every rank are.

use super::search_region::SearchRegion;
use crate::comm::Comm;
use crate::geometry::{Bounds, Point};
use crate::particles::Tree;
use bytemuck::{Pod, Zeroable};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use std::num::NonZero;
use std::ops::Range;

/// The bounds by which a rank describes its particles to all ranks.
const OUTLINE_PARTS: usize = 128;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RankPart {
    pub bounds: Bounds,
    pub count: usize,
    pub rank: usize,
}

pub struct RankDirectory {
    parts: Vec<RankPart>,
    /// The parts of each rank that has particles.
    ranks: Vec<Range<usize>>,
    /// A binary tree of hulls over `ranks`: node `n` has the children `2n` and `2n + 1`.
    hulls: Vec<Bounds>,
    centres: Option<ImmutableKdTree<f64, 3>>,
}

impl RankDirectory {
    pub fn new(comm: &Comm, tree: &Tree) -> Self {
        let part = |(bounds, count)| RankPart { bounds, count, rank: comm.rank() };
        let parts = comm.all_gather(&tree.outline(OUTLINE_PARTS).into_iter().map(part).collect::<Vec<_>>());
        let lengths = parts.chunk_by(|a, b| a.rank == b.rank).map(<[RankPart]>::len);
        let ranks: Vec<Range<usize>> = lengths
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end))
            .collect();
        let leaves = ranks.len().next_power_of_two();
        let mut hulls = vec![Bounds::EMPTY; 2 * leaves];
        for (hull, of_rank) in hulls[leaves..].iter_mut().zip(&ranks) {
            *hull = parts[of_rank.clone()]
                .iter()
                .fold(Bounds::EMPTY, |hull, part| hull.hull(&part.bounds));
        }
        (1..leaves)
            .rev()
            .for_each(|node| hulls[node] = hulls[2 * node].hull(&hulls[2 * node + 1]));
        let centres =
            ImmutableKdTree::new_from_slice(&parts.iter().map(|part| part.bounds.centre()).collect::<Vec<_>>()).ok();
        Self { parts, ranks, hulls, centres }
    }

    /// The ranks that have particles.
    pub fn rank_count(&self) -> usize {
        self.ranks.len()
    }

    /// Bounds near `point` that hold at least `count` particles between them.
    pub fn known_neighbours(&self, point: Point, count: usize) -> Vec<Bounds> {
        let nearest = |parts: usize| {
            let found = self
                .centres
                .as_ref()?
                .query(&point)
                .nearest_n::<SquaredEuclidean<f64>>(NonZero::new(parts)?)
                .execute();
            let found: Vec<&RankPart> = found.iter().map(|part| &self.parts[part.item as usize]).collect();
            (found.iter().map(|part| part.count).sum::<usize>() >= count).then_some(found)
        };
        let parts = (0..=count.next_power_of_two().ilog2()).find_map(|power| nearest(1 << power));
        parts
            .unwrap_or_else(|| self.parts.iter().collect())
            .iter()
            .map(|part| part.bounds)
            .collect()
    }

    /// The parts, or their periodic images, that `search_region` touches, in rank order.
    pub fn near(&self, shifts: &[Point], search_region: &SearchRegion) -> Vec<RankPart> {
        let images = |bounds: Bounds| {
            shifts
                .iter()
                .map(move |&shift| bounds.shifted(shift))
                .filter(|image| search_region.touches(image))
        };
        let mut found = Vec::new();
        let mut pending = vec![1];
        while let Some(node) = pending.pop() {
            if images(self.hulls[node]).next().is_none() {
                continue;
            }
            match usize::checked_sub(node, self.hulls.len() / 2) {
                Some(leaf) => {
                    let parts = self.parts[self.ranks[leaf].clone()].iter();
                    found.extend(
                        parts.flat_map(|&part| images(part.bounds).map(move |bounds| RankPart { bounds, ..part })),
                    );
                }
                None => pending.extend([2 * node + 1, 2 * node]),
            }
        }
        found
    }
}
