//! Fourth-order central differences, for cells of side 1. Tiles carry two layers of ghost cells.
//!
//! ```text
//! 12 f'  = 8 (f[1] - f[-1]) - (f[2] - f[-2])
//! 12 f'' = 16 (f[1] + f[-1]) - (f[2] + f[-2]) - 30 f[0]
//! ```
//!
//! `aspect` is a cell's side along each axis, which is 1 unless the cells are slightly off cubic.

use crate::geometry::{Cell, CellBox, Point};
use crate::mesh::{Scalar, Tile};
use crate::simd::vectorised;

/// The scalar potential and the three components of the vector potential, or their sources.
pub type Four<S> = [S; 4];

/// The numbers of the rows that lie 2 and 1 cells before a row and 1 and 2 after, along an axis.
#[inline(always)]
fn rows_around<S: Scalar, const N: usize>(tile: &Tile<[S; N]>, start: Cell, length: usize, axis: usize) -> [&[S]; 4] {
    let middle = tile.region.offset(start) * N;
    let step = tile.region.strides()[axis] * N;
    let all = tile.values.as_flattened();
    let length = length * N;
    [
        &all[middle - 2 * step..][..length],
        &all[middle - step..][..length],
        &all[middle + step..][..length],
        &all[middle + 2 * step..][..length],
    ]
}

/// The derivatives of one row along each axis.
struct Gradients<S, const N: usize> {
    rows: [Vec<[S; N]>; 3],
    per_side: [S; 3],
}

impl<S: Scalar, const N: usize> Gradients<S, N> {
    fn new(region: &CellBox, aspect: Point) -> Self {
        Self {
            rows: std::array::from_fn(|_| bytemuck::zeroed_vec(region.shape()[0])),
            per_side: aspect.map(|side| S::from((1.0 / side) as f32)),
        }
    }

    /// They come out 12 times too large, which keeps the weights exact.
    #[inline(always)]
    fn twelvefold(&mut self, tile: &Tile<[S; N]>, start: Cell) -> impl Iterator<Item = ((&[S; N], &[S; N]), &[S; N])> {
        for (axis, row) in self.rows.iter_mut().enumerate() {
            let per_side = self.per_side[axis];
            let [a, b, c, d] = rows_around(tile, start, row.len(), axis);
            for (n, value) in row.as_flattened_mut().iter_mut().enumerate() {
                *value = per_side * (S::from(8.0) * (c[n] - b[n]) - (d[n] - a[n]));
            }
        }
        self.rows[0].iter().zip(&self.rows[1]).zip(&self.rows[2])
    }
}

/// The divergence and the curl.
pub fn divergence_and_curl(velocity: &Tile<[f32; 3]>, region: CellBox, aspect: Point) -> Tile<Four<f32>> {
    let mut result = Tile::zeroed(region);
    let mut gradients = Gradients::new(&region, aspect);
    vectorised!(_ => {
        for (start, row) in region.rows().zip(result.values.chunks_exact_mut(region.shape()[0])) {
            for (value, ((x, y), z)) in row.iter_mut().zip(gradients.twelvefold(velocity, start)) {
                const TWELFTH: f32 = 1.0 / 12.0;
                *value = [
                    (x[0] + y[1] + z[2]) * TWELFTH,
                    (y[2] - z[1]) * TWELFTH,
                    (z[0] - x[2]) * TWELFTH,
                    (x[1] - y[0]) * TWELFTH,
                ];
            }
        }
    });
    result
}

/// Minus the gradient of the scalar potential, and the curl of the vector potential.
pub fn components(potentials: &Tile<Four<f64>>, region: CellBox, spacing: f64, aspect: Point) -> [Tile<[f32; 3]>; 2] {
    let mut compressive = Tile::zeroed(region);
    let mut solenoidal = Tile::zeroed(region);
    let mut gradients = Gradients::new(&region, aspect);
    let scale = 1.0 / (12.0 * spacing);
    let length = region.shape()[0];
    vectorised!(_ => {
        for start in region.rows() {
            let results = compressive
                .row_mut(start, length)
                .iter_mut()
                .zip(solenoidal.row_mut(start, length));
            for ((compressive, solenoidal), ((x, y), z)) in results.zip(gradients.twelvefold(potentials, start)) {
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
    around: [[&'a [S]; 4]; 3],
    first: usize,
    weights: [S; 3],
}

impl<'a, S: Scalar> Laplacian<'a, S> {
    #[inline(always)]
    pub fn new(tile: &'a Tile<Four<S>>, aspect: Point) -> Self {
        let inner = tile.region.grown(-2);
        let first = tile.region.offset(inner.lo);
        let length = tile.region.offset(inner.hi.map(|end| end - 1)) + 1 - first;
        Self {
            middle: tile.row(inner.lo, length).as_flattened(),
            around: [
                rows_around(tile, inner.lo, length, 0),
                rows_around(tile, inner.lo, length, 1),
                rows_around(tile, inner.lo, length, 2),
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
        for (&weight, [a, b, c, d]) in self.weights.iter().zip(self.around) {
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
