//! A coarse description of where the particles of every rank are: a few bounding boxes for each rank,
//! replicated on all of them. It tells which ranks may hold the neighbours of some cells.

use super::search_region::SearchRegion;
use crate::comm::Comm;
use crate::geometry::{Bounds, HullTree, Point};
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
    hulls: HullTree<Bounds>,
    centres: Option<ImmutableKdTree<f64, 3>>,
}

impl RankDirectory {
    /// Collective.
    pub fn new(comm: &Comm, tree: &Tree) -> Self {
        let part = |(bounds, count)| RankPart { bounds, count, rank: comm.rank() };
        let parts = comm.all_gather(&tree.outline(OUTLINE_PARTS).into_iter().map(part).collect::<Vec<_>>());
        let lengths = parts.chunk_by(|a, b| a.rank == b.rank).map(<[RankPart]>::len);
        let ranks: Vec<Range<usize>> = lengths
            .scan(0, |end, length| Some(std::mem::replace(end, *end + length)..*end))
            .collect();
        let hull_of = |own: &Range<usize>| {
            parts[own.clone()]
                .iter()
                .fold(Bounds::EMPTY, |hull, part| hull.hull(&part.bounds))
        };
        let hulls = HullTree::new(&ranks.iter().map(hull_of).collect::<Vec<_>>(), Bounds::EMPTY, Bounds::hull);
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
        self.hulls.search(
            |&hull| images(hull).next().is_some(),
            |number| {
                for &part in &self.parts[self.ranks[number].clone()] {
                    found.extend(images(part.bounds).map(|bounds| RankPart { bounds, ..part }));
                }
            },
        );
        found
    }
}
