//! Lagrange interpolation at places within one box.

use crate::geometry::{Cell, CellBox, Point, per_axis};
use crate::mesh::{CUBIC, NEAREST, TILE, Tile, cubic_weights};
use crate::simd::vectorised;
use fearless_simd::{f32x4, f32x8, i32x4, prelude::*, u32x4};

/// A position in cells from a box's low corner, with this many bits after the point. A box is
/// at most a tile wide.
pub type Place = [u32; 3];
const FRACTION_BITS: u32 = u32::BITS - 1 - TILE.ilog2();

#[inline(always)]
pub fn place_of(in_cells: Point) -> Place {
    in_cells.map(|along| (along * f64::from(1u32 << FRACTION_BITS)) as u32)
}

/// It counts from the box's corner too.
#[inline(always)]
pub fn cell_of(place: Place) -> Cell {
    place.map(|along| (along >> FRACTION_BITS) as i32)
}

/// The `tile` holds the box with two layers of ghost cells.
pub fn interpolate_at<const POINTS: usize, const N: usize>(
    tile: &Tile<[f32; N]>,
    cell_box: &CellBox,
    places: &[Place],
    found: &mut [[f32; N]],
) {
    let values = &tile.values[tile.cell_box.offset(cell_box.lo.map(|low| low - 2))..];
    let strides = tile.cell_box.strides();
    vectorised!(simd => for (value, place) in found.iter_mut().zip(places) {
        *value = sample::<_, POINTS, N>(simd, values, strides, place);
    });
}

/// `values` start two cells before the box's corner along each axis.
#[inline(always)]
fn sample<S: Simd, const POINTS: usize, const N: usize>(
    simd: S,
    values: &[[f32; N]],
    [_, along_y, along_z]: [usize; 3],
    place: &Place,
) -> [f32; N] {
    let offset = |[x, y, z]: Place| {
        (x >> FRACTION_BITS) as usize
            + (y >> FRACTION_BITS) as usize * along_y
            + (z >> FRACTION_BITS) as usize * along_z
    };
    if POINTS == NEAREST {
        return values[offset(*place) + 2 * (1 + along_y + along_z)];
    }
    let past_centre = per_axis(|a| place[a] + (1 << (FRACTION_BITS - 1)));
    let fractions =
        u32x4::from_slice(simd, &[past_centre[0], past_centre[1], past_centre[2], 0]) & ((1 << FRACTION_BITS) - 1);
    let t = fractions.bitcast::<i32x4<S>>().to_float::<f32x4<S>>() * (1.0 / (1 << FRACTION_BITS) as f32);
    // A linear interpolation is a cubic one whose outer weights are zero.
    let weights = match POINTS {
        CUBIC => cubic_weights(t),
        _ => [t * 0.0, -t + 1.0, t, t * 0.0],
    };
    let around = &values[offset(past_centre)..][..CUBIC + 3 * (along_y + along_z)];
    if POINTS == CUBIC && N == 3 {
        return cubic_of_vectors(simd, around.as_flattened(), [3 * along_y, 3 * along_z], weights);
    }
    let used = (CUBIC - POINTS) / 2..(CUBIC + POINTS) / 2;
    // A row of four cells is N vectors.
    let mut line = [f32x4::splat(simd, 0.0); N];
    for z in used.clone() {
        let mut plane = [f32x4::splat(simd, 0.0); N];
        for y in used.clone() {
            let row = around[y * along_y + z * along_z..][..CUBIC].as_flattened();
            for (sum, part) in plane.iter_mut().zip(row.chunks_exact(4)) {
                *sum = f32x4::from_slice(simd, part).mul_add(weights[y][1], *sum);
            }
        }
        for (sum, part) in line.iter_mut().zip(plane) {
            *sum = part.mul_add(weights[z][2], *sum);
        }
    }
    let mut value = [0.0; N];
    for x in used {
        for (n, value) in value.iter_mut().enumerate() {
            *value += weights[x][0] * line[(x * N + n) / 4][(x * N + n) % 4];
        }
    }
    value
}

/// The usual case of [`sample`], in fewer steps. A row of four cells is twelve numbers.
#[inline(always)]
fn cubic_of_vectors<S: Simd, const N: usize>(
    simd: S,
    around: &[f32],
    [along_y, along_z]: [usize; 2],
    weights: [f32x4<S>; CUBIC],
) -> [f32; N] {
    let zero = (f32x8::splat(simd, 0.0), f32x4::splat(simd, 0.0));
    let mut line = zero;
    for z in 0..CUBIC {
        let mut plane = zero;
        for y in 0..CUBIC {
            let (head, tail) = around[y * along_y + z * along_z..][..12].split_at(8);
            plane.0 = f32x8::from_slice(simd, head).mul_add(weights[y][1], plane.0);
            plane.1 = f32x4::from_slice(simd, tail).mul_add(weights[y][1], plane.1);
        }
        line = (plane.0.mul_add(weights[z][2], line.0), plane.1.mul_add(weights[z][2], line.1));
    }
    let (first, second) = line.0.split();
    let third = line.1;
    let near = first.mul_add(weights[0][0], first.slide::<3>(second) * weights[1][0]);
    let far = second
        .slide::<2>(third)
        .mul_add(weights[2][0], third.slide::<1>(third) * weights[3][0]);
    let sum = (near + far).to_array();
    std::array::from_fn(|n| sum[n])
}
