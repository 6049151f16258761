//! Makes the samples, and keeps of the particles only what the sums and the output need.

use super::step::Step;
use crate::assign::MeshToParticles;
use crate::error::Result;
use crate::mesh::cell_volume;
use crate::params::Quantity;
use crate::params::fields::DENSITY;
use crate::particles::{ColumnChange, InputOrder, Particles};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::Item::{self, OnMesh, Own};
use crate::state::{MeshState, Samples};
use rayon::prelude::*;

pub struct MakeSamples;

impl Step for MakeSamples {
    fn name(&self) -> &'static str {
        "the statistics"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        vec![if setup.has_particles { Item::Particles } else { OnMesh(DENSITY) }]
    }

    fn makes(&self) -> Vec<Item> {
        Quantity::ALL.iter().copied().map(Own).chain([Item::Samples]).collect()
    }

    /// The particles are freed column by column, as their own values take their place.
    fn bytes(&self, _: &Plan, size: &RunSize, wanted: &[Item]) -> f64 {
        let positions = wanted.iter().filter(|&&item| item == Own(Quantity::Position));
        positions.chain([&Item::Samples]).map(|item| item.bytes(size)).sum()
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let samples = if plan.setup.has_particles {
            state.comm.phase("read-back", || of_particles(plan, state))
        } else {
            let mass = |level: usize, [density]: [f32; 1]| density * cell_volume(level) as f32;
            Samples {
                masses: state.mesh.leaf_values(state.on_mesh(DENSITY), mass),
                to_particles: None,
                input_order: None,
            }
        };
        state.put_samples(samples);
        Ok(())
    }
}

/// Collective.
fn of_particles<'a>(plan: &Plan, state: &mut MeshState<'a>) -> Samples<'a> {
    let Particles { position, velocity_mass, kept_index, weight, scalars } = state.take_particles();
    drop(weight);
    let in_result = plan.geometry.in_result;
    let (to_particles, rows) =
        MeshToParticles::new(state.comm, state.mesh, &position, |row| kept_index[row] < in_result);
    for (quantity, column) in scalars {
        if state.is_wanted(Own(quantity)) {
            state.put(Own(quantity), bytemuck::cast_vec::<f32, [f32; 1]>(rows.apply(column)));
        }
    }
    if state.is_wanted(Own(Quantity::Position)) {
        state.put(Own(Quantity::Position), rows.apply(position));
    } else {
        drop(position);
    }
    let are_written = !plan.setup.output.particles.is_empty();
    let input_order = are_written.then(|| InputOrder::new(state.comm, rows.apply(kept_index), in_result));
    let own = rows.apply(velocity_mass);
    let velocities: Vec<[f32; 3]> = own.par_iter().map(|&[x, y, z, _]| [x, y, z]).collect();
    state.put(Own(Quantity::Velocity), velocities);
    let masses = own.par_iter().map(|&[.., mass]| mass).collect();
    Samples { masses, to_particles: Some(to_particles), input_order }
}
