//! HDF5 attributes, and datasets that are written a range of rows at a time.

use super::Conversion;
use super::striping::STRIPE;
use hdf5::dataset::FillTime;
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, Group, H5Type, Location};
use ndarray::ArrayView2;

/// A whole number of stripes for any type of column, and far below the 2 GB that MPI-IO can take.
const ROWS_AT_ONCE: usize = STRIPE as usize / size_of::<f32>();
/// The pieces of a dataset of fewer rows are a quarter as long, as staying in the cache then matters more.
const FEWEST_STRIPED_ROWS: usize = 1 << 24;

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
    array::<T>(group, name, if N == 1 { vec![rows as usize] } else { vec![rows as usize, N] })
}

pub fn array<T: H5Type>(group: &Group, name: &str, shape: Vec<usize>) -> hdf5::Result<Dataset> {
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

pub fn write_converted<'v, const N: usize>(
    dataset: &Dataset,
    first_row: u64,
    lists: impl Iterator<Item = &'v [[f32; N]]> + Send,
    conversion: Conversion<N>,
) -> hdf5::Result<()> {
    write_pieces(dataset, first_row, lists, |rows, piece| {
        // Short parts are still in the cache when they are overwritten.
        rows.chunks(1 << 10).fold(true, |are_finite, rows| {
            let known = piece.len();
            piece.resize(known + rows.len(), [0.0; N]);
            are_finite & conversion.convert(rows, &mut piece[known..])
        })
    })
}

/// Writes consecutive `lists` in pieces that end where stripes do. Another thread gathers each piece while this one
/// writes the piece before it. `append` adds rows to a piece, and returns whether they are within range.
pub fn write_pieces<'v, T: H5Type + Send + Sync, const N: usize>(
    dataset: &Dataset,
    mut row: u64,
    mut lists: impl Iterator<Item = &'v [[T; N]]> + Send,
    append: impl Fn(&[[T; N]], &mut Vec<[T; N]>) -> bool + Sync,
) -> hdf5::Result<()> {
    let piece_rows = if dataset.size() / N < FEWEST_STRIPED_ROWS {
        ROWS_AT_ONCE / 4
    } else {
        ROWS_AT_ONCE
    };
    let [mut ready, mut next] = [(); 2].map(|()| Vec::with_capacity(piece_rows));
    let mut rest: &[[T; N]] = &[];
    loop {
        let length = piece_rows - (row as usize + ready.len()) % piece_rows;
        let mut is_in_range = true;
        next.clear();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                while next.len() < length
                    && let Some(list) = Some(rest).filter(|rest| !rest.is_empty()).or_else(|| lists.next())
                {
                    let taken;
                    (taken, rest) = list.split_at(list.len().min(length - next.len()));
                    is_in_range &= append(taken, &mut next);
                }
            });
            write_rows(dataset, row, &ready)
        })?;
        if !is_in_range {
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
