//! Sends each field, in the snapshot's units, to wherever the user wants it.

use super::files::OutputFiles;
use crate::assign::{Assigned, CellScalar, MeshToParticles};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::helmholtz;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, largest, mapped};
use crate::output::{ResultFile, Units};
use crate::params::{FieldName, OutputParams, word};
use crate::particles::{LoadedParticles, Scales};

pub fn name_of(extra: CellScalar) -> FieldName {
    match extra {
        CellScalar::Density => FieldName::Density,
        CellScalar::KernelLength => FieldName::KernelLength,
        CellScalar::Mach => FieldName::Mach,
        CellScalar::Viscosity => FieldName::Viscosity,
    }
}

/// Writes what tells the particles apart, while they are still in input order.
pub fn write_identities(file: &ResultFile, loaded: &LoadedParticles, has_ids: bool) -> Result<()> {
    let batches = || loaded.batches.iter();
    file.write_particle_column(
        "index",
        loaded.total,
        batches().map(|batch| (batch.first_kept_index, batch.index.as_chunks::<1>().0)),
    )?;
    if has_ids {
        file.write_particle_column(
            "id",
            loaded.total,
            batches().map(|batch| (batch.first_kept_index, batch.id.as_chunks::<1>().0)),
        )?;
    }
    file.write_particle_column(
        "position",
        loaded.total,
        batches().map(|batch| (batch.first_kept_index, &batch.position[..])),
    )
}

pub struct FieldWriter<'a> {
    pub comm: &'a Comm,
    pub files: &'a OutputFiles<'a>,
    pub mesh: &'a Mesh,
    /// Absent for grid input.
    pub mesh_to_particles: Option<MeshToParticles<'a>>,
    pub wanted: &'a OutputParams,
    pub scales: Scales,
    /// The number of particles.
    pub total: u64,
}

impl FieldWriter<'_> {
    /// Of the total velocity, which has lost its mean.
    pub fn velocity_units(&self) -> Units<3> {
        Units {
            factor: self.scales.velocity,
            offset: self.scales.velocity_offset,
        }
    }

    pub fn write<const POINTS: usize, const N: usize>(
        &self,
        name: FieldName,
        field: &MeshField<N>,
        units: Units<N>,
    ) -> Result<()> {
        self.write_on_grid(name, field, units)?;
        if let Some(mesh_to_particles) = self
            .mesh_to_particles
            .as_ref()
            .filter(|_| self.wanted.particles.contains(&name))
        {
            let values = self
                .comm
                .phase("read-back", || mesh_to_particles.interpolate::<POINTS, N>(field));
            self.write_on_particles(name, values, units)?;
        }
        Ok(())
    }

    /// A velocity at the places that the energies are summed over: the particles, or else the leaf cells.
    pub fn sample(&self, field: &MeshField<3>) -> Vec<[f32; 3]> {
        match &self.mesh_to_particles {
            Some(mesh_to_particles) => self
                .comm
                .phase("read-back", || mesh_to_particles.interpolate::<CUBIC, 3>(field)),
            None => self.mesh.leaf_values(field, |_, value| value),
        }
    }

    /// Writing finds values that are too large. Those that are all too small would silently become 0.
    fn require_digits<const N: usize>(&self, name: FieldName, field: &MeshField<N>, units: Units<N>) -> Result<()> {
        // The program's own values are near 1, so only a tiny factor needs the pass over them.
        if !self.wanted.wants(name) || units.factor > 1e-10 {
            return Ok(());
        }
        let largest = largest(self.comm, field) * units.factor;
        if largest == 0.0 || largest >= f32::MIN_POSITIVE.into() {
            return Ok(());
        }
        Err(bad_input!(
            "in the snapshot's units, {} is at most {largest:.1e}, which is below the range of single precision",
            word(name)
        ))
    }

    pub fn write_on_grid<const N: usize>(&self, name: FieldName, field: &MeshField<N>, units: Units<N>) -> Result<()> {
        self.require_digits(name, field, units)?;
        if !self.wanted.grid.contains(&name) {
            return Ok(());
        }
        self.files.result.write_grid_field(&word(name), self.mesh, field, units)?;
        self.files
            .legacy
            .iter()
            .try_for_each(|legacy| legacy.write_grid_field(name, self.mesh, field, units))
    }

    /// `values` are in the order of the interpolated ones.
    pub fn write_on_particles<const N: usize>(
        &self,
        name: FieldName,
        values: Vec<[f32; N]>,
        units: Units<N>,
    ) -> Result<()> {
        let mesh_to_particles = self
            .mesh_to_particles
            .as_ref()
            .filter(|_| self.wanted.particles.contains(&name));
        let in_input_order = mesh_to_particles
            .and_then(|mesh_to_particles| self.comm.phase("read-back", || mesh_to_particles.to_input_order(values)));
        let Some((first_kept_index, values)) = in_input_order else { return Ok(()) };
        self.files
            .result
            .write_particle_field(&word(name), self.total, first_kept_index, &values, units)?;
        self.files
            .legacy
            .iter()
            .try_for_each(|legacy| legacy.write_particle_field(name, first_kept_index, &values, units))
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

    pub fn write_extras(&self, assigned: &Assigned) -> Result<()> {
        let cell_size = self.mesh.domain.cell_size;
        for (extra, field) in &assigned.extras {
            let factor = match extra {
                CellScalar::Density => self.scales.mass / self.mesh.domain.cell_volume(),
                CellScalar::KernelLength => cell_size,
                CellScalar::Mach | CellScalar::Viscosity => 1.0,
            };
            // A cubic would make these negative beside a steep edge.
            self.write::<LINEAR, 1>(name_of(*extra), field, Units::times(factor))?;
        }
        Ok(())
    }

    pub fn write_derivatives(&self, velocity: &MeshField<3>) -> Result<()> {
        let names = [FieldName::Divergence, FieldName::Curl];
        if !names.iter().any(|&name| self.wanted.wants(name)) {
            return Ok(());
        }
        let per_base_cell = helmholtz::derivatives(self.comm, self.mesh, velocity);
        self.write_scalar_and_vector(names, &per_base_cell, self.scales.velocity / self.mesh.domain.cell_size)
    }

    pub fn write_potentials(&self, potentials: MeshField<4>) -> Result<()> {
        let names = [FieldName::ScalarPotential, FieldName::VectorPotential];
        self.write_scalar_and_vector(names, &potentials, self.scales.velocity * self.mesh.domain.cell_size)
    }
}
