//! The divergence and the curl of the decomposed field.

use super::step::Step;
use crate::error::Result;
use crate::helmholtz;
use crate::mesh::split_first;
use crate::params::fields::{CURL, DIVERGENCE};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

pub struct Derivatives;

impl Step for Derivatives {
    fn name(&self) -> &'static str {
        "the derivatives"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        vec![OnMesh(setup.filter.decomposed())]
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(DIVERGENCE), OnMesh(CURL)]
    }

    /// Four numbers, per cell of their level and then per base cell.
    fn bytes(&self, _: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        32.0 * size.cells()
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let field = state.on_mesh(plan.setup.filter.decomposed());
        let (divergence, curl) = split_first(helmholtz::derivatives(state.comm, state.mesh, field));
        state.put_on_mesh(DIVERGENCE, divergence);
        state.put_on_mesh(CURL, curl);
        Ok(())
    }
}
