//! Solves the fourth-order Poisson equation on a refined level by defect correction, with zero outside it.
//!
//! Red-black ordering does not suit the wide fourth-order Laplacian L₄. So each step adds
//! ω L₂⁻¹ (f - L₄ u) to u, with an approximate inverse of the seven-point Laplacian L₂ and a weight ω.

use super::multigrid::Preconditioner;
use super::operators::{Four, LAPLACIAN_REACH, Laplacian};
use crate::comm::{Comm, Progress};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use crate::params::PoissonParams;
use crate::simd::vectorised;

/// SOR's residual rises a few times over before it falls; one that rises this far never returns.
const MOST_GROWTH: f64 = 1e3;
const MOST_FINAL_GROWTH: f64 = 10.0;

/// The numbers that are updated at once: those of four cells.
const RUN: usize = 16;

pub struct Convergence {
    /// V-cycles or SOR sweeps.
    pub iterations: usize,
    /// The norm of the residual over that of the source, for the four potentials together.
    pub residual: f64,
    pub converged: bool,
}

pub fn sum_of_squares(values: &[Four<f32>]) -> f64 {
    let (runs, rest) = values.as_flattened().as_chunks::<RUN>();
    let mut sums = [0.0; RUN];
    vectorised!(_ => {
        for run in runs {
            for n in 0..RUN {
                sums[n] += f64::from(run[n]) * f64::from(run[n]);
            }
        }
    });
    sums.into_iter().chain(rest.iter().map(|&value| f64::from(value).powi(2))).sum()
}

pub struct Norms {
    /// The size against which the tolerance is measured.
    pub of_source: f64,
    pub of_residual: f64,
}

/// Collective. Returns the field whose Laplacian is `residual`.
pub fn solve(
    comm: &Comm,
    layout: &Layout,
    aspect: Point,
    residual: Field<Four<f32>>,
    norms: Norms,
    params: &PoissonParams,
) -> Result<(Field<Four<f32>>, Convergence)> {
    let mut remaining = norms.of_residual;
    let first = remaining;
    let mut least = remaining;
    let scale = norms.of_source.max(remaining).max(f64::MIN_POSITIVE);
    let padded = CopyPlan::padded(comm, layout, LAPLACIAN_REACH);
    let preconditioner = Preconditioner::new(comm, layout, params.method);
    let mut weights = preconditioner.weights().iter().copied().cycle();
    let mut residual = residual;
    let mut solution = layout.zeroed::<Four<f32>>();
    let mut iterations = 0;
    let progress = Progress::new("solving", 100);
    let share_done =
        |remaining: f64| (100.0 * (remaining / scale).ln() / params.tolerance.ln()).clamp(0.0, 100.0) as usize;
    while remaining > params.tolerance * scale && iterations < params.max_iterations as usize {
        let weight = weights.next().expect("the weights repeat");
        let (change, spent) = preconditioner.apply(comm, &residual, params.max_iterations as usize - iterations);
        let mut states: Vec<_> = solution
            .iter_mut()
            .zip(&mut residual)
            .map(|(solution, residual)| (solution, residual, 0.0))
            .collect();
        padded.zip(comm, &change, &mut states, |change, (solution, residual, squares)| {
            *squares = step(&change.tile(), weight, aspect, solution, residual)
        });
        let before = share_done(remaining);
        remaining = comm.exact_sum(&states.iter().map(|state| [state.2]).collect::<Vec<_>>())[0].sqrt();
        progress.advance(share_done(remaining).saturating_sub(before));
        iterations += spent;
        log::debug!("iteration {iterations}: residual {:.2e}", remaining / scale);
        if !remaining.is_finite() || remaining > MOST_GROWTH * least {
            return Err(diverged(least / scale, remaining / scale));
        }
        least = least.min(remaining);
    }
    // A solve that ends far worse than it began diverged too, however slowly.
    if remaining > params.tolerance * scale && remaining > MOST_FINAL_GROWTH * first {
        return Err(diverged(first / scale, remaining / scale));
    }
    Ok((
        solution,
        Convergence {
            iterations,
            residual: remaining / scale,
            converged: remaining <= params.tolerance * scale,
        },
    ))
}

/// All ranks have the same residuals, so all give up together.
fn diverged(before: f64, after: f64) -> Error {
    Error::System(format!(
        "the Poisson solve diverged: its residual grew from {before:.1e} to {after:.1e}; \
         try the other poisson.method, or another mesh.base_cells"
    ))
}

/// Applies `weight` times a change, and returns the sum of the squared residuals that are left.
fn step(
    change: &Tile<Four<f32>>,
    weight: f32,
    aspect: Point,
    solution: &mut Tile<Four<f32>>,
    residual: &mut Tile<Four<f32>>,
) -> f64 {
    vectorised!(_ => {
        let cell_box = solution.cell_box;
        let length = cell_box.shape()[0];
        let mut update = Update {
            laplacian: Laplacian::new(change, aspect),
            weight,
            squares: [0.0; RUN],
        };
        for start in cell_box.rows() {
            let first = 4 * change.cell_box.offset(start);
            let solution = solution.row_mut(start, length).as_flattened_mut();
            let residual = residual.row_mut(start, length).as_flattened_mut();
            let done = update.apply::<RUN>(first, solution, residual);
            update.apply::<4>(first + done, &mut solution[done..], &mut residual[done..]);
        }
        update.squares.into_iter().map(f64::from).sum()
    })
}

struct Update<'a> {
    /// Of the change.
    laplacian: Laplacian<'a, f32>,
    weight: f32,
    /// Of the residuals so far.
    squares: [f32; RUN],
}

impl Update<'_> {
    /// Updates whole runs of `N` numbers, with those of the change from `first` on. Returns how many numbers that is.
    #[inline(always)]
    fn apply<const N: usize>(&mut self, first: usize, solution: &mut [f32], residual: &mut [f32]) -> usize {
        let runs = solution.as_chunks_mut::<N>().0.iter_mut().zip(residual.as_chunks_mut::<N>().0);
        for (run, (solution, residual)) in runs.enumerate() {
            let (change, taken) = self.laplacian.twelvefold::<N>(first + run * N);
            let mut values = *solution;
            let mut remaining = *residual;
            for n in 0..N {
                values[n] += self.weight * change[n];
                remaining[n] -= self.weight * (1.0 / 12.0) * taken[n];
                self.squares[n] += remaining[n] * remaining[n];
            }
            *solution = values;
            *residual = remaining;
        }
        solution.len() - solution.len() % N
    }
}

#[test]
fn a_solve_that_diverges_is_an_error() {
    // Cells this flat are far from the cubes that the smoother takes them for.
    let comm = &Comm::alone();
    let aspect = [1.0, 1.0, 0.3];
    let layout = Layout::balanced(comm, [32; 3], vec![crate::geometry::CellBox::cube([8; 3], 16)], 1);
    let source = vec![Tile::from_fn(layout.boxes()[0], |[_, _, z]| [(z % 2) as f32; 4])];
    let params = crate::params::Params::with(&[]).poisson;
    let norms = Norms {
        of_source: 1.0,
        of_residual: sum_of_squares(&source[0].values).sqrt(),
    };
    let outcome = solve(comm, &layout, aspect, source, norms, &params);
    assert!(outcome.is_err_and(|error| error.to_string().contains("diverged")));
}
