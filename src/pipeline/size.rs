//! The memory and the disk space that a run takes.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{FieldName, FilterMode, OutputParams, Params};

/// The program and its libraries, and the scratch tiles of a thread.
const BYTES_PER_RANK: f64 = 38e6;
/// MPI's buffers for each rank that shares the node, of which there are seldom more than `RANKS_ON_NODE`.
const BYTES_PER_PEER: f64 = 0.35e6;
const RANKS_ON_NODE: usize = 64;
/// Room for HDF5's own records, on each level and in all.
const METADATA_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub struct RunSize {
    pub particles: u64,
    pub base_cells: u64,
    pub refined_cells: u64,
    pub levels: usize,
    pub spectrum_cells: u64,
}

impl RunSize {
    /// Of the largest rank, fitted to runs of the mocks.
    pub fn memory_per_rank(&self, params: &Params, ranks: usize) -> f64 {
        BYTES_PER_RANK + BYTES_PER_PEER * ranks.min(RANKS_ON_NODE) as f64 + self.data_per_rank(params, ranks)
    }

    /// The part of that which ranks cannot share. Its peak is in sorting or in solving.
    fn data_per_rank(&self, params: &Params, ranks: usize) -> f64 {
        let particles = self.particles as f64;
        let base = self.base_cells as f64;
        let refined = self.refined_cells as f64;
        let for_filter = if params.filter.mode == FilterMode::Off {
            0.0
        } else {
            20.0 * (base + refined)
        };
        let in_all = (125.0 * particles)
            .max(20.0 * particles + 70.0 * base + 70.0 * refined + for_filter + 36.0 * self.spectrum_cells as f64);
        // Neighbours and ghost cells are a larger share of a small rank.
        let surface = if ranks == 1 { 0.0 } else { (250.0 / (in_all / ranks as f64).cbrt()).min(1.5) };
        in_all / ranks as f64 * (1.0 + surface * (1.0 - 1.0 / (ranks as f64).cbrt()))
    }

    /// Refuses a run that surely cannot fit, before the system would kill it.
    pub fn check_memory(&self, comm: &Comm, params: &Params) -> Result<()> {
        let needed = self.data_per_rank(params, comm.size());
        let offered = comm.memory_per_rank();
        if 0.8 * needed <= offered {
            return Ok(());
        }
        Err(bad_input!(
            "a mesh of {} cells with {} particles needs about {:.1} GB of memory for each of {} rank(s), but only {:.1} GB is there; \
             use more nodes, a smaller domain, or lower mesh.base_cells, mesh.max_levels or spectra.cells",
            self.base_cells + self.refined_cells,
            self.particles,
            needed / 1e9,
            comm.size(),
            offered / 1e9
        ))
    }

    /// Slightly more than the result file takes.
    pub fn result_bytes(&self, output: &OutputParams) -> u64 {
        let row = |fields: &[FieldName]| 4 * fields.iter().map(|field| field.components() as u64).sum::<u64>();
        let cells = self.base_cells + self.refined_cells;
        self.particles * (40 + row(&output.particles))
            + cells * row(&output.grid)
            + cells / 8
            + (self.levels as u64 + 4) * METADATA_BYTES
    }
}
