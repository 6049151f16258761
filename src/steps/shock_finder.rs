//! Mach numbers from the jumps in the gas.

use super::step::Step;
use crate::error::Result;
use crate::mesh::largest;
use crate::params::fields::{KERNEL_LENGTH, MACH, PRESSURE, SOUND_SPEED, VELOCITY};
use crate::params::{FieldName, Interpolation};
use crate::plan::{Plan, RunSize, Setup};
use crate::shock_finder::{Conditions, Gas, find_shocks};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

/// They are 0 beside a shock, and a mean with those would be no Mach number.
const FOUND_MACH: FieldName = FieldName { interpolation: Interpolation::Nearest, ..MACH };

pub struct ShockFinder;

impl Step for ShockFinder {
    fn name(&self) -> &'static str {
        "the shock finder"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        [SOUND_SPEED, PRESSURE, KERNEL_LENGTH, VELOCITY].map(OnMesh).into()
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(MACH)]
    }

    fn applies(&self, setup: &Setup) -> bool {
        setup.shocks.are_found()
    }

    /// The five numbers of each cell's state, its Mach number, and the candidates.
    fn bytes(&self, _: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        32.0 * size.cells()
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, units, .. } = *state;
        let acoustics = plan.setup.acoustics.expect("the setup gives the shock finder its acoustics");
        if largest::<1>(comm, state.on_mesh(SOUND_SPEED)) == 0.0 {
            log::warn!("the internal energy is 0 everywhere, as in some initial conditions, so no shock can be found");
        }
        let peculiar_unit = units.velocity * acoustics.to_peculiar;
        let gas = Gas {
            velocity: state.on_mesh(VELOCITY),
            sound_speed: state.on_mesh(SOUND_SPEED),
            pressure: state.on_mesh(PRESSURE),
            kernel_length: state.on_mesh(KERNEL_LENGTH),
            sound_speed_factor: (state.unit_of(SOUND_SPEED) / peculiar_unit) as f32,
            hubble_flow: (acoustics.hubble_flow * mesh.domain.cell_size / peculiar_unit) as f32,
            conditions: Conditions {
                gamma: plan.setup.gamma as f32,
                least_sound_speed: (acoustics.least_sound_speed / peculiar_unit) as f32,
                can_radiate: acoustics.can_radiate,
            },
        };
        let mach = comm.phase("shock finder", || find_shocks(comm, mesh, &gas));
        state.put_on_mesh(FOUND_MACH, mach);
        Ok(())
    }
}
