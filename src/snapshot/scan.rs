//! A pass over all the gas.

use super::reading_plan::ranges_of;
use super::{RowRange, Snapshot};
use crate::comm::{Comm, Progress};
use crate::error::Result;
use crate::geometry::Point;
use crate::tasks;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Positions that one pass has read and the next will need, by the index of the first. Absent unless they are kept.
#[derive(Default)]
pub struct KeptPositions(Mutex<Option<BTreeMap<u64, Vec<Point>>>>);

impl KeptPositions {
    fn lock(&self) -> MutexGuard<'_, Option<BTreeMap<u64, Vec<Point>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn offer(&self, first_index: u64, positions: Vec<Point>) {
        self.lock().as_mut().map(|kept| kept.insert(first_index, positions));
    }

    pub fn take(&self, first_index: u64) -> Option<Vec<Point>> {
        self.lock().as_mut()?.remove(&first_index)
    }
}

impl Snapshot {
    /// For a run that will load most of the gas, and so has room for its positions.
    pub fn keep_positions_between_passes(&self) {
        *self.kept_positions.lock() = Some(BTreeMap::new());
    }

    /// Collective. Reads all the gas once. Returns the outcome for each of this rank's ranges, in order.
    pub fn scan<T: Send>(
        &self,
        comm: &Comm,
        task: &'static str,
        read: impl Fn(&RowRange) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mine = ranges_of(&self.stretches, comm.rank(), comm.size());
        comm.count_work(mine.iter().map(|range| (range.rows.end - range.rows.start) as usize).sum());
        let progress = Progress::new(task, mine.len());
        let results: Vec<Result<T>> = tasks::map(mine, |range| {
            let path = &self.files[range.file];
            let row_range = RowRange::new(self, self.member(path)?, range.rows, range.first_index);
            progress.advance(1);
            read(&row_range).map_err(|error| error.within(path.display()))
        });
        comm.agree(results.into_iter().collect())
    }
}
