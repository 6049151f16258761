//! Makes the plan of a run and every check of it, and estimates what it will take.

use super::files::result_bytes;
use super::job::Job;
use super::memory::Memory;
use super::source::{Outline, Source};
use crate::comm::Comm;
use crate::error::Result;
use crate::output::{Destination, LegacyFiles};
use crate::plan::Plan;
use crate::statistics::Bytes;

/// Collective.
pub fn check(comm: &Comm, source: &impl Source, job: &Job, ranks: usize) -> Result<()> {
    let params = &job.params;
    let (setup, schedule) = source.prepare(job)?;
    Destination::claim(comm, &params.output.path, params.output.existing, source.files())?;
    let Outline { geometry, size, is_measured } = source.outline(comm, params)?;
    let plan = Plan::new(setup, geometry, &params.filter);
    let is_placed = is_measured || plan.geometry.is_given(params, &source.header());
    let mut statistics = Vec::new();
    for request in &job.statistics {
        statistics.push(match request.plan(&plan) {
            Err(_) if !is_placed => {
                log::warn!(
                    "[{}] can be checked only once the domain is known, and the estimates leave it out",
                    request.name()
                );
                Bytes::default()
            }
            planned => planned?.bytes(&size),
        });
    }
    if let Some(folder) = &params.output.legacy_dir {
        let is_counted = is_measured || params.domain.min.is_none() && params.region.is_none();
        let particles = if is_counted && !plan.setup.output.particles.is_empty() {
            plan.geometry.in_result
        } else {
            0
        };
        LegacyFiles::check(folder, &plan.geometry.mesh.domain, particles)?;
    }
    let memory = Memory { plan: &plan, schedule: &schedule };
    log::info!(
        "estimated memory: {:.0} MB per rank on {ranks} rank(s)",
        memory.estimate(&size, &statistics, ranks) / 1e6
    );
    let bytes = result_bytes(&plan, &size, &statistics);
    log::info!(
        "estimated output size: {:.1} MB in {}",
        bytes as f64 / 1e6,
        params.output.path.display()
    );
    Ok(())
}
