//! Counts the halos of a sample, checks their plans, and estimates the memory.

use super::analysis::Analysis;
use super::groups::Group;
use super::rounds::{Counted, Round, rounds};
use super::sample::{Sample, Target};
use crate::comm::Comm;
use crate::error::{Error, Result, bad_input};
use crate::logging::with_warnings;
use crate::output::Status;
use crate::particles::Pool;
use crate::pipeline::files::result_bytes;
use crate::pipeline::memory::Memory;
use crate::pipeline::particle_source::MOST_READ_IN_DRY_RUN;
use crate::plan::{Geometry, RunSize};
use crate::snapshot::Halo;
use crate::statistics::Bytes;

/// It keeps only a sample of the positions, so it reads this many times more than for one region.
const LONGER_READING: u64 = 8;
/// A particle on its way to a group: at its sender and at its receiver.
const DEALING_FACTOR: f64 = 2.0;

#[derive(Default)]
struct Estimate {
    batches: usize,
    analysed: usize,
    refusals: Vec<Error>,
    /// Of the fullest rank.
    memory: f64,
    bytes_of_results: u64,
    bytes_of_images: u64,
}

/// The memory that a halo's run takes on each of some `ranks`, and the bytes of its result and of its images in the summary.
fn of_halo(analysis: &Analysis, sample: &Sample, target: &Target, ranks: usize) -> Result<(f64, [u64; 2])> {
    let job = analysis.job.for_halo(&target.halo, &analysis.snapshot.units)?;
    let plan = analysis.plan(
        &job,
        Geometry::likely(sample.choice, &target.thinning, &job.params, sample.gas.in_domain)?,
    );
    let size = RunSize::likely(&plan.geometry);
    let statistics = Bytes::of_each(&job.plan_statistics(&plan)?, &size);
    let in_summary = statistics.iter().map(|bytes| bytes.written as u64).sum();
    let memory = Memory { plan: &plan, schedule: analysis.schedule };
    Ok((
        memory.estimate(&size, &statistics, ranks),
        [result_bytes(&plan, &size, &statistics), in_summary],
    ))
}

impl Estimate {
    fn refuse(&mut self, halo: &Halo, reason: impl std::fmt::Display) {
        self.refusals.push(bad_input!("the halo in row {}: {reason}", halo.row));
    }

    /// Each rank holds some `pooled` particles besides.
    fn add_round(&mut self, analysis: &Analysis, sample: &Sample, round: &Round, pooled: f64) {
        for Group { ranks, halos } in &round.groups {
            let targets = halos.iter().map(|&halo| round.halos[halo].0);
            let dealt = targets.clone().map(|target| target.thinning.kept as f64).sum::<f64>() / ranks.len() as f64;
            let held = sample.pooled_bytes * (pooled + DEALING_FACTOR * dealt);
            for target in targets {
                match with_warnings(|| of_halo(analysis, sample, target, ranks.len())).0 {
                    Ok((memory, [of_result, of_images])) => {
                        self.memory = self.memory.max(held + memory);
                        self.bytes_of_results += of_result;
                        self.bytes_of_images += of_images;
                        self.analysed += 1;
                    }
                    Err(refusal) => self.refuse(&target.halo, refusal),
                }
            }
        }
    }

    /// Collective.
    fn of(comm: &Comm, analysis: &Analysis, sample: &Sample, ranks: usize) -> Self {
        let mut estimate = Self::default();
        let threshold = analysis.job.params.mesh.refine_threshold;
        let mut rest = &sample.targets[..];
        while !rest.is_empty() {
            let batch = sample.batch(comm, rest, analysis.params, ranks);
            let [pooled, _] = sample.pooled(comm, &batch, ranks);
            let counted = batch.targets.iter().map(|target| (target, target.thinning.in_region));
            let counted: Vec<Counted> = counted.filter(|(_, count)| *count >= analysis.params.min_particles).collect();
            for round in rounds(sample, &counted, threshold, ranks, comm.memory_per_rank()) {
                estimate.add_round(analysis, sample, &round, pooled);
            }
            estimate.batches += 1;
            rest = &rest[batch.targets.len()..];
        }
        for (halo, outcome) in sample.set_aside.iter().filter(|(_, outcome)| outcome.status == Status::Refused) {
            estimate.refuse(halo, &outcome.reason);
        }
        estimate
    }
}

/// Collective.
pub fn check(comm: &Comm, analysis: &Analysis, halos: &[Halo], ranks: usize) -> Result<()> {
    let Analysis { snapshot, job, params, .. } = *analysis;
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
    let Estimate {
        batches,
        analysed,
        refusals,
        memory,
        bytes_of_results,
        bytes_of_images,
    } = Estimate::of(comm, analysis, &sample, ranks);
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
    let of_results = params.results.as_ref().map(|results| (bytes_of_results, results));
    let of_images = (bytes_of_images > 0).then_some((bytes_of_images, &job.params.output.path));
    for (bytes, path) in of_results.into_iter().chain(of_images) {
        log::info!("estimated output size: {:.1} MB in {}", bytes as f64 / 1e6, path.display());
    }
    Ok(())
}
