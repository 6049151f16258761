//! Everything that follows from the fields on the mesh. All functions are collective.

use super::energies::EnergyBudget;
use super::results::Results;
use super::{checks, story, turbulence};
use crate::assign::{Assigned, Extra};
use crate::error::Result;
use crate::geometry::{Point, per_axis};
use crate::helmholtz;
use crate::mesh::{MeshField, spacing};
use crate::output::{Figures, ParticleChecks, Units};
use crate::params::{FieldName, FilterMode, Params, ShockMethod};
use crate::spectra::Analyser;
use rayon::prelude::*;

/// The energy and the spectrum of each part of the velocity so far.
pub struct Statistics<'a> {
    pub energies: EnergyBudget<'a>,
    analyser: Option<Analyser<'a>>,
}

impl Statistics<'_> {
    /// Takes a part's spectrum, writes it on the mesh, frees it, and returns its samples.
    pub fn finish_part(
        &mut self,
        results: &Results,
        name: FieldName,
        field: MeshField<3>,
        units: Units<3>,
    ) -> Result<Vec<[f32; 3]>> {
        self.add_spectrum(results, name, &field);
        results.write_on_grid(name, &field, units)?;
        Ok(results.sample(&field))
    }

    pub fn add_spectrum(&mut self, results: &Results, name: FieldName, field: &MeshField<3>) {
        if let Some((analyser, part)) = self.analyser.as_mut().zip(name.spectrum()) {
            results.comm.phase("spectra", || analyser.add(results.comm, part, field));
        }
    }
}

/// `own` holds the particles' velocities and masses, unless the input is a grid.
pub fn analyse(
    results: &Results,
    assigned: Assigned,
    own: Option<Vec<[f32; 4]>>,
    shocks: ShockMethod,
    params: &Params,
) -> Result<Figures> {
    let Results { comm, mesh, scales, .. } = *results;
    results.write_extras(&assigned)?;
    let (energies, checks) = analyse_total(results, &assigned, own)?;
    let analyser = (results.files.cube.as_ref())
        .map(|cube| comm.phase("spectra", || Analyser::new(comm, mesh, cube, scales.velocity)));
    let mut statistics = Statistics { energies, analyser };
    statistics.add_spectrum(results, FieldName::Velocity, &assigned.velocity);
    let shocked = turbulence::flag_shocks(results, &assigned, shocks, &params.filter.shocks)?;
    let (decomposed, offset) = match params.filter.mode {
        FilterMode::Off => ({ assigned }.velocity, scales.velocity_offset),
        FilterMode::Multiscale | FilterMode::Fixed => {
            (turbulence::separate(results, &mut statistics, assigned, shocked, &params.filter)?, [0.0; 3])
        }
    };
    let figures = decompose(results, statistics, decomposed, offset, params)?;
    let figures = Figures { checks, ..figures };
    story::figures(&figures);
    Ok(figures)
}

/// Writes the assigned velocity, checks it against the particles, and opens the budget with it.
fn analyse_total<'a>(
    results: &Results<'a>,
    assigned: &Assigned,
    own: Option<Vec<[f32; 4]>>,
) -> Result<(EnergyBudget<'a>, Option<ParticleChecks>)> {
    let Results { comm, mesh, scales, .. } = *results;
    let density = assigned.extra(Extra::Density).expect("the density is always assigned");
    results.write_on_grid(FieldName::Velocity, &assigned.velocity, results.velocity_units())?;
    let total = results.sample(&assigned.velocity);
    let checks = own.as_ref().map(|own| {
        comm.phase("sums", || {
            checks::against_particles(comm, scales, own, &total, checks::mesh_mass(comm, mesh, density))
        })
    });
    if let Some(own) = own.as_ref().filter(|_| results.wanted.wants(FieldName::InterpolationError)) {
        let errors = checks::interpolation_errors(scales, own, &total);
        results.write_on_particles(FieldName::InterpolationError, errors, Units::times(1.0))?;
    }
    let masses = match own {
        Some(own) => own.par_iter().map(|&[.., mass]| mass).collect(),
        None => mesh.leaf_values(density, |level, [density]| density * spacing(level).powi(3) as f32),
    };
    let mut energies = EnergyBudget::new(comm, scales, masses);
    energies.add_total(&total);
    results.write_on_particles(FieldName::Velocity, total, results.velocity_units())?;
    Ok((energies, checks))
}

/// The Helmholtz-Hodge decomposition of `field`, which lacks `offset` in the snapshot's units.
fn decompose(
    results: &Results,
    mut statistics: Statistics,
    field: MeshField<3>,
    offset: Point,
    params: &Params,
) -> Result<Figures> {
    use FieldName::{Residual, ScalarPotential, VectorPotential, VelocityCompressive, VelocitySolenoidal};
    let Results { comm, mesh, scales, .. } = *results;
    results.write_derivatives(&field)?;
    let keep_potentials = params.output.wants(ScalarPotential) || params.output.wants(VectorPotential);
    let parts = helmholtz::decompose(comm, mesh, &field, &params.poisson, keep_potentials)?;
    let converged = story::convergence(&parts.convergence, &params.poisson);
    let closure = comm.phase("sums", || checks::closure(comm, mesh, field, &parts));
    let mean_velocity = per_axis(|a| closure.mean[a] * scales.velocity + offset[a]);
    results.write_potentials(parts.potentials)?;

    let units = Units::times(scales.velocity);
    let residual = statistics.finish_part(results, Residual, closure.residual, units)?;
    let compressive = statistics.finish_part(results, VelocityCompressive, parts.compressive, units)?;
    let solenoidal = statistics.finish_part(results, VelocitySolenoidal, parts.solenoidal, units)?;
    statistics.energies.add_helmholtz(&compressive, &solenoidal, &residual, mean_velocity);
    for (name, samples) in [(Residual, residual), (VelocityCompressive, compressive), (VelocitySolenoidal, solenoidal)]
    {
        results.write_on_particles(name, samples, units)?;
    }
    Ok(Figures {
        mean_velocity,
        closure_rms: closure.rms,
        converged,
        checks: None,
        energies: statistics.energies.terms,
        spectra: statistics.analyser.map(|analyser| analyser.spectra),
    })
}
