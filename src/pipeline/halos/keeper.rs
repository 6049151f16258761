//! Keeps the outcome of each halo until the summary is written, and knows which a stopped job has left.

use crate::comm::Comm;
use crate::error::Result;
use crate::output::{Destination, Journal, Outcome, Status};
use crate::params::{Existing, HaloParams};
use crate::pipeline::job::Job;
use crate::snapshot::{Halo, Snapshot};
use std::path::PathBuf;

/// No halo's outcome depends on these.
const IDLE_KEYS: [&str; 4] = ["output.existing", "halos.count", "halos.min_mass", "halos.batch_particles"];

pub struct Keeper<'a> {
    journal: Journal,
    /// The program, the parameters and the snapshot.
    job: String,
    params: &'a HaloParams,
    existing: Existing,
}

impl<'a> Keeper<'a> {
    /// Collective.
    pub fn new(comm: &Comm, snapshot: &Snapshot, job: &Job, params: &'a HaloParams) -> Result<Self> {
        let changed = || snapshot.files[0].metadata().and_then(|file| file.modified()).ok();
        let input = comm.on_root(|| Ok(format!("{} particles, {:?}", snapshot.gas_count(), changed()).into()))?;
        let program = concat!(env!("CARGO_PKG_VERSION"), " ", env!("VORTEXP_COMMIT"));
        Ok(Self {
            journal: Journal::beside(&job.params.output.path, comm.is_root()),
            job: format!(
                "{program}\n{}\n{}",
                String::from_utf8_lossy(&input),
                job.as_written(&job.params, &IDLE_KEYS)?
            ),
            params,
            existing: job.params.output.existing,
        })
    }

    pub fn write(&self, halo: &Halo, outcome: &Outcome) -> Result<()> {
        self.journal.write(halo.row, &format!("{}{halo:?}", self.job), outcome)
    }

    pub fn read(&self, halo: &Halo) -> Result<Outcome> {
        self.journal.read(halo.row, &format!("{}{halo:?}", self.job))
    }

    /// One that was refused may have lacked memory, and is tried again.
    fn is_finished(&self, halo: &Halo) -> bool {
        self.existing == Existing::Skip
            && self.read(halo).is_ok_and(|outcome| match outcome.status {
                Status::Analysed => self.params.result_of(halo.row).is_none_or(|result| result.is_file()),
                Status::TooLittleGas => true,
                Status::Refused => false,
            })
    }

    /// Collective. Those of the `halos` that are yet to be analysed. It makes sure that their results can be written.
    pub fn unfinished(&self, comm: &Comm, halos: &[Halo], inputs: &[PathBuf]) -> Result<Vec<Halo>> {
        let is_left = |halo: &Halo| {
            let is_left = !self.is_finished(halo);
            if let Some(result) = self.params.result_of(halo.row).filter(|_| is_left) {
                Destination::claim(&Comm::alone(), &result, self.existing, inputs)?;
            }
            Ok(is_left.into())
        };
        let are_left = comm.on_root(|| halos.iter().map(is_left).collect())?;
        let left: Vec<Halo> = halos
            .iter()
            .zip(are_left)
            .filter(|(_, is_left)| *is_left != 0)
            .map(|(&halo, _)| halo)
            .collect();
        if left.len() < halos.len() {
            log::info!("{} halo(s) were finished by an earlier job: skipped", halos.len() - left.len());
        }
        Ok(left)
    }

    /// Collective. For `outcomes` that all ranks know.
    pub fn write_all(&self, comm: &Comm, outcomes: &[(Halo, Outcome)]) -> Result<()> {
        let mut own = outcomes.iter().skip(comm.rank()).step_by(comm.size());
        comm.agree(own.try_for_each(|(halo, outcome)| self.write(halo, outcome)))
    }

    /// Collective. With the `outcomes` that are known before any work.
    pub fn start(&self, comm: &Comm, outcomes: &[(Halo, Outcome)]) -> Result<()> {
        comm.on_root(|| self.journal.start().map(|()| Vec::new()))?;
        self.write_all(comm, outcomes)
    }

    pub fn clear(&self) {
        self.journal.clear();
    }
}
