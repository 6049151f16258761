//! The particles at which a rank interpolates: most of its own, and those that other ranks leave to it.

use crate::comm::Comm;
use crate::particles::{ColumnChange, Permutation};
use bytemuck::Pod;
use std::borrow::Cow;

/// Takes a column of the particles into the order of the interpolated values. Its methods are collective.
pub struct SampleOrder<'a> {
    pub(super) comm: &'a Comm,
    /// Those past the own particles are of the arrivals.
    pub rows: Permutation,
    pub(super) leaving: Vec<(usize, Permutation)>,
    pub(super) expected: Vec<(usize, usize)>,
}

impl SampleOrder<'_> {
    pub(super) fn arrivals<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<T> {
        let messages = self.leaving.iter().map(|(rank, rows)| (*rank, rows.of(column))).collect();
        let arrived = self.comm.sparse_all_to_all_with_counts(&messages, &self.expected, &mut || ());
        arrived.into_iter().flat_map(|(_, values)| values).collect()
    }

    /// The column that [`Self::rows`] refers to.
    pub fn with_arrivals<'c, T: Pod + Send + Sync>(&self, column: &'c [T]) -> Cow<'c, [T]> {
        match self.arrivals(column) {
            arrivals if arrivals.is_empty() => Cow::Borrowed(column),
            arrivals => Cow::Owned([column, &arrivals].concat()),
        }
    }
}

impl ColumnChange for SampleOrder<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let arrivals = self.arrivals(&column);
        column.reserve_exact(arrivals.len());
        column.extend(arrivals);
        self.rows.of(&column)
    }
}
