//! The scalars that follow from the assigned ones: the conservative density, the pressure of gas
//! without a stored density, and the shock finder's Mach numbers.

use super::plan::RunPlan;
use crate::assign::{Assigned, conservative_density};
use crate::comm::Comm;
use crate::mesh::{LINEAR, Mesh, largest, zip_in_place};
use crate::params::{DensityMethod, FieldName, Params, Quantity, ShockMethod};
use crate::particles::{Particles, ProgramUnits};
use crate::shock_finder::{Conditions, Gas, find_shocks};

/// Collective. Also gives `scales` the unit of a pressure that is made here.
pub fn complete(
    comm: &Comm,
    mesh: &Mesh,
    particles: &Particles,
    assigned: &mut Assigned,
    scales: &mut ProgramUnits,
    plan: &RunPlan,
    params: &Params,
) {
    use FieldName::{Density, KernelLength, Mach, Pressure, SoundSpeed};
    if params.assignment.density == DensityMethod::Conservative {
        let density = comm.phase("density", || {
            conservative_density(comm, mesh, particles, assigned.scalar(Density), assigned.scalar(KernelLength))
        });
        assigned.set(Density, density);
    }
    let finds_shocks = plan.shocks == ShockMethod::Gas;
    if (finds_shocks || params.output.wants(Pressure)) && !plan.scalars.contains(&Pressure) {
        let mut pressure = zip_in_place(
            assigned.scalar(Density).clone(),
            assigned.scalar(SoundSpeed),
            |[density], [speed]| [density * speed * speed],
        );
        mesh.restrict::<LINEAR, 1>(comm, &mut pressure);
        assigned.set(Pressure, pressure);
        scales.set(
            Quantity::Pressure,
            scales.mass / mesh.domain.cell_volume() * scales.of(Quantity::SoundSpeed).powi(2) / plan.gamma,
        );
    }
    if let Some(acoustics) = plan.acoustics.filter(|_| finds_shocks) {
        if largest(comm, assigned.scalar(SoundSpeed)) == 0.0 {
            log::warn!("the internal energy is 0 everywhere, as in some initial conditions, so no shock can be found");
        }
        let peculiar_unit = scales.velocity * acoustics.to_peculiar;
        let gas = Gas {
            velocity: &assigned.velocity,
            sound_speed: assigned.scalar(SoundSpeed),
            pressure: assigned.scalar(Pressure),
            kernel_length: assigned.scalar(KernelLength),
            sound_speed_factor: (scales.of(Quantity::SoundSpeed) / peculiar_unit) as f32,
            hubble_flow: (acoustics.hubble_flow * mesh.domain.cell_size / peculiar_unit) as f32,
            conditions: Conditions {
                gamma: plan.gamma as f32,
                least_sound_speed: (acoustics.least_sound_speed / peculiar_unit) as f32,
                can_radiate: acoustics.can_radiate,
            },
        };
        let mach = comm.phase("shock finder", || find_shocks(comm, mesh, &gas));
        assigned.set(Mach, mach);
    }
}
