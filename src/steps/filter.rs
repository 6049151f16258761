//! The Reynolds decomposition into a bulk and a turbulent velocity (the paper's section 2.5).

use super::step::Step;
use crate::error::Result;
use crate::mesh::spacing;
use crate::params::fields::{BULK, DENSITY, FILTER_LENGTH, SHOCKED, TURBULENT, VELOCITY};
use crate::params::{FieldName, FilterKernel, FilterMode, Params, word};
use crate::plan::{Plan, RunSize, Setup, Shocks};
use crate::reynolds::{self, Lengths, STOPS};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

/// With this many cells in the longest radius, the mock cluster's core has lost about 5% of its turbulent rms.
const MOST_CELLS_IN_RADIUS: f64 = 64.0;
/// Of the mass, in cells that are larger than the fixed length.
const TOLERATED_SHARE: f64 = 0.1;

pub struct Filter;

fn stops_at_shocks(setup: &Setup) -> bool {
    setup.filter.mode == FilterMode::Multiscale && setup.shocks != Shocks::None
}

impl Step for Filter {
    fn name(&self) -> &'static str {
        "the filter"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        let takes_density = setup.filter.is_by_mass() || setup.filter.mode == FilterMode::Fixed;
        let fields = [
            Some(VELOCITY),
            takes_density.then_some(DENSITY),
            stops_at_shocks(setup).then_some(SHOCKED),
        ];
        fields.into_iter().flatten().map(OnMesh).collect()
    }

    fn makes(&self) -> Vec<Item> {
        [FILTER_LENGTH, BULK, TURBULENT].map(OnMesh).into()
    }

    fn lacking_setting(&self, params: &Params, _: FieldName) -> Option<&'static str> {
        (params.filter.method.mode == FilterMode::Off).then_some("filter.mode = \"multiscale\" or \"fixed\"")
    }

    fn bytes(&self, plan: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        let filter = &plan.setup.filter;
        let of_pass = match filter.kernel {
            // The mean, and with weights the weighted velocity.
            FilterKernel::Gaussian => size.cells() * if filter.is_by_mass() { 30.0 } else { 14.0 },
            // Also the lengths, and the means that coarser grids hold for finer ones.
            FilterKernel::Tophat => {
                let longest = plan.filter_length / plan.geometry.mesh.domain.cell_size;
                let near_finer = size.levels.iter().map(|level| level.near_finer);
                44.0 * size.cells() + reynolds::bytes_of_shared_means(longest, size.levels[0].cells, near_finer)
            }
        };
        // The first pass's mean, and what it leaves.
        of_pass + if filter.passes > 1 { 24.0 * size.cells() } else { 0.0 }
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let method = &plan.setup.filter;
        let lengths = Lengths {
            resolution: plan.filter_resolution / mesh.domain.cell_size,
            longest: plan.filter_length / mesh.domain.cell_size,
        };
        if method.mode == FilterMode::Fixed {
            warn_if_unresolved(state, lengths.longest, method.kernel);
        }
        let velocity = state.take(OnMesh(VELOCITY));
        let shocked = stops_at_shocks(&plan.setup).then(|| state.take(OnMesh(SHOCKED)));
        let density = method.is_by_mass().then(|| state.on_mesh(DENSITY));
        let filtered = comm.phase("filter", || {
            reynolds::filter(comm, mesh, &velocity, density, shocked, method, lengths)
        });
        match filtered.search {
            Some(search) => {
                report_search(plan, search.stops, mesh.domain.cell_size * spacing(mesh.levels.len() - 1));
                state.put_on_mesh(FILTER_LENGTH, search.length);
            }
            None => log::info!(
                "filter: the fixed length {}, {} weights, the {} kernel, {} pass(es)",
                plan.filter_length,
                word(method.weight),
                word(method.kernel),
                method.passes
            ),
        }
        let [bulk, turbulent] = comm.phase("filter", || {
            reynolds::separate(comm, mesh, velocity, filtered.bulk, method.kernel)
        });
        state.put_on_mesh(BULK, bulk);
        state.put_on_mesh(TURBULENT, turbulent);
        Ok(())
    }
}

/// Collective. `length` is in base cells.
fn warn_if_unresolved(state: &MeshState, length: f64, kernel: FilterKernel) {
    if length >= 1.0 {
        return;
    }
    let masses = state.mesh.integrals_by_level(state.comm, state.on_mesh(DENSITY));
    let share_in_larger_cells = |length: f64| {
        let larger = masses.iter().enumerate().filter(|(level, _)| spacing(*level) > length);
        larger.map(|(_, mass)| mass).sum::<f64>() / masses.iter().sum::<f64>()
    };
    let share = share_in_larger_cells(length);
    if share > TOLERATED_SHARE {
        let mut sizes = (0..masses.len()).rev().map(spacing);
        let enough = sizes
            .find(|&size| share_in_larger_cells(size) <= TOLERATED_SHARE)
            .unwrap_or(1.0);
        let outcome = match kernel {
            FilterKernel::Gaussian => "the turbulence is underestimated",
            FilterKernel::Tophat => "a top hat holds one cell and finds no turbulence",
        };
        log::warn!(
            "{:.0}% of the gas lies in cells larger than filter.length, where {outcome}; \
             one {:.1} times as long, or {:.3e} in the snapshot's unit, would resolve nearly all of it",
            100.0 * share,
            2.0 * enough / length,
            2.0 * enough * state.mesh.domain.cell_size
        );
    }
}

fn report_search(plan: &Plan, stops: [u64; STOPS], finest_cell: f64) {
    let cells: u64 = stops.iter().sum();
    let weight = word(plan.setup.filter.weight);
    log::info!(
        "filter: lengths up to {}, {weight} weights; the search in {cells} cells stopped",
        plan.filter_length
    );
    let reasons = ["at a shock", "converged", "at a face", "at max_length", "at max_iterations"];
    for (count, reason) in stops.into_iter().zip(reasons) {
        log::info!("  {:6.2}% {reason}", 100.0 * count as f64 / cells as f64);
    }
    // The search counts its radii in cells, and small steps pass for convergence.
    if plan.filter_resolution == 0.0 && plan.filter_length > MOST_CELLS_IN_RADIUS * finest_cell {
        log::warn!(
            "the multi-scale filter counts its radii in cells, down to {finest_cell:.3e} here, so its answer depends on the mesh; \
             set filter.resolution to about a tenth of the largest eddies, or use filter.mode = \"fixed\" with filter.kernel = \"gaussian\""
        );
    }
}
