//! Sends each field, in the snapshot's units, to wherever the user wants it. Its description says
//! how. All methods that write or interpolate are collective.

use super::files::OutputFiles;
use crate::assign::MeshToParticles;
use crate::comm::Comm;
use crate::error::{Error, Result, bad_input};
use crate::geometry::CellBox;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, NEAREST, Tile, largest, map_to_new};
use crate::output::Conversion;
use crate::params::{Dimension, FieldName, Interpolation, OutputParams, Params, ShockMethod, word};
use crate::particles::{InputOrder, ProgramUnits};
use crate::tasks;
use std::cell::RefCell;

/// The program's own values are near 1, so only a smaller unit can take a field out of range.
const SMALLEST_SAFE_UNIT: f64 = 1e-10;

/// The way from the mesh to the particles of the result.
pub struct ToParticles<'a> {
    pub interpolation: MeshToParticles,
    /// Absent if no field is written on the particles.
    pub input_order: Option<InputOrder<'a>>,
}

pub struct FieldWriter<'a> {
    pub comm: &'a Comm,
    pub files: &'a OutputFiles<'a>,
    pub mesh: &'a Mesh,
    pub wanted: &'a OutputParams,
    pub scales: ProgramUnits,
    finds_shocks: bool,
    /// Absent for grid input.
    to_particles: Option<ToParticles<'a>>,
    /// What is asked for and not yet written.
    due_on_grid: RefCell<Vec<FieldName>>,
    due_on_particles: RefCell<Vec<FieldName>>,
}

/// Takes `name` off the list, and returns whether it was there.
fn take(due: &RefCell<Vec<FieldName>>, name: FieldName) -> bool {
    due.borrow_mut().extract_if(.., |due| *due == name).count() > 0
}

impl<'a> FieldWriter<'a> {
    pub fn new(
        comm: &'a Comm,
        files: &'a OutputFiles,
        mesh: &'a Mesh,
        params: &'a Params,
        scales: ProgramUnits,
        to_particles: Option<ToParticles<'a>>,
    ) -> Self {
        let wanted = &params.output;
        Self {
            comm,
            files,
            mesh,
            wanted,
            finds_shocks: params.filter.shocks.method == ShockMethod::Gas,
            scales,
            to_particles,
            due_on_grid: wanted.grid.clone().into(),
            due_on_particles: wanted.particles.clone().into(),
        }
    }

    fn units<const N: usize>(&self, name: FieldName) -> Conversion<N> {
        let description = name.description();
        assert_eq!(description.components, N, "the components of {name:?}");
        let length = self.mesh.domain.cell_size;
        let factor = match description.dimension {
            Dimension::Number => 1.0,
            Dimension::Of(quantity) => self.scales.of(quantity),
            Dimension::Length => length,
            Dimension::Density => self.scales.mass / self.mesh.domain.cell_volume(),
            Dimension::Velocity | Dimension::VelocityWithMean => self.scales.velocity,
            Dimension::VelocityPerLength => self.scales.velocity / length,
            Dimension::VelocityTimesLength => self.scales.velocity * length,
        };
        let has_mean = description.dimension == Dimension::VelocityWithMean;
        Conversion {
            factor,
            offset: std::array::from_fn(|a| if has_mean { self.scales.velocity_offset[a] } else { 0.0 }),
        }
    }

    pub fn write<const N: usize>(&self, name: FieldName, field: &MeshField<N>) -> Result<()> {
        self.write_on_grid(name, field)?;
        if self.wanted.particles.contains(&name) {
            self.write_on_particles(name, &self.sample(name, field))?;
        }
        Ok(())
    }

    /// A scalar that is the same in all cells, and at this rank's `samples`.
    pub fn write_constant(&self, name: FieldName, value: f32, samples: usize) -> Result<()> {
        if self.wanted.grid.contains(&name) {
            let filled = |&cell_box: &CellBox| Tile { cell_box, values: vec![[value]; cell_box.volume()] };
            let field = self.mesh.levels.iter().map(|level| tasks::map(level.own_boxes(), filled));
            self.write_on_grid(name, &field.collect())?;
        }
        self.write_on_particles(name, &vec![[value]; samples])
    }

    /// A field at the places that the sums run over: the particles, or else the leaf cells.
    pub fn sample<const N: usize>(&self, name: FieldName, field: &MeshField<N>) -> Vec<[f32; N]> {
        let Some(ToParticles { interpolation: to_particles, .. }) = &self.to_particles else {
            return self.mesh.leaf_values(field, |_, value| value);
        };
        // The shock finder's Mach numbers are 0 beside a shock, and a mean with those would be no Mach number.
        let is_found = name == FieldName::Mach && self.finds_shocks;
        self.comm.phase("read-back", || {
            match if is_found { Interpolation::Nearest } else { name.description().interpolation } {
                Interpolation::Nearest => to_particles.interpolate::<NEAREST, N>(self.comm, field),
                Interpolation::Linear => to_particles.interpolate::<LINEAR, N>(self.comm, field),
                Interpolation::Cubic => to_particles.interpolate::<CUBIC, N>(self.comm, field),
            }
        })
    }

    pub fn write_on_grid<const N: usize>(&self, name: FieldName, field: &MeshField<N>) -> Result<()> {
        let units = self.units(name);
        if self.wanted.wants(name) && units.factor < SMALLEST_SAFE_UNIT {
            require_digits(name, largest(self.comm, field) * units.factor)?;
        }
        if !take(&self.due_on_grid, name) {
            return Ok(());
        }
        self.files.result.write_grid_field(&word(name), self.mesh, field, units)?;
        self.files
            .legacy
            .iter()
            .try_for_each(|legacy| legacy.write_grid_field(name, self.mesh, field, units))
    }

    /// `samples` are in the order of [`Self::sample`].
    pub fn write_on_particles<const N: usize>(&self, name: FieldName, samples: &[[f32; N]]) -> Result<()> {
        let input_order = self
            .to_particles
            .as_ref()
            .and_then(|to_particles| to_particles.input_order.as_ref());
        let Some(input_order) = input_order.filter(|_| take(&self.due_on_particles, name)) else {
            return Ok(());
        };

        let values = self.comm.phase("read-back", || input_order.restore(samples));
        let first = input_order.first_kept_index;
        let units = self.units(name);
        self.files
            .result
            .write_particle_field(&word(name), input_order.total, first, &values, units)?;
        self.files
            .legacy
            .iter()
            .try_for_each(|legacy| legacy.write_particle_field(name, first, &values, units))
    }

    /// Writes the first component of four as one field, and the others as another.
    pub fn write_scalar_and_vector(&self, scalar: FieldName, vector: FieldName, field: MeshField<4>) -> Result<()> {
        if self.wanted.wants(scalar) {
            self.write(scalar, &map_to_new(&field, |_, [first, ..]| [first]))?;
        }
        if self.wanted.wants(vector) {
            self.write(vector, &map_to_new(&field, |_, [_, rest @ ..]| rest))?;
        }
        Ok(())
    }

    /// Fails if a field was asked for and no step has written it.
    pub fn finish(self) -> Result<()> {
        match self.due_on_grid.take().into_iter().chain(self.due_on_particles.take()).next() {
            Some(name) => Err(Error::System(format!(
                "the field {} was asked for, but no step of this run makes it",
                word(name)
            ))),
            None => Ok(()),
        }
    }
}

/// Writing finds values that are too large. Those that are all too small would silently become 0.
fn require_digits(name: FieldName, largest: f64) -> Result<()> {
    if largest == 0.0 || largest >= f32::MIN_POSITIVE.into() {
        return Ok(());
    }
    Err(bad_input!(
        "in the snapshot's units, {} is at most {largest:.1e}, which is below the range of single precision",
        word(name)
    ))
}
