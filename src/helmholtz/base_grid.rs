//! The potentials on the base grid, by FFT: in a periodic domain, or in free space.
//!
//! In free space they are the sources' convolution with the Green's function 1 / (4π r), on a grid
//! that is padded with zeros to twice its size (Hockney's method).

use super::operators::{self, Four, GRADIENT_REACH, laplacian_eigenvalue};
use super::{Parts, divergence_and_curl};
use crate::comm::Comm;
use crate::fft::SlabFft;
use crate::geometry::{Cell, distance2, per_axis};
use crate::mesh::{FaceCondition, FacePlan, Field, Mesh, MeshField, Tile};
use crate::params::Boundary;
use crate::tasks;
use std::f64::consts::{PI, TAU};

/// In place of 1/r at r = 0, this makes the sum over a cubic lattice a fourth-order quadrature of the
/// integral. It is the Madelung constant of point charges in a uniform background.
const SELF_TERM: f64 = 2.837_297_479;

/// Collective.
pub fn solve(comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>, boundary: Boundary) -> (Field<Four<f64>>, Parts) {
    let layout = &mesh.levels[0];
    let aspect = mesh.domain.aspect;
    comm.count_work(layout.own_cell_count());
    let periodic = boundary == Boundary::Periodic;
    let sources = divergence_and_curl(comm, mesh, velocity, 0, FaceCondition::Extrapolate.unless_periodic(periodic));
    let potentials = match boundary {
        Boundary::Periodic => {
            let eigenvalues = per_axis(|a| {
                let angle = |mode: i32| TAU * f64::from(mode) / f64::from(layout.extent[a]);
                (0..layout.extent[a])
                    .map(|mode| laplacian_eigenvalue(angle(mode)) / aspect[a].powi(2))
                    .collect::<Vec<_>>()
            });
            // The mean belongs to neither component.
            let inverse = |[x, y, z]: [usize; 3]| {
                if x + y + z == 0 {
                    0.0
                } else {
                    1.0 / (eigenvalues[0][x] + eigenvalues[1][y] + eigenvalues[2][z])
                }
            };
            convolve(comm, &SlabFft::new(comm, layout), sources, inverse)
        }
        Boundary::Open => {
            let fft = SlabFft::zero_padded(comm, layout);
            let kernel = tasks::map(layout.own_boxes(), |&cell_box| Tile::from_fn(cell_box, greens_function));
            convolve(comm, &fft, sources, fft.even_kernel(comm, kernel))
        }
    };
    let boxes = layout.own_boxes();
    let padded = FacePlan::new(comm, layout, layout, |cell_box| cell_box.grown(GRADIENT_REACH), periodic);
    let parts = padded.copies.map(comm, &potentials, |view| {
        operators::components(&padded.tile(&view), boxes[view.number], 1.0, aspect)
    });
    (potentials, parts)
}

fn greens_function(offset: Cell) -> f32 {
    let inverse_distance = if offset == [0; 3] {
        SELF_TERM
    } else {
        1.0 / distance2([0.0; 3], offset.map(f64::from)).sqrt()
    };
    (inverse_distance / (4.0 * PI)) as f32
}

/// Collective. Multiplies the modes of each of the four sources by `factor`.
fn convolve(
    comm: &Comm,
    fft: &SlabFft,
    sources: Field<Four<f32>>,
    factor: impl Fn([usize; 3]) -> f64 + Sync,
) -> Field<Four<f64>> {
    // With constant indices, these loops are vectorised.
    let split = |tile: Tile<Four<f32>>| {
        [
            tile.map(|four| four[0]),
            tile.map(|four| four[1]),
            tile.map(|four| four[2]),
            tile.map(|four| four[3]),
        ]
    };
    let mut apart: [Field<f32>; 4] = Default::default();
    for tiles in tasks::map(sources, split) {
        apart.iter_mut().zip(tiles).for_each(|(source, tile)| source.push(tile));
    }
    let [phi, ax, ay, az] = apart.map(|source| fft.filter(comm, source, &factor));
    tasks::map(phi.into_iter().zip(ax).zip(ay).zip(az), |(((phi, ax), ay), az)| {
        let values = phi.values.iter().zip(&ax.values).zip(&ay.values).zip(&az.values);
        Tile {
            cell_box: phi.cell_box,
            values: values.map(|(((&phi, &ax), &ay), &az)| [phi, ax, ay, az]).collect(),
        }
    })
}
