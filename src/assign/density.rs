//! A smooth density whose leaf cells hold exactly the particles' mass.
//!
//! Each particle is spread with a cubic B-spline along each axis, normalised over the cells, and about as
//! wide as the kernel there. That is done on the grid where the spline spans a few cells. Finer levels
//! then share out each coarser cell's mass in proportion to a linear interpolation.

use super::deposit::{add_to_owners, fixed_point_scale};
use super::mesh_to_particles::MeshToParticles;
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Point, per_axis};
use crate::mesh::{
    Field, Hierarchy, LINEAR, Mesh, MeshField, Taps, Tile, average, largest, remap, zip_in_place, zip_level_in_place,
};
use crate::particles::{Particles, Permutation};
use crate::tasks;
use rayon::prelude::*;

/// The spline's knot spacing over the kernel's length. The M4 kernel has the same variance at 0.47.
const KNOTS_PER_KERNEL: f64 = 0.5;
/// In cells of the grid that a particle goes to, the knot spacing is up to this, and at least half of it.
const WIDEST_KNOTS: f64 = 1.5;
/// The cells that such a spline reaches on each side.
const REACH: i32 = 3;
/// Particles are spread in tiles of this side.
const TILE: i32 = 16;
/// This share of the top-hat density keeps the cells that no particle reaches positive.
const TOP_HAT_SHARE: f32 = 1e-5;

/// A particle with the tile that it goes to.
#[derive(Clone, Copy)]
struct Placed {
    grid: u32,
    tile: Cell,
    row: u32,
    /// The spline's knot spacing, in base cells.
    knots: f32,
}

/// Collective. For sorted particles, from the assigned `top_hat` density and `kernel_length`.
pub fn conservative_density(
    comm: &Comm,
    mesh: &Mesh,
    particles: &Particles,
    top_hat: &MeshField<1>,
    kernel_length: &MeshField<1>,
) -> MeshField<1> {
    let grids = Hierarchy::new(comm, mesh, KNOTS_PER_KERNEL * largest(comm, kernel_length) / WIDEST_KNOTS);
    let (to_particles, order) = MeshToParticles::new(comm, mesh, &particles.position, |_| true);
    let lengths = to_particles.interpolate::<LINEAR, 1>(comm, kernel_length);
    let positions = order.with_arrivals(&particles.position);
    let velocity_mass = order.with_arrivals(&particles.velocity_mass);
    let placed = place(&grids, to_particles, order.rows, lengths, &positions);
    let [mass] = comm.exact_sum_over(particles.len(), |row| [particles.velocity_mass[row][3].into()]);
    let scale = fixed_point_scale(mass);

    let mut deposits = Vec::new();
    let mut spilt = Vec::new();
    for (grid, layout) in grids.layouts.iter().enumerate().rev() {
        let own = &placed[placed.partition_point(|placed| (placed.grid as usize) < grid)
            ..placed.partition_point(|placed| placed.grid as usize <= grid)];
        let mut tiles: Vec<_> = own
            .par_chunk_by(|a, b| a.tile == b.tile)
            .map(|same| spread(&grids, &positions, &velocity_mass, same, scale))
            .collect();
        tiles.append(&mut spilt);
        let per_volume = 1.0 / (scale * grids.cell_sides(grid).iter().product::<f64>());
        let sums = add_to_owners(comm, layout, &mut tiles);
        deposits.push(tasks::map(&sums, |tile| tile.map(|[sum]| [(sum as f64 * per_volume) as f32])));
        // What fell beyond the rim of a level belongs to the coarser one.
        spilt = tiles
            .par_iter()
            .filter(|tile| tile.values.iter().any(|&[sum]| sum != 0))
            .map(coarsened)
            .collect();
    }

    let mut density: MeshField<1> = Vec::new();
    for (grid, deposit) in deposits.into_iter().rev().enumerate() {
        density.push(match density.last() {
            None => deposit,
            Some(coarse) => {
                let inherited = share_out(comm, &grids, grid - 1, coarse);
                zip_level_in_place(deposit, &inherited, |[own], [inherited]| [own + inherited])
            }
        });
    }
    let mut density = zip_in_place(density.split_off(grids.below_base), top_hat, |[spread], [top_hat]| {
        [spread + TOP_HAT_SHARE * (top_hat - spread)]
    });
    mesh.restrict::<LINEAR, 1>(comm, &mut density);
    density
}

/// In the order of their grids and tiles. `rows` and `lengths` are in the order of the interpolated values.
fn place(
    grids: &Hierarchy,
    to_particles: MeshToParticles,
    rows: Permutation,
    lengths: Vec<[f32; 1]>,
    positions: &[Point],
) -> Vec<Placed> {
    let sides: Vec<Point> = (0..grids.layouts.len()).map(|grid| grids.cell_sides(grid)).collect();
    let sizes: Vec<f64> = (0..grids.layouts.len()).map(|grid| grids.cell_size(grid)).collect();
    let mut placed: Vec<Placed> = Vec::with_capacity(rows.0.len());
    for (level, range) in to_particles.ranges_of_levels().enumerate() {
        placed.par_extend(rows.0[range.clone()].par_iter().zip(&lengths[range]).map(|(&row, &[length])| {
            let knots = KNOTS_PER_KERNEL * f64::from(length);
            let grid = (0..=grids.below_base + level)
                .rev()
                .find(|&grid| knots <= WIDEST_KNOTS * sizes[grid])
                .unwrap_or(0);
            let tile = per_axis(|a| (positions[row as usize][a] / sides[grid][a]) as i32 / TILE);
            Placed { grid: grid as u32, tile, row, knots: knots as f32 }
        }));
    }
    placed.par_sort_unstable_by_key(|placed| (placed.grid, placed.tile));
    placed
}

/// The masses of the particles of one tile, times `scale`, in it and around it.
fn spread(
    grids: &Hierarchy,
    positions: &[Point],
    velocity_mass: &[[f32; 4]],
    placed: &[Placed],
    scale: f64,
) -> Tile<[i64; 1]> {
    let grid = placed[0].grid as usize;
    let sides = grids.cell_sides(grid);
    let mut tile = Tile::<[i64; 1]>::zeroed(CellBox::cube(placed[0].tile, 1).refined(TILE).grown(REACH + 1));
    for &Placed { row, knots, .. } in placed {
        let position = positions[row as usize];
        let [along_x, along_y, along_z] = per_axis(|a| {
            let spline = Spline::new(
                position[a] / sides[a],
                (f64::from(knots) / sides[a]).clamp(0.5 * WIDEST_KNOTS, WIDEST_KNOTS),
            );
            if grids.periodic {
                spline
            } else {
                spline.within(grids.layouts[grid].extent[a])
            }
        });
        let mass = scale * f64::from(velocity_mass[row as usize][3]);
        for (z, of_z) in along_z.cells() {
            for (y, of_y) in along_y.cells() {
                let cells = tile.row_mut([along_x.first, y, z], along_x.count);
                cells
                    .iter_mut()
                    .zip(along_x.weights)
                    .for_each(|([sum], of_x)| *sum += (mass * of_z * of_y * of_x) as i64);
            }
        }
    }
    tile
}

/// A particle's shares of some cells along one axis.
struct Spline {
    first: i32,
    count: usize,
    weights: [f64; 2 * REACH as usize],
}

impl Spline {
    /// `place` counts from the first cell's low face.
    fn new(place: f64, knots: f64) -> Self {
        // Truncation rounds down, as the sum is positive.
        let first = (place + 0.5 - 2.0 * knots + f64::from(REACH)) as i32 - REACH;
        let weights: [f64; _] = std::array::from_fn(|n| {
            let distance = ((f64::from(first) + n as f64 + 0.5 - place) / knots).abs();
            (2.0 - distance).max(0.0).powi(3) - 4.0 * (1.0 - distance).max(0.0).powi(3)
        });
        let per_total = 1.0 / weights.iter().sum::<f64>();
        let count = weights.iter().rposition(|&weight| weight > 0.0).map_or(0, |last| last + 1);
        Self {
            first,
            count,
            weights: weights.map(|weight| weight * per_total),
        }
    }

    /// Reflected at the ends of an axis of some `cells`.
    fn within(self, cells: i32) -> Self {
        if self.first >= 0 && self.first + self.count as i32 <= cells {
            return self;
        }
        let Taps { first, weights } = Taps {
            first: self.first,
            weights: self.cells().map(|(_, weight)| weight as f32).collect(),
        }
        .reflected(cells);
        Self {
            first,
            count: weights.len(),
            weights: std::array::from_fn(|n| weights.get(n).map_or(0.0, |&weight| weight.into())),
        }
    }

    fn cells(&self) -> impl Iterator<Item = (i32, f64)> {
        (self.first..).zip(self.weights).take(self.count)
    }
}

fn coarsened(fine: &Tile<[i64; 1]>) -> Tile<[i64; 1]> {
    let mut coarse = Tile::<[i64; 1]>::zeroed(fine.cell_box.coarsened(2));
    for (cell, [sum]) in fine.cell_box.cells().zip(&fine.values) {
        coarse[cell.map(|index| index >> 1)][0] += sum;
    }
    coarse
}

/// Collective. The density of `grid` on the next finer one: smooth, and with each coarse cell's mass.
fn share_out(comm: &Comm, grids: &Hierarchy, grid: usize, coarse: &Field<[f32; 1]>) -> Field<[f32; 1]> {
    let smooth = grids.interpolate(comm, LINEAR, grid, coarse);
    let fine_layout = &grids.layouts[grid + 1];
    // A level covers only part of the one before it, so the correction is made on that part.
    let covered = if grid < grids.below_base {
        grids.layouts[grid].clone()
    } else {
        fine_layout.coarsened()
    };
    let wanted = remap(comm, &grids.layouts[grid], coarse, &covered, |_, cell| Taps {
        first: cell,
        weights: vec![1.0],
    });
    let found = average(comm, fine_layout, &smooth, &covered);
    let factors = zip_level_in_place(wanted, &found, |[wanted], [found]| {
        [if found > 0.0 { wanted / found } else { 0.0 }]
    });
    let factors = average(comm, &covered, &factors, fine_layout);
    zip_level_in_place(smooth, &factors, |[density], [factor]| [density * factor])
}
