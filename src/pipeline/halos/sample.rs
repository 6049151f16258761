//! What one pass over the positions tells about the halos: their regions, how the gas around each is thinned, and which can be read together.

use crate::comm::Comm;
use crate::error::Result;
use crate::output::{Outcome, Status};
use crate::params::HaloParams;
use crate::particles::{Needs, Pool};
use crate::pipeline::job::Job;
use crate::plan::{choose_domain, thin_around};
use crate::region::{LeastHalvings, Region, SearchGrid, Thinning};
use crate::snapshot::{DomainChoice, GasSample, Halo, Sampling, Snapshot};

/// Of a rank's memory. The rest is for the halos of a round.
const SHARE_OF_POOL: f64 = 0.4;

pub struct Target {
    pub halo: Halo,
    pub thinning: Thinning,
}

pub struct Sample {
    pub choice: DomainChoice,
    pub gas: GasSample,
    pub grid: SearchGrid,
    /// For each particle.
    pub pooled_bytes: f64,
    /// By falling mass.
    pub targets: Vec<Target>,
    /// Those that have no region.
    pub set_aside: Vec<(Halo, Outcome)>,
}

/// Halos that are read together.
pub struct HaloBatch<'a> {
    pub targets: &'a [Target],
    pub halvings: LeastHalvings<'a>,
}

impl Sample {
    /// Collective.
    pub fn survey(comm: &Comm, snapshot: &Snapshot, job: &Job, needs: &Needs, halos: &[Halo]) -> Result<Self> {
        let (choice, gas) =
            choose_domain(comm, snapshot, &job.params, Some(Sampling::of(snapshot.gas_count(), false)))?;
        let place = |halo: &Halo| {
            let own = job
                .for_halo(halo, &snapshot.units)
                .map_err(|cause| Outcome::not_analysed(Status::Refused, cause, 0))?;
            let wished = own.params.region.expect("a halo is a region");
            let region = Region::at(&choice, halo.centre, wished.size);
            region
                .map(|region| (region, wished.margin))
                .map_err(|cause| Outcome::not_analysed(Status::TooLittleGas, cause, 0))
        };
        let (mut placed, mut regions, mut set_aside) = (Vec::new(), Vec::new(), Vec::new());
        for &halo in halos {
            match place(&halo) {
                Ok(region) => {
                    placed.push(halo);
                    regions.push(region);
                }
                Err(outcome) => set_aside.push((halo, outcome)),
            }
        }
        let thinnings = thin_around(comm, &regions, &choice, &gas, &job.params);
        let targets = placed
            .into_iter()
            .zip(thinnings)
            .map(|(halo, thinning)| Target { halo, thinning })
            .collect();
        let is_single = |along: &f64| f64::from(*along as f32) == *along;
        let in_double = gas.estimate(comm, |position| !position.iter().all(is_single));
        Ok(Self {
            pooled_bytes: Pool::bytes_per_particle(needs, in_double == 0),
            choice,
            grid: SearchGrid::new(comm, &choice, &gas),
            gas,
            targets,
            set_aside,
        })
    }

    /// Collective. As many of the first `targets` as fit into the memory of each of some `ranks`, and at least one.
    pub fn batch<'a>(&'a self, comm: &Comm, targets: &'a [Target], params: &HaloParams, ranks: usize) -> HaloBatch<'a> {
        let room = SHARE_OF_POOL * comm.memory_per_rank() / self.pooled_bytes;
        let first = |count: usize| {
            let targets = &targets[..count];
            let thinnings: Vec<&Thinning> = targets.iter().map(|target| &target.thinning).collect();
            HaloBatch {
                targets,
                halvings: LeastHalvings::of_many(comm, &self.grid, &thinnings),
            }
        };
        let fits = |batch: &HaloBatch| {
            let [on_a_rank, in_all] = self.pooled(comm, batch, ranks);
            on_a_rank <= room && params.batch_particles.is_none_or(|most| in_all <= most)
        };
        let all = first(targets.len());
        if fits(&all) {
            return all;
        }
        let (mut fitting, mut too_many) = (1, targets.len());
        while fitting + 1 < too_many {
            let middle = fitting.midpoint(too_many);
            match fits(&first(middle)) {
                true => fitting = middle,
                false => too_many = middle,
            }
        }
        first(fitting)
    }

    /// Collective. About how many particles are kept for a `batch`: on the fullest of some `ranks`, and on all.
    pub fn pooled(&self, comm: &Comm, batch: &HaloBatch, ranks: usize) -> [f64; 2] {
        let of_ranks = comm.spread(batch.halvings.estimate(&self.gas));
        [of_ranks.max / ranks as f64, of_ranks.mean].map(|count| count * comm.size() as f64)
    }
}
