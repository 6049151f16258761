//! A density that holds the particles' mass.

use super::step::Step;
use crate::assign::conservative_density;
use crate::error::Result;
use crate::params::fields::{CONSERVATIVE_DENSITY, DENSITY, KERNEL_LENGTH};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh, Particles};
use crate::state::MeshState;

pub struct ConservativeDensity;

impl Step for ConservativeDensity {
    fn name(&self) -> &'static str {
        "the conservative density"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        vec![Particles, OnMesh(DENSITY), OnMesh(KERNEL_LENGTH)]
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(CONSERVATIVE_DENSITY)]
    }

    fn applies(&self, setup: &Setup) -> bool {
        setup.has_particles
    }

    /// Each particle's grid and tile, and the deposits in fixed point with their rims.
    fn bytes(&self, _: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        (44.0 * size.particles).max(24.0 * size.particles + 18.0 * size.cells())
    }

    fn run(&self, _: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let density = comm.phase("density", || {
            conservative_density(
                comm,
                mesh,
                state.particles(),
                state.on_mesh(DENSITY),
                state.on_mesh(KERNEL_LENGTH),
            )
        });
        state.put_on_mesh(CONSERVATIVE_DENSITY, density);
        Ok(())
    }
}
