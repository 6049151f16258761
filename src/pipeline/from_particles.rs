//! A run on a snapshot of particles.

use super::analysis::{OwnValues, analyse};
use super::field_writer::{FieldWriter, ToParticles};
use super::files::OutputFiles;
use super::loading::{LoadedGas, load};
use super::plan::{RunPlan, resolve};
use super::{checks, energy_by_scale, gas_fields, report};
use crate::assign::{MeshToParticles, assign};
use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::output::Destination;
use crate::params::{Auto, Params, Quantity, ShockMethod};
use crate::particles::{ColumnChange, InputOrder, LoadedParticles, Particles};
use crate::profiles::Shells;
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
    let wraps = domain.periodic && region.is_none();
    let analysed = region.map_or(bounds, |region| region.bounds());
    let shells = params
        .profiles
        .as_ref()
        .map(|profiles| Shells::new(profiles, &analysed, wraps))
        .transpose()?;
    let mut files = OutputFiles::create(comm, params, destination, &snapshot.files, &domain, region_of_run, total)?;
    files.result.write_identities(&loaded, snapshot.has_ids())?;
    files
        .legacy
        .iter()
        .try_for_each(|legacy| legacy.write_input(&loaded, domain.centre(), plan.velocity_factor))?;

    let (mut particles, mut scales) = comm.phase("sorting", || {
        let (particles, scales) = loaded.into_particles(comm, &domain);
        (
            particles.sorted(comm, &domain.curve(), total),
            scales.with_velocities_times(plan.velocity_factor),
        )
    });
    if plan.shocks == ShockMethod::Viscosity
        && let Some(value) = checks::constant_value(comm, &particles.scalars[&Quantity::Viscosity])
    {
        report::constant_viscosity(value * scales.of(Quantity::Viscosity));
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

    let (mut assigned, counts) = comm.phase("assignment", || {
        assign(comm, &mesh, &mut particles, &params.assignment, &plan.scalars)
    });
    report::assignment(counts, &params.assignment);
    gas_fields::complete(comm, &mesh, &particles, &mut assigned, &mut scales, &plan, params);
    let by_scale = energy_by_scale::of_particles(comm, &mesh, &particles, &assigned, scales, params);
    let (to_particles, own) = comm.phase("read-back", || {
        prepare_read_back(comm, &mesh, particles, in_result, shells, params)
    });
    let writer = FieldWriter::new(comm, &files, &mesh, params, scales, Some(to_particles));
    let mut diagnostics = analyse(&writer, assigned, Some(own), plan.shocks, params)?;
    if let Some((profiles, acoustics)) = diagnostics.profiles.as_mut().zip(plan.acoustics) {
        profiles.add_pressure_fraction(plan.gamma, acoustics.to_peculiar);
    }
    diagnostics.by_scale = by_scale;
    writer.finish()?;
    files.finish(params, &snapshot.header, plan.velocity_factor, &diagnostics)
}

/// Collective. Keeps of the `in_result` particles what the sums and the output need.
fn prepare_read_back<'a>(
    comm: &'a Comm,
    mesh: &Mesh,
    mut particles: Particles,
    in_result: u64,
    shells: Option<Shells>,
    params: &Params,
) -> (ToParticles<'a>, OwnValues) {
    let (interpolation, rows) =
        MeshToParticles::new(comm, mesh, &particles.position, |row| particles.kept_index[row] < in_result);
    let shells = shells.map(|shells| (shells.of(&mesh.domain, &particles.position, &rows.0), shells));
    let sound_speed = particles
        .scalars
        .remove(&Quantity::SoundSpeed)
        .filter(|_| shells.is_some())
        .map(|speeds| rows.apply(speeds));
    drop((particles.position, particles.weight, particles.scalars));
    let are_written = !params.output.particles.is_empty();
    let input_order = are_written.then(|| InputOrder::new(comm, rows.apply(particles.kept_index), in_result));
    let own = OwnValues {
        velocity_mass: rows.apply(particles.velocity_mass),
        sound_speed,
        shells,
    };
    (ToParticles { interpolation, input_order }, own)
}
