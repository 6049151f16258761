//! Fourth-order differences, for cells of side 1. Tiles carry two layers of ghost cells.

use crate::geometry::{Cell, CellBox};
use crate::mesh::{Scalar, Tile};
use crate::simd::vectorised;

/// The scalar potential and the three components of the vector potential, or their sources.
pub type Four<S> = [S; 4];

/// The numbers of the rows that lie 2 and 1 cells before a row and 1 and 2 after, along an axis.
#[inline(always)]
fn rows_around<S: Scalar, const N: usize>(tile: &Tile<[S; N]>, start: Cell, length: usize, axis: usize) -> [&[S]; 4] {
    let (middle, step) = (tile.region.offset(start) * N, tile.region.strides()[axis] * N);
    let (all, length) = (tile.values.as_flattened(), length * N);
    [
        &all[middle - 2 * step..][..length],
        &all[middle - step..][..length],
        &all[middle + step..][..length],
        &all[middle + 2 * step..][..length],
    ]
}

/// The derivatives of one row along each axis.
struct Gradients<S, const N: usize>([Vec<[S; N]>; 3]);

impl<S: Scalar, const N: usize> Gradients<S, N> {
    fn new(region: &CellBox) -> Self {
        Self(std::array::from_fn(|_| bytemuck::zeroed_vec(region.shape()[0])))
    }

    /// They come out 12 times too large, which keeps the weights exact.
    #[inline(always)]
    fn twelvefold(&mut self, tile: &Tile<[S; N]>, start: Cell) -> impl Iterator<Item = ((&[S; N], &[S; N]), &[S; N])> {
        for (axis, row) in self.0.iter_mut().enumerate() {
            let [a, b, c, d] = rows_around(tile, start, row.len(), axis);
            for (n, value) in row.as_flattened_mut().iter_mut().enumerate() {
                *value = S::from(8.0) * (c[n] - b[n]) - (d[n] - a[n]);
            }
        }
        self.0[0].iter().zip(&self.0[1]).zip(&self.0[2])
    }
}

/// The divergence and the curl.
pub fn divergence_and_curl(velocity: &Tile<[f32; 3]>, region: CellBox) -> Tile<Four<f32>> {
    let (mut result, mut gradients) = (Tile::zeroed(region), Gradients::new(&region));
    vectorised!(_ => for (start, row) in region.rows().zip(result.values.chunks_exact_mut(region.shape()[0])) {
        for (value, ((x, y), z)) in row.iter_mut().zip(gradients.twelvefold(velocity, start)) {
            const TWELFTH: f32 = 1.0 / 12.0;
            *value = [(x[0] + y[1] + z[2]) * TWELFTH, (y[2] - z[1]) * TWELFTH, (z[0] - x[2]) * TWELFTH, (x[1] - y[0]) * TWELFTH];
        }
    });
    result
}

/// Minus the gradient of the scalar potential, and the curl of the vector potential.
pub fn components(potentials: &Tile<Four<f64>>, spacing: f64) -> [Tile<[f32; 3]>; 2] {
    let region = potentials.region.grown(-2);
    let (mut compressive, mut solenoidal, mut gradients) =
        (Tile::zeroed(region), Tile::zeroed(region), Gradients::new(&region));
    let (scale, length) = (1.0 / (12.0 * spacing), region.shape()[0]);
    vectorised!(_ => for start in region.rows() {
        let results = compressive.row_mut(start, length).iter_mut().zip(solenoidal.row_mut(start, length));
        for ((compressive, solenoidal), ((x, y), z)) in results.zip(gradients.twelvefold(potentials, start)) {
            *compressive = [(-scale * x[0]) as f32, (-scale * y[0]) as f32, (-scale * z[0]) as f32];
            *solenoidal = [(scale * (y[3] - z[2])) as f32, (scale * (z[1] - x[3])) as f32, (scale * (x[2] - y[1])) as f32];
        }
    });
    [compressive, solenoidal]
}

/// Twelve times the Laplacian of the row that begins at `start`.
#[inline(always)]
pub fn twelvefold_laplacian<S: Scalar>(tile: &Tile<Four<S>>, start: Cell, result: &mut [Four<S>]) {
    let length = result.len();
    let middle = tile.row(start, length).as_flattened();
    let [x, y, z] =
        [rows_around(tile, start, length, 0), rows_around(tile, start, length, 1), rows_around(tile, start, length, 2)];
    for (n, value) in result.as_flattened_mut().iter_mut().enumerate() {
        let near = (x[1][n] + x[2][n]) + (y[1][n] + y[2][n]) + (z[1][n] + z[2][n]);
        let far = (x[0][n] + x[3][n]) + (y[0][n] + y[3][n]) + (z[0][n] + z[3][n]);
        *value = S::from(16.0) * near - far - S::from(90.0) * middle[n];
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
