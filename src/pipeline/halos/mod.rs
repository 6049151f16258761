//! A sample of halos from one reading of the snapshot, or from a few.
//!
//! The halos go in batches, whose gas fits into memory. A batch goes in rounds, in each of which the ranks split into
//! groups. A group takes its halos one after another, each through the very run that its region would have alone.

mod analysis;
mod centres;
mod dry_run;
mod groups;
mod keeper;
mod rounds;
mod sample;
mod summary;

use super::job::Job;
use super::report;
use super::source::Source;
use crate::comm::{Comm, peak_memory};
use crate::error::{Result, bad_input};
use crate::output::Destination;
use crate::snapshot::Snapshot;
use analysis::Analysis;
use keeper::Keeper;
use sample::Sample;

/// Collective. With `dry_ranks` it only checks the job, and estimates for that many ranks.
pub fn run(comm: &Comm, snapshot: &Snapshot, job: &Job, dry_ranks: Option<usize>) -> Result<()> {
    let params = job.params.halos.as_ref().expect("the job is for a sample");
    let output = &job.params.output;
    let (setup, schedule) = snapshot.prepare(job)?;
    let halos = comm.phase("reading", || snapshot.halos(comm, params))?;
    if halos.is_empty() {
        let cause = if params.min_mass.is_some() {
            "no halo reaches halos.min_mass"
        } else {
            "there is no host halo with a radius"
        };
        // The early snapshots of a series may well have none.
        match job.params.input.snapshots {
            Some(_) => log::warn!("{}: {cause}", params.catalogue.display()),
            None => return Err(bad_input!("{}: {cause}", params.catalogue.display())),
        }
    }
    let inputs = [&snapshot.files[..], std::slice::from_ref(&params.catalogue)].concat();
    let destination = Destination::claim(comm, &output.path, output.existing, &inputs)?;
    let keeper = Keeper::new(comm, snapshot, job, params)?;
    let left = keeper.unfinished(comm, &halos, &inputs)?;
    let analysis = Analysis {
        snapshot,
        job,
        params,
        setup: &setup,
        schedule: &schedule,
        keeper: &keeper,
    };
    if let Some(ranks) = dry_ranks {
        return dry_run::check(comm, &analysis, &left, ranks);
    }

    let sample = comm.phase("reading", || Sample::survey(comm, snapshot, job, &analysis.needs(), &left))?;
    keeper.start(comm, &sample.set_aside)?;
    analysis.run(comm, &sample, left.len() < halos.len())?;

    let phases = summary::write(comm, &analysis, &sample.choice, &halos, destination)?;
    keeper.clear();
    report::ending(&phases, comm.spread(peak_memory()), comm.size(), &output.path);
    Ok(())
}
