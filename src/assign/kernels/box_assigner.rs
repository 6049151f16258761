//! Assigns the cells of one box: finds short lists of candidates for its groups, and evaluates them.
//!
//! The quick way guesses the kernel length from the group before, prunes the block's list to the
//! octant and to the group, and checks the guess by counting. Where guesses fail, in voids and at
//! steep edges, a [`SearchRegion`] gives a list that is sure to be complete. A cell's value is the
//! same either way.

use super::assigned_box::{AssignedBox, GroupPlace};
use super::candidates::{Candidates, Frame};
use super::double_precision::DoublePrecisionCell;
use super::lanes::{FARTHEST_NEAREST2, LaneDistances};
use super::sums::kernel_mean;
use super::{Sources, fit};
use crate::assign::neighbours::BoxTask;
use crate::assign::neighbours::{ALL_LANES, CellGroups, SearchRegion, bits};
use crate::comm::{Comm, Progress};
use crate::geometry::{Cell, Point};
use rayon::prelude::*;

use crate::simd::vectorised;
use fearless_simd::{f32x8, mask32x8, prelude::*};

/// A guess is this much longer than the longest kernel of the group before.
const GUESS_MARGIN: f32 = 1.06;
/// An octant's list reaches this much farther than a guess, and a block's than an octant's.
const LIST_MARGIN: f32 = 1.12;
/// Pruning reaches this much farther than asked, which covers its rounding.
const ROUNDING_MARGIN: f32 = 1.0001;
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
/// about 3 k long in even gas, and a block's about 30 k; the constants serve a small k.
#[derive(Clone, Copy)]
struct ListLimits {
    group: usize,
    block: usize,
    bounded: usize,
}

impl ListLimits {
    fn for_neighbours(k: usize) -> Self {
        Self {
            group: 2048 + 16 * k,
            block: 32_768 + 64 * k,
            bounded: 128 + 3 * k,
        }
    }
}

pub(in crate::assign) fn assign_boxes(comm: &Comm, sources: &Sources, tasks: &[BoxTask]) -> Vec<AssignedBox> {
    let cells = tasks.iter().map(BoxTask::cell_count).sum();
    comm.count_work(cells);
    let progress = Progress::new("assigning", cells);
    let assign = |task: &BoxTask| {
        let assigned_box = assign_box(sources, task);
        progress.advance(task.cell_count());
        assigned_box
    };
    tasks.par_iter().with_max_len(1).map(assign).collect()
}

fn assign_box(sources: &Sources, task: &BoxTask) -> AssignedBox {
    let assigned_box = AssignedBox::zeroed(task.region, sources.scalars.len());
    vectorised!(simd => {
        let mut assigner = BoxAssigner {
            simd,
            sources,
            neighbours: sources.params.neighbours as usize,
            limits: ListLimits::for_neighbours(sources.params.neighbours as usize),
            frame: Frame::new([0; 3], task.level),
            lanes: LaneDistances::new(simd),
            double_precision: DoublePrecisionCell::default(),
            group: Candidates::default(),
            assigned_box,
        };
        let mut lists = Default::default();
        for &block in &task.blocks {
            assigner.frame = Frame::new(block.block, task.level);
            assigner.assign_block(block, &mut lists);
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
    lanes: LaneDistances<S>,
    double_precision: DoublePrecisionCell,
    /// The candidates of the group in hand.
    group: Candidates,
    assigned_box: AssignedBox,
}

/// The candidates of a block and of one of its octants, and how far from their cells they are complete.
#[derive(Default)]
struct Lists {
    block: Candidates,
    block_radius: f32,
    octant: Candidates,
    octant_radius: f32,
}

impl<S: Simd> BoxAssigner<'_, S> {
    #[inline(always)]
    fn assign_block(&mut self, block: CellGroups, lists: &mut Lists) {
        let mut pending = vec![block];
        while let Some(target) = pending.pop() {
            let centres = target.hull().centres(self.frame.spacing);
            let mut known_neighbours = self.sources.tree.nearest(centres.centre(), self.neighbours);
            let length2 = known_neighbours.iter().fold(0.0, |far, near| near.0.max(far));
            let length = (length2.sqrt() * self.frame.per_spacing).max(1.0) as f32;
            let is_in_void = length >= SHORT_KERNEL && crowd_at_the_edge(&known_neighbours, length2);
            if target.lanes == ALL_LANES && !is_in_void {
                let left = target.only(self.assign_by_guessing(target, length * GUESS_MARGIN * GUESS_MARGIN, lists));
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
    fn assign_by_guessing(&mut self, target: CellGroups, mut guess: f32, lists: &mut Lists) -> u64 {
        let mut left = target.groups;
        lists.block_radius = 0.0;
        for octant in 0..8 {
            lists.octant_radius = 0.0;
            for group in bits(target.octant(octant).groups) {
                for _ in 0..MOST_GUESSES {
                    if guess > lists.octant_radius && !self.widen_lists(target, octant, guess, lists) {
                        return left;
                    }
                    let cells = target.group(group);
                    self.group
                        .prune(self.simd, &lists.octant, &self.frame, &cells, guess * ROUNDING_MARGIN);
                    if self.group.len() > self.limits.group {
                        guess = (guess / LIST_MARGIN).max(1.0);
                        break;
                    }
                    self.lanes.measure(&self.group, self.frame.cell_centre(cells.lo));
                    let limit2 = f32x8::splat(self.simd, guess * guess);
                    let count = self.lanes.count_within(limit2);
                    let fewest = count.reduce_min();
                    if fewest >= self.neighbours as f32 {
                        guess = self.evaluate(target, group, limit2, count).sqrt() * GUESS_MARGIN;
                        left &= !(1 << group);
                        break;
                    }
                    // (2 + x) / 3 is the cube root of x to first order.
                    let shortfall = self.neighbours as f32 / (fewest + 1.0);
                    guess *= (GUESS_MARGIN * (2.0 + shortfall) / 3.0).min(MOST_GUESS_GROWTH);
                }
            }
        }
        left
    }

    /// Makes the octant's list complete beyond `guess`. Returns false if the block's would be too long.
    #[inline(always)]
    fn widen_lists(&self, target: CellGroups, octant: usize, guess: f32, lists: &mut Lists) -> bool {
        lists.octant_radius = guess * LIST_MARGIN;
        if lists.octant_radius > lists.block_radius {
            lists.block_radius = lists.octant_radius * LIST_MARGIN;
            let still_to_do = target.only(u64::MAX << (8 * octant)).hull().centres(self.frame.spacing);
            let radius2 = (f64::from(lists.block_radius * ROUNDING_MARGIN) * self.frame.spacing).powi(2);
            if !lists.block.gather(self.sources.tree, &self.frame, self.limits.block, |bounds| {
                bounds.gap2(&still_to_do) <= radius2
            }) {
                return false;
            }
        }
        let cells = target.octant(octant).hull();
        lists.octant.prune(
            self.simd,
            &lists.block,
            &self.frame,
            &cells,
            lists.octant_radius * ROUNDING_MARGIN,
        );
        true
    }

    /// Fills nothing, and returns false, if the search region holds so many that splitting it pays.
    #[inline(always)]
    fn assign_with_bound(&mut self, target: CellGroups, search_region: &SearchRegion) -> bool {
        let limit = if target.cell_count() == 1 { usize::MAX } else { self.limits.bounded };
        if !self.group.gather_within(self.sources.tree, &self.frame, limit, search_region) {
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
