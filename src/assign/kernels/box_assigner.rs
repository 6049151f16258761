//! Assigns the cells of one box: finds short lists of candidates for its groups, and evaluates them.
//!
//! The quick way guesses an octant's longest kernel from the octant before, and lists the particles within
//! that reach. Rough counts check the guess, and pick each group's candidates from the list. Where guesses
//! fail, in voids and at steep edges, a [`SearchRegion`] gives a list that is sure to be complete. A cell's
//! value is the same either way.

use super::assigned_box::{AssignedBox, GroupPlace};
use super::candidates::{Candidates, FRAME_SIDE, Frame, LANES};
use super::double_precision::DoublePrecisionCell;
use super::fit;
use super::lanes::{FARTHEST_NEAREST2, LaneDistances};
use super::nearby_leaves::NearbyLeaves;
use super::rough_distances::RoughDistances;
use super::sources::Sources;
use super::sums::kernel_mean;
use crate::assign::neighbours::{ALL_LANES, BlockTask, BoxTask, CellGroups, SearchRegion, bits};
use crate::comm::{Comm, Progress};
use crate::geometry::{Cell, CellBox, Point};
use crate::mesh::TILE;
use crate::scratch::Scratch;
use crate::simd::vectorised;
use crate::tasks;
use fearless_simd::{f32x8, mask32x8, prelude::*};

/// An octant's list reaches this much farther than the longest kernel that it expects.
const GUESS_MARGIN: f32 = 1.06;
/// The leaves that all octants of a frame share reach this much farther than the one in hand needs.
const SHARED_MARGIN: f32 = 1.45;
/// Beyond this many cells, that margin would take in clumps that no kernel reaches.
const LONGEST_SHARED_REACH: f32 = 24.0;
/// A group that needs more is at a steep edge, where a search region is quicker.
const MOST_GUESSES: usize = 4;
/// Single-precision sums of more terms lose digits.
const MOST_TERMS: usize = 8192;
/// A group whose guess would have to grow by more than this at once is beside a steep edge.
const MOST_GUESS_GROWTH: f32 = 1.5;
/// With kernels of fewer cells than this, a guess is cheap even where it fails.
const SHORT_KERNEL: f32 = 8.0;
/// A smaller sum of weights has terms near the end of single precision's range.
const LEAST_TOTAL_WEIGHT: f32 = 1e-25;

/// The candidates beyond which a list costs more than splitting its cells would. A group's list is
/// about 2 k long in even gas, and an octant's about 12 k; the constants serve a small k.
#[derive(Clone, Copy)]
struct ListLimits {
    group: usize,
    octant: usize,
    bounded: usize,
}

impl ListLimits {
    fn for_neighbours(k: usize) -> Self {
        Self {
            group: 2048 + 16 * k,
            octant: 16_384 + 64 * k,
            bounded: 128 + 3 * k,
        }
    }
}

pub(in crate::assign) fn assign_boxes(comm: &Comm, sources: &Sources, tasks: &[BoxTask]) -> Vec<AssignedBox> {
    let cells = tasks.iter().map(BoxTask::cell_count).sum();
    comm.count_work(cells);
    let progress = Progress::new("assigning", cells);
    let lists = Scratch::default();
    let assign = |task: &BoxTask| {
        let assigned_box = lists.with(Lists::default, |lists| assign_box(sources, task, lists));
        progress.advance(task.cell_count());
        assigned_box
    };
    tasks::map(tasks, assign)
}

fn assign_box(sources: &Sources, task: &BoxTask, lists: &mut Lists) -> AssignedBox {
    let assigned_box = AssignedBox::zeroed(task.cell_box, sources.scalars.len());
    let cube_of = |block: &BlockTask| block.cells.block.map(|low| low.div_euclid(FRAME_SIDE));
    let mut blocks = task.blocks.clone();
    blocks.retain(|block| !block.waits());
    blocks.sort_by_key(cube_of);
    lists.longest = None;
    vectorised!(simd => {
        let mut assigner = BoxAssigner {
            simd,
            sources,
            neighbours: sources.params.neighbours as usize,
            limits: ListLimits::for_neighbours(sources.params.neighbours as usize),
            frame: Frame::new([0; 3], task.level),
            in_frame: CellBox::default(),
            lanes: LaneDistances::new(simd),
            double_precision: DoublePrecisionCell::default(),
            group: Candidates::default(),
            longest2: 0.0,
            assigned_box,
        };
        for blocks in blocks.chunk_by(|a, b| cube_of(a) == cube_of(b)) {
            assigner.frame = Frame::new(blocks[0].cells.block, task.level);
            assigner.in_frame = BlockTask::hull(blocks);
            lists.leaves.forget();
            lists.crowded_radius = LONGEST_SHARED_REACH;
            for &block in blocks {
                assigner.assign_and_check(block, lists);
            }
        }
        assigner.assigned_box
    })
}

/// Whether many neighbours are about as far as the farthest, so that a slightly longer guess would take in a whole clump.
fn crowd_at_the_edge(neighbours: &[(f64, Point)], length2: f64) -> bool {
    // In even gas, a seventh of them are this far out.
    3 * neighbours.iter().filter(|(distance2, _)| *distance2 >= 0.9 * length2).count() > neighbours.len()
}

struct BoxAssigner<'a, S: Simd> {
    simd: S,
    sources: &'a Sources<'a>,
    neighbours: usize,
    limits: ListLimits,
    frame: Frame,
    /// The cells of this box that share the frame.
    in_frame: CellBox,
    lanes: LaneDistances<S>,
    double_precision: DoublePrecisionCell,
    /// The candidates of the group in hand.
    group: Candidates,
    /// The square of the longest kernel so far in the block in hand.
    longest2: f32,
    assigned_box: AssignedBox,
}

/// The candidates of the cells of one frame, and of one octant of them.
#[derive(Default)]
struct Lists {
    leaves: NearbyLeaves,
    octant: Candidates,
    rough: RoughDistances,
    /// The longest kernel of the octant before, in cells, unless that was not assigned the quick way.
    longest: Option<f32>,
    /// From this radius on, the cells of the frame do not share their leaves.
    crowded_radius: f32,
}

impl<S: Simd> BoxAssigner<'_, S> {
    #[inline(always)]
    fn assign_and_check(&mut self, block: BlockTask, lists: &mut Lists) {
        let before = std::mem::take(&mut self.assigned_box.counts);
        self.longest2 = 0.0;
        if block.is_guessed() && self.sources.tree.positions.len() < self.neighbours {
            // A guess is made only within a tile that holds all the neighbours that a cell needs.
            self.longest2 = (3.0 * (TILE * TILE) as f32).max(2.0 * (block.reach * block.reach) as f32);
        } else {
            self.assign_block(block.cells, lists);
        }
        let counts = std::mem::replace(&mut self.assigned_box.counts, before);
        let reach = f64::from(self.longest2).sqrt();
        if reach <= block.reach {
            self.assigned_box.counts += counts;
        } else {
            self.assigned_box.overreaching.push((BlockTask { reach, ..block }, counts));
        }
    }

    #[inline(always)]
    fn assign_block(&mut self, block: CellGroups, lists: &mut Lists) {
        let mut pending = vec![block];
        if let Some(longest) = lists
            .longest
            .filter(|&longest| longest < SHORT_KERNEL && block.lanes == ALL_LANES)
        {
            pending[0] = block.only(self.assign_by_guessing(block, longest, lists));
            pending.retain(|left| left.groups != 0);
        }
        while let Some(target) = pending.pop() {
            let centres = target.hull().centres(self.frame.spacing);
            let mut known_neighbours = self.sources.tree.nearest(centres.centre(), self.neighbours);
            let length2 = known_neighbours.iter().fold(0.0, |far, near| near.0.max(far));
            let length = (length2.sqrt() * self.frame.per_spacing).max(1.0) as f32;
            let is_in_void = length >= SHORT_KERNEL && crowd_at_the_edge(&known_neighbours, length2);
            if target.lanes == ALL_LANES && !is_in_void {
                let left = target.only(self.assign_by_guessing(target, length * GUESS_MARGIN, lists));
                if left != target || left.groups.count_ones() > 1 {
                    match left.groups.count_ones() {
                        0 => {}
                        1 => pending.push(left),
                        _ => pending.extend(left.split()),
                    }
                    continue;
                }
            }
            if is_in_void {
                known_neighbours = SearchRegion::without_strays(self.sources.tree, &centres, known_neighbours);
            }
            if !self.assign_with_bound(
                target,
                &SearchRegion::around_points(centres, self.frame.spacing, &known_neighbours),
            ) {
                pending.extend(target.split());
            }
        }
    }

    /// Returns the groups that it could not assign.
    #[inline(always)]
    fn assign_by_guessing(&mut self, target: CellGroups, mut longest: f32, lists: &mut Lists) -> u64 {
        let mut left = target.groups;
        let mut guess2 = longest * longest;
        lists.longest = None;
        for octant in (0..8).filter(|&octant| target.octant(octant).groups != 0) {
            let mut radius = longest * GUESS_MARGIN;
            let mut is_listed = false;
            longest = 1.0;
            for group in bits(target.octant(octant).groups) {
                for _ in 0..MOST_GUESSES {
                    if !is_listed && !self.list_octant(target.only(left & u64::MAX << group), octant, radius, lists) {
                        return left;
                    }
                    let bounds = lists.rough.bounds(self.simd, group % 8, self.neighbours, guess2);
                    is_listed = bounds.is_ok();
                    let bounds = match bounds {
                        Ok(bounds) => bounds,
                        Err(growth) => {
                            radius *= (growth * GUESS_MARGIN).clamp(GUESS_MARGIN, MOST_GUESS_GROWTH);
                            guess2 = (radius / GUESS_MARGIN).powi(2);
                            continue;
                        }
                    };
                    lists
                        .rough
                        .select(self.simd, group % 8, &bounds, &lists.octant, &mut self.group);
                    if self.group.len() <= self.limits.group {
                        self.lanes.measure(&self.group, self.frame.cell_centre(target.group(group).lo));
                        longest = longest.max(self.evaluate(target, group, bounds.limit2, bounds.count).sqrt());
                        guess2 = bounds.limit2.reduce_sum() / LANES as f32;
                        left &= !(1 << group);
                    }
                    break;
                }
            }
        }
        lists.longest = (left == 0).then_some(longest);
        left
    }

    /// Lists the candidates within `radius` of the cells of an octant that are `to_do`. Returns false if
    /// there are too many.
    #[inline(always)]
    fn list_octant(&self, to_do: CellGroups, octant: usize, radius: f32, lists: &mut Lists) -> bool {
        let tree = self.sources.tree;
        let cells = to_do.octant(octant).hull();
        let leaves = &mut lists.leaves;
        if !leaves.serves(&cells, radius)
            && radius < lists.crowded_radius
            && !leaves.gather(tree, &self.frame, &self.in_frame, radius * SHARED_MARGIN)
        {
            lists.crowded_radius = radius / SHARED_MARGIN;
        }
        if !leaves.serves(&cells, radius) && !leaves.gather(tree, &self.frame, &to_do.hull(), radius * GUESS_MARGIN) {
            return false;
        }
        leaves.prune(self.simd, tree, &self.frame, &cells, radius, &mut lists.octant);
        if lists.octant.len() > self.limits.octant {
            return false;
        }
        let first = self.frame.cell_centre(to_do.group(8 * octant).lo);
        lists.rough.measure(self.simd, &lists.octant, first, radius);
        true
    }

    /// Fills nothing, and returns false, if the search region holds so many that splitting it pays.
    #[inline(always)]
    fn assign_with_bound(&mut self, target: CellGroups, search_region: &SearchRegion) -> bool {
        let limit = if target.cell_count() == 1 { usize::MAX } else { self.limits.bounded };
        if !self
            .group
            .gather_within(self.simd, self.sources.tree, &self.frame, limit, search_region)
        {
            return false;
        }
        for group in bits(target.groups) {
            self.lanes.measure(&self.group, self.frame.cell_centre(target.group(group).lo));
            let limit2 = self.lanes.farthest2(&self.group).max(1.0);
            self.evaluate(target, group, limit2, f32x8::splat(self.simd, self.group.len() as f32));
        }
        true
    }

    /// Fills a measured group, whose neighbours are among the `count` within `limit2`. Returns the
    /// square of its longest kernel.
    #[inline(never)]
    fn evaluate(&mut self, target: CellGroups, group: usize, limit2: f32x8<S>, count: f32x8<S>) -> f32 {
        vectorised!(self.simd, _ => self.evaluate_inline(target, group, limit2, count))
    }

    #[inline(always)]
    fn evaluate_inline(&mut self, target: CellGroups, group: usize, limit2: f32x8<S>, count: f32x8<S>) -> f32 {
        let mut quick = mask32x8::from_bitmask(self.simd, target.lanes.into())
            & self.lanes.nearest2.simd_le(limit2 * FARTHEST_NEAREST2);
        let mut longest2 = 1.0f32;
        if quick.any_true() {
            let length2 = self.lanes.lengths2(self.neighbours, limit2, count, quick);
            longest2 = length2.reduce_max();
            quick &= self.lanes.nearest2.simd_le(length2 * FARTHEST_NEAREST2);
            if self.group.len() > MOST_TERMS {
                quick &= self.lanes.count_within(length2).simd_le(MOST_TERMS as f32);
            }
            let params = self.sources.params;
            let particles = self.sources.particles;
            let mut neighbours = self.lanes.neighbours(&self.group, length2);
            let mut values = kernel_mean(params.kernel, &mut neighbours, particles);
            fit::improve(params.order, &neighbours, &particles.velocity_mass, &mut values);
            quick &= values.total_weight.simd_gt(LEAST_TOTAL_WEIGHT);
            let place = GroupPlace { target, group, lanes: quick.to_bitmask() };
            self.assigned_box
                .store_group(self.sources, &self.frame, place, &values, &neighbours);
        }
        for lane in bits(u64::from(target.lanes) & !quick.to_bitmask()) {
            longest2 = longest2.max(self.assign_in_double_precision(target.cell(group, lane)));
        }
        self.longest2 = self.longest2.max(longest2);
        longest2
    }

    /// Returns the square of the kernel's length.
    #[inline(never)]
    fn assign_in_double_precision(&mut self, cell: Cell) -> f32 {
        let (values, neighbours) = self.double_precision.cell(self.sources, &self.group, &self.frame, cell);
        self.assigned_box
            .store_cell(self.sources, &self.frame, cell, &values, &neighbours);
        values.length2 as f32
    }
}
