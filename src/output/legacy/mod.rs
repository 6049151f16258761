//! vortex-p's own files of Fortran records (the paper's section 2.6). Each rank writes its part of them
//! in place. All methods but `check` are collective.

mod patches;
mod settings;

use super::{Conversion, Destination};
use crate::comm::Comm;
use crate::error::{Error, Result, bad_input};
use crate::geometry::{Domain, Point};
use crate::mesh::{CopyPlan, Field, Layout, Mesh, MeshField, Value};
use crate::params::fields::{COMPRESSIVE, INTERPOLATION_ERROR, SHOCKED, SOLENOIDAL};
use crate::params::{Existing, FieldName, OutputParams};
use crate::particles::LoadedParticles;
use patches::Patches;
use settings::SETTINGS;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// gfortran splits longer records, which vortex-p's reader cannot join.
const LONGEST_RECORD: u64 = (1 << 31) - 9;
const VELOCITIES: &str = "velocity-particles";
const ERRORS: &str = "error-particles";

/// Writes one record's values from `first` on, and its markers if `first` is 0.
fn write_part<T: Value>(file: &File, start: u64, length: u64, first: u64, values: &[T]) -> std::io::Result<()> {
    let width = size_of::<T>() as u64;
    let marker = ((size_of::<T>() as u64 * length) as u32).to_ne_bytes();
    if first == 0 && !values.is_empty() {
        file.write_all_at(&marker, start)?;
        file.write_all_at(&marker, start + 4 + width * length)?;
    }
    file.write_all_at(bytemuck::cast_slice(values), start + 4 + width * first)
}

pub struct LegacyFiles<'a> {
    comm: &'a Comm,
    files: Vec<(&'static str, Destination)>,
    folder: PathBuf,
    number: u32,
    particles: u64,
    /// The fields of the last nine records of the particles' velocities.
    on_particles: [FieldName; 3],
    /// Known once the mesh is: its patches, and the way to the base grid's planes.
    layout: Option<(Patches, CopyPlan)>,
}

impl<'a> LegacyFiles<'a> {
    /// Says why the old format cannot hold a run, if it cannot.
    pub fn check(folder: &Path, domain: &Domain, particles: u64) -> Result<()> {
        let [nx, ny, nz] = domain.base_cells;
        let why = if folder.is_file() {
            format!("{} is not a folder", folder.display())
        } else if nx != ny || nx != nz {
            format!("the base grid has {nx} x {ny} x {nz} cells, and they hold only a cube")
        } else if domain.aspect != [1.0; 3] {
            "the cells are slightly off cubic, and they hold only cubes".into()
        } else if 4 * (nx as u64).pow(3).max(particles) > LONGEST_RECORD {
            format!(
                "a record holds at most {} values: 812 base cells a side, or as many particles",
                LONGEST_RECORD / 4
            )
        } else {
            return Ok(());
        };
        Err(bad_input!("output.legacy_dir asks for vortex-p's files, but {why}"))
    }

    /// Claims the files for the fields that the result will hold, if the user wants them.
    pub fn claim(
        comm: &'a Comm,
        output: &OutputParams,
        number: u32,
        decomposed: FieldName,
        domain: &Domain,
        particles: u64,
        inputs: &[PathBuf],
    ) -> Result<Option<Self>> {
        let Some(folder) = &output.legacy_dir else { return Ok(None) };
        let on_particles = [decomposed, COMPRESSIVE, SOLENOIDAL];
        let mut names = vec![SETTINGS, "grids", "grid_overlaps"];
        names.extend(output.grid.iter().filter_map(|&field| field.legacy_file));
        names.extend(
            on_particles
                .iter()
                .all(|field| output.particles.contains(field))
                .then_some(VELOCITIES),
        );
        names.extend(output.particles.contains(&INTERPOLATION_ERROR).then_some(ERRORS));
        Self::check(folder, domain, if output.particles.is_empty() { 0 } else { particles })?;
        comm.on_root(|| {
            std::fs::create_dir_all(folder)
                .map(|()| Vec::new())
                .map_err(|cause| bad_input!("{}: cannot make the folder: {cause}", folder.display()))
        })?;
        let mut files = Vec::new();
        for name in names {
            let path = folder.join(if name == SETTINGS { name.into() } else { format!("{name}{number:05}") });
            // With "skip", the result is missing, so these files are an unfinished run's.
            let existing = if name != SETTINGS && output.existing == Existing::Refuse {
                Existing::Refuse
            } else {
                Existing::Overwrite
            };
            files.push((name, Destination::claim(comm, &path, existing, inputs)?.create(comm)?));
        }
        Ok(Some(Self {
            comm,
            files,
            folder: folder.clone(),
            number,
            particles,
            on_particles,
            layout: None,
        }))
    }

    /// Has every rank write to a file, if that is one of those claimed.
    fn write(&self, name: &str, task: impl FnOnce(&File) -> std::io::Result<()>) -> Result<()> {
        let Some((_, destination)) = self.files.iter().find(|(claimed, _)| *claimed == name) else {
            return Ok(());
        };
        let failed = |cause| Error::System(format!("{}: cannot write: {cause}", destination.path.display()));
        self.comm.phase("writing", || {
            self.comm.agree(
                File::options()
                    .write(true)
                    .open(&destination.temporary)
                    .and_then(|file| task(&file))
                    .map_err(failed),
            )
        })
    }

    pub fn write_mesh(&mut self, mesh: &Mesh) -> Result<()> {
        let patches = Patches::new(mesh);
        self.write(SETTINGS, |file| {
            if self.comm.is_root() {
                file.write_all_at(settings::text(&self.folder, self.number, mesh).as_bytes(), 0)
            } else {
                Ok(())
            }
        })?;
        self.write("grids", |file| {
            if self.comm.is_root() {
                file.write_all_at(patches.text(mesh, self.number).as_bytes(), 0)
            } else {
                Ok(())
            }
        })?;
        let planes = Layout::planes(self.comm, mesh.domain.base_cells, 2);
        self.layout = Some((patches, CopyPlan::onto(self.comm, &mesh.levels[0], &planes)));
        let covered = |level: usize| {
            mesh.levels[level]
                .own_boxes()
                .iter()
                .map(|&cell_box| mesh.covered(level, cell_box))
                .collect()
        };
        let covered: Vec<Field<u8>> = (0..mesh.levels.len()).map(covered).collect();
        // The second mask marks duplicates, which disjoint patches do not have.
        self.write_records("grid_overlaps", mesh, &covered, [1, 2], |covered, mask| {
            i32::from(mask == 1 || covered == 0)
        })
    }

    /// `records` is their number for the base grid and for each patch; `value` gives a cell's in each.
    fn write_records<T: Value, U: Value>(
        &self,
        name: &str,
        mesh: &Mesh,
        field: &[Field<T>],
        records: [usize; 2],
        value: impl Fn(T, usize) -> U,
    ) -> Result<()> {
        let (patches, to_planes) = self.layout.as_ref().expect("the mesh is written first");
        let planes = to_planes.fetch(self.comm, &field[0]);
        let base = mesh.levels[0].cell_count();
        let width = size_of::<U>() as u64;
        let record = |values: &[T], number: usize| values.iter().map(|&cell| value(cell, number)).collect::<Vec<U>>();
        self.write(name, |file| {
            for plane in (0..to_planes.wanted().len()).map(|number| planes.get(number).tile()) {
                let first = plane.cell_box.lo[2] as u64 * plane.values.len() as u64;
                (0..records[0]).try_for_each(|n| {
                    write_part(file, n as u64 * (8 + width * base), base, first, &record(&plane.values, n))
                })?;
            }
            for (level, layout) in mesh.levels.iter().enumerate().skip(1) {
                for (place, tile) in layout
                    .owned()
                    .zip(&field[level])
                    .flat_map(|(number, tile)| patches.of_box[level][number].clone().map(move |place| (place, tile)))
                {
                    let patch = &patches.list[place];
                    let values = tile.part(patches.list[place].cell_box).values;
                    let start = records[0] as u64 * (8 + width * base)
                        + records[1] as u64 * (8 * (place as u64 - 1) + width * patch.cells_before);
                    let cells = values.len() as u64;
                    (0..records[1]).try_for_each(|n| {
                        write_part(file, start + n as u64 * (8 + width * cells), cells, 0, &record(&values, n))
                    })?;
                }
            }
            Ok(())
        })
    }

    pub fn write_grid_field<const N: usize>(
        &self,
        name: FieldName,
        mesh: &Mesh,
        field: &MeshField<N>,
        conversion: Conversion<N>,
    ) -> Result<()> {
        match name.legacy_file {
            Some(file) if name == SHOCKED => {
                self.write_records(file, mesh, field, [1, 1], |flag, _| i8::from(flag[0] > 0.0))
            }
            Some(file) => self.write_records(file, mesh, field, [N, N], |value, axis| conversion.of(&value)[axis]),
            None => Ok(()),
        }
    }

    /// Writes part of one of the records that follow the particles' number.
    fn write_column(
        &self,
        file: &File,
        record: usize,
        first_kept_index: u64,
        values: impl Iterator<Item = f32>,
    ) -> std::io::Result<()> {
        let values: Vec<f32> = values.collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(std::io::Error::other(
                "in the snapshot's units, a value is beyond the range of single precision",
            ));
        }
        write_part(
            file,
            12 + record as u64 * (8 + 4 * self.particles),
            self.particles,
            first_kept_index,
            &values,
        )
    }

    /// Positions are written from the `centre` of the domain.
    pub fn write_input(&self, loaded: &LoadedParticles, centre: Point, velocity_factor: f64) -> Result<()> {
        self.write(VELOCITIES, |file| {
            write_part(file, 0, 1, 0, &[self.particles as i32][..usize::from(self.comm.is_root())])?;
            for batch in loaded.of_result() {
                for (a, centre) in centre.into_iter().enumerate() {
                    self.write_column(
                        file,
                        a,
                        batch.first_kept_index,
                        batch.position.iter().map(|position| (position[a] - centre) as f32),
                    )?;
                    self.write_column(
                        file,
                        3 + a,
                        batch.first_kept_index,
                        batch.velocity.iter().map(|velocity| (velocity[a] * velocity_factor) as f32),
                    )?;
                }
                self.write_column(file, 6, batch.first_kept_index, batch.mass.iter().map(|&mass| mass as f32))?;
            }
            Ok(())
        })
    }

    pub fn write_particle_field<const N: usize>(
        &self,
        name: FieldName,
        first_kept_index: u64,
        values: &[[f32; N]],
        conversion: Conversion<N>,
    ) -> Result<()> {
        let column = |axis: usize| values.iter().map(move |value| conversion.of(value)[axis]);
        match self.on_particles.iter().position(|&field| field == name) {
            Some(place) => self.write(VELOCITIES, |file| {
                (0..N).try_for_each(|a| self.write_column(file, 7 + 3 * place + a, first_kept_index, column(a)))
            }),
            None if name == INTERPOLATION_ERROR => self.write(ERRORS, |file| {
                write_part(file, 0, self.particles, first_kept_index, &column(0).collect::<Vec<_>>())
            }),
            None => Ok(()),
        }
    }

    pub fn finish(self) -> Result<()> {
        self.files
            .into_iter()
            .try_for_each(|(_, destination)| destination.publish(self.comm))
    }
}
