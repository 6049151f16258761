//! Takes a job from its input to its files. It knows no numerics, and no single step or statistic.

mod driver;
mod dry_run;
mod field_writer;
mod files;
mod grid_source;
mod halos;
mod job;
mod memory;
mod particle_source;
mod provenance;
mod report;
mod schedule;
mod skipping;
mod source;

pub use job::Job;

use crate::comm::{Comm, release_freed_memory};
use crate::error::Result;
use crate::params::Params;
use crate::snapshot::{GridInput, Snapshot};
use source::Source;

/// Collective. Runs each snapshot of a series in turn, and stops at the first that fails. With `dry_ranks` it
/// only checks them, and estimates for that many ranks.
pub fn run(comm: &Comm, job: &Job, dry_ranks: Option<usize>) -> Result<()> {
    for (earlier, params) in job.params.each_snapshot().enumerate() {
        if skipping::is_skipped(comm, job, &params)? {
            continue;
        }
        if earlier > 0 {
            release_freed_memory();
        }
        match comm.phase("reading", || GridInput::open(comm, &params.input))? {
            Some(grid) => run_one(comm, &grid, job, params, dry_ranks)?,
            None => {
                let snapshot = comm.phase("reading", || Snapshot::open(comm, &params.input))?;
                match params.halos {
                    Some(_) => halos::run(comm, &snapshot, &job.for_snapshot(params, &snapshot.units)?, dry_ranks)?,
                    None => run_one(comm, &snapshot, job, params, dry_ranks)?,
                }
            }
        }
    }
    Ok(())
}

/// Collective. `params` are the job's, for this snapshot.
fn run_one(comm: &Comm, source: &impl Source, job: &Job, params: Params, dry_ranks: Option<usize>) -> Result<()> {
    let job = &job.for_snapshot(params, source.units())?;
    match dry_ranks {
        Some(ranks) => dry_run::check(comm, source, job, ranks),
        None => driver::run(comm, source, job),
    }
}
