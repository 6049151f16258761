//! The memory and the disk space that a run takes.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::output::most_padding;
use crate::params::{FieldName, FilterMode, MeshParams, OutputParams, Params, Threshold};

/// The program and its libraries, and the scratch tiles of a thread.
const BYTES_PER_RANK: f64 = 38e6;
/// MPI's buffers for each rank that shares the node, of which there are seldom more than `RANKS_ON_NODE`.
const BYTES_PER_PEER: f64 = 0.35e6;
const RANKS_ON_NODE: usize = 64;
/// The loaded columns in double precision, beside their sorted copies.
const SORTING_BYTES_PER_PARTICLE: f64 = 125.0;
/// A particle's place in its cell, its mass and the way back to input order.
const SOLVING_BYTES_PER_PARTICLE: f64 = 20.0;
/// The velocity, both components, and one level's potentials and multigrid arrays.
const SOLVING_BYTES_PER_CELL: f64 = 70.0;
/// The weighted velocity and the filter's length.
const FILTER_BYTES_PER_CELL: f64 = 20.0;
/// Three components, and one of them in both layouts of the transform.
const SPECTRUM_BYTES_PER_CELL: f64 = 36.0;
/// A rank with this many bytes has as many again in its halo of particles and ghost cells.
const BYTES_OF_EQUAL_HALO: f64 = 250.0 * 250.0 * 250.0;
/// A halo stops growing once it holds the neighbouring ranks' data.
const LARGEST_HALO: f64 = 1.5;
/// Every rank has the lists of all boxes, of which there is one for about 4,000 cells, and an outline of each rank's particles.
const LIST_BYTES_PER_CELL: f64 = 100.0 / 4000.0;
const OUTLINE_BYTES_PER_RANK: f64 = 8e3;
/// The estimate is good to about a quarter, and only a sure failure is refused.
const SURE_SHARE: f64 = 0.8;
/// The index, the ID and the position.
const IDENTITY_BYTES: u64 = 40;
/// Room for HDF5's own records, on each level and in all.
const METADATA_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct RunSize {
    pub particles: u64,
    /// Those that are written.
    pub in_result: u64,
    pub base_cells: u64,
    pub refined_cells: u64,
    pub levels: usize,
    pub spectrum_cells: u64,
}

/// The particles beyond which a rank with this much memory surely fails.
pub fn most_particles(memory: f64) -> u64 {
    (memory / (SURE_SHARE * SORTING_BYTES_PER_PARTICLE)) as u64
}

/// Clustered gas gets about one refined cell for each particle at the paper's threshold, and as many times more as the threshold is lower.
pub fn likely_refined_cells(particles: u64, params: &MeshParams) -> u64 {
    const AT_THE_PAPERS: f64 = 1.25;
    let finer = (Threshold::OF_THE_PAPER.per_cell() / params.refine_threshold.per_cell()).max(1.0);
    match params.max_levels.given() {
        Some(0) => 0,
        _ => (AT_THE_PAPERS * finer * particles as f64) as u64,
    }
}

impl RunSize {
    /// Before there is a mesh.
    pub fn of_particles(particles: u64) -> Self {
        Self {
            particles,
            in_result: particles,
            base_cells: 0,
            refined_cells: 0,
            levels: 1,
            spectrum_cells: 0,
        }
    }

    /// Of the largest rank, fitted to runs of the mocks.
    pub fn memory_per_rank(&self, params: &Params, ranks: usize) -> f64 {
        BYTES_PER_RANK + BYTES_PER_PEER * ranks.min(RANKS_ON_NODE) as f64 + self.data_per_rank(params, ranks)
    }

    /// The part of that which ranks cannot share. Its peak is in sorting or in solving.
    fn data_per_rank(&self, params: &Params, ranks: usize) -> f64 {
        let particles = self.particles as f64;
        let for_filter = if params.filter.mode == FilterMode::Off { 0.0 } else { FILTER_BYTES_PER_CELL };
        let solving = SOLVING_BYTES_PER_PARTICLE * particles
            + (SOLVING_BYTES_PER_CELL + for_filter) * (self.base_cells + self.refined_cells) as f64
            + SPECTRUM_BYTES_PER_CELL * self.spectrum_cells as f64;
        let in_all = solving.max(SORTING_BYTES_PER_PARTICLE * particles);
        let surface = (BYTES_OF_EQUAL_HALO * ranks as f64 / in_all).cbrt().min(LARGEST_HALO);
        let lists =
            LIST_BYTES_PER_CELL * (self.base_cells + self.refined_cells) as f64 + OUTLINE_BYTES_PER_RANK * ranks as f64;
        in_all / ranks as f64 * (1.0 + surface * (1.0 - 1.0 / (ranks as f64).cbrt())) + lists
    }

    /// Collective. Refuses a run that surely cannot fit, before the system would kill it.
    pub fn check_memory(&self, comm: &Comm, params: &Params) -> Result<()> {
        let needed = self.data_per_rank(params, comm.size());
        let offered = comm.memory_per_rank();
        if SURE_SHARE * needed <= offered {
            return Ok(());
        }
        let mesh = match self.base_cells + self.refined_cells {
            0 => "a run".into(),
            cells => format!("a mesh of {cells} cells"),
        };
        Err(bad_input!(
            "{mesh} with {} particles needs about {:.1} GB of memory for each of {} rank(s), but only {:.1} GB is there; \
             use more nodes, a [region], a smaller domain, or lower mesh.base_cells, mesh.max_levels or spectra.cells",
            self.particles,
            needed / 1e9,
            comm.size(),
            offered / 1e9
        ))
    }

    /// Slightly more than the result file takes.
    pub fn result_bytes(&self, output: &OutputParams) -> u64 {
        let row =
            |fields: &[FieldName]| 4 * fields.iter().map(|field| field.description().components as u64).sum::<u64>();
        let cells = self.base_cells + self.refined_cells;
        let data = self.in_result * (IDENTITY_BYTES + row(&output.particles)) + cells * row(&output.grid);
        data + most_padding(data) + cells / 8 + (self.levels as u64 + 4) * METADATA_BYTES
    }
}
