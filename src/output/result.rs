//! Writes the mesh, as VTKHDF OverlappingAMR, and the particles with parallel HDF5.
//!
//! All methods are collective: the ranks make each dataset together, and then each writes its own rows.

use super::meaning::describe;
use super::striping::{self, SMALLEST_ALIGNED, STRIPE};
use super::tables::{set_array, set_word, table, write_converted, write_pieces, write_rows};
use super::write_behind::WriteBehind;
use super::{Conversion, Destination};
use crate::comm::Comm;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, MeshField, spacing};
use crate::params::{Exponents, FieldName, Hint};
use crate::particles::{Batch, LoadedParticles};
use crate::snapshot::Units;
use hdf5::{Dataset, File, Group, H5Type};
use std::fmt::Display;

pub struct ResultFile<'a> {
    pub(super) comm: &'a Comm,
    pub(super) file: File,
    pub(super) units: Units,
    destination: Destination,
    /// MPI-IO may know the file by this folder's descriptor.
    _folder: Option<std::fs::File>,
    /// On the first rank of each node.
    write_behind: Option<WriteBehind>,
}

impl<'a> ResultFile<'a> {
    /// For a file of about `bytes`.
    pub fn create(comm: &'a Comm, destination: Destination, bytes: u64, hints: &[Hint], units: Units) -> Result<Self> {
        let mut options = File::with_options();
        options.fapl().alignment(SMALLEST_ALIGNED, STRIPE);
        comm.with_file_hints(&striping::hints(bytes, hints), |world, info| {
            options.fapl().mpio(world, Some(info));
        });
        let (name, _folder) =
            comm.agree(destination.name_for_mpi().map_err(|cause| unwritable(&destination, &cause)))?;
        let file = comm.agree(
            comm.in_mpi(|| options.create(name))
                .map_err(|cause| unwritable(&destination, &cause)),
        )?;
        // Each node has a cache of its own.
        let write_behind = comm
            .is_first_on_node()
            .then(|| WriteBehind::start(&destination.temporary))
            .flatten();
        let [writing_behind] = comm.sum([write_behind.is_some().into()]);
        log::debug!("{writing_behind} rank(s) write behind");
        let result = Self { comm, file, units, destination, _folder, write_behind };
        result.collectively(|| result.file.create_group("particles"))?;
        Ok(result)
    }

    /// Runs a step on every rank, and gives all of them the first failure.
    pub(super) fn collectively<T>(&self, step: impl FnOnce() -> hdf5::Result<T>) -> Result<T> {
        self.comm.phase("writing", || {
            self.comm.agree(step().map_err(|cause| unwritable(&self.destination, &cause)))
        })
    }

    /// Like [`Self::collectively`], for a step that writes much.
    fn write_data(&self, step: impl FnOnce() -> hdf5::Result<()>) -> Result<()> {
        self.collectively(step)?;
        self.write_behind.iter().for_each(WriteBehind::request);
        Ok(())
    }

    /// Every dataset says what it means.
    pub(super) fn new_dataset<T: H5Type, const N: usize>(
        &self,
        group: &Group,
        path: &str,
        rows: u64,
        description: &str,
        exponents: Exponents,
    ) -> hdf5::Result<Dataset> {
        let dataset = table::<T, N>(group, path, rows)?;
        describe(&dataset, description, exponents, &self.units).map(|()| dataset)
    }

    fn new_field<const N: usize>(&self, group: &str, field: FieldName, rows: u64) -> hdf5::Result<Dataset> {
        self.new_dataset::<f32, N>(
            &self.file,
            &format!("{group}/{field}"),
            rows,
            field.description,
            field.dimension.exponents(),
        )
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
                let patches = mesh.levels[level].boxes().len() as u64;
                let description = "The first and the last cell of each patch along x, then y, then z";
                self.new_dataset::<i32, 6>(&group, "AMRBox", patches, description, Exponents::NUMBER)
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
        name: FieldName,
        mesh: &Mesh,
        field: &MeshField<N>,
        conversion: Conversion<N>,
    ) -> Result<()> {
        let dataset = |level: usize| {
            self.new_field::<N>(&format!("VTKHDF/Level{level}/CellData"), name, mesh.levels[level].cell_count())
        };
        let datasets: Vec<Dataset> = self.collectively(|| (0..mesh.levels.len()).map(dataset).collect())?;
        self.write_data(|| {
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
                        conversion,
                    )
                })
        })
    }

    /// Writes what tells the particles apart, while they are still in input order.
    pub fn write_identities(&self, loaded: &LoadedParticles, has_ids: bool) -> Result<()> {
        let index = ("index", "The place of the particle among the snapshot's gas", Exponents::NUMBER);
        self.write_particle_column(index, loaded, |batch| batch.index.as_chunks::<1>().0)?;
        if has_ids {
            let id = ("id", "The particle's ID", Exponents::NUMBER);
            self.write_particle_column(id, loaded, |batch| batch.id.as_chunks::<1>().0)?;
        }
        let position = (
            "position",
            "The position, or its periodic image in the domain",
            Exponents::LENGTH,
        );
        self.write_particle_column(position, loaded, |batch| &batch.position)
    }

    fn write_particle_column<T: H5Type + Copy + Send + Sync, const N: usize>(
        &self,
        (name, description, exponents): (&str, &str, Exponents),
        loaded: &LoadedParticles,
        column: impl Fn(&Batch) -> &[[T; N]] + Sync,
    ) -> Result<()> {
        let dataset = self.collectively(|| {
            self.new_dataset::<T, N>(
                &self.file,
                &format!("particles/{name}"),
                loaded.in_result,
                description,
                exponents,
            )
        })?;
        let batches: Vec<&Batch> = loaded.of_result().collect();
        let runs = batches.chunk_by(|a, b| a.first_kept_index + a.index.len() as u64 == b.first_kept_index);
        self.write_data(|| {
            runs.into_iter().try_for_each(|run| {
                write_pieces(
                    &dataset,
                    run[0].first_kept_index,
                    run.iter().map(|batch| column(batch)),
                    |rows, piece| {
                        piece.extend_from_slice(rows);
                        true
                    },
                )
            })
        })
    }

    pub fn write_particle_field<const N: usize>(
        &self,
        name: FieldName,
        total: u64,
        first_kept_index: u64,
        values: &[[f32; N]],
        conversion: Conversion<N>,
    ) -> Result<()> {
        let dataset = self.collectively(|| self.new_field::<N>("particles", name, total))?;
        self.write_data(|| {
            self.comm.count_work(N * values.len());
            write_converted(&dataset, first_kept_index, [values].into_iter(), conversion)
        })
    }

    /// Syncs the file from every rank, closes it and gives it its name.
    pub fn finish(self) -> Result<()> {
        let failed = |cause: &dyn Display| unwritable(&self.destination, cause);
        let flushed = self.file.flush().map_err(|cause| failed(&cause));
        let closed = self.file.close().map_err(|cause| failed(&cause));
        self.comm.agree(flushed.and(closed))?;
        self.destination.publish(self.comm)
    }
}

fn unwritable(destination: &Destination, cause: &dyn Display) -> Error {
    Error::System(format!("{}: cannot write the result: {cause}", destination.path.display()))
}
