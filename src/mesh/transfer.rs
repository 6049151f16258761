//! Prolongation and restriction between a level and the next, by Lagrange interpolation of values at
//! cell centres, one axis at a time.

use super::field::{Scalar, Tile};
use crate::geometry::CellBox;
use crate::simd::vectorised;
use std::ops::{Add, Mul, Neg, Sub};

/// The points per axis of an interpolation. This one takes the cell that holds the point.
pub const NEAREST: usize = 1;
/// Keeps within the range of its values.
pub const LINEAR: usize = 2;
/// Fourth-order accurate.
pub const CUBIC: usize = 4;

/// The numbers that are interpolated at once.
const STEP: usize = 16;

/// The weights of Lagrange's cubic through four cells, at the share `t` of the way between the middle two.
#[inline(always)]
pub fn cubic_weights<T>(t: T) -> [T; CUBIC]
where
    T: Copy + Neg<Output = T> + Mul<Output = T> + Mul<f32, Output = T> + Add<f32, Output = T> + Sub<f32, Output = T>,
{
    let inner = t * (t - 1.0) * (1.0 / 6.0);
    let outer = (t + 1.0) * (t - 2.0) * 0.5;
    [-inner * (t - 2.0), outer * (t - 1.0), -outer * t, inner * (t + 1.0)]
}

/// The coarse cells from which `fine` is interpolated.
pub fn coarse_support<const POINTS: usize>(fine: &CellBox) -> CellBox {
    CellBox {
        lo: fine.lo.map(first_coarse::<POINTS>),
        hi: fine.hi.map(|end| first_coarse::<POINTS>(end - 1) + POINTS as i32),
    }
}

#[inline(always)]
fn first_coarse<const POINTS: usize>(fine: i32) -> i32 {
    if POINTS == NEAREST {
        fine >> 1
    } else {
        ((fine + 1) >> 1) - POINTS as i32 / 2
    }
}

/// For the first cell that an output cell uses, and the weights from there on.
trait Stencil<const POINTS: usize> {
    fn at(cell: i32) -> (i32, [f32; POINTS]);
}

struct Finer;
struct Coarser;

impl<const POINTS: usize> Stencil<POINTS> for Finer {
    #[inline(always)]
    fn at(fine: i32) -> (i32, [f32; POINTS]) {
        let even: &[f32] = match POINTS {
            NEAREST => &[1.0],
            LINEAR => &[0.25, 0.75],
            _ => &[-5.0 / 128.0, 35.0 / 128.0, 105.0 / 128.0, -7.0 / 128.0],
        };
        (
            first_coarse::<POINTS>(fine),
            std::array::from_fn(|n| if fine & 1 == 0 { even[n] } else { even[POINTS - 1 - n] }),
        )
    }
}

impl<const POINTS: usize> Stencil<POINTS> for Coarser {
    #[inline(always)]
    fn at(coarse: i32) -> (i32, [f32; POINTS]) {
        let weights: &[f32] = if POINTS == CUBIC {
            &[-1.0 / 16.0, 9.0 / 16.0, 9.0 / 16.0, -1.0 / 16.0]
        } else {
            &[0.5, 0.5]
        };
        (2 * coarse + 1 - POINTS as i32 / 2, std::array::from_fn(|n| weights[n]))
    }
}

/// The fine cells of `cell_box`, from a tile that holds their [`coarse_support`].
pub fn prolong<const POINTS: usize, S: Scalar, const N: usize>(
    coarse: &Tile<[S; N]>,
    cell_box: CellBox,
) -> Tile<[S; N]> {
    // The pass along x vectorises worst, so it goes where there are fewest cells.
    vectorised!(_ => {
        let along_x = along_rows::<POINTS, Finer, S, N>(coarse, &cell_box);
        let along_y = across_rows::<POINTS, Finer, S, N>(&along_x, &cell_box, 1);
        across_rows::<POINTS, Finer, S, N>(&along_y, &cell_box, 2)
    })
}

/// The coarse cells of `cell_box`, from a tile of their children with `POINTS / 2 - 1` ghost layers.
pub fn restrict<const POINTS: usize, S: Scalar, const N: usize>(
    fine: &Tile<[S; N]>,
    cell_box: CellBox,
) -> Tile<[S; N]> {
    vectorised!(_ => {
        let along_z = across_rows::<POINTS, Coarser, S, N>(fine, &cell_box, 2);
        let along_y = across_rows::<POINTS, Coarser, S, N>(&along_z, &cell_box, 1);
        along_rows::<POINTS, Coarser, S, N>(&along_y, &cell_box)
    })
}

#[inline(always)]
fn along_rows<const POINTS: usize, W: Stencil<POINTS>, S: Scalar, const N: usize>(
    source: &Tile<[S; N]>,
    target: &CellBox,
) -> Tile<[S; N]> {
    let mut result = Tile::<[S; N]>::zeroed(source.cell_box.with_range_of(target, 0));
    let stencil = |x: i32| {
        let (first, weights) = W::at(x);
        ((first - source.cell_box.lo[0]) as usize, weights.map(S::from))
    };
    let stencils: Vec<_> = (target.lo[0]..target.hi[0]).map(stencil).collect();
    for (row, from) in result
        .values
        .chunks_exact_mut(stencils.len())
        .zip(source.values.chunks_exact(source.cell_box.shape()[0]))
    {
        for (value, (first, weights)) in row.iter_mut().zip(&stencils) {
            let points = &from[*first..][..POINTS];
            let mut sum = points[0];
            for component in 0..N {
                sum[component] = weights[0] * sum[component];
                for n in 1..POINTS {
                    sum[component] = sum[component] + weights[n] * points[n][component];
                }
            }
            *value = sum;
        }
    }
    result
}

#[inline(always)]
fn across_rows<const POINTS: usize, W: Stencil<POINTS>, S: Scalar, const N: usize>(
    source: &Tile<[S; N]>,
    target: &CellBox,
    axis: usize,
) -> Tile<[S; N]> {
    let mut result = Tile::<[S; N]>::zeroed(source.cell_box.with_range_of(target, axis));
    // A slice is a row for the y axis and a whole plane for z.
    let length = source.cell_box.strides()[axis] * N;
    let slices_in = source.cell_box.shape()[axis];
    let slices_out = target.shape()[axis];
    let stacks = result.values.as_flattened_mut().chunks_exact_mut(length * slices_out);
    for (stack, from) in stacks.zip(source.values.as_flattened().chunks_exact(length * slices_in)) {
        for (slice, cell) in stack.chunks_exact_mut(length).zip(target.lo[axis]..) {
            let (first, weights) = W::at(cell);
            let first = (first - source.cell_box.lo[axis]) as usize;
            let mut points = [&from[..length]; POINTS];
            for (n, point) in points.iter_mut().enumerate() {
                *point = &from[(first + n) * length..][..length];
            }
            match length {
                STEP.. => weigh_all::<POINTS, STEP, S>(slice, &points, weights),
                4.. => weigh_all::<POINTS, 4, S>(slice, &points, weights),
                _ => weigh_all::<POINTS, 1, S>(slice, &points, weights),
            }
        }
    }
    result
}

/// Slices are short, so the last step overlaps the one before in place of a slow tail.
#[inline(always)]
fn weigh_all<const POINTS: usize, const WIDTH: usize, S: Scalar>(
    result: &mut [S],
    points: &[&[S]; POINTS],
    weights: [f32; POINTS],
) {
    for step in 0..result.len().div_ceil(WIDTH) {
        weigh::<POINTS, WIDTH, S>(result, points, weights, (step * WIDTH).min(result.len() - WIDTH));
    }
}

#[inline(always)]
fn weigh<const POINTS: usize, const WIDTH: usize, S: Scalar>(
    result: &mut [S],
    points: &[&[S]; POINTS],
    weights: [f32; POINTS],
    place: usize,
) {
    let mut sums = [S::from(0.0); WIDTH];
    for (n, (point, weight)) in points.iter().zip(weights).enumerate() {
        for (sum, &value) in sums.iter_mut().zip(&point[place..place + WIDTH]) {
            *sum = if n == 0 { S::from(weight) * value } else { *sum + S::from(weight) * value };
        }
    }
    result[place..place + WIDTH].copy_from_slice(&sums);
}

#[cfg(test)]
mod tests {
    use super::*;

    const REGION: CellBox = CellBox { lo: [-3, 2, 5], hi: [4, 6, 8] };

    fn cubic(cell_box: CellBox, spacing: f64) -> Tile<[f64; 2]> {
        Tile::from_fn(cell_box, |cell| {
            let [x, y, z] = cell.map(|index| (f64::from(index) + 0.5) * spacing);
            [x * x * x - 2.0 * x * y * z + y * y * y, z * z * z + x * y]
        })
    }

    #[test]
    fn cubic_transfers_are_exact_for_cubics() {
        let fine = prolong::<CUBIC, _, _>(&cubic(coarse_support::<CUBIC>(&REGION), 2.0), REGION);
        assert_eq!(fine, cubic(REGION, 1.0));
        let coarse = restrict::<CUBIC, _, _>(&cubic(REGION.refined(2).grown(1), 1.0), REGION);
        assert_eq!(coarse, cubic(REGION, 2.0));
    }
}
