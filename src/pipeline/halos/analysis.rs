//! Reads each batch of halos, and takes its halos through their runs.

use super::centres::{check_centres, inner_radius};
use super::groups::Group;
use super::keeper::Keeper;
use super::rounds::{Counted, Round, rounds};
use super::sample::{HaloBatch, Sample, Target};
use crate::comm::{Comm, Progress};
use crate::error::{Error, Result};
use crate::logging::with_warnings;
use crate::output::{Destination, Outcome, ResultFile, Status};
use crate::params::{Existing, HaloParams};
use crate::particles::{BatchReader, LoadedParticles, Needs, Pool, Room, SelectionCounts, Share};
use crate::pipeline::driver::{Analysed, analyse};
use crate::pipeline::job::Job;
use crate::pipeline::report;
use crate::pipeline::schedule::Schedule;
use crate::plan::{Geometry, PlacedRegion, Plan, Setup};
use crate::region::Thinning;
use crate::snapshot::{DomainChoice, Snapshot};
use crate::table::{Image, Table, Values};

pub struct Analysis<'a> {
    pub snapshot: &'a Snapshot,
    pub job: &'a Job,
    pub params: &'a HaloParams,
    pub setup: &'a Setup,
    pub schedule: &'a Schedule,
    pub keeper: &'a Keeper<'a>,
}

impl Analysis<'_> {
    pub fn needs(&self) -> Needs {
        self.schedule
            .needs(self.setup, self.params.results.is_some() && self.snapshot.has_ids())
    }

    /// Collective. A job that `is_resumed` has checked the centres of its largest halos before.
    pub fn run(&self, comm: &Comm, sample: &Sample, is_resumed: bool) -> Result<()> {
        let needs = &self.needs();
        let has_cropped = self.job.params.domain.min.is_some();
        if sample.targets.is_empty() && !is_resumed {
            check_centres(&[], &[], sample, has_cropped);
        }
        let mut done = 0;
        while done < sample.targets.len() {
            let HaloBatch { targets, halvings } = comm.phase("reading", || {
                sample.batch(comm, &sample.targets[done..], self.params, comm.size())
            });
            let reader = BatchReader {
                snapshot: self.snapshot,
                choice: &sample.choice,
                thinning: None,
                needs,
                room: Room::on_each_rank(comm),
            };
            let pool = comm.phase("reading", || Pool::read(comm, &reader, &halvings))?;
            let [pooled] = comm.sum([pool.len() as u64]);
            log::info!(
                "{pooled} of {} gas particles are read for halos {} to {} of {}",
                self.snapshot.gas_count(),
                done + 1,
                done + targets.len(),
                sample.targets.len()
            );
            let regions: Vec<_> = targets
                .iter()
                .map(|target| (target.thinning.region, inner_radius(target)))
                .collect();
            let counts = comm.phase("dealing", || pool.counts(comm, &regions));
            report::selection(&pool.selection, &self.job.params.input.select, &self.snapshot.subgrid_gas());
            if done == 0 && !is_resumed {
                check_centres(targets, &counts, sample, has_cropped);
            }
            let counted = targets.iter().zip(counts).map(|(target, [count, _])| (target, count));
            self.run_batch(comm, sample, &pool, counted.collect())?;
            done += targets.len();
        }
        Ok(())
    }

    /// Collective.
    fn run_batch(&self, comm: &Comm, sample: &Sample, pool: &Pool, mut halos: Vec<Counted>) -> Result<()> {
        let least = self.params.min_particles;
        let too_little = |(target, count): Counted| {
            let reason = format!("its region holds {count} particle(s), fewer than halos.min_particles = {least}");
            (target.halo, Outcome::not_analysed(Status::TooLittleGas, reason, count))
        };
        let set_aside: Vec<_> = halos.extract_if(.., |(_, count)| *count < least).map(too_little).collect();
        self.keeper.write_all(comm, &set_aside)?;

        let rounds = rounds(
            sample,
            &halos,
            self.job.params.mesh.refine_threshold,
            comm.size(),
            comm.memory_per_rank(),
        );
        let own = |groups: &[Group]| groups.partition_point(|group| group.ranks.end <= comm.rank());
        let own_halos = |Round { groups, .. }: &Round| groups[own(groups)].halos.len();
        let progress = Progress::new("halos", rounds.iter().map(own_halos).sum());
        for Round { halos: round, groups } in &rounds {
            let sizes: Vec<usize> = groups.iter().map(|group| group.ranks.len()).collect();
            log::debug!("{} halo(s) go to groups of {sizes:?} rank(s)", round.len());
            let mut takers: Vec<(&Thinning, _)> = round.iter().map(|(target, _)| (&target.thinning, 0..0)).collect();
            for group in groups {
                group.halos.iter().for_each(|&halo| takers[halo].1 = group.ranks.clone());
            }
            let mut shares = comm.phase("dealing", || pool.deal(comm, &takers));
            let Group { ranks, halos } = &groups[own(groups)];
            let group = comm.group(ranks.clone());
            let outcome = halos.iter().try_for_each(|&halo| {
                self.run_and_keep(&group, &sample.choice, round[halo], std::mem::take(&mut shares[halo]))?;
                progress.advance(1);
                Ok(())
            });
            comm.phase("waiting", || comm.agree(outcome))?;
        }
        Ok(())
    }

    /// Collective within the `group`. Only a fault of the machine stops the other halos.
    fn run_and_keep(&self, group: &Comm, choice: &DomainChoice, (target, count): Counted, share: Share) -> Result<()> {
        let outcome = match with_warnings(|| self.run_halo(group, choice, target, share)) {
            (Ok(tables), warnings) => Outcome {
                status: Status::Analysed,
                reason: String::new(),
                count,
                warnings,
                tables,
            },
            (Err(Error::Input(reason)), _) => Outcome::not_analysed(Status::Refused, reason, count),
            (Err(fault), _) => return Err(fault),
        };
        group.agree(if group.is_root() { self.keeper.write(&target.halo, &outcome) } else { Ok(()) })
    }

    /// Of the halo's own `job`.
    pub fn plan(&self, job: &Job, geometry: Geometry) -> Plan {
        let setup = Setup { output: job.params.output.clone(), ..self.setup.clone() };
        Plan::new(setup, geometry, &job.params.filter)
    }

    /// Collective within the `group`.
    fn run_halo(&self, group: &Comm, choice: &DomainChoice, target: &Target, share: Share) -> Result<Vec<Table>> {
        let Self { snapshot, schedule, .. } = *self;
        let job = self.job.for_halo(&target.halo, &snapshot.units)?;
        let reader = BatchReader {
            snapshot,
            choice,
            thinning: Some(&target.thinning),
            needs: &self.needs(),
            room: Room::on_each_rank(group),
        };
        let loaded = group.phase("dealing", || {
            let batches = share.into_batches(&target.thinning, reader.needs);
            LoadedParticles::of_batches(group, &reader, batches, SelectionCounts::default())
        })?;
        let region = PlacedRegion::of(&target.thinning, 0);
        let geometry = Geometry::of_loaded(group, *choice, Some(region), &job.params, &loaded)?;
        let claim = |_| Destination::claim(group, &job.params.output.path, Existing::Overwrite, &[]);
        let destination = self.params.results.as_ref().map(claim).transpose()?;
        let Analysed { tables, file, converged } =
            analyse(group, snapshot, &job, &self.plan(&job, geometry), schedule, loaded, destination)?;
        if !converged {
            report::not_converged();
        }
        file.map_or(Ok(()), ResultFile::finish)
            .map(|()| with_whole_images(group, tables))
    }
}

/// Collective within the `group`. Its first rank gets all rows of each image.
fn with_whole_images(group: &Comm, mut tables: Vec<Table>) -> Vec<Table> {
    for column in tables.iter_mut().flat_map(|table| &mut table.columns) {
        if let Values::Image(Image { values, .. }) = &mut column.values {
            let bands = group.sparse_all_to_all(&vec![(0, std::mem::take(values))]);
            *values = bands.into_iter().flat_map(|(_, band)| band).collect();
        }
    }
    tables
}
