//! The Helmholtz-Hodge decomposition u = -∇φ + ∇×A + mean, with ∇²φ = -∇·u and ∇²A = -∇×u (the
//! paper's section 2.1, equations 1 and 2). Lengths are in base cells.
//!
//! The base grid is solved by FFT. Each finer level starts from the interpolated potentials of the
//! one before, which are also its Dirichlet boundary values, and solves for a correction.
//!
//! With open boundaries the two components are the flows of the sources within the domain alone. The
//! rest of u is harmonic, and is due to whatever lies outside (Bhatia, Pascucci and Bremer 2014).

mod base_grid;
mod correction;
mod multigrid;
mod operators;
mod relaxation;
mod rest;

pub use correction::Convergence;
pub use rest::Rest;

use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{CellBox, Point};
use crate::mesh::{
    CUBIC, CopyPlan, FaceCondition, FacePlan, Field, Ghosts, Mesh, MeshField, Tile, coarse_support, map_to_new,
    prolong, spacing,
};
use crate::params::{Boundary, PoissonParams};
use crate::simd::vectorised;
use crate::tasks;
use correction::{Norms, sum_of_squares};
use operators::{Four, GRADIENT_REACH, LAPLACIAN_REACH, Laplacian};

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
    let ghosts = Ghosts::new(comm, &mesh.levels[..=level], boxes, GRADIENT_REACH, faces);
    ghosts.map::<CUBIC, 3, _, _>(comm, velocity, |number, velocity| {
        operators::divergence_and_curl(velocity, boxes[number], mesh.domain.aspect)
    })
}

/// Collective. The divergence and the curl on every level, per base cell; one-sided at a non-periodic face.
pub fn derivatives(comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>) -> MeshField<4> {
    assert!(!cfg!(checks) || mesh.is_restricted(comm, velocity));
    let faces = mesh.faces();
    let per_cell: MeshField<4> = (0..velocity.len())
        .map(|level| divergence_and_curl(comm, mesh, velocity, level, faces))
        .collect();
    map_to_new(&per_cell, |level, four| four.map(|value| value * (1u32 << level) as f32))
}

/// Collective. Covered cells must hold the restriction of their children.
pub fn decompose(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    params: &PoissonParams,
    keep_potentials: bool,
) -> Result<Decomposition> {
    assert!(!cfg!(checks) || mesh.is_restricted(comm, velocity));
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
            (potentials, parts) = comm.phase("base grid", || base_grid::solve(comm, mesh, velocity, params.boundary));
        } else {
            let convergence;
            (potentials, parts, convergence) = comm
                .phase("refined levels", || {
                    solve_refined(comm, mesh, velocity, level, potentials, params, keep_potentials)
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
            result
                .potentials
                .push(tasks::map(&potentials, |tile| tile.map(|four| four.map(|value| value as f32))));
        }
    }
    Ok(result)
}

/// The compressive and the solenoidal velocity of each own box.
type Parts = Vec<[Tile<[f32; 3]>; 2]>;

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
    let periodic = params.boundary == Boundary::Periodic;
    let layout = &if periodic {
        mesh.levels[level].clone()
    } else {
        mesh.levels[level].isolated()
    };
    let spacing = spacing(level);
    let boxes = layout.own_boxes();
    let padded = CopyPlan::padded(comm, layout, GRADIENT_REACH);
    let support = |cell_box: &CellBox| coarse_support::<CUBIC>(&cell_box.grown(GRADIENT_REACH));
    let support = FacePlan::new(comm, &mesh.levels[level - 1], layout, support, periodic);
    support.copies.free_unused(&mut coarse);
    let fetched = support.copies.fetch(comm, &coarse);
    let first_guess = |number: usize, layers: i32| {
        prolong::<CUBIC, _, _>(&support.tile(&fetched.get(number)), boxes[number].grown(layers))
    };

    let ghosts = Ghosts::new(
        comm,
        &mesh.levels[..=level],
        boxes,
        GRADIENT_REACH,
        FaceCondition::Extrapolate.unless_periodic(periodic),
    );
    let sources = ghosts.map::<CUBIC, 3, _, _>(comm, velocity, |number, velocity| {
        let mut source = operators::divergence_and_curl(velocity, boxes[number], aspect);
        let before = sum_of_squares(&source.values);
        subtract_guess(&mut source, &first_guess(number, LAPLACIAN_REACH), spacing, aspect);
        ([before, sum_of_squares(&source.values)], source)
    });
    let (squares, residual): (Vec<_>, Vec<_>) = sources.into_iter().unzip();
    let [of_source, of_residual] = comm.exact_sum(&squares).map(f64::sqrt);
    let norms = Norms { of_source, of_residual };
    let (correction, convergence) = correction::solve(comm, layout, aspect, residual, norms, params)?;

    let solved = padded.map(comm, &correction, |correction| {
        let mut potentials = first_guess(correction.number, GRADIENT_REACH);
        vectorised!(_ => {
            correction.for_each_row(
                #[inline(always)]
                |start, changes| {
                    for (value, change) in potentials.row_mut(start, changes.len()).iter_mut().zip(changes) {
                        *value = std::array::from_fn(|n| value[n] + spacing * f64::from(change[n]));
                    }
                },
            )
        });
        let own = boxes[correction.number];
        (
            if keep_potentials || is_near_finer_level(mesh, level, own) {
                potentials.part(own)
            } else {
                Tile::default()
            },
            operators::components(&potentials, own, spacing, aspect),
        )
    });
    let (potentials, parts) = solved.into_iter().unzip();
    Ok((potentials, parts, convergence))
}

/// Whether the next level's first guess, with its ghost cells, may be interpolated from a box.
fn is_near_finer_level(mesh: &Mesh, level: usize, cell_box: CellBox) -> bool {
    let around = cell_box.grown(CUBIC as i32).refined(2);
    mesh.levels.get(level + 1).is_some_and(|finer| finer.meets(&around))
}

/// Turns the divergence and the curl into the source of the correction, which is scaled by the
/// cell size so that it stays near the velocity's size on every level.
fn subtract_guess(derivatives: &mut Tile<Four<f32>>, guess: &Tile<Four<f64>>, spacing: f64, aspect: Point) {
    let cell_box = derivatives.cell_box;
    let length = derivatives.cell_box.shape()[0];
    let scale = 1.0 / (12.0 * spacing);
    vectorised!(_ => {
        let laplacian = Laplacian::new(guess, aspect);
        for start in cell_box.rows() {
            let first = guess.cell_box.offset(start);
            for (value, cell) in derivatives.row_mut(start, length).iter_mut().zip(first..) {
                let (_, guessed) = laplacian.twelvefold::<4>(4 * cell);
                for n in 0..4 {
                    value[n] = -value[n] - (scale * guessed[n]) as f32;
                }
            }
        }
    });
}

#[cfg(test)]
mod random_geometries;
#[cfg(test)]
mod tests;
