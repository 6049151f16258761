//! The residual at the samples, from the parts there. Interpolation is linear, so this saves one.

use super::step::Step;
use crate::error::Result;
use crate::geometry::per_axis;
use crate::params::fields::{COMPRESSIVE, HARMONIC, RESIDUAL, SOLENOIDAL};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, AtSamples};
use crate::state::MeshState;
use rayon::prelude::*;

pub struct ResidualAtSamples;

impl Step for ResidualAtSamples {
    fn name(&self) -> &'static str {
        "the residual"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        setup
            .helmholtz_parts()
            .into_iter()
            .chain([setup.filter.decomposed()])
            .map(AtSamples)
            .collect()
    }

    fn makes(&self) -> Vec<Item> {
        vec![AtSamples(RESIDUAL)]
    }

    /// It takes the decomposed field's place.
    fn bytes(&self, _: &Plan, _: &RunSize, _: &[Item]) -> f64 {
        0.0
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let mut residual: Vec<[f32; 3]> = state.take(AtSamples(plan.setup.filter.decomposed()));
        let [compressive, solenoidal] = [COMPRESSIVE, SOLENOIDAL].map(|part| state.at_samples::<3>(part));
        let harmonic = plan
            .setup
            .helmholtz_parts()
            .contains(&HARMONIC)
            .then(|| state.at_samples(HARMONIC));
        let mean = state.solution.mean;
        residual
            .par_iter_mut()
            .enumerate()
            .with_min_len(1 << 12)
            .for_each(|(row, rest)| {
                let harmonic = harmonic.map_or([0.0; 3], |harmonic| harmonic[row]);
                *rest = per_axis(|a| rest[a] - compressive[row][a] - solenoidal[row][a] - mean[a] as f32 - harmonic[a]);
            });
        state.put(AtSamples(RESIDUAL), residual);
        Ok(())
    }
}
