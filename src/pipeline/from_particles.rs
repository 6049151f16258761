//! A run on a snapshot of particles.

use super::analysis::analyse;
use super::files::Files;
use super::plan::{Plan, require_enough, resolve};
use super::results::{self, Results};
use super::story;
use crate::assign::{ReadBack, assign};
use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::{Mesh, domain_around, domain_for};
use crate::output::Destination;
use crate::params::{Params, ShockMethod};
use crate::particles::Kept;
use crate::snapshot::{Region, Snapshot};

pub fn run(comm: &Comm, params: &Params) -> Result<()> {
    let snapshot = comm.phase("reading", || Snapshot::open(comm, &params.input))?;
    story::input(&snapshot);
    let plan = Plan::new(&snapshot, params)?;
    let destination = Destination::claim(comm, &params.output.path, params.output.existing, &snapshot.files)?;

    let region = comm.phase("reading", || Region::choose(comm, &snapshot, &params.domain))?;
    let kept = comm.phase("reading", || Kept::read(comm, &snapshot, &region, plan.needs))?;
    let total = kept.total;
    log::info!("{total} of {} gas particles lie in the domain", snapshot.gas_count());
    require_enough(total, "domain", params)?;
    let (bounds, domain) = if region.is_bounding_box {
        comm.phase("mesh", || domain_around(comm, &kept, &region.bounds, &params.mesh))?
    } else {
        (region.bounds, domain_for(&region.bounds, region.periodic, &params.mesh, total)?)
    };
    let mut files = Files::create(comm, params, destination, &snapshot.files, &domain, total)?;
    results::write_identities(&files.result, &kept, snapshot.has_ids())?;
    files.legacy.iter().try_for_each(|legacy| legacy.write_input(&kept, domain.centre(), plan.velocity_factor))?;

    let (mut particles, scales) = comm.phase("sorting", || {
        let (particles, scales) = kept.into_particles(comm, &domain);
        (particles.sorted(comm, &domain.curve(), total), scales.with_velocities_times(plan.velocity_factor))
    });
    if let Some(viscosity) = particles.viscosity.as_ref().filter(|_| plan.shocks == ShockMethod::Viscosity) {
        story::viscosity(comm, viscosity);
    }
    let (mesh, unrefined) =
        comm.phase("mesh", || Mesh::build(comm, domain, &params.mesh, params.poisson.ghost_cells, &particles.position));
    files.write_mesh(&mesh, params)?;
    story::unrefined(unrefined, total);
    let params = &resolve(params, &bounds, &mesh, plan.shocks, files.cube.as_ref());

    let (assigned, counts) =
        comm.phase("assignment", || assign(comm, &mesh, &mut particles, &params.assignment, &plan.extras));
    story::assignment(counts, &params.assignment);
    let are_written = !params.output.particles.is_empty();
    let (readback, own) = comm.phase("read-back", || ReadBack::new(comm, &mesh, particles, total, are_written));
    let results =
        Results { comm, files: &files, mesh: &mesh, readback: Some(readback), wanted: &params.output, scales, total };
    let figures = analyse(&{ results }, assigned, Some(own), plan.shocks, params)?;
    files.finish(params, &snapshot.header, plan.velocity_factor, &figures)
}
