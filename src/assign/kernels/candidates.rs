//! Candidate lists for the neighbour search: the particles that may be among the k nearest of some cells.
//!
//! A block's list comes from the tree, and is pruned for each octant and again for each group.

use crate::assign::neighbours::SearchRegion;
use crate::geometry::{Bounds, Cell, CellBox, Point, per_axis};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use crate::simd::Aligned;
use fearless_simd::prelude::*;
use std::ops::{ControlFlow, Range};

pub const LANES: usize = 8;
/// The lanes of the widest vector that prunes.
const WIDEST: usize = 16;
const BATCH: usize = 32;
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
    fn along(&self, axis: usize, positions: &[Point; LANES], shift: Point) -> [f32; LANES] {
        let mut local = [0.0; LANES];
        for lane in 0..LANES {
            local[lane] = ((positions[lane][axis] + shift[axis] - self.origin[axis]) * self.per_spacing) as f32;
        }
        local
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
    rows: Aligned<u32>,
    coordinates: [Aligned<f32>; 3],
    /// For the vectors of a batch that keep any lane in pruning: those lanes, and the vector's number.
    tested: [(u32, u32); BATCH],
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
        if self.rows.len() < count + 2 * WIDEST {
            self.grow(count + count / 2 + 2 * WIDEST);
        }
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        self.rows.grow_to(length);
        self.coordinates.iter_mut().for_each(|column| column.grow_to(length));
    }

    #[inline(always)]
    fn close(&mut self, count: usize) {
        self.count = count;
        self.coordinates[0][count..][..WIDEST].fill(NOWHERE);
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
        let [xs, ys, zs] = &mut self.coordinates;
        let mut start = 0;
        for (rows, shift) in ranges {
            // Whole vectors overrun into room that the next range takes, in place of a slow tail.
            for (row, place) in rows.clone().step_by(LANES).zip((start..).step_by(LANES)) {
                let mut spare;
                let positions = match tree.positions[row..].first_chunk::<LANES>() {
                    Some(positions) => positions,
                    None => {
                        spare = [[0.0; 3]; LANES];
                        spare[..tree.positions.len() - row].copy_from_slice(&tree.positions[row..]);
                        &spare
                    }
                };
                xs[place..place + LANES].copy_from_slice(&frame.along(0, positions, shift));
                ys[place..place + LANES].copy_from_slice(&frame.along(1, positions, shift));
                zs[place..place + LANES].copy_from_slice(&frame.along(2, positions, shift));
                self.rows[place..place + LANES]
                    .copy_from_slice(&[0, 1, 2, 3, 4, 5, 6, 7].map(|lane| row as u32 + lane));
            }
            start += rows.len();
        }
        self.close(count);
        true
    }

    /// Lists the particles within `search_region`. Gives up, and returns false, beyond `limit` of them.
    #[inline(always)]
    pub fn gather_within(&mut self, tree: &Tree, frame: &Frame, limit: usize, search_region: &SearchRegion) -> bool {
        let mut count = 0;
        self.make_room(0);
        let search = tree.search(
            |bounds| search_region.touches(bounds),
            |leaf| {
                self.make_room(count + leaf.rows.len());
                for row in leaf
                    .rows
                    .filter(|&row| search_region.holds(per_axis(|a| tree.positions[row][a] + leaf.shift[a])))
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
        let high = frame.cell_centre(cells.hi.map(|end| end - 1));

        let width = S::f32s::LEN;
        let room = self.rows.len();
        let [to_x, to_y, to_z] = &mut self.coordinates;
        let [to_x, to_y, to_z] = [&mut to_x[..room], &mut to_y[..room], &mut to_z[..room]];
        let to_rows = &mut self.rows[..room];
        let padded = source.count.next_multiple_of(width);
        let mut count = 0;
        // Testing a batch before storing it skips the many empty vectors, and keeps each load from
        // waiting to learn where the store before it goes.
        let tested = &mut self.tested;
        for first in (0..padded).step_by(BATCH * width) {
            let batch = first..padded.min(first + BATCH * width);
            let [xs, ys, zs] = &source.coordinates;
            let [xs, ys, zs] = [&xs[batch.clone()], &ys[batch.clone()], &zs[batch.clone()]];
            let rows = &source.rows[batch];
            let mut occupied = 0;
            let vectors = xs.chunks_exact(width).zip(ys.chunks_exact(width)).zip(zs.chunks_exact(width));
            for (vector, ((x, y), z)) in vectors.enumerate() {
                let [x, y, z] = [
                    S::f32s::from_slice(simd, x),
                    S::f32s::from_slice(simd, y),
                    S::f32s::from_slice(simd, z),
                ];
                let gap_x = x - x.max(low[0]).min(high[0]);
                let gap_y = y - y.max(low[1]).min(high[1]);
                let gap_z = z - z.max(low[2]).min(high[2]);
                let near = gap_x
                    .mul_add(gap_x, gap_y.mul_add(gap_y, gap_z * gap_z))
                    .simd_le(radius * radius)
                    .to_bitmask() as u32;
                tested[occupied % BATCH] = (near, vector as u32);
                occupied += usize::from(near != 0);
            }
            for &(near, vector) in &tested[..occupied] {
                let from = vector as usize * width..(vector as usize + 1) * width;
                let to = count..count + width;
                count += near.count_ones() as usize;
                let near = S::mask32s::from_bitmask(simd, near.into());
                S::f32s::from_slice(simd, &xs[from.clone()])
                    .compress(near)
                    .store_slice(&mut to_x[to.clone()]);
                S::f32s::from_slice(simd, &ys[from.clone()])
                    .compress(near)
                    .store_slice(&mut to_y[to.clone()]);
                S::f32s::from_slice(simd, &zs[from.clone()])
                    .compress(near)
                    .store_slice(&mut to_z[to.clone()]);
                S::u32s::from_slice(simd, &rows[from])
                    .compress(near)
                    .store_slice(&mut to_rows[to]);
            }
        }
        self.close(count);
    }
}
