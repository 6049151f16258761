//! The velocity's local dispersion under the Gaussian filter.

use super::step::Step;
use crate::error::Result;
use crate::params::fields::{DENSITY, VELOCITY};
use crate::params::{Dimension, FieldName, FilterKernel, FilterMode, Interpolation, Params};
use crate::plan::{Plan, RunSize, Setup};
use crate::reynolds;
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

const DISPERSION: FieldName = FieldName::scalar("velocity_dispersion", Dimension::VELOCITY, Interpolation::Linear)
    .described("The rms of the velocity about its local mean, under the Gaussian");

pub struct Dispersion;

impl Step for Dispersion {
    fn name(&self) -> &'static str {
        "the velocity dispersion"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        let weight = setup.filter.is_by_mass().then_some(DENSITY);
        weight.into_iter().chain([VELOCITY]).map(OnMesh).collect()
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(DISPERSION)]
    }

    fn lacking_setting(&self, params: &Params, _: FieldName) -> Option<&'static str> {
        let filter = &params.filter.method;
        let is_gaussian = filter.mode == FilterMode::Fixed && filter.kernel == FilterKernel::Gaussian;
        (!is_gaussian).then_some("filter.mode = \"fixed\" and filter.kernel = \"gaussian\"")
    }

    /// Five moments in double precision, the variance and its root.
    fn bytes(&self, _: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        52.0 * size.cells()
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let density = plan.setup.filter.is_by_mass().then(|| state.on_mesh(DENSITY));
        let sigma = plan.filter_length / mesh.domain.cell_size;
        let dispersion = comm.phase("filter", || {
            reynolds::dispersion(comm, mesh, state.on_mesh(VELOCITY), density, sigma)
        });
        state.put_on_mesh(DISPERSION, dispersion);
        Ok(())
    }
}
