//! The Helmholtz-Hodge decomposition u = -∇φ + ∇×A + mean, with ∇²φ = -∇·u and ∇²A = -∇×u (the
//! paper's section 2.1, equations 1 and 2). Lengths are in base cells.
//!
//! The base grid is solved by FFT, as if periodic. Each finer level starts from the interpolated
//! potentials of the one before, which are also its Dirichlet boundary values, and solves for a correction.

mod correction;
mod multigrid;
mod operators;
mod relaxation;

pub use correction::Convergence;

use crate::comm::Comm;
use crate::error::Result;
use crate::fft::SlabFft;
use crate::geometry::{Point, per_axis};
use crate::mesh::{
    CUBIC, CopyPlan, FaceCondition, Field, Ghosts, Mesh, MeshField, Tile, coarse_support, mapped, prolong, spacing,
};
use crate::params::PoissonParams;
use crate::simd::vectorised;
use operators::{Four, laplacian_eigenvalue, twelvefold_laplacian};
use rayon::prelude::*;
use std::f64::consts::TAU;

pub struct Decomposition {
    pub compressive: MeshField<3>,
    pub solenoidal: MeshField<3>,
    /// φ and A; empty unless they were asked for.
    pub potentials: MeshField<4>,
    /// Of each refined level.
    pub convergence: Vec<Convergence>,
}

/// Collective. The divergence and the curl on one level, per cell of that level.
fn divergence_and_curl(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    level: usize,
    faces: FaceCondition,
) -> Field<Four<f32>> {
    let boxes = mesh.levels[level].own_boxes();
    let ghosts = Ghosts::new(comm, &mesh.levels[..=level], boxes, 2, faces);
    ghosts.map::<CUBIC, 3, _>(comm, velocity, |number, velocity| {
        operators::divergence_and_curl(velocity, boxes[number], mesh.domain.aspect)
    })
}

/// Collective. The divergence and the curl on every level, per base cell; one-sided at a non-periodic face.
pub fn derivatives(comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>) -> MeshField<4> {
    let faces = mesh.faces();
    let per_cell = (0..velocity.len())
        .map(|level| divergence_and_curl(comm, mesh, velocity, level, faces))
        .collect();
    mapped(&per_cell, |level, four| four.map(|value| value * (1u32 << level) as f32))
}

/// Collective.
pub fn decompose(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    params: &PoissonParams,
    keep_potentials: bool,
) -> Result<Decomposition> {
    let mut result = Decomposition {
        compressive: Vec::new(),
        solenoidal: Vec::new(),
        potentials: Vec::new(),
        convergence: Vec::new(),
    };
    let mut potentials = Field::new();
    for level in 0..mesh.levels.len() {
        let parts;
        if level == 0 {
            (potentials, parts) = comm.phase("base grid", || solve_base(comm, mesh, velocity));
        } else {
            let keep = keep_potentials || level + 1 < mesh.levels.len();
            let convergence;
            (potentials, parts, convergence) = comm
                .phase("refined levels", || {
                    solve_refined(comm, mesh, velocity, level, potentials, params, keep)
                })
                .map_err(|error| error.within(format!("level {level}")))?;
            result.convergence.push(convergence);
        }
        let (compressive, solenoidal) = parts
            .into_iter()
            .map(|[compressive, solenoidal]| (compressive, solenoidal))
            .unzip();
        result.compressive.push(compressive);
        result.solenoidal.push(solenoidal);
        if keep_potentials {
            result.potentials.push(
                potentials
                    .par_iter()
                    .map(|tile| tile.map(|four| four.map(|value| value as f32)))
                    .collect(),
            );
        }
    }
    Ok(result)
}

/// The compressive and the solenoidal velocity of each own box.
type Parts = Vec<[Tile<[f32; 3]>; 2]>;

/// Collective.
fn solve_base(comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>) -> (Field<Four<f64>>, Parts) {
    let layout = &mesh.levels[0];
    comm.count_work(layout.own_cell_count());
    let mut sources: [Field<f32>; 4] = Default::default();
    let split = |tile: Tile<Four<f32>>| std::array::from_fn(|n| tile.map(|four| four[n]));
    for tiles in divergence_and_curl(comm, mesh, velocity, 0, FaceCondition::Periodic)
        .into_par_iter()
        .map(split)
        .collect::<Vec<[_; 4]>>()
    {
        sources.iter_mut().zip(tiles).for_each(|(source, tile)| source.push(tile));
    }
    let aspect = mesh.domain.aspect;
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
    let fft = SlabFft::new(comm, layout);
    let mut potentials = layout.zeroed::<Four<f64>>();
    for (n, source) in sources.into_iter().enumerate() {
        fft.filter(comm, source, inverse, &mut potentials, |solved, all| {
            all.values
                .iter_mut()
                .zip(&solved.values)
                .for_each(|(four, &value)| four[n] = value);
        });
    }
    let parts = CopyPlan::padded(comm, layout, 2)
        .map(comm, &potentials, |padded| operators::components(&padded.tile(), 1.0, aspect));
    (potentials, parts)
}

/// Collective. The potentials stay in double precision, as their differences are tiny many levels down. The
/// correction is of the size of those differences, so single precision is enough for it.
fn solve_refined(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    level: usize,
    mut coarse: Field<Four<f64>>,
    params: &PoissonParams,
    keep_potentials: bool,
) -> Result<(Field<Four<f64>>, Parts, Convergence)> {
    let aspect = mesh.domain.aspect;
    let layout = &mesh.levels[level];
    let spacing = spacing(level);
    let padded = CopyPlan::padded(comm, layout, 2);
    let support = CopyPlan::new(
        comm,
        &mesh.levels[level - 1],
        padded.wanted().iter().map(coarse_support::<CUBIC>).collect(),
    );
    support.free_unused(&mut coarse);
    let support = support.fetch(comm, &coarse);
    let first_guess = |number: usize| prolong::<CUBIC, _, _>(&support.get(number).tile(), padded.wanted()[number]);

    let mut residual = divergence_and_curl(comm, mesh, velocity, level, FaceCondition::Periodic);
    let source_norm = correction::norm(comm, &residual);
    residual
        .par_iter_mut()
        .with_max_len(1)
        .enumerate()
        .for_each(|(number, tile)| subtract_guess(tile, &first_guess(number), spacing, aspect));
    let (correction, convergence) = correction::solve(comm, layout, aspect, &padded, residual, source_norm, params)?;

    let solved = padded.map(comm, &correction, |correction| {
        let mut potentials = first_guess(correction.number);
        for (value, &change) in potentials
            .values
            .as_flattened_mut()
            .iter_mut()
            .zip(correction.tile().values.as_flattened())
        {
            *value += spacing * f64::from(change);
        }
        (
            if keep_potentials {
                potentials.part(potentials.region.grown(-2))
            } else {
                Tile::default()
            },
            operators::components(&potentials, spacing, aspect),
        )
    });
    let (potentials, parts) = solved.into_iter().unzip();
    Ok((potentials, parts, convergence))
}

/// Turns the divergence and the curl into the source of the correction, which is scaled by the
/// cell size so that it stays near the velocity's size on every level.
fn subtract_guess(derivatives: &mut Tile<Four<f32>>, guess: &Tile<Four<f64>>, spacing: f64, aspect: Point) {
    let region = derivatives.region;
    let length = derivatives.region.shape()[0];
    let mut laplacian = vec![[0.0; 4]; length];
    let scale = 1.0 / (12.0 * spacing);
    vectorised!(_ => for start in region.rows() {
        twelvefold_laplacian(guess, start, aspect, &mut laplacian);
        for (value, laplacian) in derivatives.row_mut(start, length).as_flattened_mut().iter_mut().zip(laplacian.as_flattened()) {
            *value = -*value - (scale * laplacian) as f32;
        }
    });
}

#[cfg(test)]
mod random_geometries;
#[cfg(test)]
mod tests;
