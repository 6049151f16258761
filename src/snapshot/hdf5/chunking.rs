//! Where a file's rows can be cut without unpacking a chunk twice.

use crate::snapshot::reading_plan::Stretch;
use hdf5::Dataset;

/// A stretch that is this many of a column's chunks long reads few of them twice, wherever it is cut.
const CHUNKS_OF_LITTLE_WASTE: u64 = 8;

/// The rows of a dataset, and those of its chunks if it is compressed.
pub fn shape(dataset: &Dataset) -> [u64; 2] {
    let rows = dataset.shape().first().copied().unwrap_or(0);
    let is_filtered = dataset.storage_size() != (dataset.size() * dataset.dtype().map_or(0, |kind| kind.size())) as u64;
    let chunk = dataset.chunk().filter(|_| is_filtered).map_or(1, |chunk| chunk[0].min(rows));
    [rows as u64, chunk.max(1) as u64]
}

/// `columns` holds the [`shape`] of each column's parts: one part, or those behind a virtual dataset.
pub fn stretches(columns: &[Vec<[u64; 2]>], rows: u64) -> Vec<Stretch> {
    let is_whole = |parts: &&Vec<[u64; 2]>| parts.iter().map(|[rows, _]| rows).sum::<u64>() == rows;
    let Some(first) = columns.iter().find(is_whole) else {
        return vec![Stretch { rows, grain: 1 }];
    };
    let stretch = |(part, &[rows, _]): (usize, &[u64; 2])| {
        let chunks = columns.iter().filter_map(|parts| parts.get(part).map(|[_, chunk]| *chunk));
        let largest = chunks.clone().max().unwrap_or(1);
        let misfit = chunks.filter(|chunk| largest % chunk != 0).max().unwrap_or(0);
        Stretch {
            rows,
            grain: largest * (CHUNKS_OF_LITTLE_WASTE * misfit).div_ceil(largest).max(1),
        }
    };
    first.iter().enumerate().map(stretch).collect()
}
