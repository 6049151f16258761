//! One run, from top to bottom.

use super::files::{OutputFiles, publish};
use super::job::Job;
use super::memory::Memory;
use super::provenance::{placement, provenance};
use super::report;
use super::schedule::Schedule;
use super::source::Source;
use crate::comm::{Comm, peak_memory};
use crate::error::Result;
use crate::output::{Destination, ResultFile};
use crate::plan::{Plan, RunSize};
use crate::statistics::Bytes;
use crate::table::Table;

pub struct Analysed<'a> {
    pub tables: Vec<Table>,
    /// It lacks only its name.
    pub file: Option<ResultFile<'a>>,
    pub converged: bool,
}

/// Collective.
pub fn run(comm: &Comm, source: &impl Source, job: &Job) -> Result<()> {
    let params = &job.params;
    // What the headers tell.
    let (setup, schedule) = source.prepare(job)?;
    let destination = Destination::claim(comm, &params.output.path, params.output.existing, source.files())?;

    // What the gas tells. After this, everything is decided.
    let (geometry, loaded) = comm.phase("reading", || source.load(comm, params, &setup, &schedule))?;
    let plan = Plan::new(setup, geometry, &params.filter);
    let Analysed { file, converged, .. } = analyse(comm, source, job, &plan, &schedule, loaded, Some(destination))?;

    let phases = comm.take_phase_reports();
    file.map_or(Ok(()), |file| publish(file, &phases))?;
    report::ending(&phases, comm.spread(peak_memory()), comm.size(), &params.output.path);
    if !converged {
        report::not_converged();
    }
    Ok(())
}

/// Collective. Without a `destination`, the schedule writes no field.
pub fn analyse<'a, S: Source>(
    comm: &'a Comm,
    source: &S,
    job: &Job,
    plan: &Plan,
    schedule: &Schedule,
    loaded: S::Loaded,
    destination: Option<Destination>,
) -> Result<Analysed<'a>> {
    let mut statistics = job.plan_statistics(plan)?;
    let memory = Memory { plan, schedule };
    let least = RunSize::least(&plan.geometry);
    let bytes = Bytes::of_each(&statistics, &least);
    memory.require(comm, &least, &bytes)?;
    let create = |destination| OutputFiles::create(comm, destination, plan, &job.params, source.files(), &bytes);
    let mut files = destination.map(create).transpose()?;
    files
        .iter()
        .try_for_each(|files| source.write_identities(&loaded, files, plan))?;

    // The mesh, and the gas on it.
    let (mesh, meshed) = source.build_mesh(comm, loaded, plan);
    report::mesh(&mesh);
    let size = RunSize::least_with(&plan.geometry, &mesh);
    let bytes = Bytes::of_each(&statistics, &size);
    memory.require(comm, &size, &bytes)?;
    files
        .iter_mut()
        .try_for_each(|files| files.write_mesh(plan, &mesh, &size, &bytes))?;
    let mut state = source.fill_mesh(comm, &mesh, meshed, plan, &schedule.from_input)?;

    // The steps, with each finished field going to the files and the statistics.
    schedule.carry_out(plan, &mut state, &mut files.as_ref().map(OutputFiles::writer), &mut statistics)?;
    let parameters = job.record(plan, &mesh, &statistics);
    let tables: Vec<Table> = statistics.into_iter().map(|statistic| statistic.finish(&state)).collect();
    let converged = state.solution.converged;
    drop(state);
    let finish = |files: OutputFiles<'a>| {
        let record = provenance(&plan.setup, job, parameters, &source.header(), source.assumptions())?;
        files.finish([&tables[..], &[record, placement(&plan.geometry, job)]].concat())
    };
    Ok(Analysed { file: files.map(finish).transpose()?, tables, converged })
}
