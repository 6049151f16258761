//! Solves the fourth-order Poisson equation on a refined level, with zero outside it.
//!
//! Red-black ordering does not suit the wide fourth-order stencil. So its residual is reduced step
//! by step with an inverse of the seven-point Laplacian, from which it differs by at most a third.

use super::multigrid::Inverse;
use super::operators::{Four, twelvefold_laplacian};
use crate::comm::{Comm, Progress};
use crate::mesh::{Field, Gather, Layout, Tile};
use crate::params::PoissonParams;
use crate::simd::vectorised;
use rayon::prelude::*;

/// Centres the ratio of the two Laplacians, which runs from 1 to 4/3, on 1.
const STEP: f32 = 6.0 / 7.0;

pub struct Convergence {
    /// V-cycles or SOR sweeps.
    pub iterations: usize,
    /// The norm of the residual over that of the source, for the four potentials together.
    pub residual: f64,
    pub converged: bool,
}

pub fn sum_of_squares(values: &[Four<f32>]) -> f64 {
    let add = |sums: [f64; 4], value: &Four<f32>| {
        std::array::from_fn(|n| sums[n] + f64::from(value[n]) * f64::from(value[n]))
    };
    values.iter().fold([0.0; 4], add).iter().sum()
}

pub fn norm(comm: &Comm, field: &Field<Four<f32>>) -> f64 {
    comm.exact_sum(&field.par_iter().map(|tile| [sum_of_squares(&tile.values)]).collect::<Vec<_>>())[0].sqrt()
}

/// Returns the field whose Laplacian is `residual`. `padded` gives the own boxes with two ghost
/// layers, and `source_norm` is the size against which the tolerance is measured.
pub fn solve(
    comm: &Comm,
    layout: &Layout,
    padded: &Gather,
    residual: Field<Four<f32>>,
    source_norm: f64,
    params: &PoissonParams,
) -> (Field<Four<f32>>, Convergence) {
    let mut left = norm(comm, &residual);
    let scale = source_norm.max(left).max(f64::MIN_POSITIVE);
    let inverse = Inverse::new(comm, layout, params.method);
    let (mut residual, mut solution, mut iterations) = (residual, layout.zeroed::<Four<f32>>(), 0);
    let progress = Progress::new("solving", 100);
    let share_done = |left: f64| (100.0 * (left / scale).ln() / params.tolerance.ln()).clamp(0.0, 100.0) as usize;
    while left > params.tolerance * scale && iterations < params.max_iterations as usize {
        let (change, spent) = inverse.apply(comm, &residual, params.max_iterations as usize - iterations);
        let mut states: Vec<_> =
            solution.iter_mut().zip(&mut residual).map(|(solution, residual)| (solution, residual, 0.0)).collect();
        padded.zip(comm, &change, &mut states, |change, (solution, residual, squares)| {
            *squares = step(&change.tile(), solution, residual)
        });
        let before = share_done(left);
        left = comm.exact_sum(&states.iter().map(|state| [state.2]).collect::<Vec<_>>())[0].sqrt();
        progress.advance(share_done(left).saturating_sub(before));
        iterations += spent;
        log::debug!("iteration {iterations}: residual {:.2e}", left / scale);
    }
    (solution, Convergence { iterations, residual: left / scale, converged: left <= params.tolerance * scale })
}

/// Applies a change, and returns the sum of the squared residuals that are left.
fn step(change: &Tile<Four<f32>>, solution: &mut Tile<Four<f32>>, residual: &mut Tile<Four<f32>>) -> f64 {
    let (region, length) = (solution.region, solution.region.shape()[0]);
    let mut laplacian = vec![[0.0; 4]; length];
    vectorised!(_ => for start in region.rows() {
        twelvefold_laplacian(change, start, &mut laplacian);
        for (left, taken) in residual.row_mut(start, length).as_flattened_mut().iter_mut().zip(laplacian.as_flattened()) {
            *left -= STEP / 12.0 * taken;
        }
        for (value, change) in solution.row_mut(start, length).as_flattened_mut().iter_mut().zip(change.row(start, length).as_flattened()) {
            *value += STEP * change;
        }
    });
    sum_of_squares(&residual.values)
}
