//! The all-to-all exchange that takes values from the particles' curve order back to the input's order.
//! A particle's kept index is its place among all the particles that were loaded.

use super::ColumnChange;
use super::moves::{Permutation, Redistribution};
use crate::comm::Comm;
use bytemuck::Pod;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering};

/// Each rank is the home of an even share of the kept indices.
pub struct InputOrder<'a> {
    redistribution: Redistribution<'a>,
    by_kept_index: Permutation,
    pub first_kept_index: u64,
    /// The particles of all ranks.
    pub total: u64,
}

impl<'a> InputOrder<'a> {
    /// Collective. For values that will come in the order of `kept_indices`.
    pub fn new(comm: &'a Comm, kept_indices: Vec<u64>, total: u64) -> Self {
        let cuts: Vec<u64> = (1..comm.size()).map(|rank| comm.even_share(total, rank).start).collect();
        let redistribution = Redistribution::new(comm, &kept_indices, &cuts, |&kept_index| kept_index);
        let mine = comm.even_share(total, comm.rank());
        let arrived = redistribution.apply(kept_indices);
        assert_eq!(
            arrived.len() as u64,
            mine.end - mine.start,
            "every particle lies in one leaf cell"
        );
        let by_kept_index: Vec<AtomicU32> = arrived.par_iter().map(|_| AtomicU32::new(0)).collect();
        arrived.par_iter().enumerate().for_each(|(row, kept_index)| {
            by_kept_index[(kept_index - mine.start) as usize].store(row as u32, Ordering::Relaxed)
        });
        let by_kept_index = Permutation(by_kept_index.into_iter().map(AtomicU32::into_inner).collect());
        Self {
            redistribution,
            by_kept_index,
            first_kept_index: mine.start,
            total,
        }
    }

    /// The values of this rank's kept indices, in order.
    pub fn restore<T: Pod + Send + Sync>(&self, values: &[T]) -> Vec<T> {
        self.by_kept_index.of(&self.redistribution.of(values))
    }
}
