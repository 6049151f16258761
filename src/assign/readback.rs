//! Interpolates fields to the particles, each from the finest level that holds it.

use crate::comm::Comm;
use crate::geometry::{CellBox, Curve, Point};
use crate::mesh::{BLOCK, CUBIC, Faces, Ghosts, Mesh, MeshField, NEAREST, Tile, spacing};
use crate::particles::{Homes, Particles};
use crate::simd::vectorised;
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
                vectorised!(_ => for (value, &row) in part.iter_mut().zip(&level.rows[region]) {
                    *value = sample::<POINTS, N>(tile, positions[row as usize], per_spacing);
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
fn sample<const POINTS: usize, const N: usize>(tile: &Tile<[f32; N]>, position: Point, per_spacing: f64) -> [f32; N] {
    if POINTS == NEAREST {
        return tile[position.map(|along| (along * per_spacing) as i32)];
    }
    let (mut first, mut weights) = ([0; 3], [[0.0; POINTS]; 3]);
    for a in 0..3 {
        // From the centre of the cell before the first; never negative, so casting rounds down.
        let along = position[a] * per_spacing + 0.5;
        let t = (along - f64::from(along as i32)) as f32;
        first[a] = along as i32 - POINTS as i32 / 2;
        if POINTS == CUBIC {
            let (before, after, beyond) = (t + 1.0, t - 1.0, t - 2.0);
            let (inner, outer) = (t * after * (1.0 / 6.0), before * beyond * 0.5);
            weights[a].copy_from_slice(&[-inner * beyond, outer * after, -outer * t, inner * before]);
        } else {
            weights[a].copy_from_slice(&[1.0 - t, t]);
        }
    }
    let (start, [_, along_y, along_z]) = (tile.region.offset(first), tile.region.strides());
    let mut line = [[0.0; N]; POINTS];
    for z in 0..POINTS {
        let mut plane = [[0.0; N]; POINTS];
        for (y, weight) in weights[1].into_iter().enumerate() {
            let row = tile.values[start + y * along_y + z * along_z..][..POINTS].as_flattened();
            for (sum, value) in plane.as_flattened_mut().iter_mut().zip(row) {
                *sum += weight * value;
            }
        }
        for (sum, value) in line.as_flattened_mut().iter_mut().zip(plane.as_flattened()) {
            *sum += weights[2][z] * value;
        }
    }
    let mut value = [0.0; N];
    for x in 0..POINTS {
        for n in 0..N {
            value[n] += weights[0][x] * line[x][n];
        }
    }
    value
}
