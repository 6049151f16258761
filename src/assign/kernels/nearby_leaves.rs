//! The leaves of the tree around some cells of one frame, from which each octant takes its candidates.
//!
//! A leaf's particles are brought into the frame when an octant first reaches it, so it costs
//! little to list more leaves than turn out to be needed.

use super::candidates::{Candidates, Frame, LINE, NOWHERE};
use crate::assign::neighbours::bits;
use crate::geometry::{CellBox, Point};
use crate::particles::{LEAF_SIZE, Tree};
use crate::simd::Aligned;
use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x16, prelude::*, u32x16};
use std::ops::{ControlFlow, Range};

const LINES_OF_A_LEAF: usize = LEAF_SIZE / LINE;
/// With more, testing their bounds would cost an octant as much as a search of its own.
const MOST_LEAVES: usize = 1024;
/// Pruning reaches this much farther than asked, which covers its rounding.
const ROUNDING_MARGIN: f32 = 1.0001;

struct Leaf {
    rows: Range<usize>,
    shift: Point,
    /// Absent until an octant reaches it.
    first_line: Option<u32>,
}

/// Particles of one leaf, filled up with some that are nowhere.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Line {
    coordinates: [[f32; LINE]; 3],
    rows: [u32; LINE],
}

#[derive(Default)]
pub struct NearbyLeaves {
    /// The list is complete within `radius` of the centres of `cells`.
    cells: CellBox,
    radius: f32,
    leaves: Vec<Leaf>,
    /// The low and the high corners of [`LINE`] leaves at a time.
    corners: Vec<[[[f32; LINE]; 3]; 2]>,
    lines: Aligned<Line>,
    line_count: usize,
    /// The lines that the octant in hand reaches, each with its particles that are near enough.
    reached: Vec<(u32, u16)>,
}

/// The lanes whose boxes are within `radius` of the box from `low` to `high`.
#[inline(always)]
fn within<S: Simd>(simd: S, corners: [&[[f32; LINE]; 3]; 2], [low, high]: [[f32; 3]; 2], radius: f32) -> u16 {
    let mut gap2 = f32x16::splat(simd, 0.0);
    for a in 0..3 {
        let gap = f32x16::from_slice(simd, &corners[0][a]).max(low[a])
            - f32x16::from_slice(simd, &corners[1][a]).min(high[a]);
        // Boxes that overlap along the axis give a negative gap.
        let gap = gap.max(0.0);
        gap2 = gap.mul_add(gap, gap2);
    }
    gap2.simd_le(radius * radius).to_bitmask() as u16
}

impl NearbyLeaves {
    pub fn forget(&mut self) {
        self.radius = 0.0;
    }

    /// Whether the list is complete within `radius` of the centres of `cells`.
    #[inline(always)]
    pub fn serves(&self, cells: &CellBox, radius: f32) -> bool {
        radius <= self.radius && self.cells.intersection(cells) == *cells
    }

    /// Lists the leaves within `radius` of the centres of `cells`. Gives up, and returns false, if they are too many.
    pub fn gather(&mut self, tree: &Tree, frame: &Frame, cells: &CellBox, radius: f32) -> bool {
        self.cells = *cells;
        self.leaves.clear();
        self.corners.clear();
        self.line_count = 0;
        let centres = cells.centres(frame.spacing);
        let radius2 = (f64::from(radius * ROUNDING_MARGIN) * frame.spacing).powi(2);
        let search = tree.search(
            |bounds| bounds.gap2(&centres) <= radius2,
            |leaf| {
                let lane = self.leaves.len() % LINE;
                if lane == 0 {
                    self.corners.push([[[NOWHERE; LINE]; 3]; 2]);
                }
                let bounds = tree.bounds(&leaf);
                let corners = &mut self.corners[self.leaves.len() / LINE];
                for (corners, corner) in corners.iter_mut().zip([bounds.min, bounds.max]) {
                    let corner = frame.local(corner, leaf.shift);
                    (0..3).for_each(|a| corners[a][lane] = corner[a]);
                }

                self.leaves.push(Leaf { rows: leaf.rows, shift: leaf.shift, first_line: None });
                if self.leaves.len() > MOST_LEAVES {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        let most_lines = LINES_OF_A_LEAF * self.leaves.len();
        if self.lines.len() < most_lines {
            self.lines.grow_to(most_lines);
            self.reached.resize(most_lines, (0, 0));
        }
        self.radius = if search.is_continue() { radius } else { 0.0 };
        search.is_continue()
    }

    /// Makes `candidates` the particles within `radius` of the centres of `cells`.
    #[inline(always)]
    pub fn prune<S: Simd>(
        &mut self,
        simd: S,
        tree: &Tree,
        frame: &Frame,
        cells: &CellBox,
        radius: f32,
        candidates: &mut Candidates,
    ) {
        let centres = [frame.cell_centre(cells.lo), frame.cell_centre(cells.hi.map(|end| end - 1))];
        let radius = radius * ROUNDING_MARGIN;
        let mut count = 0;
        for batch in 0..self.corners.len() {
            let [low, high] = &self.corners[batch];
            for lane in bits(within(simd, [low, high], centres, radius).into()) {
                let (first, lines) = self.lines_of(simd, batch * LINE + lane, tree, frame);
                // The next leaf overwrites any that are too many, which spares a branch.
                for (reached, line) in self.reached[count..][..LINES_OF_A_LEAF].iter_mut().zip(first..) {
                    reached.0 = line;
                }
                count += lines;
            }
        }
        let lines = &self.lines[..];
        let reached = &mut self.reached[..count];
        for (line, near) in reached.iter_mut() {
            let mut gap2 = f32x16::splat(simd, 0.0);
            for (a, along) in lines[*line as usize].coordinates.iter().enumerate() {
                let along = f32x16::from_slice(simd, along);
                let gap = along - along.max(centres[0][a]).min(centres[1][a]);
                gap2 = gap.mul_add(gap, gap2);
            }
            *near = gap2.simd_le(radius * radius).to_bitmask() as u16;
        }
        candidates.fill(
            simd,
            reached,
            #[inline(always)]
            |line| (lines[line].coordinates.each_ref(), &lines[line].rows),
        );
    }

    /// The first line of a leaf, and the number of its lines.
    #[inline(always)]
    fn lines_of<S: Simd>(&mut self, simd: S, leaf: usize, tree: &Tree, frame: &Frame) -> (u32, usize) {
        let Leaf { rows, shift, first_line } = &mut self.leaves[leaf];
        let count = rows.len().div_ceil(LINE);
        if let Some(first) = *first_line {
            return (first, count);
        }
        let first = self.line_count as u32;
        *first_line = Some(first);
        for (number, line) in self.lines[self.line_count..][..count].iter_mut().enumerate() {
            let row = rows.start + number * LINE;
            let mut spare;
            let positions = match tree.positions[row..].first_chunk::<LINE>() {
                Some(positions) => positions,
                None => {
                    spare = [[0.0; 3]; LINE];
                    spare[..tree.positions.len() - row].copy_from_slice(&tree.positions[row..]);
                    &spare
                }
            };
            let [x, y, z] = frame.columns(simd, positions, *shift);
            let numbers =
                u32x16::from_slice(simd, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]) + row as u32;
            let x = numbers.simd_lt(rows.end as u32).select(x, f32x16::splat(simd, NOWHERE));
            *line = Line {
                coordinates: [x.to_array(), y.to_array(), z.to_array()],
                rows: numbers.to_array(),
            };
        }
        self.line_count += count;
        (first, count)
    }
}
