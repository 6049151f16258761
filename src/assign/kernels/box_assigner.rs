//! Fills one box: finds short lists of candidates for its groups, and evaluates them.
//!
//! The quick way guesses the kernel length from the group before, prunes the block's list to the
//! octant and to the group, and checks the guess by counting. Where guesses fail, in voids and at
//! steep edges, a [`SearchRegion`] gives a list that is sure to be complete. A cell's value is the same
//! either way.

use super::candidates::{Candidates, Frame};
use super::double_precision::DoublePrecisionCell;
use super::lanes::{FARTHEST_NEAREST2, LaneDistances};
use super::sums::{CellValues, kernel_mean};
use super::{FitCounts, Sources, fit};
use crate::assign::neighbours::BoxTask;
use crate::assign::neighbours::{ALL_LANES, CellGroups, SearchRegion, bits};
use crate::geometry::Cell;
use crate::mesh::Tile;
use crate::simd::vectorised;
use fearless_simd::{f32x8, mask32x8, prelude::*};

/// A guess is this much longer than the longest kernel of the group before.
const GUESS_MARGIN: f32 = 1.06;
/// An octant's list reaches this much farther than a guess, and a block's than an octant's.
const LIST_MARGIN: f32 = 1.12;
/// Pruning reaches this much farther than asked, which covers its rounding.
const ROUNDING_MARGIN: f32 = 1.0001;
const MOST_GUESSES: usize = 4;
/// Single-precision sums of more terms lose digits.
const MOST_TERMS: usize = 8192;

pub struct AssignedBox {
    pub velocity: Tile<[f32; 3]>,
    /// In the order of [`Sources::extras`].
    pub extras: Vec<Tile<[f32; 1]>>,
    pub counts: FitCounts,
}

pub(in crate::assign) fn assign_box(sources: &Sources, task: &BoxTask) -> AssignedBox {
    let extras = vec![Tile::zeroed(task.region); sources.extras.len()];
    let assigned_box = AssignedBox {
        velocity: Tile::zeroed(task.region),
        extras,
        counts: FitCounts::default(),
    };
    vectorised!(simd => {
        let mut assigner = BoxAssigner {
            simd,
            sources,
            neighbours: sources.params.neighbours as usize,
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

struct BoxAssigner<'a, S: Simd> {
    simd: S,
    sources: &'a Sources<'a>,
    neighbours: usize,
    frame: Frame,
    lanes: LaneDistances<S>,
    double_precision: DoublePrecisionCell,
    /// The candidates of the group in hand.
    group: Candidates,
    assigned_box: AssignedBox,
}

#[derive(Default)]
struct Lists {
    block: Candidates,
    octant: Candidates,
}

impl<S: Simd> BoxAssigner<'_, S> {
    #[inline(always)]
    fn assign_block(&mut self, block: CellGroups, lists: &mut Lists) {
        let mut pending = vec![block];
        while let Some(target) = pending.pop() {
            let centres = target.hull().centres(self.frame.spacing);
            let known_neighbours = self.sources.tree.nearest(centres.centre(), self.neighbours);
            let (nearest2, length2) = known_neighbours
                .iter()
                .fold((f64::INFINITY, 0.0f64), |(near, far), &(d2, _)| (near.min(d2), far.max(d2)));
            let length = (length2.sqrt() * self.frame.per_spacing).max(1.0) as f32;
            if target.lanes == ALL_LANES && (nearest2 <= f64::from(FARTHEST_NEAREST2) * length2 || length < 8.0) {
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
            if !self.assign_with_bound(
                target,
                &SearchRegion::around_points(centres, self.frame.spacing, &known_neighbours),
            ) {
                pending.extend(target.split());
            }
        }
    }

    /// Returns the groups that it could not fill.
    #[inline(always)]
    fn assign_by_guessing(&mut self, target: CellGroups, mut guess: f32, lists: &mut Lists) -> u64 {
        let longest_group_list = 2048 + 16 * self.neighbours;
        let longest_block_list = 32_768 + 64 * self.neighbours;
        let mut left = target.groups;
        let mut block_radius = 0.0;
        for octant in 0..8 {
            let in_octant = target.only(0xff << (8 * octant));
            let octant_cells = in_octant.hull();
            let mut octant_radius = 0.0;
            for group in bits(in_octant.groups) {
                for _ in 0..MOST_GUESSES {
                    if guess > octant_radius {
                        octant_radius = guess * LIST_MARGIN;
                        if octant_radius > block_radius {
                            block_radius = octant_radius * LIST_MARGIN;
                            let cells = target.only(u64::MAX << (8 * octant)).hull();
                            let radius2 = (f64::from(block_radius * ROUNDING_MARGIN) * self.frame.spacing).powi(2);
                            let centres = cells.centres(self.frame.spacing);
                            if !lists
                                .block
                                .gather(self.sources.tree, &self.frame, longest_block_list, |bounds| {
                                    bounds.gap2(&centres) <= radius2
                                })
                            {
                                return left;
                            }
                        }
                        lists.octant.prune(
                            self.simd,
                            &lists.block,
                            &self.frame,
                            &octant_cells,
                            octant_radius * ROUNDING_MARGIN,
                        );
                    }
                    let cells = target.group(group);
                    self.group
                        .prune(self.simd, &lists.octant, &self.frame, &cells, guess * ROUNDING_MARGIN);
                    if self.group.len() > longest_group_list {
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
                    guess *= (GUESS_MARGIN * (2.0 + self.neighbours as f32 / (fewest + 1.0)) / 3.0).min(1.5);
                }
            }
        }
        left
    }

    /// Fills nothing, and returns false, if the search region holds so many that splitting it pays.
    #[inline(always)]
    fn assign_with_bound(&mut self, target: CellGroups, search_region: &SearchRegion) -> bool {
        let limit = if target.cell_count() == 1 { usize::MAX } else { 128 + 3 * self.neighbours };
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
            quick &= values.total_weight.simd_gt(1e-25);
            self.store_lanes(target, group, quick.to_bitmask(), &values);
        }
        for lane in bits(u64::from(target.lanes) & !quick.to_bitmask()) {
            longest2 = longest2.max(self.assign_in_double_precision(target.cell(group, lane)));
        }
        longest2
    }

    #[inline(always)]
    fn store_lanes(&mut self, target: CellGroups, group: usize, mut lanes: u64, values: &CellValues<f32x8<S>>) {
        let region = self.assigned_box.velocity.region;
        let cells = target.group(group);
        if !(region.contains(cells.lo) && region.contains(target.cell(group, 7))) {
            lanes &= (0..8)
                .map(|lane| u64::from(region.contains(target.cell(group, lane))) << lane)
                .sum::<u64>();
        }
        let count = |mask: u64| u64::from((mask & lanes).count_ones());
        let below_linear = values.order.simd_lt(1.0).to_bitmask();
        let below_quadratic = values.order.simd_lt(2.0).to_bitmask();
        self.assigned_box.counts +=
            FitCounts([lanes, below_linear, below_quadratic, values.limited.simd_gt(0.0).to_bitmask()].map(count));
        // Boxes start at even cells, so a group's first cell is always within its box.
        let first = region.offset(cells.lo);
        let [_, y, z] = region.strides();
        let offsets = [0, 1, y, y + 1, z, z + 1, z + y, z + y + 1];
        let [vx, vy, vz] = [
            values.velocity[0].to_array(),
            values.velocity[1].to_array(),
            values.velocity[2].to_array(),
        ];
        for lane in bits(lanes) {
            self.assigned_box.velocity.values[first + offsets[lane]] = [vx[lane], vy[lane], vz[lane]];
        }
        for (&extra, tile) in self.sources.extras.iter().zip(&mut self.assigned_box.extras) {
            let scalars = values.extra(extra, self.frame.spacing as f32).to_array();
            for lane in bits(lanes) {
                tile.values[first + offsets[lane]] = [scalars[lane]];
            }
        }
    }

    /// Returns the square of the kernel's length.
    #[inline(never)]
    fn assign_in_double_precision(&mut self, cell: Cell) -> f32 {
        let values = self.double_precision.cell(self.sources, &self.group, &self.frame, cell);
        if self.assigned_box.velocity.region.contains(cell) {
            self.assigned_box.counts +=
                FitCounts([true, values.order < 1.0, values.order < 2.0, values.limited > 0.0].map(u64::from));
            self.assigned_box.velocity[cell] = values.velocity.map(|component| component as f32);
            for (&extra, tile) in self.sources.extras.iter().zip(&mut self.assigned_box.extras) {
                tile[cell] = [values.extra(extra, self.frame.spacing as f32) as f32];
            }
        }
        values.length2 as f32
    }
}
