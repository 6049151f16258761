//! Fourth-order central differences, for cells of side 1. Tiles carry the ghost cells that these reach.
//!
//! ```text
//! 48 f'  = 37 (f[1] - f[-1]) - 8 (f[2] - f[-2]) + (f[3] - f[-3])
//! 12 f'' = 16 (f[1] + f[-1]) - (f[2] + f[-2]) - 30 f[0]
//! ```
//!
//! The two parts of a wave add up to the share (f')' / f'' of it. The third pair of points keeps that share
//! within 1.3% of 1 down to five cells in a wavelength, and at 0.96 for four, where five points give 0.76.
//!
//! `aspect` is a cell's side along each axis, which is 1 unless the cells are slightly off cubic.

use crate::geometry::{Cell, CellBox, Point};
use crate::mesh::{Scalar, Tile};
use crate::simd::vectorised;

/// The scalar potential and the three components of the vector potential, or their sources.
pub type Four<S> = [S; 4];

/// The layers of ghost cells that a first derivative needs.
pub const GRADIENT_REACH: i32 = 3;
pub const LAPLACIAN_REACH: i32 = 2;
/// First derivatives come out this many times too large, which keeps their weights exact.
const GRADIENT_SCALE: f64 = 48.0;

/// The numbers of the rows that lie some `cells` before a row and after it, along an axis.
#[inline(always)]
fn rows_around<S: Scalar, const N: usize>(
    tile: &Tile<[S; N]>,
    start: Cell,
    length: usize,
    axis: usize,
    cells: usize,
) -> [&[S]; 2] {
    let middle = tile.cell_box.offset(start) * N;
    let step = cells * tile.cell_box.strides()[axis] * N;
    let all = tile.values.as_flattened();
    [&all[middle - step..][..length * N], &all[middle + step..][..length * N]]
}

/// The derivatives of one row along each axis.
struct Gradients<S, const N: usize> {
    rows: [Vec<[S; N]>; 3],
    per_side: [S; 3],
}

impl<S: Scalar, const N: usize> Gradients<S, N> {
    fn new(cell_box: &CellBox, aspect: Point) -> Self {
        Self {
            rows: std::array::from_fn(|_| bytemuck::zeroed_vec(cell_box.shape()[0])),
            per_side: aspect.map(|side| S::from((1.0 / side) as f32)),
        }
    }

    /// Times [`GRADIENT_SCALE`].
    #[inline(always)]
    fn scaled(&mut self, tile: &Tile<[S; N]>, start: Cell) -> impl Iterator<Item = ((&[S; N], &[S; N]), &[S; N])> {
        for (axis, row) in self.rows.iter_mut().enumerate() {
            let per_side = self.per_side[axis];
            let near = rows_around(tile, start, row.len(), axis, 1);
            let middle = rows_around(tile, start, row.len(), axis, 2);
            let far = rows_around(tile, start, row.len(), axis, 3);
            for (n, value) in row.as_flattened_mut().iter_mut().enumerate() {
                *value = per_side
                    * (S::from(37.0) * (near[1][n] - near[0][n]) - S::from(8.0) * (middle[1][n] - middle[0][n])
                        + (far[1][n] - far[0][n]));
            }
        }
        self.rows[0].iter().zip(&self.rows[1]).zip(&self.rows[2])
    }
}

/// The divergence and the curl.
pub fn divergence_and_curl(velocity: &Tile<[f32; 3]>, cell_box: CellBox, aspect: Point) -> Tile<Four<f32>> {
    let mut result = Tile::zeroed(cell_box);
    let mut gradients = Gradients::new(&cell_box, aspect);
    vectorised!(_ => {
        for (start, row) in cell_box.rows().zip(result.values.chunks_exact_mut(cell_box.shape()[0])) {
            for (value, ((x, y), z)) in row.iter_mut().zip(gradients.scaled(velocity, start)) {
                const SCALE: f32 = 1.0 / GRADIENT_SCALE as f32;
                *value = [
                    (x[0] + y[1] + z[2]) * SCALE,
                    (y[2] - z[1]) * SCALE,
                    (z[0] - x[2]) * SCALE,
                    (x[1] - y[0]) * SCALE,
                ];
            }
        }
    });
    result
}

/// Minus the gradient of the scalar potential, and the curl of the vector potential.
pub fn components(potentials: &Tile<Four<f64>>, cell_box: CellBox, spacing: f64, aspect: Point) -> [Tile<[f32; 3]>; 2] {
    let mut compressive = Tile::zeroed(cell_box);
    let mut solenoidal = Tile::zeroed(cell_box);
    let mut gradients = Gradients::new(&cell_box, aspect);
    let scale = 1.0 / (GRADIENT_SCALE * spacing);
    let length = cell_box.shape()[0];
    vectorised!(_ => {
        for start in cell_box.rows() {
            let results = compressive
                .row_mut(start, length)
                .iter_mut()
                .zip(solenoidal.row_mut(start, length));
            for ((compressive, solenoidal), ((x, y), z)) in results.zip(gradients.scaled(potentials, start)) {
                *compressive = [(-scale * x[0]) as f32, (-scale * y[0]) as f32, (-scale * z[0]) as f32];
                *solenoidal = [
                    (scale * (y[3] - z[2])) as f32,
                    (scale * (z[1] - x[3])) as f32,
                    (scale * (x[2] - y[1])) as f32,
                ];
            }
        }
    });
    [compressive, solenoidal]
}

/// The Laplacian of the four fields in a tile.
pub struct Laplacian<'a, S> {
    /// The tile's numbers from the first that has all its neighbours, and as many from each of those
    /// neighbours on. With equal lengths, one check of an index serves them all.
    middle: &'a [S],
    around: [[[&'a [S]; 2]; 2]; 3],
    first: usize,
    weights: [S; 3],
}

impl<'a, S: Scalar> Laplacian<'a, S> {
    #[inline(always)]
    pub fn new(tile: &'a Tile<Four<S>>, aspect: Point) -> Self {
        let inner = tile.cell_box.grown(-LAPLACIAN_REACH);
        let first = tile.cell_box.offset(inner.lo);
        let length = tile.cell_box.offset(inner.hi.map(|end| end - 1)) + 1 - first;
        Self {
            middle: tile.row(inner.lo, length).as_flattened(),
            around: [
                [
                    rows_around(tile, inner.lo, length, 0, 1),
                    rows_around(tile, inner.lo, length, 0, 2),
                ],
                [
                    rows_around(tile, inner.lo, length, 1, 1),
                    rows_around(tile, inner.lo, length, 1, 2),
                ],
                [
                    rows_around(tile, inner.lo, length, 2, 1),
                    rows_around(tile, inner.lo, length, 2, 2),
                ],
            ],
            first: 4 * first,
            weights: aspect.map(|side| S::from((1.0 / (side * side)) as f32)),
        }
    }

    /// `N` of the tile's numbers from `place` on, and twelve times their Laplacians.
    #[inline(always)]
    pub fn twelvefold<const N: usize>(&self, place: usize) -> ([S; N], [S; N]) {
        let run = place - self.first..place - self.first + N;
        let mut middle = [S::from(0.0); N];
        middle.copy_from_slice(&self.middle[run.clone()]);
        let diagonal = S::from(-30.0) * (self.weights[0] + self.weights[1] + self.weights[2]);
        let mut sums = middle;
        for sum in &mut sums {
            *sum = diagonal * *sum;
        }
        for (&weight, [[b, c], [a, d]]) in self.weights.iter().zip(self.around) {
            let [a, b, c, d] = [&a[run.clone()], &b[run.clone()], &c[run.clone()], &d[run.clone()]];
            for n in 0..N {
                sums[n] = sums[n] + weight * (S::from(16.0) * (b[n] + c[n]) - (a[n] + d[n]));
            }
        }
        (middle, sums)
    }
}

/// Minus the Laplacian's eigenvalue along one axis, for a wave that turns by `angle` per cell.
///
/// Unlike the square of the first derivative it vanishes for the mean alone, so the jump at a
/// non-periodic face does not ring through the grid.
pub fn laplacian_eigenvalue(angle: f64) -> f64 {
    let second_order = 4.0 * (0.5 * angle).sin().powi(2);
    second_order * (1.0 + second_order / 12.0)
}
