//! Reads and unpacks the usual kinds of dataset outside the HDF5 library, whose lock lets only one thread work.
//!
//! Whatever is unusual or damaged gives `None`, and is left to the library, which reads it or says what is wrong.

use super::chunking::chunk_length;
use crate::snapshot::bytes::Bytes;
use hdf5::dataset::Layout;
use hdf5::filters::Filter;
use hdf5::{Dataset, H5Type};
use hdf5_sys::h5d::H5Dread_chunk1;
use hdf5_sys::h5p::H5P_DEFAULT;
use rayon::prelude::*;
use std::ops::Range;

/// HDF5's own limit.
const LARGEST_CHUNK: usize = u32::MAX as usize;

/// The `rows` of a dataset with `width` columns, if it holds the type `S`.
pub fn rows<S: H5Type + bytemuck::Pod, T: Copy + Default + Send>(
    dataset: &Dataset,
    file: &impl Bytes,
    rows: &Range<usize>,
    width: usize,
    convert: impl Fn(S) -> T + Sync,
) -> Option<Vec<T>> {
    let size = size_of::<S>();
    let value = |bytes: &[u8]| convert(bytemuck::pod_read_unaligned(bytes));
    if !dataset.dtype().ok()?.is::<S>() {
        return None;
    }
    if dataset.layout() == Layout::Contiguous {
        let start = dataset.offset()?.checked_add((rows.start * width * size) as u64)?;
        let bytes = file.read(start, (rows.len() * width * size) as u64).ok()?;
        return Some(bytes.chunks_exact(size).map(value).collect());
    }
    let chunks = Chunks::of(dataset, size)?;
    let [height, breadth] = chunks.shape;
    let mut values = vec![T::default(); rows.len() * width];
    let mut rest = &mut values[..];
    let bands: Vec<_> = (rows.start / height * height..rows.end)
        .step_by(height)
        .filter_map(|top| {
            let wanted = top.max(rows.start)..rows.end.min(top + height);
            Some((top, wanted.start - top, rest.split_off_mut(..wanted.len() * width)?))
        })
        .collect();
    bands.into_par_iter().try_for_each(|(top, skipped, band)| {
        for left in (0..width).step_by(breadth) {
            let bytes = chunks.unpacked([top, left])?;
            for (row, stored) in band
                .chunks_exact_mut(width)
                .zip(bytes.chunks_exact(breadth * size).skip(skipped))
            {
                row[left..]
                    .iter_mut()
                    .zip(stored.chunks_exact(size))
                    .for_each(|(item, bytes)| *item = value(bytes));
            }
        }
        Some(())
    })?;
    Some(values)
}

struct Chunks<'a> {
    dataset: &'a Dataset,
    /// Rows and columns.
    shape: [usize; 2],
    filters: Vec<Filter>,
    item_size: usize,
}

impl<'a> Chunks<'a> {
    fn of(dataset: &'a Dataset, item_size: usize) -> Option<Self> {
        let chunk = dataset.chunk()?;
        let shape = [chunk[0], chunk.get(1).copied().unwrap_or(1)];
        let filters = dataset.filters();
        let are_known = filters
            .iter()
            .all(|filter| matches!(filter, Filter::Shuffle | Filter::Deflate(_) | Filter::Fletcher32));
        let filters_all_chunks = dataset.dcpl().ok()?.chunk_opts().is_none_or(|options| options.is_empty());
        let fits = shape[0].checked_mul(shape[1] * item_size)? <= LARGEST_CHUNK;
        (!filters.is_empty() && are_known && filters_all_chunks && fits).then_some(Self {
            dataset,
            shape,
            filters,
            item_size,
        })
    }

    /// The chunk's bytes in the file, and a bit for each filter that was skipped.
    fn stored(&self, corner: [usize; 2]) -> Option<(Vec<u8>, u32)> {
        let corner = corner.map(|index| index as u64);
        let length = chunk_length(self.dataset, &corner).filter(|&length| length <= LARGEST_CHUNK as u64)?;
        hdf5::sync::sync(|| {
            let mut bytes = vec![0u8; length as usize];
            let mut skipped = 0;
            // SAFETY: the dataset is open and has at most two dimensions, and the buffer has this chunk's length.
            let status = unsafe {
                H5Dread_chunk1(
                    self.dataset.id(),
                    H5P_DEFAULT,
                    corner.as_ptr(),
                    &mut skipped,
                    bytes.as_mut_ptr().cast(),
                )
            };
            (status >= 0).then_some((bytes, skipped))
        })
    }

    fn unpacked(&self, corner: [usize; 2]) -> Option<Vec<u8>> {
        let length = self.shape[0] * self.shape[1] * self.item_size;
        let (mut bytes, skipped) = self.stored(corner)?;
        for (_, filter) in self
            .filters
            .iter()
            .enumerate()
            .rev()
            .filter(|(number, _)| skipped >> number & 1 == 0)
        {
            bytes = match filter {
                Filter::Shuffle => unshuffled(&bytes, self.item_size),
                Filter::Fletcher32 => without_checksum(bytes)?,
                _ => inflated(&bytes, length + size_of::<u32>())?,
            };
        }
        (bytes.len() == length).then_some(bytes)
    }
}

fn inflated(bytes: &[u8], room: usize) -> Option<Vec<u8>> {
    let mut result = Vec::with_capacity(room);
    let status = flate2::Decompress::new(true)
        .decompress_vec(bytes, &mut result, flate2::FlushDecompress::Finish)
        .ok()?;
    (status == flate2::Status::StreamEnd).then_some(result)
}

/// Shuffling stores the first bytes of all items, then the second ones, and leaves any rest as it is.
fn unshuffled(bytes: &[u8], item_size: usize) -> Vec<u8> {
    const ITEMS_IN_CACHE: usize = 2048;
    let count = bytes.len() / item_size;
    let mut result = bytes.to_vec();
    for (items, first) in result[..count * item_size]
        .chunks_mut(ITEMS_IN_CACHE * item_size)
        .zip((0..).step_by(ITEMS_IN_CACHE))
    {
        for place in 0..item_size {
            items
                .chunks_exact_mut(item_size)
                .zip(&bytes[place * count + first..])
                .for_each(|(item, &byte)| item[place] = byte);
        }
    }
    result
}

/// Fletcher's two sums, of big-endian words and modulo 65,535, follow the data.
fn without_checksum(mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    const MODULUS: u64 = 0xffff;
    let (data, &[a, b, c, d]) = bytes.split_last_chunk()?;
    let mut sums = [0; 2];
    for block in data.chunks(1 << 20) {
        for word in block.chunks(2) {
            sums[0] += u64::from(u16::from_be_bytes([word[0], word.get(1).copied().unwrap_or(0)]));
            sums[1] += sums[0];
        }
        sums = sums.map(|sum| sum % MODULUS);
    }
    let is_whole = sums == [[a, b], [c, d]].map(|stored| u64::from(u16::from_le_bytes(stored)) % MODULUS);
    bytes.truncate(data.len());
    is_whole.then_some(bytes)
}
