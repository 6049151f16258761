//! Puts the conservative density in the place of the top hat's, for all later steps and for the output.

use super::step::Step;
use crate::error::Result;
use crate::mesh::MeshField;
use crate::params::DensityMethod;
use crate::params::fields::{CONSERVATIVE_DENSITY, DENSITY};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

pub struct ChosenDensity;

impl Step for ChosenDensity {
    fn name(&self) -> &'static str {
        "assignment.density"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        vec![OnMesh(CONSERVATIVE_DENSITY)]
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(DENSITY)]
    }

    fn applies(&self, setup: &Setup) -> bool {
        setup.has_particles && setup.assignment.density == DensityMethod::Conservative
    }

    /// The field only changes its name.
    fn bytes(&self, _: &Plan, _: &RunSize, _: &[Item]) -> f64 {
        0.0
    }

    fn run(&self, _: &Plan, state: &mut MeshState) -> Result<()> {
        let density: MeshField<1> = state.take(OnMesh(CONSERVATIVE_DENSITY));
        state.put_on_mesh(DENSITY, density);
        Ok(())
    }
}
