//! Cuts the particles into one stretch of the curve for each rank.

use super::{ColumnChange, Particles};
use crate::comm::Comm;
use crate::geometry::{Curve, Key};
use bytemuck::Pod;
use rayon::prelude::*;
use std::ops::Range;

/// Takes the rows of a column in a new order.
pub struct Reorder(pub Vec<u32>);

impl Reorder {
    pub fn of<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<T> {
        self.0.par_iter().with_min_len(1 << 12).map(|&row| column[row as usize]).collect()
    }

    /// Groups rows by the rank that they go to, and gives each rank's stretch of the new order.
    pub fn by_rank(ranks: &[u32], rank_count: usize) -> (Self, Vec<usize>) {
        let mut starts = vec![0; rank_count + 1];
        ranks.iter().for_each(|&rank| starts[rank as usize + 1] += 1);
        (0..rank_count).for_each(|rank| starts[rank + 1] += starts[rank]);
        let (mut next, mut order) = (starts.clone(), vec![0; ranks.len()]);
        for (row, &rank) in ranks.iter().enumerate() {
            order[next[rank as usize]] = row as u32;
            next[rank as usize] += 1;
        }
        (Self(order), starts)
    }
}

impl ColumnChange for Reorder {
    fn apply<T: Pod + Send + Sync>(&self, column: Vec<T>) -> Vec<T> {
        self.of(&column)
    }
}

/// Sends one stretch of a column to each rank.
pub struct Shuffle<'a> {
    comm: &'a Comm,
    stretches: Vec<(usize, Range<usize>)>,
    expected: Vec<(usize, usize)>,
}

impl<'a> Shuffle<'a> {
    /// Rank `r` gets the rows from `starts[r]` up to `starts[r + 1]`.
    pub fn new(comm: &'a Comm, starts: &[usize]) -> Self {
        let stretches: Vec<_> =
            starts.windows(2).map(|ends| ends[0]..ends[1]).enumerate().filter(|(_, rows)| !rows.is_empty()).collect();
        let expected = comm.announce(&stretches.iter().map(|(rank, rows)| (*rank, rows.len())).collect::<Vec<_>>());
        Self { comm, stretches, expected }
    }
}

impl ColumnChange for Shuffle<'_> {
    fn apply<T: Pod + Send + Sync>(&self, column: Vec<T>) -> Vec<T> {
        self.comm.shuffle(column, &self.stretches, &self.expected)
    }
}

impl Particles {
    /// Sorts the particles of all ranks along the curve, with about as many on each.
    pub fn sorted(self, comm: &Comm, curve: &Curve, total: u64) -> Self {
        let cuts = self.sampled_cuts(comm, curve, total);
        let spread = if cuts.is_empty() {
            self
        } else {
            let rank_of = |position| cuts.partition_point(|&cut| cut <= curve.key(position)) as u32;
            let ranks: Vec<u32> = self.position.par_iter().map(|&position| rank_of(position)).collect();
            let (order, starts) = Reorder::by_rank(&ranks, comm.size());
            self.changed(&order).changed(&Shuffle::new(comm, &starts))
        };
        comm.count_work(spread.len());
        let order = spread.curve_order(curve);
        spread.changed(&order)
    }

    fn sampled_cuts(&self, comm: &Comm, curve: &Curve, total: u64) -> Vec<Key> {
        let samples = (comm.size() as u64 * 1024).min(1 << 19);
        let step = (total / samples).max(1) as usize;
        let mine: Vec<Key> = self.position.iter().step_by(step).map(|&position| curve.key(position)).collect();
        let mut keys = comm.all_gather(&mine);
        keys.sort_unstable();
        (1..comm.size()).map(|rank| keys[keys.len() * rank / comm.size()]).collect()
    }

    fn curve_order(&self, curve: &Curve) -> Reorder {
        let mut keyed: Vec<Key> = self
            .position
            .par_iter()
            .enumerate()
            .map(|(row, &position)| curve.key(position) << 32 | row as Key)
            .collect();
        keyed.par_sort_unstable();
        for tied in keyed.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|tied| tied.len() > 1) {
            tied.sort_unstable_by_key(|&item| self.slot[item as u32 as usize]);
        }
        Reorder(keyed.par_iter().map(|&item| item as u32).collect())
    }
}
