//! A bounding volume hierarchy over a list whose order keeps neighbours close.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{ControlFlow, Range};

pub struct HullTree<T> {
    /// Node `n` has the children `2n` and `2n + 1`. The second half holds the items.
    nodes: Vec<T>,
}

impl<T> Default for HullTree<T> {
    fn default() -> Self {
        Self { nodes: Vec::new() }
    }
}

impl<T: Copy> HullTree<T> {
    /// `empty` fills the list up to a power of two, and must leave any hull as it is.
    pub fn new(items: &[T], empty: T, hull: impl Fn(&T, &T) -> T) -> Self {
        let leaves = items.len().next_power_of_two();
        let mut nodes = vec![empty; 2 * leaves];
        nodes[leaves..][..items.len()].copy_from_slice(items);
        for node in (1..leaves).rev() {
            nodes[node] = hull(&nodes[2 * node], &nodes[2 * node + 1]);
        }
        Self { nodes }
    }

    /// Visits, in order, the numbers of the items that are `wanted` along with all hulls around them.
    pub fn search(&self, wanted: impl Fn(&T) -> bool, visit: impl FnMut(usize)) {
        self.search_among(0..usize::MAX, wanted, visit);
    }

    /// Like [`Self::search`], for only some `numbers`. `wanted` sees no hull that holds none of them.
    pub fn search_among(&self, numbers: Range<usize>, wanted: impl Fn(&T) -> bool, mut visit: impl FnMut(usize)) {
        self.find_below(1, 0..self.nodes.len() / 2, &numbers, &wanted, &mut |number| {
            visit(number);
            false
        });
    }

    /// Whether [`Self::search`] would visit a number that `is_found`.
    pub fn any(&self, wanted: impl Fn(&T) -> bool, mut is_found: impl FnMut(usize) -> bool) -> bool {
        self.find_below(1, 0..self.nodes.len() / 2, &(0..usize::MAX), &wanted, &mut is_found)
    }

    /// Visits the numbers of the items by rising `of_item`, which is never negative nor below `of_hull` of a hull around them.
    /// Those that fill the list up are among them.
    pub fn by_distance(
        &self,
        of_hull: impl Fn(&T) -> f64,
        of_item: impl Fn(&T) -> f64,
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) {
        let leaves = self.nodes.len() / 2;
        let mut pending = BinaryHeap::from([Reverse((0, 1))]);
        while let Some(Reverse((_, node))) = pending.pop() {
            if node >= leaves {
                if visit(node - leaves).is_break() {
                    return;
                }
                continue;
            }
            for child in [2 * node, 2 * node + 1] {
                let distance = if child >= leaves {
                    of_item(&self.nodes[child])
                } else {
                    of_hull(&self.nodes[child])
                };
                pending.push(Reverse((distance.abs().to_bits(), child)));
            }
        }
    }

    /// `below` are the numbers under the `node`.
    fn find_below(
        &self,
        node: usize,
        below: Range<usize>,
        numbers: &Range<usize>,
        wanted: &impl Fn(&T) -> bool,
        is_found: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        if below.start.max(numbers.start) >= below.end.min(numbers.end) || !wanted(&self.nodes[node]) {
            return false;
        }
        if below.len() == 1 {
            return is_found(below.start);
        }
        let middle = below.start + below.len() / 2;
        self.find_below(2 * node, below.start..middle, numbers, wanted, is_found)
            || self.find_below(2 * node + 1, middle..below.end, numbers, wanted, is_found)
    }
}
