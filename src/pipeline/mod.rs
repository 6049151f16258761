//! The steps of a run, in order.

mod closure;
mod results;
mod story;

use crate::assign::{Extra, ReadBack, Shares, assign};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::per_axis;
use crate::helmholtz;
use crate::mesh::{Mesh, domain_for};
use crate::output::{Destination, ResultFile, RunRecord};
use crate::params::{Auto, FieldName, Params, Weight};
use crate::particles::{Kept, Needs};
use crate::snapshot::{Quantity, Region, Snapshot};
use results::Results;

pub fn run(comm: &Comm, params: &Params) -> Result<()> {
    let snapshot = comm.phase("reading", || Snapshot::open(comm, &params.input))?;
    story::input(&snapshot);
    let needs = needs(&snapshot, params)?;
    let Some(destination) = Destination::claim(comm, &params.output.path, params.output.existing, &snapshot.files)?
    else {
        log::info!("{} exists already: skipped", params.output.path.display());
        return Ok(());
    };

    let region = comm.phase("reading", || Region::choose(comm, &snapshot, &params.domain))?;
    let kept = comm.phase("reading", || Kept::read(comm, &snapshot, &region, needs))?;
    let total = kept.total;
    log::info!("{total} of {} gas particles lie in the domain", snapshot.gas_count());
    if total < params.assignment.neighbours.into() {
        return Err(bad_input!(
            "the domain holds only {total} particles, fewer than assignment.neighbours = {}",
            params.assignment.neighbours
        ));
    }
    let domain = domain_for(&region.bounds, region.periodic, &params.mesh, total)?;
    let file = ResultFile::create(comm, destination)?;
    results::write_identities(&file, &kept, snapshot.has_ids())?;

    let (particles, scales) = comm.phase("sorting", || {
        let (particles, scales) = kept.into_particles(comm, &domain);
        (particles.sorted(comm, &domain.curve(), total), scales)
    });
    let mesh =
        comm.phase("mesh", || Mesh::build(comm, domain, &params.mesh, params.poisson.ghost_cells, &particles.position));
    story::mesh(&mesh);
    file.write_mesh(&mesh)?;

    let (shares, mut particles) = comm.phase("sorting", || Shares::new(comm, &mesh, particles));
    let assigned = comm
        .phase("assignment", || assign(comm, &mesh, &{ shares }, &mut particles, &params.assignment, &extras(params)));
    story::assignment(assigned.counts, &params.assignment);
    let motion = params.output.wants(FieldName::InterpolationError).then(|| std::mem::take(&mut particles.motion));
    let readback = (!params.output.particles.is_empty())
        .then(|| comm.phase("read-back", || ReadBack::new(comm, &mesh, particles, total)));
    let results = Results { comm, file: &file, mesh: &mesh, readback, wanted: &params.output, scales, total };
    results.write_assigned(&assigned, motion)?;
    let velocity = { assigned }.velocity;

    results.write_derivatives(&velocity)?;
    let keep_potentials =
        params.output.wants(FieldName::ScalarPotential) || params.output.wants(FieldName::VectorPotential);
    let parts = helmholtz::decompose(comm, &mesh, &velocity, &params.poisson, keep_potentials);
    let converged = story::convergence(&parts.convergence, &params.poisson);
    results.write_parts(&parts)?;
    let (closure, residual) = comm.phase("closure", || closure::measure(comm, &mesh, velocity, &parts, &scales));
    results.write_residual(&residual)?;
    story::closure(&closure);

    let parameters = resolved(params, &region, &mesh).to_toml();
    let record = RunRecord {
        parameters,
        header: &snapshot.header,
        mean_velocity: closure.mean_velocity,
        closure_rms: closure.rms,
        converged,
    };
    let phases = comm.phase_reports();
    file.write_record(&record, &phases)?;
    drop(results);
    file.finish()?;
    story::ending(comm, &phases, &params.output.path, converged);
    Ok(())
}

/// What the run must read, after checking that the snapshot has it.
fn needs(snapshot: &Snapshot, params: &Params) -> Result<Needs> {
    let needs = Needs {
        weight: params.assignment.weight,
        mach: params.output.wants(FieldName::Mach),
        viscosity: params.output.wants(FieldName::Viscosity),
    };
    let demands = [
        (true, Quantity::Velocity, "the decomposition"),
        (needs.weight != Weight::Number, Quantity::Mass, "assignment.weight"),
        (needs.weight == Weight::Volume, Quantity::Density, "assignment.weight = \"volume\""),
        (needs.mach, Quantity::Mach, "the output field mach"),
        (needs.viscosity, Quantity::Viscosity, "the output field viscosity"),
    ];
    demands
        .into_iter()
        .filter(|(needed, ..)| *needed)
        .try_for_each(|(_, quantity, by)| snapshot.require(quantity, by))?;
    if !snapshot.has(Quantity::Mass) {
        log::warn!("the snapshot has no gas masses: each particle counts as mass 1, so density is a number density");
    }
    Ok(needs)
}

fn extras(params: &Params) -> Vec<Extra> {
    let all = [Extra::Density, Extra::KernelLength, Extra::Mach, Extra::Viscosity];
    all.into_iter().filter(|&extra| params.output.wants(results::name_of(extra))).collect()
}

/// The parameters with the program's choices in place of "auto".
fn resolved(params: &Params, region: &Region, mesh: &Mesh) -> Params {
    let mut params = params.clone();
    (params.domain.min, params.domain.max) = (Some(region.bounds.min), Some(region.bounds.max));
    params.domain.periodic = Auto::Given(region.periodic);
    params.mesh.base_cells =
        Auto::Given(per_axis(|a| mesh.domain.base_cells[a] as u32).into_iter().max().unwrap_or_default());
    params.mesh.max_levels = Auto::Given(params.mesh.max_levels.given().unwrap_or(mesh.levels.len() as u32 - 1));
    params
}
