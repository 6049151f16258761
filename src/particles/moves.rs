//! Ways to move the rows of a column: a permutation within a rank, and an all-to-all between ranks,
//! whose `apply` is collective.

use super::ColumnChange;
use crate::comm::Comm;
use crate::simd::prefetch;
use crate::tasks;
use bytemuck::Pod;
use rayon::prelude::*;
use std::borrow::Cow;

/// Takes the rows of a column in a new order.
pub struct Permutation(pub Vec<u32>);

impl Permutation {
    pub fn of<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<T> {
        let mut permuted = bytemuck::zeroed_vec(self.0.len());
        self.fill(&mut permuted, column);
        permuted
    }

    fn fill<T: Pod + Send + Sync>(&self, permuted: &mut [T], column: &[T]) {
        const CHUNK: usize = 1 << 12;
        let chunks = permuted.chunks_mut(CHUNK).zip(self.0.chunks(CHUNK));
        tasks::for_each(chunks, |(values, rows)| gather(values, rows, column));
    }
}

fn gather<T: Pod>(values: &mut [T], rows: &[u32], column: &[T]) {
    // About as many as a core can wait for at once.
    const AHEAD: usize = 48;
    for (place, (value, &row)) in values.iter_mut().zip(rows).enumerate() {
        if let Some(later) = rows.get(place + AHEAD).and_then(|&later| column.get(later as usize)) {
            prefetch(later);
        }
        *value = column[row as usize];
    }
}

impl ColumnChange for Permutation {
    fn apply<T: Pod + Send + Sync>(&self, column: Vec<T>) -> Vec<T> {
        self.of(&column)
    }
}

/// Sends each row of a column to its rank. Those that stay come first, and then those that arrive.
pub struct Redistribution<'a> {
    comm: &'a Comm,
    /// Grouped by the ranks of `sent`.
    leaving: Permutation,
    /// Empty if none leave.
    staying: Permutation,
    sent: Vec<(usize, usize)>,
    expected: Vec<(usize, usize)>,
}

impl<'a> Redistribution<'a> {
    /// Collective. An item goes to the rank that is the number of `cuts` up to its key.
    pub fn new<T: Sync, K: Ord + Sync>(comm: &'a Comm, items: &[T], cuts: &[K], key: impl Fn(&T) -> K + Sync) -> Self {
        let rank_of = |item: &T| {
            let key = key(item);
            cuts.partition_point(|cut| *cut <= key) as u32
        };
        let ranks: Vec<u32> = if cuts.is_empty() {
            Vec::new()
        } else {
            items.par_iter().map(rank_of).collect()
        };
        let mut counts = vec![0; comm.size()];
        ranks.iter().for_each(|&rank| counts[rank as usize] += 1);
        // With this rank's own rows last, they split off from those that leave.
        let own = std::mem::take(&mut counts[comm.rank()]);
        let mut next: Vec<usize> = counts
            .iter()
            .scan(0, |end, count| Some(std::mem::replace(end, *end + count)))
            .collect();
        next[comm.rank()] = ranks.len() - own;
        let mut leaving = vec![0; ranks.len()];
        for (row, &rank) in ranks.iter().enumerate() {
            leaving[next[rank as usize]] = row as u32;
            next[rank as usize] += 1;
        }
        let mut staying = leaving.split_off(ranks.len() - own);
        staying.retain(|_| !leaving.is_empty());
        leaving.shrink_to_fit();
        let sent: Vec<_> = counts.into_iter().enumerate().filter(|&(_, count)| count > 0).collect();
        Self {
            comm,
            leaving: Permutation(leaving),
            staying: Permutation(staying),
            expected: comm.exchange_counts(&sent),
            sent,
        }
    }
}

impl Redistribution<'_> {
    /// Like `apply`, for a column that is still needed.
    pub fn of<'c, T: Pod + Send + Sync>(&self, column: &'c [T]) -> Cow<'c, [T]> {
        if self.sent.is_empty() && self.expected.is_empty() {
            return Cow::Borrowed(column);
        }
        let packed = self.leaving.of(column);
        let stay = column.len() - packed.len();
        let mut moved = bytemuck::zeroed_vec(stay + self.arriving());
        match self.sent.is_empty() {
            true => moved[..stay].copy_from_slice(column),
            false => self.staying.fill(&mut moved[..stay], column),
        }
        self.exchange(&packed, &mut moved);
        Cow::Owned(moved)
    }

    fn arriving(&self) -> usize {
        self.expected.iter().map(|(_, count)| count).sum()
    }

    /// Collective. What arrives fills the end of `moved`.
    fn exchange<T: Pod>(&self, mut packed: &[T], moved: &mut [T]) {
        let stay = moved.len() - self.arriving();
        let mut room = &mut moved[stay..];
        let sends = self
            .sent
            .iter()
            .filter_map(|&(rank, count)| Some((rank, packed.split_off(..count)?)));
        let receives = self
            .expected
            .iter()
            .filter_map(|&(rank, count)| Some((rank, room.split_off_mut(..count)?)));
        self.comm.send_recv(sends.collect(), receives.collect());
    }
}

impl ColumnChange for Redistribution<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let packed = self.leaving.of(&column);
        for (place, &row) in self.staying.0.iter().enumerate() {
            column[place] = column[row as usize];
        }
        let length = column.len() - packed.len() + self.arriving();
        column.reserve_exact(length.saturating_sub(column.len()));
        column.resize(length, T::zeroed());
        self.exchange(&packed, &mut column);
        column.shrink_to_fit();
        column
    }
}

#[test]
fn a_shuffle_keeps_its_own_rows_first_and_takes_the_others_by_rank() {
    crate::comm::under_mpirun(4, |comm| {
        // The first rank keeps all of its rows, and the last one has none.
        let column = |rank: usize| -> Vec<u32> {
            (0..[5, 40, 17, 0][rank])
                .map(|row| (row * 7 + rank as u32) % if rank == 0 { 10 } else { 40 })
                .collect()
        };
        let mine = column(comm.rank());
        let to_here = |value: &u32| *value as usize / 10 == comm.rank();
        let sources = [comm.rank()].into_iter().chain((0..4).filter(|&rank| rank != comm.rank()));
        let expected: Vec<u32> = sources.flat_map(column).filter(to_here).collect();
        let redistribution = Redistribution::new(comm, &mine, &[10, 20, 30], |&value| value);
        assert_eq!(redistribution.of(&mine), expected);
        assert_eq!(redistribution.apply(mine), expected);
    });
}
