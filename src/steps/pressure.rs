//! The pressure ρ c² / γ of gas without a stored density, from the mesh's.

use super::step::Step;
use crate::error::Result;
use crate::mesh::{LINEAR, zip_to_new};
use crate::params::Quantity;
use crate::params::fields::{DENSITY, PRESSURE, SOUND_SPEED};
use crate::plan::{Plan, Setup};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

pub struct PressureOfMesh;

impl Step for PressureOfMesh {
    fn name(&self) -> &'static str {
        "the pressure"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        vec![OnMesh(DENSITY), OnMesh(SOUND_SPEED)]
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(PRESSURE)]
    }

    fn applies(&self, setup: &Setup) -> bool {
        setup.has_particles && !setup.has_pressure
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let mut pressure = zip_to_new(state.on_mesh(DENSITY), state.on_mesh(SOUND_SPEED), |[density], [speed]| {
            [density * speed * speed]
        });
        state.mesh.restrict::<LINEAR, 1>(state.comm, &mut pressure);
        state.put_on_mesh(PRESSURE, pressure);
        let unit = state.unit_of(DENSITY) * state.unit_of(SOUND_SPEED).powi(2) / plan.setup.gamma;
        state.units.set(Quantity::Pressure, unit);
        Ok(())
    }
}
