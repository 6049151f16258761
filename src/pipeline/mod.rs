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
use crate::geometry::CellBox;
use crate::helmholtz;
use crate::mesh::{Layout, Mesh, domain_for};
use crate::output::{Destination, Figures, ResultFile};
use crate::params::{FieldName, FilterMode, Params, ShockMethod};
use crate::particles::Kept;
use crate::snapshot::{Region, Snapshot};
use crate::spectra::{Analyser, Cube};
use closure::{Flow, Integrals, Tally};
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
    let cube = params.spectra.as_ref().map(|spectra| Cube::new(&domain, spectra)).transpose()?;
    let cells = |extent| CellBox::of_size(extent).volume() as u64;
    let spectrum_cells = cube.as_ref().map_or(0, |cube| cells(cube.extent));
    let mut size =
        Size { particles: total, base_cells: cells(domain.base_cells), refined_cells: 0, levels: 1, spectrum_cells };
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
    let params = &plan.resolve(params, &region, &mesh, cube.as_ref());

    let assigned = comm.phase("assignment", || assign(comm, &mesh, &mut particles, &params.assignment, &plan.extras));
    story::assignment(assigned.counts, &params.assignment);
    let with_motion = params.output.wants(FieldName::InterpolationError);
    let on_particles = !params.output.particles.is_empty();
    let (readback, motion) = on_particles
        .then(|| comm.phase("read-back", || ReadBack::new(comm, &mesh, particles, total, with_motion)))
        .unzip();
    let results = Results { comm, file: &file, mesh: &mesh, readback, wanted: &params.output, scales, total };
    results.write_assigned(&assigned, motion.flatten())?;
    let figures = analyse(&{ results }, assigned, plan.shocks, cube, params)?;

    let phases = comm.phase_reports();
    file.write_record(&params.to_toml(), &snapshot.header, plan.velocity_factor, &figures, &phases)?;
    file.finish()?;
    story::ending(comm, &phases, &params.output.path, figures.converged);
    Ok(())
}

/// Everything that follows from the fields on the mesh.
fn analyse(
    results: &Results,
    assigned: Assigned,
    shocks: ShockMethod,
    cube: Option<Cube>,
    params: &Params,
) -> Result<Figures> {
    let Results { comm, mesh, scales, .. } = *results;
    let shocked = turbulence::flag_shocks(results, &assigned, shocks, &params.filter.shocks)?;
    let Assigned { velocity: mut field, extras, .. } = assigned;
    let (_, density) = { extras }.swap_remove(0);
    let integrals = Integrals { comm, mesh, density: &density, scales };
    let analyser = cube.map(|cube| comm.phase("spectra", || Analyser::new(comm, mesh, &cube, scales.velocity)));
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
