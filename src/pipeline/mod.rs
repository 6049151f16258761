//! The steps of a run, in order.

mod closure;
mod needs;
mod plan;
mod results;
mod story;
mod turbulence;

use crate::assign::{Assigned, ReadBack, assign};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::helmholtz;
use crate::mesh::{Layout, Mesh, domain_for};
use crate::output::{Destination, Figures, ResultFile};
use crate::params::{FieldName, FilterMode, Params, ShockMethod};
use crate::particles::Kept;
use crate::snapshot::{Region, Snapshot};
use closure::{Flow, Integrals};
use needs::Size;
use plan::Plan;
use results::Results;

pub fn run(comm: &Comm, params: &Params) -> Result<()> {
    let snapshot = comm.phase("reading", || Snapshot::open(comm, &params.input))?;
    story::input(&snapshot);
    let plan = Plan::new(&snapshot, params)?;
    let Some(destination) = Destination::claim(comm, &params.output.path, params.output.existing, &snapshot.files)?
    else {
        log::info!("{} exists already: skipped", params.output.path.display());
        return Ok(());
    };

    let region = comm.phase("reading", || Region::choose(comm, &snapshot, &params.domain))?;
    let kept = comm.phase("reading", || Kept::read(comm, &snapshot, &region, plan.needs))?;
    let total = kept.total;
    log::info!("{total} of {} gas particles lie in the domain", snapshot.gas_count());
    let neighbours = params.assignment.neighbours;
    if total < neighbours.into() {
        return Err(bad_input!(
            "the domain holds only {total} particles, fewer than assignment.neighbours = {neighbours}"
        ));
    }
    let domain = domain_for(&region.bounds, region.periodic, &params.mesh, total)?;
    let mut size = Size {
        particles: total,
        base_cells: domain.base_cells.iter().map(|&cells| cells as u64).product(),
        refined_cells: 0,
        levels: 1,
    };
    size.check_memory(comm, params)?;
    destination.reserve(comm, size.result_bytes(&params.output))?;
    let file = ResultFile::create(comm, destination)?;
    file.reserve(size.result_bytes(&params.output))?;
    results::write_identities(&file, &kept, snapshot.has_ids())?;

    let (mut particles, scales) = comm.phase("sorting", || {
        let (particles, scales) = kept.into_particles(comm, &domain);
        (particles.sorted(comm, &domain.curve(), total), scales.with_velocities_times(plan.velocity_factor))
    });
    if let Some(viscosity) = particles.viscosity.as_ref().filter(|_| plan.shocks == ShockMethod::Viscosity) {
        story::viscosity(comm, viscosity);
    }
    let mesh =
        comm.phase("mesh", || Mesh::build(comm, domain, &params.mesh, params.poisson.ghost_cells, &particles.position));
    story::mesh(&mesh);
    (size.refined_cells, size.levels) = (mesh.levels[1..].iter().map(Layout::cell_count).sum(), mesh.levels.len());
    size.check_memory(comm, params)?;
    file.reserve(size.result_bytes(&params.output))?;
    file.write_mesh(&mesh)?;
    let params = &plan.resolve(params, &region, &mesh);

    let assigned = comm.phase("assignment", || assign(comm, &mesh, &mut particles, &params.assignment, &plan.extras));
    story::assignment(assigned.counts, &params.assignment);
    let with_motion = params.output.wants(FieldName::InterpolationError);
    let on_particles = !params.output.particles.is_empty();
    let (readback, motion) = on_particles
        .then(|| comm.phase("read-back", || ReadBack::new(comm, &mesh, particles, total, with_motion)))
        .unzip();
    let results = Results { comm, file: &file, mesh: &mesh, readback, wanted: &params.output, scales, total };
    results.write_assigned(&assigned, motion.flatten())?;
    let figures = analyse(&{ results }, assigned, plan.shocks, params)?;

    let phases = comm.phase_reports();
    file.write_record(&params.to_toml(), &snapshot.header, plan.velocity_factor, &figures, &phases)?;
    file.finish()?;
    story::ending(comm, &phases, &params.output.path, figures.converged);
    Ok(())
}

/// Everything that follows from the fields on the mesh.
fn analyse(results: &Results, assigned: Assigned, shocks: ShockMethod, params: &Params) -> Result<Figures> {
    let Results { comm, mesh, scales, .. } = *results;
    let shocked = turbulence::flag_shocks(results, &assigned, shocks, &params.filter.shocks)?;
    let Assigned { velocity: mut field, extras, .. } = assigned;
    let (_, density) = { extras }.swap_remove(0);
    let integrals = Integrals { comm, mesh, density: &density, scales };
    let mut offset = scales.velocity_offset;
    let mut energies = vec![("total", comm.phase("sums", || integrals.kinetic_energy(Flow { field: &field, offset })))];
    if params.filter.mode != FilterMode::Off {
        (field, offset) =
            (turbulence::separate(results, &integrals, field, shocked, &params.filter, &mut energies)?, [0.0; 3]);
    }

    results.write_derivatives(&field)?;
    let keep_potentials =
        params.output.wants(FieldName::ScalarPotential) || params.output.wants(FieldName::VectorPotential);
    let parts = helmholtz::decompose(comm, mesh, &field, &params.poisson, keep_potentials);
    let converged = story::convergence(&parts.convergence, &params.poisson);
    let (closure, residual) = comm.phase("sums", || {
        energies.push(("compressive", integrals.kinetic_energy(Flow::without_offset(&parts.compressive))));
        energies.push(("solenoidal", integrals.kinetic_energy(Flow::without_offset(&parts.solenoidal))));
        integrals.closure(field, offset, &parts)
    });
    results.write_residual(&{ residual })?;
    results.write_parts(parts)?;
    let figures = Figures { mean_velocity: closure.mean_velocity, closure_rms: closure.rms, converged, energies };
    story::figures(&figures);
    Ok(figures)
}
