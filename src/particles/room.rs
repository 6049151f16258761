//! Stops a rank from loading more particles than it can hold, before an allocation would fail.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use std::sync::atomic::{AtomicU64, Ordering};

/// Rows are counted in 32 bits, with room for a halo and an uneven share.
const MOST_PER_RANK: u64 = 1 << 30;
/// The loaded columns in double precision, beside the first of their converted copies.
const LEAST_BYTES_PER_PARTICLE: f64 = 100.0;

pub struct Room {
    most: u64,
    memory: f64,
    taken: AtomicU64,
}

impl Room {
    /// Collective.
    pub fn on_each_rank(comm: &Comm) -> Self {
        let memory = comm.memory_per_rank();
        let most = ((memory / LEAST_BYTES_PER_PARTICLE) as u64).min(MOST_PER_RANK);
        Self { most, memory, taken: AtomicU64::new(0) }
    }

    pub fn holds(&self, count: u64) -> bool {
        count <= self.most
    }

    pub fn take(&self, count: usize) -> Result<()> {
        if self.taken.fetch_add(count as u64, Ordering::Relaxed) + count as u64 <= self.most {
            return Ok(());
        }
        Err(bad_input!(
            "a rank has read more than {} particles of the domain, which is all that it can hold with {:.1} GB of memory; \
             use more nodes and ranks, a [region] or a smaller domain",
            self.most,
            self.memory / 1e9
        ))
    }
}
