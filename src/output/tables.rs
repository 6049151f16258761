//! HDF5 attributes, and datasets that are written a range of rows at a time.

use super::Units;
use hdf5::dataset::FillTime;
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, Group, H5Type, Location};
use ndarray::ArrayView2;

/// Each write stays far below the 2 GB that MPI-IO can take, and its buffer within the cache.
const ROWS_AT_ONCE: usize = 1 << 17;

pub fn set_array<T: H5Type>(location: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    location.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

pub fn set_scalar<T: H5Type>(location: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(value)
}

pub fn set_text(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_scalar(
        location,
        name,
        &text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?,
    )
}

/// VTK reads only strings of fixed length.
pub fn set_word<const LENGTH: usize>(location: &Location, name: &str, word: &[u8; LENGTH]) -> hdf5::Result<()> {
    set_scalar(
        location,
        name,
        &FixedAscii::<LENGTH>::from_ascii(word).map_err(|cause| cause.to_string())?,
    )
}

/// A dataset of `rows` scalars, or vectors of `N` components.
pub fn table<T: H5Type, const N: usize>(group: &Group, name: &str, rows: u64) -> hdf5::Result<Dataset> {
    let shape = if N == 1 { vec![rows as usize] } else { vec![rows as usize, N] };
    group
        .new_dataset::<T>()
        .no_chunk()
        .fill_time(FillTime::Never)
        .obj_track_times(false)
        .shape(shape)
        .create(name)
}

pub fn write_rows<T: H5Type, const N: usize>(dataset: &Dataset, first_row: u64, rows: &[[T; N]]) -> hdf5::Result<()> {
    for (rows, start) in rows.chunks(ROWS_AT_ONCE).zip((first_row as usize..).step_by(ROWS_AT_ONCE)) {
        let place = start..start + rows.len();
        if N == 1 {
            dataset.write_slice(rows.as_flattened(), place)?;
        } else {
            dataset.write_slice(ArrayView2::from(rows), (place, ..))?;
        }
    }
    Ok(())
}

/// Converts each batch on another thread, while this one writes the batch before it.
pub fn write_converted<'v, const N: usize>(
    dataset: &Dataset,
    mut row: u64,
    lists: impl Iterator<Item = &'v [[f32; N]]> + Send,
    units: Units<N>,
) -> hdf5::Result<()> {
    let mut pieces = lists.flat_map(|list| list.chunks(ROWS_AT_ONCE));
    let [mut ready, mut next] = [(); 2].map(|()| Vec::with_capacity(2 * ROWS_AT_ONCE));
    loop {
        let mut is_finite = true;
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| is_finite = convert_batch(&mut pieces, units, &mut next));
            write_rows(dataset, row, &ready)
        })?;
        if !is_finite {
            return Err(format!(
                "in the snapshot's units, {} is beyond the range of single precision",
                dataset.name()
            )
            .into());
        }
        if next.is_empty() {
            return Ok(());
        }
        row += ready.len() as u64;
        std::mem::swap(&mut ready, &mut next);
    }
}

/// Refills `batch` from the next pieces, and returns whether all its values are finite.
fn convert_batch<'v, const N: usize>(
    pieces: &mut impl Iterator<Item = &'v [[f32; N]]>,
    units: Units<N>,
    batch: &mut Vec<[f32; N]>,
) -> bool {
    batch.clear();
    while batch.len() < ROWS_AT_ONCE
        && let Some(values) = pieces.next()
    {
        batch.extend(values.iter().map(|value| units.of(value)));
    }
    batch.as_flattened().iter().fold(true, |all, value| all & value.is_finite())
}
