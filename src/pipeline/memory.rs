//! The memory that a run takes, from what its tasks declare.

use super::schedule::{Schedule, Task};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::Weight;
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item;
use crate::statistics::Bytes;

/// The program and its libraries, and the scratch tiles of a thread.
const BYTES_PER_RANK: f64 = 38e6;
/// MPI's buffers for each rank that shares the node, of which there are seldom more than `RANKS_ON_NODE`.
const BYTES_PER_PEER: f64 = 0.35e6;
/// What MPI maps as soon as there is a second rank.
const BYTES_OF_TRANSPORT: f64 = 5e6;
const RANKS_ON_NODE: usize = 64;
/// The loaded columns in double precision, beside their converted copies; and the same for each further scalar.
const LOADING_BYTES_PER_PARTICLE: f64 = 100.0;
const LOADING_BYTES_PER_SCALAR: f64 = 12.0;
/// A position and a mass, in lists that grow. The allocator keeps most of that while the gas is loaded.
const SURVEYING_BYTES_PER_PARTICLE: f64 = 48.0;
/// A rank with this many bytes has as many again in its halo of particles and ghost cells.
const BYTES_OF_EQUAL_HALO: f64 = 250.0 * 250.0 * 250.0;
/// A halo stops growing once it holds the neighbouring ranks' data.
const LARGEST_HALO: f64 = 1.5;
/// Every rank has the lists of all boxes, of which there is one for about 4,000 cells, and an outline of each rank's particles.
const LIST_BYTES_PER_CELL: f64 = 100.0 / 4000.0;
const OUTLINE_BYTES_PER_RANK: f64 = 8e3;
/// The tasks' own figures are good to about a fifth, as the allocator keeps some of what is freed. An estimate
/// is on the safe side of them, and only a sure failure is refused.
const SAFE_FACTOR: f64 = 1.2;
const SURE_SHARE: f64 = 0.8;

pub struct Memory<'a> {
    pub plan: &'a Plan,
    pub schedule: &'a Schedule,
}

impl Memory<'_> {
    /// The most that the ranks hold together at any time.
    fn peak(&self, size: &RunSize, statistics: &[Bytes]) -> f64 {
        let Plan { setup, geometry, .. } = self.plan;
        let surveying = geometry
            .region
            .map_or(0.0, |placed| SURVEYING_BYTES_PER_PARTICLE * placed.surveyed as f64);
        let of_item = |item: &Item| {
            item.bytes(size)
                + if *item == Item::Particles {
                    4.0 * scalars(setup, self.schedule) * size.particles
                } else {
                    0.0
                }
        };
        let of_items = |items: &[Item]| items.iter().map(of_item).sum::<f64>();
        let mut held = of_items(&self.schedule.from_input);
        let mut peak = held.max(loading_bytes(setup, self.schedule) * size.particles + surveying);
        let mut has_begun = vec![false; statistics.len()];
        for (task, access) in &self.schedule.tasks {
            let working = match *task {
                Task::Step(step) => step.bytes(self.plan, size, &access.makes),
                Task::Sample => of_items(&access.makes),
                // Values at the particles are put back into input order.
                Task::Write => access
                    .needs
                    .iter()
                    .filter(|item| matches!(item, Item::AtSamples(_)))
                    .map(of_item)
                    .sum(),
                Task::Read(number, _) => {
                    let bytes = statistics[number];
                    if !std::mem::replace(&mut has_begun[number], true) {
                        held += bytes.kept;
                    }
                    bytes.working
                }
            };
            peak = peak.max(held + working);
            held += of_items(&access.makes) - of_items(&access.uses_up);
        }
        peak.max(held + statistics.iter().map(|bytes| bytes.finishing).sum::<f64>())
    }

    /// Of the largest of some `ranks`, in bytes.
    pub fn estimate(&self, size: &RunSize, statistics: &[Bytes], ranks: usize) -> f64 {
        let data = share_of_a_rank(self.peak(size, statistics), size.cells(), ranks);
        let transport = if ranks > 1 { BYTES_OF_TRANSPORT } else { 0.0 };
        BYTES_PER_RANK + transport + BYTES_PER_PEER * ranks.min(RANKS_ON_NODE) as f64 + SAFE_FACTOR * data
    }

    /// Collective. Refuses a run that surely cannot fit, before the system would kill it.
    pub fn require(&self, comm: &Comm, size: &RunSize, statistics: &[Bytes]) -> Result<()> {
        let needed = share_of_a_rank(self.peak(size, statistics), size.cells(), comm.size());
        require(
            comm,
            needed,
            format!("a mesh of {} cells with {} particles", size.cells(), size.particles),
        )
    }
}

/// Collective. Like [`Memory::require`], before anything is read.
pub fn require_for_loading(comm: &Comm, setup: &Setup, schedule: &Schedule, particles: u64) -> Result<()> {
    let needed = share_of_a_rank(loading_bytes(setup, schedule) * particles as f64, 0.0, comm.size());
    require(comm, needed, format!("a run with {particles} particles"))
}

/// The columns of the particles besides those that every run has.
fn scalars(setup: &Setup, schedule: &Schedule) -> f64 {
    (schedule.scalars().len() + usize::from(setup.assignment.weight != Weight::Number)) as f64
}

/// For each particle.
fn loading_bytes(setup: &Setup, schedule: &Schedule) -> f64 {
    LOADING_BYTES_PER_PARTICLE + LOADING_BYTES_PER_SCALAR * scalars(setup, schedule)
}

/// With its halos, and the lists of all boxes.
fn share_of_a_rank(in_all: f64, cells: f64, ranks: usize) -> f64 {
    let ranks = ranks as f64;
    let surface = (BYTES_OF_EQUAL_HALO * ranks / in_all).cbrt().min(LARGEST_HALO);
    let lists = LIST_BYTES_PER_CELL * cells + OUTLINE_BYTES_PER_RANK * ranks;
    in_all / ranks * (1.0 + surface * (1.0 - 1.0 / ranks.cbrt())) + lists
}

/// Collective.
fn require(comm: &Comm, needed: f64, run: String) -> Result<()> {
    let offered = comm.memory_per_rank();
    if SURE_SHARE * needed <= offered {
        return Ok(());
    }
    Err(bad_input!(
        "{run} needs about {:.1} GB of memory for each of {} rank(s), but only {:.1} GB is there; \
         use more nodes, a [region], a smaller domain, or lower mesh.base_cells, mesh.max_levels, spectra.cells or maps.pixels",
        needed / 1e9,
        comm.size(),
        offered / 1e9
    ))
}
