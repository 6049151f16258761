//! Lists of the particles that may be neighbours of some cells.

use crate::geometry::{Bounds, Cell, CellBox, Point, per_axis};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use fearless_simd::{f32x8, prelude::*, u32x8};
use std::ops::ControlFlow;

pub const LANES: usize = 8;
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
        let (centre_cell, spacing) = (block.map(|low| low + BLOCK / 2), spacing(level));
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
        self.rows.resize(length, 0);
        self.coordinates.iter_mut().for_each(|column| column.resize(length, 0.0));
    }

    #[inline(always)]
    fn close(&mut self, count: usize) {
        self.count = count;
        self.coordinates[0][count..][..LANES].fill(NOWHERE);
    }

    /// Lists the particles that are `kept` of the leaves that are `wanted`. Gives up, and returns
    /// false, beyond `limit` of them.
    pub fn gather(
        &mut self,
        tree: &Tree,
        frame: &Frame,
        limit: usize,
        wanted: impl Fn(&Bounds) -> bool,
        kept: impl Fn(Point) -> bool,
    ) -> bool {
        let mut count = 0;
        self.make_room(0);
        let search = tree.search(wanted, |leaf| {
            self.make_room(count + leaf.rows.len());
            let [xs, ys, zs] = &mut self.coordinates;
            let (xs, ys, zs, rows) = (&mut xs[..], &mut ys[..], &mut zs[..], &mut self.rows[..]);
            let mut next = count;
            for (&position, row) in tree.positions[leaf.rows.clone()].iter().zip(leaf.rows.start as u32..) {
                [xs[next], ys[next], zs[next]] = frame.local(position, leaf.shift);
                rows[next] = row;
                next += usize::from(kept(per_axis(|a| position[a] + leaf.shift[a])));
            }
            count = next;
            if count > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        self.close(count);
        search.is_continue()
    }

    /// Lists those of `source` that are within `radius` of the cell centres of `cells`.
    #[inline(always)]
    pub fn prune<S: Simd>(&mut self, simd: S, source: &Self, frame: &Frame, cells: &CellBox, radius: f32) {
        self.make_room(source.count);
        let (low, high) = (frame.cell_centre(cells.lo), frame.cell_centre(cells.hi));
        let middle = per_axis(|a| 0.5 * (low[a] + high[a] - 1.0));
        let half = per_axis(|a| 0.5 * (high[a] - low[a] - 1.0));
        let vectors = source.count.div_ceil(LANES);
        let [xs, ys, zs] = per_axis(|a| &source.coordinates[a].as_chunks::<LANES>().0[..vectors]);
        let rows = &source.rows.as_chunks::<LANES>().0[..vectors];
        let room = self.rows.len();
        let [to_x, to_y, to_z] = &mut self.coordinates;
        let (to_x, to_y, to_z, to_rows) =
            (&mut to_x[..room], &mut to_y[..room], &mut to_z[..room], &mut self.rows[..room]);
        let mut count = 0;
        for vector in 0..vectors {
            let (x, y, z) = (
                f32x8::from_slice(simd, &xs[vector]),
                f32x8::from_slice(simd, &ys[vector]),
                f32x8::from_slice(simd, &zs[vector]),
            );
            let gap_x = ((x - middle[0]).abs() - half[0]).max(0.0);
            let gap_y = ((y - middle[1]).abs() - half[1]).max(0.0);
            let gap_z = ((z - middle[2]).abs() - half[2]).max(0.0);
            let near = gap_x.mul_add(gap_x, gap_y.mul_add(gap_y, gap_z * gap_z)).simd_le(radius * radius);
            let to = count..count + LANES;
            x.compress(near).store_slice(&mut to_x[to.clone()]);
            y.compress(near).store_slice(&mut to_y[to.clone()]);
            z.compress(near).store_slice(&mut to_z[to.clone()]);
            u32x8::from_slice(simd, &rows[vector]).compress(near).store_slice(&mut to_rows[to]);
            count += near.to_bitmask().count_ones() as usize;
        }
        self.close(count);
    }
}
