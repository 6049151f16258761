//! Everything that crosses ranks. No other module uses MPI.
//!
//! Every method is collective unless it says otherwise, and is called from the main thread.

mod binned_sum;
mod exchange;
mod file_access;
mod launcher;
mod memory;
mod phases;
mod progress;
mod reduce;
mod stopping;
mod threads;
mod trace;
mod wheel;

pub use exchange::{PerRank, by_rank};
pub use memory::{peak_memory, release_freed_memory, trim_heap};
pub use phases::{PhaseReport, Spread};
pub use progress::Progress;
pub use stopping::mark_unfinished;

use crate::error::{Error, Result};
use mpi::environment::Universe;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::Communicator;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

/// The ranks of the job, or a group of them.
pub struct Comm {
    /// In the job's own. It is dropped first, and MPI last.
    _watch: Option<stopping::Watch>,
    /// Absent in a single process that does not use MPI.
    communicator: Option<SimpleCommunicator>,
    _universe: Option<Universe>,
    rank: usize,
    size: usize,
    /// The place of the first rank among those of the job.
    first_rank: usize,
    /// In a group, which does not know who else shares its nodes.
    memory_per_rank: Option<f64>,
    /// Counts sparse exchanges, so that messages of successive ones are told apart.
    round: Cell<i32>,
    /// A group shares those of the job.
    phases: Rc<RefCell<phases::PhaseTimers>>,
}

impl Comm {
    /// Starts MPI. From then on a signal, or a panic on any thread of any rank, ends the whole job.
    pub fn start() -> Result<Self> {
        let mut phases = phases::PhaseTimers::default();
        launcher::do_without_file_locks();
        launcher::require_one_mpi()?;
        if cfg!(wheel) {
            wheel::check_launcher()?;
        }
        launcher::skip_network_on_one_node();
        let (universe, threading) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::System("MPI was started twice".into()))?;
        if threading < mpi::Threading::Funneled {
            return Err(Error::System(
                "this MPI library does not allow threads; use one with MPI_THREAD_FUNNELED".into(),
            ));
        }
        let world = universe.world();
        let rank = world.rank() as usize;
        let size = world.size() as usize;
        let watch = stopping::watch(rank, size > 1)?;
        phases.count_cpu_time_of_pool();
        Ok(Self {
            _watch: Some(watch),
            communicator: Some(world),
            _universe: Some(universe),
            rank,
            size,
            phases: Rc::new(phases.into()),
            ..Self::alone()
        })
    }

    /// Like [`Self::start`], but without MPI unless this process is one of several ranks. On a login
    /// node MPI may be unable to start.
    pub fn start_if_launched() -> Result<Self> {
        if launcher::is_one_of_several() {
            Self::start()
        } else {
            launcher::do_without_file_locks();
            stopping::watch(0, false).map(|watch| Self { _watch: Some(watch), ..Self::alone() })
        }
    }

    pub fn alone() -> Self {
        Self {
            _watch: None,
            communicator: None,
            _universe: None,
            rank: 0,
            size: 1,
            first_rank: 0,
            memory_per_rank: None,
            round: Cell::new(0),
            phases: Rc::default(),
        }
    }

    /// Splits the ranks into groups that work apart. Each rank names the consecutive `ranks` of its own.
    pub fn group(&self, ranks: Range<usize>) -> Self {
        let split = |whole: &SimpleCommunicator| whole.split_by_color(Color::with_value(ranks.start as i32));
        Self {
            memory_per_rank: Some(self.memory_per_rank()),
            communicator: self.in_mpi(|| self.communicator.as_ref().and_then(split)),
            rank: self.rank - ranks.start,
            size: ranks.len(),
            first_rank: self.first_rank + ranks.start,
            phases: self.phases.clone(),
            ..Self::alone()
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// The communicator, if there is anyone to talk to.
    fn peers(&self) -> Option<&SimpleCommunicator> {
        self.communicator.as_ref().filter(|_| self.size > 1)
    }

    /// What `rank` gets when `total` items are shared out evenly in order. Not collective.
    pub fn even_share(&self, total: u64, rank: usize) -> Range<u64> {
        let start = |rank: usize| (u128::from(total) * rank as u128 / self.size as u128) as u64;
        start(rank)..start(rank + 1)
    }

    /// Gives every rank the error of the lowest rank that has one.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let [from_last] = self.max([outcome.as_ref().map_or((self.size - self.rank) as f64, |_| 0.0)]);
        if from_last == 0.0 {
            return outcome;
        }
        let mut message = Vec::new();
        if let Err(error) = outcome
            && self.size - self.rank == from_last as usize
        {
            message.push(error.exit_status());
            message.extend(error.to_string().bytes());
        }
        let message = self.all_gather(&message);
        let cause = String::from_utf8_lossy(&message[1..]).into_owned();
        Err(if message[0] == 2 { Error::Input(cause) } else { Error::System(cause) })
    }

    /// Runs `task` on the first rank alone, and gives every rank its bytes or its error.
    pub fn on_root(&self, task: impl FnOnce() -> Result<Vec<u8>>) -> Result<Vec<u8>> {
        let bytes = self.agree(if self.is_root() { task() } else { Ok(Vec::new()) })?;
        Ok(self.all_gather(&bytes))
    }
}

/// One line of a file in which Linux reports on the system or a process.
fn system_entry(file: &str, name: &str) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{file}")).ok()?;
    status
        .lines()
        .find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim().to_owned()))
}

#[cfg(test)]
mod testing;
#[cfg(test)]
pub use testing::under_mpirun;
