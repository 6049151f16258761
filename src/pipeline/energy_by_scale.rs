//! The bulk and the turbulent energy for a list of lengths. All functions but the first are collective.

use crate::assign::{Assigned, MeshToParticles};
use crate::comm::Comm;
use crate::geometry::Bounds;
use crate::mesh::{CUBIC, Mesh, spacing, zip_to_new};
use crate::output::EnergyByScale;
use crate::params::{FieldName, Params};
use crate::particles::{Particles, ProgramUnits};
use crate::reynolds::{MassMoments, VARIANCE_OF_A_CELL, energies_by_scale, moments_of};

/// Doubling, from at least the finest cell to a quarter of the region or domain.
pub fn default_lengths(analysed: &Bounds, mesh: &Mesh) -> Vec<f64> {
    let finest_cell = mesh.domain.cell_size * spacing(mesh.levels.len() - 1);
    let halved = |length: &f64| Some(0.5 * length).filter(|&half| half >= 0.999 * finest_cell);
    let mut lengths: Vec<f64> = std::iter::successors(Some(0.25 * analysed.shortest_side()), halved).collect();
    lengths.reverse();
    lengths
}

/// The particles bring their own masses, as in the energy budget, so the two parts add up to its total.
pub fn of_particles(
    comm: &Comm,
    mesh: &Mesh,
    particles: &Particles,
    assigned: &Assigned,
    scales: ProgramUnits,
    params: &Params,
) -> Option<EnergyByScale> {
    measure(comm, mesh, scales, params, || {
        let (to_particles, rows) = MeshToParticles::new(comm, mesh, &particles.position, |_| true);
        let velocities = to_particles.interpolate::<CUBIC, 3>(comm, &assigned.velocity);
        let moments = |n: usize| moments_of(particles.velocity_mass[rows.0[n] as usize][3], velocities[n]);
        MassMoments {
            in_cells: to_particles.deposit(comm, mesh, moments),
            cell_variance: VARIANCE_OF_A_CELL,
            offset: scales.offset_in_program_units(),
        }
    })
}

pub fn of_cells(
    comm: &Comm,
    mesh: &Mesh,
    assigned: &Assigned,
    scales: ProgramUnits,
    params: &Params,
) -> Option<EnergyByScale> {
    measure(comm, mesh, scales, params, || MassMoments {
        in_cells: zip_to_new(
            assigned.scalar(FieldName::Density),
            &assigned.velocity,
            |[density], velocity| moments_of(density, velocity),
        ),
        cell_variance: 0.0,
        offset: scales.offset_in_program_units(),
    })
}

fn measure(
    comm: &Comm,
    mesh: &Mesh,
    scales: ProgramUnits,
    params: &Params,
    moments: impl FnOnce() -> MassMoments,
) -> Option<EnergyByScale> {
    let lengths = params.scales.as_ref()?.lengths.clone().expect("the parameters are resolved");
    let sigmas: Vec<f64> = lengths.iter().map(|length| length / mesh.domain.cell_size).collect();
    let energies = comm.phase("scales", || energies_by_scale(comm, mesh, moments(), &sigmas));
    let [bulk, turbulent] = [0, 1].map(|part| energies.iter().map(|parts| parts[part] * scales.energy()).collect());
    Some(EnergyByScale { lengths, bulk, turbulent })
}
