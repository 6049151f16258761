//! A bounding volume hierarchy for neighbour searches, over particles that are sorted along the curve.
//!
//! Its nodes are ranges of the particles, so it stores no copy of them, and a search meets them
//! in curve order. Sums over neighbours are therefore the same on any number of ranks.

use crate::geometry::{Bounds, CellBox, Curve, Domain, Point, distance2, per_axis};
use std::ops::{ControlFlow, Range};

/// A few vectors of candidates: smaller leaves cost more steps than they save distances.
pub const LEAF_SIZE: usize = 64;
/// Below this, a thread's task would be shorter than the copy of its nodes.
const SMALLEST_PARALLEL_NODE: usize = 1 << 16;

/// Up to this many particles, reading them all in order is quicker than a bisection, whose every step waits for memory.
const LONGEST_SCAN: usize = 512;

/// Nodes are stored parent first, then the first subtree, then the second.
#[derive(Clone, Copy)]
struct Node {
    bounds: Bounds,
    start: u32,
    end: u32,
    /// The nodes of this subtree, with this one.
    size: u32,
}

impl Node {
    fn rows(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A leaf that a search found, in one periodic image.
pub struct Leaf {
    number: usize,
    pub rows: Range<usize>,
    pub shift: Point,
}

/// For each leaf, a bit for each of its particles that is marked. A node whose particles all are has all bits set.
pub struct Marks(Vec<u64>);

impl Marks {
    #[inline(always)]
    pub fn of(&self, leaf: &Leaf) -> u64 {
        self.0[leaf.number]
    }
}

pub struct Tree<'a> {
    pub positions: &'a [Point],
    nodes: Vec<Node>,
    /// The periodic images, or just the one without a shift.
    pub shifts: Vec<Point>,
}

impl<'a> Tree<'a> {
    pub fn new(positions: &'a [Point], domain: &Domain) -> Self {
        let mut nodes = Vec::new();
        if !positions.is_empty() {
            build(positions, 0..positions.len(), &domain.curve(), &mut nodes);
        }
        let images = CellBox::cube([0; 3], 1).grown(domain.periodic.into()).cells();
        let shifts = images
            .map(|image| per_axis(|a| f64::from(image[a] * domain.base_cells[a])))
            .collect();
        Self { positions, nodes, shifts }
    }

    /// Visits, in a fixed order, the leaves whose bounds and whose ancestors' bounds are `wanted`.
    #[inline(always)]
    pub fn search(
        &self,
        wanted: impl Fn(&Bounds) -> bool,
        visit: impl FnMut(Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.walk(
            #[inline(always)]
            |_, bounds| wanted(bounds),
            visit,
        )
    }

    #[inline(always)]
    pub fn search_unmarked(
        &self,
        marks: &Marks,
        wanted: impl Fn(&Bounds) -> bool,
        visit: impl FnMut(Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.walk(|number, bounds| marks.0[number] != u64::MAX && wanted(bounds), visit)
    }

    #[inline(always)]
    fn walk(
        &self,
        wanted: impl Fn(usize, &Bounds) -> bool,
        mut visit: impl FnMut(Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for &shift in &self.shifts {
            let mut number = 0;
            while let Some(node) = self.nodes.get(number) {
                if !wanted(number, &node.bounds.shifted(shift)) {
                    number += node.size as usize;
                    continue;
                }
                if node.size == 1 {
                    visit(Leaf { number, rows: node.rows(), shift })?;
                }
                number += 1;
            }
        }
        ControlFlow::Continue(())
    }

    /// Without the leaf's shift.
    pub fn bounds(&self, leaf: &Leaf) -> Bounds {
        self.nodes[leaf.number].bounds
    }

    pub fn no_marks(&self) -> Marks {
        Marks(vec![0; self.nodes.len()])
    }

    /// Marks some `particles` of a leaf, a bit each.
    pub fn mark(&self, marks: &mut Marks, leaf: &Leaf, particles: u64) {
        marks.0[leaf.number] |= particles;
        if marks.of(leaf).count_ones() as usize == leaf.rows.len() {
            self.mark_whole(0, leaf.number, &mut marks.0);
        }
    }

    /// In order.
    pub fn for_each_marked(&self, marks: &Marks, mut visit: impl FnMut(usize)) {
        let marked = marks
            .0
            .iter()
            .zip(&self.nodes)
            .filter(|(bits, node)| **bits != 0 && node.size == 1);
        for (bits, node) in marked {
            node.rows()
                .enumerate()
                .filter(|(bit, _)| bits >> bit & 1 == 1)
                .for_each(|(_, row)| visit(row));
        }
    }

    fn mark_whole(&self, number: usize, leaf: usize, marks: &mut [u64]) {
        marks[number] = if number == leaf {
            u64::MAX
        } else {
            let [first, second] = self.children(number);
            self.mark_whole(if leaf < second { first } else { second }, leaf, marks);
            if marks[first] & marks[second] == u64::MAX { u64::MAX } else { 0 }
        };
    }

    /// About how many particles, or images of them, lie within `bounds`.
    pub fn count_within(&self, bounds: &Bounds) -> f64 {
        /// A node with at most this many particles counts as filled evenly.
        const FEW: usize = 4 * LEAF_SIZE;
        let mut count = 0.0;
        for &shift in &self.shifts {
            let mut number = 0;
            while let Some(node) = self.nodes.get(number) {
                let shifted = node.bounds.shifted(shift);
                let share = if shifted.gap2(bounds) > 0.0 { 0.0 } else { shifted.share_within(bounds) };
                let is_small = node.rows().len() <= FEW && shifted.longest_side() < bounds.longest_side();
                if share == 0.0 || share == 1.0 || is_small || node.size == 1 {
                    count += share * node.rows().len() as f64;
                    number += node.size as usize;
                } else {
                    number += 1;
                }
            }
        }
        count
    }

    /// The `count` particles nearest to `point`, or all if there are fewer, in no order. Each comes
    /// with its squared distance.
    pub fn nearest(&self, point: Point, count: usize) -> Vec<(f64, Point)> {
        let mut found = Nearest {
            count,
            limit2: f64::INFINITY,
            items: Vec::with_capacity(2 * count + LEAF_SIZE),
        };
        if !self.nodes.is_empty() {
            // The unshifted image is in the middle, and is the likeliest to narrow the search.
            let (before, after) = self.shifts.split_at(self.shifts.len() / 2);
            for &shift in after.iter().chain(before) {
                self.descend(0, 0.0, per_axis(|a| point[a] - shift[a]), shift, &mut found);
            }
        }
        found.trim();
        found.items
    }

    fn descend(&self, number: usize, gap2: f64, point: Point, shift: Point, found: &mut Nearest) {
        let node = &self.nodes[number];
        if gap2 >= found.limit2 {
            return;
        }
        if node.size == 1 {
            for &position in &self.positions[node.rows()] {
                let distance2 = distance2(point, position);
                if distance2 < found.limit2 {
                    found.items.push((distance2, per_axis(|a| position[a] + shift[a])));
                }
            }
            if found.items.len() >= found.count + found.count / 2 {
                found.trim();
            }
            return;
        }
        let children = self
            .children(number)
            .map(|child| (child, self.nodes[child].bounds.gap2(&Bounds::at(point))));
        let nearer = usize::from(children[1].1 < children[0].1);
        for (child, gap2) in [children[nearer], children[1 - nearer]] {
            self.descend(child, gap2, point, shift, found);
        }
    }

    fn children(&self, number: usize) -> [usize; 2] {
        [number + 1, number + 1 + self.nodes[number + 1].size as usize]
    }

    /// At most `limit` bounds, each with its count, that hold all the particles between them, along the curve.
    pub fn outline(&self, limit: usize) -> Vec<(Bounds, usize)> {
        let mut parts: Vec<usize> = (0..self.nodes.len().min(1)).collect();
        let width2 = |number: usize| distance2(self.nodes[number].bounds.min, self.nodes[number].bounds.max);
        while parts.len() < limit {
            let divisible =
                (0..parts.len()).filter(|&part| self.nodes[parts[part]].size > 1 && width2(parts[part]) > 0.0);
            let Some(widest) = divisible.max_by(|&a, &b| width2(parts[a]).total_cmp(&width2(parts[b]))) else {
                break;
            };
            let children = self.children(parts.swap_remove(widest));
            parts.extend(children);
        }
        parts.sort_unstable();
        parts
            .iter()
            .map(|&number| (self.nodes[number].bounds, self.nodes[number].rows().len()))
            .collect()
    }
}

struct Nearest {
    count: usize,
    limit2: f64,
    items: Vec<(f64, Point)>,
}

impl Nearest {
    fn trim(&mut self) {
        if self.items.len() >= self.count {
            self.limit2 = self
                .items
                .select_nth_unstable_by_key(self.count - 1, |item| item.0.to_bits())
                .1
                .0;
            self.items.truncate(self.count);
        }
    }
}

fn build(positions: &[Point], rows: Range<usize>, curve: &Curve, nodes: &mut Vec<Node>) -> Bounds {
    let number = nodes.len();
    nodes.push(Node {
        bounds: Bounds::EMPTY,
        start: rows.start as u32,
        end: rows.end as u32,
        size: 0,
    });
    let bounds = if rows.len() <= LEAF_SIZE {
        Bounds::around(&positions[rows])
    } else {
        let middle = rows.start + split(&positions[rows.clone()], curve);
        let first = rows.start..middle;
        let second = middle..rows.end;
        if rows.len() < SMALLEST_PARALLEL_NODE {
            build(positions, first, curve, nodes).hull(&build(positions, second, curve, nodes))
        } else {
            let mut later = Vec::new();
            let (a, b) = rayon::join(
                || build(positions, first, curve, nodes),
                || build(positions, second, curve, &mut later),
            );
            nodes.append(&mut later);
            a.hull(&b)
        }
    };
    nodes[number].bounds = bounds;
    nodes[number].size = (nodes.len() - number) as u32;
    bounds
}

/// Splits at the highest bit in which the keys differ, or in half if they are all the same.
fn split(positions: &[Point], curve: &Curve) -> usize {
    let finest = curve.finest_level();
    let [first, last] = [0, positions.len() - 1].map(|row| curve.cell(positions[row], finest));
    let differing = (0..3).filter_map(|axis| Some(((first[axis] ^ last[axis]).checked_ilog2()?, axis)));
    let Some((bit, axis)) = differing.max() else { return positions.len() / 2 };
    let face = f64::from(last[axis] >> bit << bit) / f64::from(1u32 << finest);
    let is_before = |position: &Point| position[axis] < face;
    if positions.len() <= LONGEST_SCAN {
        positions.iter().filter(|position| is_before(position)).count()
    } else {
        positions.partition_point(is_before)
    }
}

#[test]
fn searches_equal_a_scan_of_all_particles_and_their_images() {
    use crate::testing::{check, sorted_points};
    let cases = (
        sorted_points(8),
        proptest::array::uniform3(0.0..8.0),
        1..80usize,
        proptest::bool::ANY,
    );
    check(200, cases, |(points, centre, count, periodic)| {
        let tree = Tree::new(&points, &Domain::with_cubic_cells([0.0; 3], 1.0, [8; 3], periodic));
        let from_centre = |point: Point, shift: Point| distance2(per_axis(|a| centre[a] - shift[a]), point);
        let sorted = |mut distances2: Vec<f64>| {
            distances2.sort_by(f64::total_cmp);
            distances2
        };
        let mut plain = sorted(
            tree.shifts
                .iter()
                .flat_map(|&shift| points.iter().map(move |&point| from_centre(point, shift)))
                .collect(),
        );
        plain.truncate(count);
        assert_eq!(sorted(tree.nearest(centre, count).iter().map(|near| near.0).collect()), plain);

        let mut visited = Vec::new();
        let _ = tree.search(
            |bounds| bounds.gap2(&Bounds::at(centre)) <= plain[plain.len() - 1] * (1.0 + 1e-12),
            |leaf| {
                visited.extend(points[leaf.rows].iter().map(|&point| from_centre(point, leaf.shift)));
                ControlFlow::Continue(())
            },
        );
        assert_eq!(sorted(visited)[..plain.len()], plain);
    });
}
