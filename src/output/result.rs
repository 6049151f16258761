//! Writes the mesh, as VTKHDF OverlappingAMR, and the particles with parallel HDF5.
//!
//! All methods are collective: the ranks make each dataset together, and then each writes its own rows.

use super::tables::{set_array, set_word, table, write_converted, write_rows};
use super::{Destination, Units};
use crate::comm::Comm;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, MeshField, spacing};
use crate::particles::{Batch, LoadedParticles};
use hdf5::{Dataset, File, H5Type};

pub struct ResultFile<'a> {
    pub(super) comm: &'a Comm,
    pub(super) file: File,
    destination: Destination,
}

impl<'a> ResultFile<'a> {
    pub fn create(comm: &'a Comm, destination: Destination) -> Result<Self> {
        let mut options = File::with_options();
        if let Some(world) = comm.raw_handle() {
            options.with_fapl(|access| access.mpio(world, None));
        }
        let file = comm.agree(
            options
                .create(&destination.temporary)
                .map_err(|cause| unwritable(&destination, &cause)),
        )?;
        let result = Self { comm, file, destination };
        result.collectively(|| result.file.create_group("particles"))?;
        Ok(result)
    }

    /// Runs a step on every rank, and gives all of them the first failure.
    pub(super) fn collectively<T>(&self, step: impl FnOnce() -> hdf5::Result<T>) -> Result<T> {
        self.comm.phase("writing", || {
            self.comm.agree(step().map_err(|cause| unwritable(&self.destination, &cause)))
        })
    }

    /// Makes sure of the disk space for a file of `bytes` in all.
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        self.comm.phase("writing", || self.destination.reserve(self.comm, bytes))
    }

    pub fn write_mesh(&self, mesh: &Mesh) -> Result<()> {
        let lists = self.collectively(|| {
            let root = self.file.create_group("VTKHDF")?;
            set_array(&root, "Version", &[2i64, 0])?;
            set_array(&root, "Origin", &mesh.domain.origin)?;
            set_word(&root, "Type", b"OverlappingAMR")?;
            set_word(&root, "GridDescription", b"XYZ")?;
            let level_group = |level: usize| {
                let group = root.create_group(&format!("Level{level}"))?;
                set_array(&group, "Spacing", &mesh.domain.cell_sides().map(|side| side * spacing(level)))?;
                ["CellData", "PointData", "FieldData"]
                    .into_iter()
                    .try_for_each(|name| group.create_group(name).map(drop))?;
                table::<i32, 6>(&group, "AMRBox", mesh.levels[level].boxes().len() as u64)
            };
            (0..mesh.levels.len()).map(level_group).collect::<hdf5::Result<Vec<_>>>()
        })?;
        self.collectively(|| {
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
        let datasets: Vec<Dataset> = self.collectively(|| (0..mesh.levels.len()).map(dataset).collect())?;
        self.collectively(|| {
            datasets
                .iter()
                .zip(&mesh.levels)
                .zip(field)
                .try_for_each(|((dataset, layout), tiles)| {
                    self.comm.count_work(N * layout.own_cell_count());
                    write_converted(
                        dataset,
                        layout.cells_before_own(),
                        tiles.iter().map(|tile| &tile.values[..]),
                        units,
                    )
                })
        })
    }

    /// Writes what tells the particles apart, while they are still in input order.
    pub fn write_identities(&self, loaded: &LoadedParticles, has_ids: bool) -> Result<()> {
        self.write_particle_column("index", loaded, |batch| batch.index.as_chunks::<1>().0)?;
        if has_ids {
            self.write_particle_column("id", loaded, |batch| batch.id.as_chunks::<1>().0)?;
        }
        self.write_particle_column("position", loaded, |batch| &batch.position)
    }

    fn write_particle_column<T: H5Type, const N: usize>(
        &self,
        name: &str,
        loaded: &LoadedParticles,
        column: impl Fn(&Batch) -> &[[T; N]],
    ) -> Result<()> {
        let dataset =
            self.collectively(|| table::<T, N>(&self.file, &format!("particles/{name}"), loaded.in_result))?;
        self.collectively(|| {
            loaded
                .of_result()
                .try_for_each(|batch| write_rows(&dataset, batch.first_kept_index, column(batch)))
        })
    }

    pub fn write_particle_field<const N: usize>(
        &self,
        name: &str,
        total: u64,
        first_kept_index: u64,
        values: &[[f32; N]],
        units: Units<N>,
    ) -> Result<()> {
        let dataset = self.collectively(|| table::<f32, N>(&self.file, &format!("particles/{name}"), total))?;
        self.collectively(|| {
            self.comm.count_work(N * values.len());
            write_converted(&dataset, first_kept_index, [values].into_iter(), units)
        })
    }

    /// Closes the file and gives it its name.
    pub fn finish(self) -> Result<()> {
        self.comm
            .agree(self.file.close().map_err(|cause| unwritable(&self.destination, &cause)))?;
        self.destination.publish(self.comm)
    }
}

fn unwritable(destination: &Destination, cause: &hdf5::Error) -> Error {
    Error::System(format!("{}: cannot write the result: {cause}", destination.path.display()))
}
