//! The steps of a run, in order.

mod analysis;
mod checks;
mod dry_run;
mod energies;
mod energy_by_scale;
mod field_writer;
mod files;
mod from_grid;
mod from_particles;
mod gas_fields;
mod loading;
mod plan;
mod report;
mod size;
mod turbulence;
mod velocity_convention;

use crate::comm::{Comm, release_freed_memory};
use crate::error::Result;
use crate::params::{Existing, Params};
use crate::snapshot::GridInput;

/// Collective. Runs each snapshot of a series in turn, and stops at the first that fails. With `dry_ranks` it
/// only checks them, and estimates for that many ranks.
pub fn run(comm: &Comm, params: &Params, dry_ranks: Option<usize>) -> Result<()> {
    for (earlier, params) in params.each_snapshot().enumerate() {
        let output = &params.output;
        if output.existing == Existing::Skip && comm.on_root(|| Ok(vec![output.path.is_file().into()]))? == [1] {
            log::info!("{} exists already: skipped", output.path.display());
            continue;
        }
        if earlier > 0 {
            release_freed_memory();
        }
        match (comm.phase("reading", || GridInput::open(comm, &params.input))?, dry_ranks) {
            (grid, Some(ranks)) => dry_run::check(comm, grid, params, ranks)?,
            (Some(grid), None) => from_grid::run(comm, &grid, params)?,
            (None, None) => from_particles::run(comm, &params)?,
        }
    }
    Ok(())
}
