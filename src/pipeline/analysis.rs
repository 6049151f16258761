//! Everything that follows from the fields on the mesh.

use super::integrals::{Flow, Integrals};
use super::results::Results;
use super::tally::Tally;
use super::{story, turbulence};
use crate::assign::Assigned;
use crate::error::Result;
use crate::helmholtz;
use crate::output::Figures;
use crate::params::{FieldName, FilterMode, Params, ShockMethod};
use crate::spectra::Analyser;

/// The first of the extras is the density.
pub fn analyse(results: &Results, assigned: Assigned, shocks: ShockMethod, params: &Params) -> Result<Figures> {
    let Results { comm, mesh, scales, .. } = *results;
    let shocked = turbulence::flag_shocks(results, &assigned, shocks, &params.filter.shocks)?;
    let Assigned { velocity: mut field, extras, .. } = assigned;
    let (_, density) = { extras }.swap_remove(0);
    let integrals = Integrals { comm, mesh, density: &density, scales };
    let analyser = results
        .files
        .cube
        .as_ref()
        .map(|cube| comm.phase("spectra", || Analyser::new(comm, mesh, cube, scales.velocity)));
    let mut tally = Tally { integrals, analyser, energies: Vec::new() };
    let mut offset = scales.velocity_offset;
    tally.add("total", Flow { field: &field, offset });
    if params.filter.mode != FilterMode::Off {
        (field, offset) = (turbulence::separate(results, &mut tally, field, shocked, &params.filter)?, [0.0; 3]);
    }

    results.write_derivatives(&field)?;
    let keep_potentials =
        params.output.wants(FieldName::ScalarPotential) || params.output.wants(FieldName::VectorPotential);
    let parts = helmholtz::decompose(comm, mesh, &field, &params.poisson, keep_potentials);
    let converged = story::convergence(&parts.convergence, &params.poisson);
    tally.add("compressive", Flow::without_offset(&parts.compressive));
    tally.add("solenoidal", Flow::without_offset(&parts.solenoidal));
    let (closure, residual) = comm.phase("sums", || tally.integrals.closure(field, offset, &parts));
    results.write_residual(&{ residual })?;
    results.write_parts(parts)?;
    let figures = Figures {
        mean_velocity: closure.mean_velocity,
        closure_rms: closure.rms,
        converged,
        energies: tally.energies,
        spectra: tally.analyser.map(|analyser| analyser.spectra),
    };
    story::figures(&figures);
    Ok(figures)
}
