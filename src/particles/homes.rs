//! The way from curve order back to input order.

use super::ColumnChange;
use super::moves::{Reorder, Shuffle};
use crate::comm::Comm;
use bytemuck::Pod;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering};

/// Each rank is the home of an even share of the slots.
pub struct Homes<'a> {
    shuffle: Shuffle<'a>,
    by_slot: Reorder,
    pub first_slot: u64,
}

impl<'a> Homes<'a> {
    /// For values that will come in the order of `slots`.
    pub fn new(comm: &'a Comm, slots: Vec<u64>, total: u64) -> Self {
        let cuts: Vec<u64> = (1..comm.size()).map(|rank| comm.even_share(total, rank).start).collect();
        let shuffle = Shuffle::new(comm, &slots, &cuts, |&slot| slot);
        let (mine, arrived) = (comm.even_share(total, comm.rank()), shuffle.apply(slots));
        assert_eq!(arrived.len() as u64, mine.end - mine.start, "every particle lies in one leaf cell");
        let by_slot: Vec<AtomicU32> = arrived.par_iter().map(|_| AtomicU32::new(0)).collect();
        arrived
            .par_iter()
            .enumerate()
            .for_each(|(row, slot)| by_slot[(slot - mine.start) as usize].store(row as u32, Ordering::Relaxed));
        let by_slot = Reorder(by_slot.into_iter().map(AtomicU32::into_inner).collect());
        Self { shuffle, by_slot, first_slot: mine.start }
    }

    /// The values of this rank's slots, in order.
    pub fn deliver<T: Pod + Send + Sync>(&self, values: Vec<T>) -> Vec<T> {
        self.by_slot.apply(self.shuffle.apply(values))
    }
}
