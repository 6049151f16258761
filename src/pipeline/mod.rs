//! The steps of a run, in order.

mod analysis;
mod closure;
mod files;
mod from_grid;
mod from_particles;
mod needs;
mod plan;
mod results;
mod story;
mod turbulence;

use crate::comm::Comm;
use crate::error::Result;
use crate::params::{Existing, Params};
use crate::snapshot::GridInput;

/// Runs each snapshot of a series in turn, and stops at the first that fails.
pub fn run(comm: &Comm, params: &Params) -> Result<()> {
    for params in params.each_snapshot() {
        let output = &params.output;
        if output.existing == Existing::Skip && comm.on_root(|| Ok(vec![output.path.is_file().into()]))? == [1] {
            log::info!("{} exists already: skipped", output.path.display());
            continue;
        }
        match comm.phase("reading", || GridInput::open(comm, &params.input))? {
            Some(grid) => from_grid::run(comm, &grid, params)?,
            None => from_particles::run(comm, &params)?,
        }
    }
    Ok(())
}
