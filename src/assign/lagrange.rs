//! Lagrange interpolation at places within one box.

use crate::geometry::{Cell, CellBox, Point, per_axis};
use crate::mesh::{CUBIC, NEAREST, TILE, Tile, cubic_weights};
use crate::simd::{prefetch, vectorised};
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

/// The `tile` holds the box with two layers of ghost cells. Each part has places, and room for their values.
pub fn interpolate_at<const POINTS: usize, const N: usize>(
    tile: &Tile<[f32; N]>,
    cell_box: &CellBox,
    parts: &mut [(&[Place], &mut [[f32; N]])],
) {
    let values = &tile.values[tile.cell_box.offset(cell_box.lo.map(|low| low - 2))..];
    let strides @ [_, along_y, along_z] = tile.cell_box.strides();
    vectorised!(simd => {
        // As all have one length, a place takes one check of bounds and not sixteen.
        let length = values.len() - (CUBIC - 1) * (along_y + along_z);
        let mut rows = [&values[..length]; CUBIC * CUBIC];
        for (number, row) in rows.iter_mut().enumerate() {
            *row = &values[number % CUBIC * along_y + number / CUBIC * along_z..][..length];
        }
        for part in 0..parts.len() {
            if let Some((places, found)) = parts.get(part + 1) {
                places.iter().zip(found.iter()).step_by(4).take(8).for_each(|(place, value)| {
                    prefetch(place);
                    prefetch(value);
                });
            }
            let (places, found) = &mut parts[part];
            for (value, place) in found.iter_mut().zip(*places) {
                *value = match POINTS {
                    NEAREST => values[offset(*place, strides) + 2 * (1 + along_y + along_z)],
                    _ => sample::<_, POINTS, N>(simd, &rows, length, strides, place),
                };
            }
        }
    });
}

#[inline(always)]
fn offset(place: Place, [_, along_y, along_z]: [usize; 3]) -> usize {
    let [x, y, z] = cell_of(place).map(|cell| cell as usize);
    x + y * along_y + z * along_z
}

/// The first of the `rows` starts two cells before the box's corner along each axis. The others follow along y, then z.
#[inline(always)]
fn sample<S: Simd, const POINTS: usize, const N: usize>(
    simd: S,
    rows: &[&[[f32; N]]; CUBIC * CUBIC],
    length: usize,
    strides: [usize; 3],
    place: &Place,
) -> [f32; N] {
    let past_centre = per_axis(|a| place[a] + (1 << (FRACTION_BITS - 1)));
    let fractions =
        u32x4::from_slice(simd, &[past_centre[0], past_centre[1], past_centre[2], 0]) & ((1 << FRACTION_BITS) - 1);
    let t = fractions.bitcast::<i32x4<S>>().to_float::<f32x4<S>>() * (1.0 / (1 << FRACTION_BITS) as f32);
    // A linear interpolation is a cubic one whose outer weights are zero.
    let weights = match POINTS {
        CUBIC => cubic_weights(t),
        _ => [t * 0.0, -t + 1.0, t, t * 0.0],
    };
    let first = offset(past_centre, strides);
    assert!(first < length && CUBIC <= length - first, "the tile holds the place's stencil");
    let row = |y: usize, z: usize| rows[y + CUBIC * z][..length][first..][..CUBIC].as_flattened();
    if POINTS == CUBIC && N == 3 {
        return cubic_of_vectors(simd, row, weights);
    }
    let used = (CUBIC - POINTS) / 2..(CUBIC + POINTS) / 2;
    // A row of four cells is N vectors.
    let mut line = [f32x4::splat(simd, 0.0); N];
    for z in used.clone() {
        let mut plane = [f32x4::splat(simd, 0.0); N];
        for y in used.clone() {
            for (sum, part) in plane.iter_mut().zip(row(y, z).chunks_exact(4)) {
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
fn cubic_of_vectors<'a, S: Simd, const N: usize>(
    simd: S,
    row: impl Fn(usize, usize) -> &'a [f32],
    weights: [f32x4<S>; CUBIC],
) -> [f32; N] {
    let zero = (f32x8::splat(simd, 0.0), f32x4::splat(simd, 0.0));
    let mut line = zero;
    for z in 0..CUBIC {
        let mut plane = zero;
        for (y, weights) in weights.iter().enumerate() {
            let (head, tail) = row(y, z).split_at(8);
            plane.0 = f32x8::from_slice(simd, head).mul_add(weights[1], plane.0);
            plane.1 = f32x4::from_slice(simd, tail).mul_add(weights[1], plane.1);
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
