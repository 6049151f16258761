//! Everything that follows from the fields on the mesh. All functions are collective.

use super::energies::{EnergyBudget, HelmholtzSamples};
use super::field_writer::FieldWriter;
use super::{checks, report, turbulence};
use crate::assign::Assigned;
use crate::comm::trim_heap;
use crate::error::Result;
use crate::geometry::{Point, per_axis};
use crate::helmholtz;
use crate::mesh::{MeshField, mean, spacing};
use crate::output::{Diagnostics, ParticleChecks};
use crate::params::{Boundary, FieldName, FilterMode, Params, Quantity, ShockMethod};
use crate::profiles::{ProfileSums, Shells};
use crate::spectra::SpectrumAnalyser;
use rayon::prelude::*;

/// The energy, the spectrum and the profile of each part of the velocity so far.
pub struct Statistics<'a> {
    pub energies: EnergyBudget<'a>,
    analyser: Option<SpectrumAnalyser<'a>>,
    profiles: Option<ProfileSums<'a>>,
    /// The samples of the field that is to be decomposed. Those of the residual follow from them.
    pub decomposed: Vec<[f32; 3]>,
}

/// What the particles of the result bring along, in the order of the values that are interpolated to them.
pub struct OwnValues {
    pub velocity_mass: Vec<[f32; 4]>,
    /// Present if it is profiled.
    pub sound_speed: Option<Vec<f32>>,
    /// The shell of each particle, and the shells.
    pub shells: Option<(Vec<u16>, Shells)>,
}

impl Statistics<'_> {
    /// Takes a part's spectrum, writes it on the mesh, frees it, and returns its samples.
    pub fn finish_part(&mut self, writer: &FieldWriter, name: FieldName, field: MeshField<3>) -> Result<Vec<[f32; 3]>> {
        self.add_spectrum(writer, name, &field);
        writer.write_on_grid(name, &field)?;
        Ok(writer.sample(name, &field))
    }

    pub fn add_profile(&mut self, name: &'static str, samples: &[[f32; 3]], unit: f64) {
        if let Some(profiles) = &mut self.profiles {
            profiles.add_rms(name, &self.energies.masses, samples, unit);
        }
    }

    pub fn add_spectrum(&mut self, writer: &FieldWriter, name: FieldName, field: &MeshField<3>) {
        if let Some(analyser) = &mut self.analyser {
            writer.comm.phase("spectra", || analyser.add(writer.comm, name, field));
        }
    }
}

/// `own` is absent if the input is a grid.
pub fn analyse(
    writer: &FieldWriter,
    assigned: Assigned,
    own: Option<OwnValues>,
    shocks: ShockMethod,
    params: &Params,
) -> Result<Diagnostics> {
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    for (name, field) in &assigned.scalars {
        writer.write(*name, field)?;
    }
    let (mut statistics, checks) = analyse_total(writer, &assigned, own)?;

    let decomposed = if params.filter.mode == FilterMode::Off {
        FieldName::Velocity
    } else {
        FieldName::VelocityTurbulent
    };
    statistics.analyser = (writer.files.cube.as_ref()).map(|cube| {
        comm.phase("spectra", || {
            SpectrumAnalyser::new(comm, mesh, cube, decomposed, scales.velocity)
        })
    });
    statistics.add_spectrum(writer, FieldName::Velocity, &assigned.velocity);
    let shocked = turbulence::flag_shocks(writer, &assigned, shocks, &params.filter.shocks)?;
    let (decomposed, offset) = match params.filter.mode {
        FilterMode::Off => {
            drop(assigned.scalars);
            drop(shocked);
            (assigned.velocity, scales.velocity_offset)
        }
        FilterMode::Multiscale | FilterMode::Fixed => {
            statistics.decomposed = Vec::new();
            (
                turbulence::separate(writer, &mut statistics, assigned, shocked, &params.filter)?,
                [0.0; 3],
            )
        }
    };
    let diagnostics = decompose(writer, statistics, decomposed, offset, params)?;
    let diagnostics = Diagnostics { checks, ..diagnostics };
    report::diagnostics(&diagnostics);
    Ok(diagnostics)
}

/// Writes the assigned velocity, checks it against the particles, and opens the budget with it.
fn analyse_total<'a>(
    writer: &FieldWriter<'a>,
    assigned: &Assigned,
    own: Option<OwnValues>,
) -> Result<(Statistics<'a>, Option<ParticleChecks>)> {
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    let density = assigned.scalar(FieldName::Density);
    writer.write_on_grid(FieldName::Velocity, &assigned.velocity)?;
    let total = writer.sample(FieldName::Velocity, &assigned.velocity);
    let checks = own.as_ref().map(|own| {
        comm.phase("sums", || {
            checks::against_particles(
                comm,
                scales,
                &own.velocity_mass,
                &total,
                checks::mesh_mass(comm, mesh, density, |_| true),
            )
        })
    });
    if let Some(own) = own.as_ref().filter(|_| writer.wanted.wants(FieldName::InterpolationError)) {
        let errors = checks::interpolation_errors(scales, &own.velocity_mass, &total);
        writer.write_on_particles(FieldName::InterpolationError, &errors)?;
    }
    let masses = match &own {
        Some(own) => own.velocity_mass.par_iter().map(|&[.., mass]| mass).collect(),
        None => mesh.leaf_values(density, |level, [density]| density * spacing(level).powi(3) as f32),
    };
    let mut energies = EnergyBudget::new(comm, scales, masses);
    energies.add_total(&total);
    let profiles = own.and_then(|OwnValues { sound_speed, shells, .. }| {
        let (shell_of, shells) = shells?;
        let masses = &energies.masses;
        let mut sums = ProfileSums::new(comm, shells, shell_of, masses, scales.mass);
        sums.add_dispersion("rms_total", masses, &total, scales.velocity);
        if let Some(speeds) = sound_speed {
            sums.add_rms(
                "sound_speed",
                masses,
                speeds.as_chunks::<1>().0,
                scales.of(Quantity::SoundSpeed),
            );
        }
        Some(sums)
    });
    writer.write_on_particles(FieldName::Velocity, &total)?;
    Ok((Statistics { energies, analyser: None, profiles, decomposed: total }, checks))
}

/// The Helmholtz-Hodge decomposition of `field`, which lacks `offset` in the snapshot's units.
fn decompose(
    writer: &FieldWriter,
    mut statistics: Statistics,
    field: MeshField<3>,
    offset: Point,
    params: &Params,
) -> Result<Diagnostics> {
    use FieldName::{
        Curl, Divergence, Residual, ScalarPotential, VectorPotential, VelocityCompressive, VelocityHarmonic,
        VelocitySolenoidal,
    };
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    if params.output.wants(Divergence) || params.output.wants(Curl) {
        writer.write_scalar_and_vector(Divergence, Curl, helmholtz::derivatives(comm, mesh, &field))?;
    }
    let mean = comm.phase("sums", || mean(comm, &mesh.levels[0], &field[0]));
    if !mesh.domain.periodic && params.poisson.boundary == Boundary::Periodic {
        report::solved_as_periodic(comm.phase("sums", || checks::jump_across_faces(comm, mesh, &field, mean)));
    }
    let keep_potentials = params.output.wants(ScalarPotential) || params.output.wants(VectorPotential);
    let parts = helmholtz::decompose(comm, mesh, &field, &params.poisson, keep_potentials)?;
    report::convergence(&parts.convergence, &params.poisson);
    let converged = parts.convergence.iter().all(|level| level.converged);
    let closure = comm.phase("sums", || {
        checks::closure(comm, mesh, field, mean, &parts, params.poisson.boundary)
    });
    let mean_velocity = per_axis(|a| mean[a] * scales.velocity + offset[a]);
    writer.write_scalar_and_vector(ScalarPotential, VectorPotential, parts.potentials)?;

    writer.write_on_grid(Residual, &closure.residual)?;
    // Writing leaves threads idle, and the disk takes these while the particles are worked on.
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| {
            drop(closure.residual);
            trim_heap();
        });
        writer.write_on_grid(VelocityCompressive, &parts.compressive)?;
        writer.write_on_grid(VelocitySolenoidal, &parts.solenoidal)
    })?;
    // Each part is written at once, so that the disk takes it while the next is worked on.
    let mut finish = |name, field| {
        let samples = statistics.finish_part(writer, name, field)?;
        writer.write_on_particles(name, &samples).map(|()| samples)
    };
    let mut samples = HelmholtzSamples {
        harmonic: closure.harmonic.map(|field| finish(VelocityHarmonic, field)).transpose()?,
        compressive: finish(VelocityCompressive, parts.compressive)?,
        solenoidal: finish(VelocitySolenoidal, parts.solenoidal)?,
        residual: std::mem::take(&mut statistics.decomposed),
    };
    let squares = |samples: &[[f32; 3]]| {
        comm.phase("sums", || checks::squares_by_mass(comm, &statistics.energies.masses, samples))
    };
    let (_, variation) = squares(&samples.residual);
    samples.subtract_parts_from_residual(mean);
    let (missed, _) = squares(&samples.residual);
    writer.write_on_particles(Residual, &samples.residual)?;
    statistics.energies.add_helmholtz(&samples, mean_velocity);
    statistics.add_profile("rms_compressive", &samples.compressive, scales.velocity);
    statistics.add_profile("rms_solenoidal", &samples.solenoidal, scales.velocity);
    samples
        .harmonic
        .iter()
        .for_each(|harmonic| statistics.add_profile("rms_harmonic", harmonic, scales.velocity));

    Ok(Diagnostics {
        region: writer.files.region.map(|region| region.bounds),
        mean_velocity,
        closure_rms: closure.rms,
        closure_rms_by_mass: checks::rms_ratio(missed, variation),
        converged,
        checks: None,
        by_scale: None,
        profiles: statistics.profiles.map(|sums| sums.profiles),
        energies: statistics.energies.terms,
        spectra: statistics
            .analyser
            .map(|analyser| comm.phase("spectra", || analyser.finish(comm))),
    })
}
