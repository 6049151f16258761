//! The paper's measure of the assignment's error (equation 14): each component's relative error, weighted by its
//! share of the squared speed. For a particle at rest it is 1, or 0 if the mesh is at rest there too.

use super::step::Step;
use crate::error::Result;
use crate::geometry::{dot, per_axis};
use crate::params::Quantity;
use crate::params::fields::{INTERPOLATION_ERROR, VELOCITY};
use crate::plan::{Plan, Setup};
use crate::state::Item::{self, AtSamples, Own};
use crate::state::MeshState;
use rayon::prelude::*;

pub struct InterpolationError;

impl Step for InterpolationError {
    fn name(&self) -> &'static str {
        "the interpolation error"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        vec![Own(Quantity::Velocity), AtSamples(VELOCITY)]
    }

    fn makes(&self) -> Vec<Item> {
        vec![AtSamples(INTERPOLATION_ERROR)]
    }

    fn run(&self, _: &Plan, state: &mut MeshState) -> Result<()> {
        let units = state.units;
        let error = |(own, on_mesh): (&[f32; 3], &[f32; 3])| {
            // Rounded as the snapshot has it, a particle at rest stays at rest.
            let velocity =
                per_axis(|a| f64::from((f64::from(own[a]) * units.velocity + units.velocity_offset[a]) as f32));
            let miss = per_axis(|a| f64::from(on_mesh[a] - own[a]) * units.velocity);
            let speed2 = dot(velocity, velocity);
            if speed2 == 0.0 {
                return [f32::from(miss != [0.0; 3])];
            }
            let weighted = per_axis(|a| velocity[a] * miss[a] / speed2);
            [dot(weighted, weighted).sqrt() as f32]
        };
        let pairs = state.own(Quantity::Velocity).par_iter().zip(state.at_samples(VELOCITY));
        let errors: Vec<[f32; 1]> = pairs.map(error).collect();
        state.put(AtSamples(INTERPOLATION_ERROR), errors);
        Ok(())
    }
}
