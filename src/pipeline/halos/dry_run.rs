//! Counts the halos of a sample, checks their plans, and estimates the memory.

use super::analysis::Analysis;
use super::groups::Group;
use super::rounds::{Counted, Round, rounds};
use super::sample::Sample;
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::logging::with_warnings;
use crate::output::Status;
use crate::particles::Pool;
use crate::pipeline::files::result_bytes;
use crate::pipeline::memory::Memory;
use crate::pipeline::particle_source::MOST_READ_IN_DRY_RUN;
use crate::plan::{Geometry, RunSize};
use crate::snapshot::Halo;

/// It keeps only a sample of the positions, so it reads this many times more than for one region.
const LONGER_READING: u64 = 8;
/// A particle on its way to a group: at its sender and at its receiver.
const DEALING_FACTOR: f64 = 2.0;

/// Collective.
pub fn check(comm: &Comm, analysis: &Analysis, halos: &[Halo], ranks: usize) -> Result<()> {
    let Analysis { snapshot, job, params, schedule, .. } = *analysis;
    let needs = &analysis.needs();
    let readers = snapshot.gas_count().div_ceil(LONGER_READING * MOST_READ_IN_DRY_RUN);
    if readers > comm.size() as u64 {
        let all_gas = Pool::bytes_per_particle(needs, false) * snapshot.gas_count() as f64 / ranks as f64;
        log::info!(
            "the estimate comes from the headers alone, and leaves out the largest halo's own run; on {readers} ranks the dry run would read the positions"
        );
        log::info!(
            "estimated memory: {:.0} MB per rank on {ranks} rank(s), if all the gas is near a halo and is read at once",
            all_gas / 1e6
        );
        return Ok(());
    }
    let sample = Sample::survey(comm, snapshot, job, needs, halos)?;
    let in_domain = sample.gas.estimate(comm, |_| true);
    let memory_per_rank = comm.memory_per_rank();
    // The memory on each of some ranks, and the size of the result.
    let estimate = |(target, _): Counted, ranks: usize| -> Result<(f64, u64)> {
        let job = job.for_halo(&target.halo, &snapshot.units)?;
        let plan = analysis.plan(&job, Geometry::likely(sample.choice, &target.thinning, &job.params, in_domain)?);
        let size = RunSize::likely(&plan.geometry);
        let statistics: Vec<_> = job
            .plan_statistics(&plan)?
            .iter()
            .map(|statistic| statistic.bytes(&size))
            .collect();
        Ok((
            Memory { plan: &plan, schedule }.estimate(&size, &statistics, ranks),
            result_bytes(&plan, &size),
        ))
    };

    let (mut batches, mut analysed, mut memory, mut written, mut refusals) = (0, 0, 0.0, 0, Vec::new());
    let mut rest = &sample.targets[..];
    while !rest.is_empty() {
        let batch = sample.batch(comm, rest, params, ranks);
        let [pooled, _] = sample.pooled(comm, &batch, ranks);
        let counted = batch.targets.iter().map(|target| (target, target.thinning.in_region));
        let counted: Vec<Counted> = counted.filter(|(_, count)| *count >= params.min_particles).collect();
        for Round { halos: round, groups } in
            rounds(&sample, &counted, job.params.mesh.refine_threshold, ranks, memory_per_rank)
        {
            for Group { ranks, halos } in groups {
                let dealt =
                    halos.iter().map(|&halo| round[halo].0.thinning.kept as f64).sum::<f64>() / ranks.len() as f64;
                let held = sample.pooled_bytes * (pooled + DEALING_FACTOR * dealt);
                for halo in halos {
                    match with_warnings(|| estimate(round[halo], ranks.len())).0 {
                        Ok((own, bytes)) => {
                            memory = f64::max(memory, held + own);
                            written += bytes;
                            analysed += 1;
                        }
                        Err(refusal) => {
                            refusals.push(refusal.within(format_args!("the halo in row {}", round[halo].0.halo.row)))
                        }
                    }
                }
            }
        }
        batches += 1;
        rest = &rest[batch.targets.len()..];
    }
    let refused = sample.set_aside.iter().filter(|(_, outcome)| outcome.status == Status::Refused);
    refusals.extend(refused.map(|(halo, outcome)| bad_input!("the halo in row {}: {}", halo.row, outcome.reason)));
    match refusals.first() {
        Some(first) if analysed == 0 => return Err(first.clone()),
        Some(first) => log::warn!("{} halo(s) would be refused, such as {first}", refusals.len()),
        None => {}
    }
    log::info!(
        "about {analysed} of the {} halo(s) would be analysed, in {batches} reading(s) of their gas",
        halos.len()
    );
    log::info!("estimated memory: {:.0} MB per rank on {ranks} rank(s)", memory / 1e6);
    if let Some(results) = &params.results {
        log::info!("estimated output size: {:.1} MB in {}", written as f64 / 1e6, results.display());
    }
    Ok(())
}
