//! Candidate lists for the neighbour search: the particles that may be among the k nearest of some cells.

use crate::assign::neighbours::{SearchRegion, bits};
use crate::geometry::{Cell, Point, per_axis};
use crate::mesh::{BLOCK, spacing};
use crate::particles::Tree;
use crate::simd::Aligned;
use fearless_simd::{f32x16, f64x8, mask32x16, prelude::*};
use std::ops::ControlFlow;

pub const LANES: usize = 8;
/// The candidates of one cache line of a column, and the lanes of the widest vector.
pub const LINE: usize = 16;
/// The candidates of one cache line of bytes.
pub const CHUNK: usize = 64;
/// Fills up a list; no radius reaches it, and its square is still finite.
pub const NOWHERE: f32 = 1e18;

/// The side of the cubes whose blocks share a frame, and with it the converted particles.
pub const FRAME_SIDE: i32 = 2 * BLOCK;

/// Single-precision coordinates in cells from the centre of a cube. They depend on the cube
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
        let centre_cell = block.map(|low| low - low.rem_euclid(FRAME_SIDE) + FRAME_SIDE / 2);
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

    /// Like [`Self::local`], for a line of particles, with a column for each axis.
    #[inline(always)]
    pub fn columns<S: Simd>(&self, simd: S, positions: &[Point; LINE], shift: Point) -> [f32x16<S>; 3] {
        // The coordinates are converted as they lie, where the axes take turns, and are then sorted.
        let in_turn = |point: Point, first: usize| -> [f64; 8] { std::array::from_fn(|n| point[(first + n) % 3]) };
        let mut halves = [f64x8::splat(simd, 0.0); 6];
        for (n, (half, along)) in halves.iter_mut().zip(positions.as_flattened().chunks_exact(8)).enumerate() {
            let shifted = f64x8::from_slice(simd, along) + f64x8::from_slice(simd, &in_turn(shift, 8 * n));
            *half = (shifted - f64x8::from_slice(simd, &in_turn(self.origin, 8 * n))) * self.per_spacing;
        }
        let mixed = [
            halves[0].narrow(halves[1]),
            halves[2].narrow(halves[3]),
            halves[4].narrow(halves[5]),
        ];
        [column::<S, 0>(mixed), column::<S, 1>(mixed), column::<S, 2>(mixed)]
    }

    #[inline(always)]
    pub fn local(&self, position: Point, shift: Point) -> [f32; 3] {
        per_axis(|a| ((position[a] + shift[a] - self.origin[a]) * self.per_spacing) as f32)
    }
}

/// Every third number of `mixed`, from number `AXIS` on.
#[inline(always)]
fn column<S: Simd, const AXIS: usize>(mixed: [f32x16<S>; 3]) -> f32x16<S> {
    let simd = mixed[0].simd;
    // Sixteen is no multiple of three, so each lane holds this axis in just one of the vectors.
    let lanes_of = |vector: usize| {
        (0..LINE)
            .filter(|lane| (LINE * vector + lane) % 3 == AXIS)
            .map(|lane| 1 << lane)
            .sum::<u64>()
    };
    let later = mask32x16::from_bitmask(simd, lanes_of(1)).select(mixed[1], mixed[2]);
    let gathered = mask32x16::from_bitmask(simd, lanes_of(0)).select(mixed[0], later).to_array();
    let mut sorted = gathered;
    for (particle, value) in sorted.iter_mut().enumerate() {
        *value = gathered[(3 * particle + AXIS) % LINE];
    }
    f32x16::from_slice(simd, &sorted)
}

/// Particles in curve order, image by image. Beyond `count`, a [`CHUNK`] of them are nowhere.
#[derive(Default)]
pub struct Candidates {
    count: usize,
    rows: Aligned<u32>,
    coordinates: [Aligned<f32>; 3],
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
        if self.rows.len() < count + CHUNK {
            self.grow(count + count / 2 + CHUNK);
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
        self.coordinates[0][count..][..CHUNK].fill(NOWHERE);
    }

    /// In whole arrays of `N`, which is at most [`CHUNK`].
    #[inline(always)]
    pub fn padded_coordinates<const N: usize>(&self) -> [&[[f32; N]]; 3] {
        per_axis(|a| &self.coordinates[a].as_chunks().0[..self.count.div_ceil(N)])
    }

    #[inline(always)]
    pub fn padded_rows(&self) -> &[[u32; LINE]] {
        &self.rows.as_chunks().0[..self.count.div_ceil(LINE)]
    }

    /// Lists the particles within `search_region`. Gives up, and returns false, beyond `limit` of them.
    #[inline(always)]
    pub fn gather_within<S: Simd>(
        &mut self,
        simd: S,
        tree: &Tree,
        frame: &Frame,
        limit: usize,
        search_region: &SearchRegion,
    ) -> bool {
        let mut count = 0;
        self.make_room(0);
        let search = tree.search(
            #[inline(always)]
            |bounds| search_region.touches(bounds),
            #[inline(always)]
            |leaf| {
                self.make_room(count + leaf.rows.len());
                for place in bits(search_region.holds(simd, &tree.positions[leaf.rows.clone()], leaf.shift)) {
                    let row = leaf.rows.start + place;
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

    /// Makes the list anew from numbered `lines`, each with a bit for its wanted candidates. `line` gives the
    /// coordinates and the rows of one.
    #[inline(always)]
    pub fn fill<'a, S: Simd>(
        &mut self,
        simd: S,
        lines: &mut [(u32, u16)],
        line: impl Fn(usize) -> ([&'a [f32; LINE]; 3], &'a [u32; LINE]),
    ) {
        let most = lines.len() * LINE;
        self.make_room(most);
        let room = most + LINE;
        let [x, y, z] = &mut self.coordinates;
        let mut filling = Filling {
            count: 0,
            rows: &mut self.rows[..room],
            coordinates: [&mut x[..room], &mut y[..room], &mut z[..room]],
        };
        for &(number, wanted) in without_empty(lines) {
            let (coordinates, rows) = line(number as usize);
            filling.push(simd, coordinates, rows, wanted);
        }
        let count = filling.count;
        self.close(count);
    }
}

struct Filling<'a> {
    count: usize,
    rows: &'a mut [u32],
    coordinates: [&'a mut [f32]; 3],
}

impl Filling<'_> {
    /// Adds the candidates of a line that have their bit in `wanted`.
    #[inline(always)]
    fn push<S: Simd>(&mut self, simd: S, coordinates: [&[f32; LINE]; 3], rows: &[u32; LINE], wanted: u16) {
        let width = S::f32s::LEN;
        for first in (0..LINE).step_by(width) {
            let lanes = u64::from(wanted) >> first & ((1 << width) - 1);
            let mask = S::mask32s::from_bitmask(simd, lanes);
            let from = first..first + width;
            let to = self.count..self.count + width;
            S::u32s::from_slice(simd, &rows[from.clone()])
                .compress(mask)
                .store_slice(&mut self.rows[to.clone()]);
            for (column, line) in self.coordinates.iter_mut().zip(coordinates) {
                S::f32s::from_slice(simd, &line[from.clone()])
                    .compress(mask)
                    .store_slice(&mut column[to.clone()]);
            }
            self.count += lanes.count_ones() as usize;
        }
    }
}

/// Those of some numbered lines in which any candidate is wanted. No branch depends on which they are.
#[inline(always)]
fn without_empty(lines: &mut [(u32, u16)]) -> &[(u32, u16)] {
    let mut count = 0;
    for place in 0..lines.len() {
        let line = lines[place];
        lines[count] = line;
        count += usize::from(line.1 != 0);
    }
    &lines[..count]
}
