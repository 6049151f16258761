//! Sends each field, in the snapshot's units, to wherever the user wants it.

use super::files::Files;
use crate::assign::{Assigned, Extra, ReadBack};
use crate::comm::Comm;
use crate::error::Result;
use crate::helmholtz::{self, Decomposition};
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, mapped};
use crate::output::{ResultFile, Units};
use crate::params::{FieldName, OutputParams, word};
use crate::particles::{Kept, Scales};
use rayon::prelude::*;

pub fn name_of(extra: Extra) -> FieldName {
    match extra {
        Extra::Density => FieldName::Density,
        Extra::KernelLength => FieldName::KernelLength,
        Extra::Mach => FieldName::Mach,
        Extra::Viscosity => FieldName::Viscosity,
    }
}

/// Writes what tells the particles apart, while they are still in input order.
pub fn write_identities(file: &ResultFile, kept: &Kept, has_ids: bool) -> Result<()> {
    let batches = || kept.batches.iter();
    file.write_particle_column(
        "index",
        kept.total,
        batches().map(|batch| (batch.first_slot, batch.index.as_chunks::<1>().0)),
    )?;
    if has_ids {
        file.write_particle_column(
            "id",
            kept.total,
            batches().map(|batch| (batch.first_slot, batch.id.as_chunks::<1>().0)),
        )?;
    }
    file.write_particle_column("position", kept.total, batches().map(|batch| (batch.first_slot, &batch.position[..])))
}

pub struct Results<'a> {
    pub comm: &'a Comm,
    pub files: &'a Files<'a>,
    pub mesh: &'a Mesh,
    /// Absent if no field is wanted on the particles.
    pub readback: Option<ReadBack<'a>>,
    pub wanted: &'a OutputParams,
    pub scales: Scales,
    /// The number of particles.
    pub total: u64,
}

impl Results<'_> {
    /// Of the total velocity, which has lost its mean.
    pub fn velocity_units(&self) -> Units<3> {
        Units { factor: self.scales.velocity, offset: self.scales.velocity_offset }
    }

    pub fn write<const POINTS: usize, const N: usize>(
        &self,
        name: FieldName,
        field: &MeshField<N>,
        units: Units<N>,
    ) -> Result<()> {
        self.write_on_grid(name, field, units)?;
        if let Some(readback) = self.readback.as_ref().filter(|_| self.wanted.particles.contains(&name)) {
            let values = self.comm.phase("read-back", || readback.interpolate::<POINTS, N>(field));
            self.write_on_particles(name, readback.first_slot(), &values, units)?;
        }
        Ok(())
    }

    fn write_on_grid<const N: usize>(&self, name: FieldName, field: &MeshField<N>, units: Units<N>) -> Result<()> {
        if !self.wanted.grid.contains(&name) {
            return Ok(());
        }
        self.files.result.write_grid_field(&word(name), self.mesh, field, units)?;
        self.files.legacy.iter().try_for_each(|legacy| legacy.write_grid_field(name, self.mesh, field, units))
    }

    fn write_on_particles<const N: usize>(
        &self,
        name: FieldName,
        first_slot: u64,
        values: &[[f32; N]],
        units: Units<N>,
    ) -> Result<()> {
        self.files.result.write_particle_field(&word(name), self.total, first_slot, values, units)?;
        self.files.legacy.iter().try_for_each(|legacy| legacy.write_particle_field(name, first_slot, values, units))
    }

    /// Writes the first component of four as one field, and the others as another.
    fn write_scalar_and_vector(
        &self,
        [scalar, vector]: [FieldName; 2],
        field: &MeshField<4>,
        factor: f64,
    ) -> Result<()> {
        if self.wanted.wants(scalar) {
            self.write::<CUBIC, 1>(scalar, &mapped(field, |_, [first, ..]| [first]), Units::times(factor))?;
        }
        if self.wanted.wants(vector) {
            self.write::<CUBIC, 3>(vector, &mapped(field, |_, [_, rest @ ..]| rest), Units::times(factor))?;
        }
        Ok(())
    }

    /// `motion` is that of the particles, if the interpolation error is wanted.
    pub fn write_assigned(&self, assigned: &Assigned, motion: Option<Vec<[f32; 4]>>) -> Result<()> {
        let cell_size = self.mesh.domain.cell_size;
        for (extra, field) in &assigned.extras {
            let factor = match extra {
                Extra::Density => self.scales.mass / cell_size.powi(3),
                Extra::KernelLength => cell_size,
                Extra::Mach | Extra::Viscosity => 1.0,
            };
            // A cubic would make these negative beside a steep edge.
            self.write::<LINEAR, 1>(name_of(*extra), field, Units::times(factor))?;
        }
        let units = self.velocity_units();
        let Some((readback, motion)) = self.readback.as_ref().zip(motion) else {
            return self.write::<CUBIC, 3>(FieldName::Velocity, &assigned.velocity, units);
        };
        self.write_on_grid(FieldName::Velocity, &assigned.velocity, units)?;
        let smooth = self.comm.phase("read-back", || readback.interpolate::<CUBIC, 3>(&assigned.velocity));
        if self.wanted.particles.contains(&FieldName::Velocity) {
            self.write_on_particles(FieldName::Velocity, readback.first_slot(), &smooth, units)?;
        }
        let pairs = motion.into_par_iter().zip(smooth);
        let errors: Vec<_> = pairs.map(|([own @ .., _], smooth)| [interpolation_error(own, smooth, units)]).collect();
        self.write_on_particles(FieldName::InterpolationError, readback.first_slot(), &errors, Units::times(1.0))
    }

    pub fn write_derivatives(&self, velocity: &MeshField<3>) -> Result<()> {
        let names = [FieldName::Divergence, FieldName::Curl];
        if !names.iter().any(|&name| self.wanted.wants(name)) {
            return Ok(());
        }
        let per_base_cell = helmholtz::derivatives(self.comm, self.mesh, velocity);
        self.write_scalar_and_vector(names, &per_base_cell, self.scales.velocity / self.mesh.domain.cell_size)
    }

    pub fn write_parts(&self, parts: Decomposition) -> Result<()> {
        self.write::<CUBIC, 3>(
            FieldName::VelocityCompressive,
            &{ parts.compressive },
            Units::times(self.scales.velocity),
        )?;
        self.write::<CUBIC, 3>(
            FieldName::VelocitySolenoidal,
            &{ parts.solenoidal },
            Units::times(self.scales.velocity),
        )?;
        let names = [FieldName::ScalarPotential, FieldName::VectorPotential];
        self.write_scalar_and_vector(names, &parts.potentials, self.scales.velocity * self.mesh.domain.cell_size)
    }

    pub fn write_residual(&self, residual: &MeshField<3>) -> Result<()> {
        self.write::<CUBIC, 3>(FieldName::Residual, residual, Units::times(self.scales.velocity))
    }
}

/// The paper's measure: each component's relative error, weighted by its share of the squared speed.
/// For a particle at rest it is 1, or 0 if the grid is at rest there too.
fn interpolation_error(own: [f32; 3], smooth: [f32; 3], units: Units<3>) -> f32 {
    let velocity = units.of(&own).map(f64::from);
    let differences = [0, 1, 2].map(|a| f64::from(smooth[a] - own[a]) * units.factor);
    let speed2: f64 = velocity.iter().map(|component| component * component).sum();
    if speed2 == 0.0 {
        return f32::from(differences != [0.0; 3]);
    }
    (velocity
        .iter()
        .zip(differences)
        .map(|(component, difference)| (component * difference / speed2).powi(2))
        .sum::<f64>()
        .sqrt()) as f32
}
