//! One run, from top to bottom.

use super::files::OutputFiles;
use super::job::Job;
use super::memory::Memory;
use super::report;
use super::source::Source;
use crate::comm::Comm;
use crate::error::Result;
use crate::output::Destination;
use crate::plan::{Plan, RunSize};

/// Collective.
pub fn run(comm: &Comm, source: &impl Source, job: &Job) -> Result<()> {
    let params = &job.params;
    // What the headers tell.
    let (setup, schedule) = source.prepare(job)?;
    let destination = Destination::claim(comm, &params.output.path, params.output.existing, source.files())?;

    // What the gas tells. After this, everything is decided.
    let (geometry, loaded) = comm.phase("reading", || source.load(comm, params, &setup, &schedule))?;
    let plan = Plan::new(setup, geometry, &params.filter);
    let mut statistics = job.plan_statistics(&plan)?;
    let memory = Memory { plan: &plan, schedule: &schedule };
    memory.require(comm, &RunSize::least(&plan.geometry), &statistics)?;
    let mut files = OutputFiles::create(comm, destination, &plan, params, source.files())?;
    source.write_identities(&loaded, &files, &plan)?;

    // The mesh, and the gas on it.
    let (mesh, meshed) = source.build_mesh(comm, loaded, &plan);
    report::mesh(&mesh);
    let size = RunSize::least_with(&plan.geometry, &mesh);
    memory.require(comm, &size, &statistics)?;
    files.write_mesh(&mesh, &size)?;
    let mut state = source.fill_mesh(comm, &mesh, meshed, &plan, &schedule.from_input)?;

    // The steps, with each finished field going to the files and the statistics.
    schedule.carry_out(&plan, &mut state, &mut files.writer(), &mut statistics)?;
    let parameters = job.record(&plan, &mesh, &statistics);
    let tables = statistics.into_iter().map(|statistic| statistic.finish(&state)).collect();
    let converged = state.solution.converged;
    drop(state);
    files.finish(tables, parameters, &source.header(), source.assumptions(), converged)
}
