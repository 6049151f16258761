//! The Helmholtz-Hodge decomposition, of the turbulent velocity if there is a filter and else of the whole.

use super::step::Step;
use crate::error::Result;
use crate::helmholtz::{self, Convergence, Rest};
use crate::mesh::{MeshField, mean, split_first};
use crate::params::fields::{COMPRESSIVE, HARMONIC, RESIDUAL, SCALAR_POTENTIAL, SOLENOIDAL, VECTOR_POTENTIAL};
use crate::params::{Boundary, FieldName, Method, Params, PoissonParams};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh};
use crate::state::{MeshState, Solution};

const POTENTIALS: [Item; 2] = [OnMesh(SCALAR_POTENTIAL), OnMesh(VECTOR_POTENTIAL)];

pub struct Helmholtz;

impl Step for Helmholtz {
    fn name(&self) -> &'static str {
        "the decomposition"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        vec![OnMesh(setup.filter.decomposed())]
    }

    fn makes(&self) -> Vec<Item> {
        [&POTENTIALS[..], &[RESIDUAL, HARMONIC, COMPRESSIVE, SOLENOIDAL].map(OnMesh)].concat()
    }

    fn lacking_setting(&self, params: &Params, field: FieldName) -> Option<&'static str> {
        (field == HARMONIC && params.poisson.boundary != Boundary::Open).then_some("poisson.boundary = \"open\"")
    }

    /// The residual takes the decomposed field's place.
    fn bytes(&self, Plan { setup, .. }: &Plan, size: &RunSize, wanted: &[Item]) -> f64 {
        /// Four potentials in double precision.
        const POTENTIALS_OF_LEVEL: f64 = 32.0;
        /// Three of them, a source, and the last one's transforms on the doubled grid.
        const OPEN_BASE_GRID: f64 = 100.0;
        /// The residual, the correction and the multigrid's arrays, each for four potentials.
        const SOLVER: f64 = 66.0;
        let is_open = setup.poisson.boundary == Boundary::Open;
        let keeps_potentials = POTENTIALS.iter().any(|item| wanted.contains(item));
        let kept = 24.0 + if keeps_potentials { 16.0 } else { 0.0 };
        let mut before = kept * size.levels[0].cells;
        let mut most =
            (POTENTIALS_OF_LEVEL + kept).max(if is_open { OPEN_BASE_GRID } else { 0.0 }) * size.levels[0].cells;
        for pair in size.levels.windows(2) {
            let on_level = SOLVER.max(POTENTIALS_OF_LEVEL + kept) * pair[1].cells;
            most = most.max(before + POTENTIALS_OF_LEVEL * pair[0].near_finer + on_level);
            before += kept * pair[1].cells;
        }
        most.max(before + if is_open { OnMesh(HARMONIC).bytes(size) } else { 0.0 })
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let poisson = &plan.setup.poisson;
        let field: MeshField<3> = state.take(OnMesh(plan.setup.filter.decomposed()));
        let mean = comm.phase("sums", || mean(comm, &mesh.levels[0], &field[0]));
        let keep_potentials = POTENTIALS.iter().any(|&item| state.is_wanted(item));
        let parts = helmholtz::decompose(comm, mesh, &field, poisson, keep_potentials)?;
        report(&parts.convergence, poisson);
        state.solution = Solution {
            mean,
            converged: parts.convergence.iter().all(|level| level.converged),
        };
        let (scalar_potential, vector_potential) = split_first(parts.potentials);
        state.put_on_mesh(SCALAR_POTENTIAL, scalar_potential);
        state.put_on_mesh(VECTOR_POTENTIAL, vector_potential);
        let of_sources = [&parts.compressive, &parts.solenoidal];
        let rest = comm.phase("sums", || Rest::of(comm, mesh, field, of_sources, mean, poisson.boundary));
        state.put_on_mesh(RESIDUAL, rest.residual);
        state.put_on_mesh(HARMONIC, rest.harmonic.unwrap_or_default());
        state.put_on_mesh(COMPRESSIVE, parts.compressive);
        state.put_on_mesh(SOLENOIDAL, parts.solenoidal);
        Ok(())
    }
}

fn report(levels: &[Convergence], params: &PoissonParams) {
    let steps = if params.method == Method::Multigrid {
        "multigrid cycles"
    } else {
        "SOR sweeps"
    };
    log::info!("level 0 solved by FFT");
    for (Convergence { iterations, residual, converged }, level) in levels.iter().zip(1..) {
        if *converged {
            log::info!("level {level} converged in {iterations} {steps}, to a residual of {residual:.1e}");
        } else {
            log::warn!(
                "level {level} DID NOT CONVERGE: its residual is {residual:.1e} after {iterations} {steps}, \
                 above poisson.tolerance = {:.1e}; raise poisson.max_iterations",
                params.tolerance
            );
        }
    }
}
