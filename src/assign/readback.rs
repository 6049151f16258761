//! Interpolates fields to the particles, each from the finest level that holds it.

use crate::comm::Comm;
use crate::geometry::{CellBox, Curve, Point, per_axis};
use crate::mesh::{BLOCK, CUBIC, Faces, Ghosts, Mesh, MeshField, NEAREST, Tile, spacing};
use crate::particles::{Homes, Particles};
use crate::simd::vectorised;
use fearless_simd::{f32x4, f64x4, prelude::*};
use rayon::prelude::*;

struct Level {
    ghosts: Ghosts,
    /// For each of the regions of `ghosts`, the rows of the particles in its leaf cells.
    rows: Vec<Vec<u32>>,
}

pub struct ReadBack<'a> {
    comm: &'a Comm,
    positions: Vec<Point>,
    levels: Vec<Level>,
    homes: Homes<'a>,
}

impl<'a> ReadBack<'a> {
    /// For sorted particles, of which all ranks together have `total`. Keeps only their positions.
    pub fn new(comm: &'a Comm, mesh: &Mesh, particles: Particles, total: u64) -> Self {
        let Particles { position: positions, slot, .. } = { particles };
        let (curve, faces) = (mesh.domain.curve(), Faces::Extrapolate.unless_periodic(mesh.domain.periodic));
        let level = |level: usize| {
            let boxes = mesh.levels[level].boxes().par_iter();
            let (regions, rows): (Vec<CellBox>, Vec<Vec<u32>>) =
                boxes.filter_map(|region| in_leaves(mesh, &curve, level, region, &positions)).unzip();
            Level { ghosts: Ghosts::new(comm, &mesh.levels[..=level], &regions, 2, faces), rows }
        };
        let levels: Vec<Level> = (0..mesh.levels.len()).map(level).collect();
        let homes = Homes::new(comm, in_visiting_order(&levels, &{ slot }), total);
        Self { comm, positions, levels, homes }
    }

    /// The slot of the first value that this rank gets.
    pub fn first_slot(&self) -> u64 {
        self.homes.first_slot
    }

    /// A field at this rank's share of the particles, in input order.
    pub fn interpolate<const POINTS: usize, const N: usize>(&self, field: &MeshField<N>) -> Vec<[f32; N]> {
        self.comm.count_work(self.positions.len());
        let mut values = bytemuck::zeroed_vec(self.positions.len());
        let mut rest = &mut values[..];
        for (number, level) in self.levels.iter().enumerate() {
            let mut parts: Vec<&mut [[f32; N]]> =
                level.rows.iter().filter_map(|rows| rest.split_off_mut(..rows.len())).collect();
            let (positions, per_spacing) = (&self.positions, 1.0 / spacing(number));
            level.ghosts.zip::<POINTS, N, _>(self.comm, field, &mut parts, |region, tile, part| {
                vectorised!(simd => for (value, &row) in part.iter_mut().zip(&level.rows[region]) {
                    *value = sample::<_, POINTS, N>(simd, tile, positions[row as usize], per_spacing);
                });
            });
        }
        self.homes.deliver(values)
    }

    /// A column of the particles that this was made for, in input order.
    pub fn in_input_order<T: crate::mesh::Value>(&self, column: &[T]) -> Vec<T> {
        self.homes.deliver(in_visiting_order(&self.levels, column))
    }
}

fn in_visiting_order<T: Copy>(levels: &[Level], column: &[T]) -> Vec<T> {
    let mut ordered = Vec::with_capacity(column.len());
    for rows in levels.iter().flat_map(|level| &level.rows) {
        ordered.extend(rows.iter().map(|&row| column[row as usize]));
    }
    ordered
}

/// The rows of the particles in the leaf cells of a box, and the hull of their blocks.
fn in_leaves(
    mesh: &Mesh,
    curve: &Curve,
    level: usize,
    region: &CellBox,
    positions: &[Point],
) -> Option<(CellBox, Vec<u32>)> {
    let (first, last) = (curve.key(*positions.first()?), curve.key(*positions.last()?));
    if curve.start(region.lo, level) > last
        || curve.start(region.hi.map(|end| end - 1), level) + curve.length(1, level) <= first
    {
        return None;
    }
    let covered = mesh.covered(level, *region);
    let (mut hull, mut rows) = (None::<CellBox>, Vec::new());
    for block in region.tiles(BLOCK) {
        let covered_cells = block
            .rows()
            .map(|start| covered.row(start, block.shape()[0]).iter().map(|&flag| usize::from(flag)).sum::<usize>())
            .sum::<usize>();
        if covered_cells == block.volume() {
            continue;
        }
        let start = curve.start(block.lo.map(|low| low - low % BLOCK), level);
        let [from, to] = [start, start + curve.length(BLOCK, level)]
            .map(|key| positions.partition_point(|&position| curve.key(position) < key));
        let known = rows.len();
        let all_leaves = covered_cells == 0 && block.volume() == BLOCK.pow(3) as usize;
        let in_leaf = |&row: &u32| {
            let cell = curve.cell(positions[row as usize], level);
            block.contains(cell) && covered[cell] == 0
        };
        rows.extend((from as u32..to as u32).filter(|row| all_leaves || in_leaf(row)));
        if rows.len() > known {
            hull = Some(hull.map_or(block, |hull| hull.hull(&block)));
        }
    }
    rows.shrink_to_fit();
    hull.map(|hull| (hull, rows))
}

#[inline(always)]
fn sample<S: Simd, const POINTS: usize, const N: usize>(
    simd: S,
    tile: &Tile<[f32; N]>,
    position: Point,
    per_spacing: f64,
) -> [f32; N] {
    if POINTS == NEAREST {
        return tile[position.map(|along| (along * per_spacing) as i32)];
    }
    // From the centre of the cell before the first.
    let along = f64x4::from_slice(simd, &[position[0], position[1], position[2], 0.0]).mul_add(per_spacing, 0.5);
    let (whole, part) = (along.floor().to_array(), (along - along.floor()).to_array());
    // A linear interpolation is a cubic one whose outer weights are zero.
    let first = per_axis(|a| whole[a] as i32 - CUBIC as i32 / 2);
    let t = f32x4::from_slice(simd, &[part[0] as f32, part[1] as f32, part[2] as f32, 0.0]);
    let (inner, outer) = (t * (t - 1.0) * (1.0 / 6.0), (t + 1.0) * (t - 2.0) * 0.5);
    let weights = match POINTS {
        CUBIC => [-inner * (t - 2.0), outer * (t - 1.0), -outer * t, inner * (t + 1.0)],
        _ => [t * 0.0, -t + 1.0, t, t * 0.0],
    };
    let (start, [_, along_y, along_z]) = (tile.region.offset(first), tile.region.strides());
    let used = (CUBIC - POINTS) / 2..(CUBIC + POINTS) / 2;
    // A row of four cells is N vectors.
    let mut line = [f32x4::splat(simd, 0.0); N];
    for z in used.clone() {
        let mut plane = [f32x4::splat(simd, 0.0); N];
        for y in used.clone() {
            let row = tile.values[start + y * along_y + z * along_z..][..CUBIC].as_flattened();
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
