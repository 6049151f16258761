//! A run on a snapshot of particles.

use super::analysis::analyse;
use super::field_writer::FieldWriter;
use super::files::OutputFiles;
use super::loading::{LoadedGas, load};
use super::plan::{RunPlan, resolve};
use super::{checks, report};
use crate::assign::{MeshToParticles, assign};
use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::output::Destination;
use crate::params::{Auto, Params, Quantity, ShockMethod};
use crate::particles::LoadedParticles;
use crate::snapshot::Snapshot;
use crate::spectra::RegionOfRun;

/// Collective.
pub fn run(comm: &Comm, params: &Params) -> Result<()> {
    let snapshot = comm.phase("reading", || Snapshot::open(comm, &params.input))?;
    report::input(&snapshot);
    let plan = RunPlan::new(&snapshot, params)?;
    let destination = Destination::claim(comm, &params.output.path, params.output.existing, &snapshot.files)?;

    let LoadedGas { particles: loaded, bounds, domain, region, focus } =
        comm.phase("reading", || load(comm, &snapshot, &plan, params))?;
    let LoadedParticles { total, in_result, .. } = loaded;
    let region_of_run = region.map(|region| RegionOfRun { bounds: region.bounds(), particles: in_result });
    let mut files = OutputFiles::create(comm, params, destination, &snapshot.files, &domain, region_of_run, total)?;
    files.result.write_identities(&loaded, snapshot.has_ids())?;
    files
        .legacy
        .iter()
        .try_for_each(|legacy| legacy.write_input(&loaded, domain.centre(), plan.velocity_factor))?;

    let (mut particles, scales) = comm.phase("sorting", || {
        let (particles, scales) = loaded.into_particles(comm, &domain);
        (
            particles.sorted(comm, &domain.curve(), total),
            scales.with_velocities_times(plan.velocity_factor),
        )
    });
    if plan.shocks == ShockMethod::Viscosity
        && let Some(value) = checks::constant_value(comm, &particles.scalars[&Quantity::Viscosity])
    {
        report::constant_viscosity(value);
    }
    let (mesh, unrefined) = comm.phase("mesh", || {
        Mesh::build(
            comm,
            domain,
            focus,
            &params.mesh,
            params.poisson.ghost_cells,
            &particles.position,
        )
    });
    files.write_mesh(&mesh, params)?;
    report::unrefined(unrefined, total);
    let mut resolved = resolve(params, &bounds, &mesh, plan.shocks, &files);
    resolved
        .region
        .iter_mut()
        .zip(region)
        .for_each(|(params, region)| params.center = Auto::Given(region.centre));
    let params = &resolved;

    let (assigned, counts) = comm.phase("assignment", || {
        assign(comm, &mesh, &mut particles, &params.assignment, &plan.scalars)
    });
    report::assignment(counts, &params.assignment);
    let are_written = !params.output.particles.is_empty();
    let (mesh_to_particles, own) = comm.phase("read-back", || {
        MeshToParticles::new(comm, &mesh, particles, in_result, are_written)
    });
    let writer = FieldWriter::new(comm, &files, &mesh, &params.output, scales, Some(mesh_to_particles));
    let diagnostics = analyse(&writer, assigned, Some(own), plan.shocks, params)?;
    writer.finish()?;
    files.finish(params, &snapshot.header, plan.velocity_factor, &diagnostics)
}
