//! Writes the mesh, as VTKHDF OverlappingAMR, and the particles with parallel HDF5.
//!
//! All ranks make each group and dataset together; then each writes its own stretch of rows.

use super::Destination;
use crate::comm::Comm;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, MeshField, spacing};
use hdf5::dataset::FillTime;
use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, H5Type, Location};
use ndarray::ArrayView2;

/// Each write stays far below the 2 GB that MPI-IO can take, and its buffer within the cache.
const ROWS_AT_ONCE: usize = 1 << 17;

/// Turns the program's values into the snapshot's units.
#[derive(Clone, Copy)]
pub struct Units<const N: usize> {
    pub factor: f64,
    pub offset: [f64; N],
}

impl<const N: usize> Units<N> {
    pub fn times(factor: f64) -> Self {
        Self { factor, offset: [0.0; N] }
    }

    #[inline]
    pub fn of(&self, value: &[f32; N]) -> [f32; N] {
        std::array::from_fn(|n| (f64::from(value[n]) * self.factor + self.offset[n]) as f32)
    }
}

pub struct ResultFile<'a> {
    pub(super) comm: &'a Comm,
    pub(super) file: File,
    destination: Destination,
}

pub fn set_array<T: H5Type>(location: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    location.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

pub fn set_scalar<T: H5Type>(location: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(value)
}

/// VTK reads only strings of fixed length.
fn set_word<const LENGTH: usize>(location: &Location, name: &str, word: &[u8; LENGTH]) -> hdf5::Result<()> {
    set_scalar(location, name, &FixedAscii::<LENGTH>::from_ascii(word).map_err(|cause| cause.to_string())?)
}

/// A dataset of `rows` scalars, or vectors of `N` components.
pub fn table<T: H5Type, const N: usize>(group: &Group, name: &str, rows: u64) -> hdf5::Result<Dataset> {
    let shape = if N == 1 { vec![rows as usize] } else { vec![rows as usize, N] };
    group.new_dataset::<T>().no_chunk().fill_time(FillTime::Never).obj_track_times(false).shape(shape).create(name)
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
fn write_converted<'v, const N: usize>(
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
            return Err(
                format!("in the snapshot's units, {} is beyond the range of single precision", dataset.name()).into()
            );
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

impl<'a> ResultFile<'a> {
    pub fn create(comm: &'a Comm, destination: Destination) -> Result<Self> {
        let mut options = File::with_options();
        if let Some(world) = comm.raw_handle() {
            options.with_fapl(|access| access.mpio(world, None));
        }
        let file =
            comm.agree(options.create(&destination.temporary).map_err(|cause| unwritable(&destination, &cause)))?;
        let result = Self { comm, file, destination };
        result.together(|| result.file.create_group("particles"))?;
        Ok(result)
    }

    /// Runs a step on every rank, and gives all of them the first failure.
    pub(super) fn together<T>(&self, step: impl FnOnce() -> hdf5::Result<T>) -> Result<T> {
        self.comm.phase("writing", || self.comm.agree(step().map_err(|cause| unwritable(&self.destination, &cause))))
    }

    /// Makes sure of the disk space for a file of `bytes` in all.
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        self.comm.phase("writing", || self.destination.reserve(self.comm, bytes))
    }

    pub fn write_mesh(&self, mesh: &Mesh) -> Result<()> {
        let lists = self.together(|| {
            let root = self.file.create_group("VTKHDF")?;
            set_array(&root, "Version", &[2i64, 0])?;
            set_array(&root, "Origin", &mesh.domain.origin)?;
            set_word(&root, "Type", b"OverlappingAMR")?;
            set_word(&root, "GridDescription", b"XYZ")?;
            let level_group = |level: usize| {
                let group = root.create_group(&format!("Level{level}"))?;
                set_array(&group, "Spacing", &[mesh.domain.cell_size * spacing(level); 3])?;
                ["CellData", "PointData", "FieldData"]
                    .into_iter()
                    .try_for_each(|name| group.create_group(name).map(drop))?;
                table::<i32, 6>(&group, "AMRBox", mesh.levels[level].boxes().len() as u64)
            };
            (0..mesh.levels.len()).map(level_group).collect::<hdf5::Result<Vec<_>>>()
        })?;
        self.together(|| {
            mesh.levels.iter().zip(&lists).try_for_each(|(layout, list)| {
                let rows: Vec<[i32; 6]> = layout
                    .own_boxes()
                    .iter()
                    .map(|b| [b.lo[0], b.hi[0] - 1, b.lo[1], b.hi[1] - 1, b.lo[2], b.hi[2] - 1])
                    .collect();
                write_rows(list, layout.owned().start as u64, &rows)
            })
        })
    }

    pub fn write_grid_field<const N: usize>(
        &self,
        name: &str,
        mesh: &Mesh,
        field: &MeshField<N>,
        units: Units<N>,
    ) -> Result<()> {
        let dataset = |level: usize| {
            table::<f32, N>(
                &self.file,
                &format!("VTKHDF/Level{level}/CellData/{name}"),
                mesh.levels[level].cell_count(),
            )
        };
        let datasets: Vec<Dataset> = self.together(|| (0..mesh.levels.len()).map(dataset).collect())?;
        self.together(|| {
            datasets.iter().zip(&mesh.levels).zip(field).try_for_each(|((dataset, layout), tiles)| {
                self.comm.count_work(N * layout.own_cell_count());
                write_converted(dataset, layout.cells_before_own(), tiles.iter().map(|tile| &tile.values[..]), units)
            })
        })
    }

    /// Writes a column of `total` particles, of which this rank has some stretches, each with its
    /// first slot.
    pub fn write_particle_column<'v, T: H5Type, const N: usize>(
        &self,
        name: &str,
        total: u64,
        mut stretches: impl Iterator<Item = (u64, &'v [[T; N]])>,
    ) -> Result<()> {
        let dataset = self.together(|| table::<T, N>(&self.file, &format!("particles/{name}"), total))?;
        self.together(|| stretches.try_for_each(|(first_slot, rows)| write_rows(&dataset, first_slot, rows)))
    }

    pub fn write_particle_field<const N: usize>(
        &self,
        name: &str,
        total: u64,
        first_slot: u64,
        values: &[[f32; N]],
        units: Units<N>,
    ) -> Result<()> {
        let dataset = self.together(|| table::<f32, N>(&self.file, &format!("particles/{name}"), total))?;
        self.together(|| {
            self.comm.count_work(N * values.len());
            write_converted(&dataset, first_slot, [values].into_iter(), units)
        })
    }

    /// Closes the file and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.comm.agree(self.file.close().map_err(|cause| unwritable(&self.destination, &cause)))?;
        self.destination.publish(self.comm)
    }
}

fn unwritable(destination: &Destination, cause: &hdf5::Error) -> Error {
    Error::System(format!("{}: cannot write the result: {cause}", destination.path.display()))
}
