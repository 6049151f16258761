//! The way from curve order back to input order.

use super::ColumnChange;
use super::decompose::{Reorder, Shuffle};
use crate::comm::Comm;
use bytemuck::Pod;
use rayon::prelude::*;

/// Each rank is the home of an even share of the slots.
pub struct Homes<'a> {
    /// Absent when all values stay on this rank.
    by_rank: Option<Reorder>,
    shuffle: Shuffle<'a>,
    by_slot: Reorder,
    pub first_slot: u64,
}

impl<'a> Homes<'a> {
    /// For values that will come in the order of `slots`.
    pub fn new(comm: &'a Comm, slots: Vec<u64>, total: u64) -> Self {
        let ends: Vec<u64> = (0..comm.size()).map(|rank| comm.even_share(total, rank).end).collect();
        let (by_rank, starts, slots) = if comm.size() == 1 {
            (None, vec![0, slots.len()], slots)
        } else {
            let ranks: Vec<u32> = slots.par_iter().map(|slot| ends.partition_point(|end| end <= slot) as u32).collect();
            let (by_rank, starts) = Reorder::by_rank(&ranks, comm.size());
            let slots = by_rank.apply(slots);
            (Some(by_rank), starts, slots)
        };
        let shuffle = Shuffle::new(comm, &starts);
        let mine = comm.even_share(total, comm.rank());
        let arrived = shuffle.apply(slots);
        assert_eq!(arrived.len() as u64, mine.end - mine.start, "every particle lies in one leaf cell");
        let mut by_slot = vec![0; arrived.len()];
        arrived.iter().enumerate().for_each(|(row, slot)| by_slot[(slot - mine.start) as usize] = row as u32);
        Self { by_rank, shuffle, by_slot: Reorder(by_slot), first_slot: mine.start }
    }

    /// The values of this rank's slots, in order.
    pub fn deliver<T: Pod + Send + Sync>(&self, mut values: Vec<T>) -> Vec<T> {
        if let Some(by_rank) = &self.by_rank {
            values = by_rank.apply(values);
        }
        self.by_slot.apply(self.shuffle.apply(values))
    }
}
