//! A plan as parameters that repeat its run.

use super::Plan;
use crate::params::{Auto, DomainParams, FilterMode, Params, ShockMethod};

impl Plan {
    /// The user's `params`, with each of the program's choices in its place. The mesh has come to `levels`.
    pub fn record(&self, params: &Params, levels: usize) -> Params {
        let Self { setup, geometry, .. } = self;
        let mut params = params.clone();
        params.input.format = setup.format;
        params.domain = DomainParams {
            min: Some(geometry.choice.bounds.min),
            max: Some(geometry.choice.bounds.max),
            periodic: Auto::Given(geometry.choice.periodic),
        };
        if let Some((params, placed)) = params.region.as_mut().zip(geometry.region) {
            params.center = Auto::Given(placed.region.centre);
            params.margin = Some(placed.margin);
        }
        params.mesh.base_cells = Auto::Given(geometry.whole_cells);
        let refined_levels = (levels - 1).saturating_sub(geometry.mesh.added_levels()) as u32;
        params.mesh.max_levels = Auto::Given(params.mesh.max_levels.given().unwrap_or(refined_levels));
        if setup.filter.mode == FilterMode::Multiscale {
            params.filter.max_length = Some(self.filter_length);
        }
        if params.filter.shocks.method == ShockMethod::Auto {
            params.filter.shocks.method = if !setup.has_mach { ShockMethod::None } else { ShockMethod::Mach };
        }
        params.output = setup.output.clone();
        params
    }
}
