//! A dataset's chunks, and where a file's rows can be cut without unpacking one twice.

use crate::snapshot::reading_plan::Stretch;
use hdf5::Dataset;
use hdf5_sys::h5::{herr_t, hsize_t};
use hdf5_sys::h5i::hid_t;

// In HDF5 since 1.10.2, but not among the crate's bindings.
unsafe extern "C" {
    fn H5Dget_chunk_storage_size(dataset: hid_t, corner: *const hsize_t, length: *mut hsize_t) -> herr_t;
}

/// A stretch that is this many of a column's chunks long reads few of them twice, wherever it is cut.
const CHUNKS_OF_LITTLE_WASTE: u64 = 8;

/// The bytes that the chunk at `corner` takes in the file, unless it was never written.
pub fn chunk_length(dataset: &Dataset, corner: &[u64]) -> Option<u64> {
    assert!(corner.len() >= dataset.ndim());
    let mut length = 0;
    // SAFETY: the dataset is open, `corner` has an index for each dimension, and `length` outlives the call.
    let status = hdf5::sync::sync(|| unsafe { H5Dget_chunk_storage_size(dataset.id(), corner.as_ptr(), &mut length) });
    (status >= 0 && length > 0).then_some(length)
}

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
