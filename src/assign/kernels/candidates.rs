//! Candidate lists for the neighbour search: the particles that may be among the k nearest of some cells.
//!
//! A block's list comes from the tree, and is pruned for each octant and again for each group.

use crate::assign::neighbours::{SearchRegion, bits};
use crate::geometry::{Bounds, Cell, CellBox, Point, per_axis};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use fearless_simd::{f32x8, mask32x8, prelude::*, u32x8};
use std::ops::{ControlFlow, Range};

pub const LANES: usize = 8;
const BATCH: usize = u64::BITS as usize;
/// Fills the last vector of a list; no radius reaches it, and its square is still finite.
const NOWHERE: f32 = 1e18;

/// Single-precision coordinates in cells from the centre of a block. They depend on the block
/// alone, so a distance is the same in whichever list it is worked out.
#[derive(Clone, Copy)]
pub struct Frame {
    centre_cell: Cell,
    origin: Point,
    pub spacing: f64,
    pub per_spacing: f64,
}

impl Frame {
    pub fn new(block: Cell, level: usize) -> Self {
        let centre_cell = block.map(|low| low + BLOCK / 2);
        let spacing = spacing(level);
        Self {
            centre_cell,
            origin: centre_cell.map(|index| f64::from(index) * spacing),
            spacing,
            per_spacing: 1.0 / spacing,
        }
    }

    #[inline(always)]
    pub fn cell_centre(&self, cell: Cell) -> [f32; 3] {
        per_axis(|a| (cell[a] - self.centre_cell[a]) as f32 + 0.5)
    }

    #[inline(always)]
    fn local(&self, position: Point, shift: Point) -> [f32; 3] {
        per_axis(|a| ((position[a] + shift[a] - self.origin[a]) * self.per_spacing) as f32)
    }
}

/// Particles in curve order, image by image. Each column has a spare vector beyond `count`.
#[derive(Default)]
pub struct Candidates {
    count: usize,
    rows: Vec<u32>,
    coordinates: [Vec<f32>; 3],
    /// For each vector of a batch that is being pruned, which lanes stay and where they go.
    tested: Vec<([i32; LANES], usize)>,
}

impl Candidates {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn rows(&self) -> &[u32] {
        &self.rows[..self.count]
    }

    #[inline(always)]
    pub fn coordinates(&self) -> [&[f32]; 3] {
        per_axis(|a| &self.coordinates[a][..self.count])
    }

    #[inline(always)]
    fn make_room(&mut self, count: usize) {
        if self.rows.len() < count + 2 * LANES {
            self.grow(count + count / 2 + 2 * LANES);
        }
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        self.tested.resize(BATCH, Default::default());
        self.rows.resize(length, 0);
        self.coordinates.iter_mut().for_each(|column| column.resize(length, 0.0));
    }

    #[inline(always)]
    fn close(&mut self, count: usize) {
        self.count = count;
        self.coordinates[0][count..][..LANES].fill(NOWHERE);
    }

    /// Lists the particles of the leaves that are `wanted`. Gives up, and returns false, beyond
    /// `limit` of them.
    #[inline(always)]
    pub fn gather(&mut self, tree: &Tree, frame: &Frame, limit: usize, wanted: impl Fn(&Bounds) -> bool) -> bool {
        let mut ranges = Vec::<(Range<usize>, Point)>::with_capacity(64);
        let mut count = 0;
        let search = tree.search(wanted, |leaf| {
            count += leaf.rows.len();
            match ranges.last_mut() {
                Some((rows, shift)) if rows.end == leaf.rows.start && *shift == leaf.shift => rows.end = leaf.rows.end,
                _ => ranges.push((leaf.rows, leaf.shift)),
            }
            if count > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if search.is_break() {
            return false;
        }
        self.make_room(count);
        let mut start = 0;
        for (rows, shift) in ranges {
            let to = start..start + rows.len();
            let [xs, ys, zs] = &mut self.coordinates;
            let targets = xs[to.clone()].iter_mut().zip(&mut ys[to.clone()]).zip(&mut zs[to.clone()]);
            for (((x, y), z), &position) in targets.zip(&tree.positions[rows.clone()]) {
                [*x, *y, *z] = frame.local(position, shift);
            }
            for (stored, row) in self.rows[to.clone()].iter_mut().zip(rows.start as u32..rows.end as u32) {
                *stored = row;
            }
            start = to.end;
        }
        self.close(count);
        true
    }

    /// Lists the particles within `search_region`. Gives up, and returns false, beyond `limit` of them.
    pub fn gather_within(&mut self, tree: &Tree, frame: &Frame, limit: usize, search_region: &SearchRegion) -> bool {
        let mut count = 0;
        self.make_room(0);
        let search = tree.search(
            |bounds| search_region.touches(bounds),
            |leaf| {
                self.make_room(count + leaf.rows.len());
                for row in leaf
                    .rows
                    .filter(|&row| search_region.touches(&Bounds::at(tree.positions[row]).shifted(leaf.shift)))
                {
                    let local = frame.local(tree.positions[row], leaf.shift);
                    self.coordinates
                        .iter_mut()
                        .zip(local)
                        .for_each(|(column, along)| column[count] = along);
                    self.rows[count] = row as u32;
                    count += 1;
                }
                if count > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
        self.close(count);
        search.is_continue()
    }

    /// Lists those of `source` that are within `radius` of the cell centres of `cells`.
    #[inline(always)]
    pub fn prune<S: Simd>(&mut self, simd: S, source: &Self, frame: &Frame, cells: &CellBox, radius: f32) {
        self.make_room(source.count);
        let low = frame.cell_centre(cells.lo);
        let high = frame.cell_centre(cells.hi);
        let middle = per_axis(|a| 0.5 * (low[a] + high[a] - 1.0));
        let half = per_axis(|a| 0.5 * (high[a] - low[a] - 1.0));
        let room = self.rows.len();
        let vectors = source.count.div_ceil(LANES);
        let [to_x, to_y, to_z] = &mut self.coordinates;
        let to_x = &mut to_x[..room];
        let to_y = &mut to_y[..room];
        let to_z = &mut to_z[..room];
        let to_rows = &mut self.rows[..room];
        let mut count = 0;
        // Testing a batch before storing it skips the many empty vectors, and keeps each load from
        // waiting to learn where the store before it goes.
        for first in (0..vectors).step_by(BATCH) {
            let batch = first..vectors.min(first + BATCH);
            let [xs, ys, zs] = per_axis(|a| &source.coordinates[a].as_chunks::<LANES>().0[batch.clone()]);
            let rows = &source.rows.as_chunks::<LANES>().0[batch];
            let mut occupied = 0;
            for (vector, (((x, y), z), (near, start))) in xs.iter().zip(ys).zip(zs).zip(&mut self.tested).enumerate() {
                let gap_x = ((f32x8::from_slice(simd, x) - middle[0]).abs() - half[0]).max(0.0);
                let gap_y = ((f32x8::from_slice(simd, y) - middle[1]).abs() - half[1]).max(0.0);
                let gap_z = ((f32x8::from_slice(simd, z) - middle[2]).abs() - half[2]).max(0.0);
                let mask = gap_x
                    .mul_add(gap_x, gap_y.mul_add(gap_y, gap_z * gap_z))
                    .simd_le(radius * radius);
                *near = mask.to_vector().to_array();
                *start = count;
                count += mask.to_bitmask().count_ones() as usize;
                occupied |= u64::from(mask.to_bitmask() != 0) << vector;
            }
            for vector in bits(occupied) {
                let (near, start) = &self.tested[vector];
                let near = mask32x8::from_slice(simd, near);
                let to = *start..start + LANES;
                f32x8::from_slice(simd, &xs[vector])
                    .compress(near)
                    .store_slice(&mut to_x[to.clone()]);
                f32x8::from_slice(simd, &ys[vector])
                    .compress(near)
                    .store_slice(&mut to_y[to.clone()]);
                f32x8::from_slice(simd, &zs[vector])
                    .compress(near)
                    .store_slice(&mut to_z[to.clone()]);
                u32x8::from_slice(simd, &rows[vector])
                    .compress(near)
                    .store_slice(&mut to_rows[to]);
            }
        }
        self.close(count);
    }
}
