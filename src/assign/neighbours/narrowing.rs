//! Tight search regions for the parts of a block, from a rank that holds its neighbours.

use super::cell_groups::CellGroups;
use super::search_region::SearchRegion;
use crate::mesh::spacing;
use crate::particles::Tree;
use std::ops::ControlFlow;

/// A block or an octant is split if its region reaches leaves with this many particles, and this many more for each
/// neighbour. Sending them would take about as long as finding the regions of its parts.
const WORTH_SPLITTING: [usize; 2] = [1500, 16_000];
const FOR_EACH_NEIGHBOUR: usize = 8;
/// Those limits count once for each time that a rank has this many particles, as it can then take a thicker halo.
const OWN_PARTICLES: usize = 150_000;

pub struct Narrower<'a> {
    pub tree: &'a Tree<'a>,
    pub neighbours: usize,
}

impl Narrower<'_> {
    pub fn has_enough_particles(&self) -> bool {
        self.tree.positions.len() >= self.neighbours
    }

    pub fn search_region(&self, target: CellGroups, level: usize) -> SearchRegion {
        let centres = target.hull().centres(spacing(level));
        let nearest = self.tree.nearest(centres.centre(), self.neighbours);
        SearchRegion::around_points(
            centres,
            spacing(level),
            &SearchRegion::without_strays(self.tree, &centres, nearest),
        )
    }

    /// For a `block` whose neighbours are known to lie in the region `whole`. Parts are dropped unless their region `is_needed`.
    pub fn parts(
        &self,
        block: CellGroups,
        level: usize,
        whole: SearchRegion,
        is_needed: impl Fn(&SearchRegion) -> bool,
    ) -> Vec<(CellGroups, SearchRegion)> {
        let mut parts = Vec::new();
        let mut pending = vec![(block, whole, 0)];
        while let Some((target, search_region, depth)) = pending.pop() {
            if !is_needed(&search_region) {
                continue;
            }
            let most = WORTH_SPLITTING
                .get(depth)
                .filter(|_| self.has_enough_particles())
                .map(|most| most * (self.tree.positions.len() / OWN_PARTICLES).max(1));
            if most.is_none_or(|most| self.reaches_at_most(&search_region, most + FOR_EACH_NEIGHBOUR * self.neighbours))
            {
                parts.push((target, search_region));
            } else {
                pending.extend(
                    target
                        .split()
                        .into_iter()
                        .map(|part| (part, self.search_region(part, level), depth + 1)),
                );
            }
        }
        parts
    }

    fn reaches_at_most(&self, search_region: &SearchRegion, mut particles: usize) -> bool {
        let search = self.tree.search(
            |bounds| search_region.touches(bounds),
            |leaf| {
                particles = particles.saturating_sub(leaf.rows.len());
                if particles == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
        search.is_continue()
    }
}
