//! Columns of particles, and how they are spread over the ranks.

mod batch;
mod extent;
mod input_order;
mod key_sort;
mod load;
mod moves;
mod packed;
mod pool;
mod room;
mod sort;
mod tree;
mod units;

pub use batch::{Batch, BatchReader, Needs, SelectionCounts};
pub use input_order::InputOrder;
pub use load::LoadedParticles;
pub use moves::Permutation;
pub use pool::{Pool, Share};
pub use room::Room;
pub use tree::{LEAF_SIZE, Tree};
pub use units::{ProgramUnits, power_of_two};

use crate::comm::Comm;
use crate::geometry::Point;
use crate::params::Quantity;
use bytemuck::Pod;
use std::collections::BTreeMap;

/// This rank's particles. Once sorted, those of all ranks are in one order, by curve key and then
/// by kept index, whatever the number of ranks.
#[derive(Default)]
pub struct Particles {
    /// In base cells from the domain's corner.
    pub position: Vec<Point>,
    /// The velocity and the mass, in the units of [`ProgramUnits`].
    pub velocity_mass: Vec<[f32; 4]>,
    /// The place in input order among the particles of the result. Those around a region come after them.
    pub kept_index: Vec<u64>,
    /// Multiplies the kernel; absent if all particles weigh the same.
    pub weight: Option<Vec<f32>>,
    /// The optional scalars that this run needs.
    pub scalars: BTreeMap<Quantity, Vec<f32>>,
}

/// A change that is made to every column alike.
pub trait ColumnChange {
    fn apply<T: Pod + Send + Sync>(&self, column: Vec<T>) -> Vec<T>;
}

impl Particles {
    pub fn len(&self) -> usize {
        self.position.len()
    }

    /// Collective. The value of a scalar that all particles have, if they do to single precision.
    pub fn constant_value(&self, comm: &Comm, quantity: Quantity) -> Option<f64> {
        let values = &self.scalars[&quantity];
        let extreme = |sign: f64| values.iter().map(|&value| sign * f64::from(value)).fold(f64::MIN, f64::max);
        let [highest, minus_lowest] = comm.max([extreme(1.0), extreme(-1.0)]);
        (highest + minus_lowest <= 1e-6 * highest.abs()).then_some(highest)
    }

    pub fn changed(mut self, change: &impl ColumnChange) -> Self {
        self.kept_index = change.apply(self.kept_index);
        self.changed_but_for_indices(change)
    }

    pub fn changed_but_for_indices(self, change: &impl ColumnChange) -> Self {
        Self {
            position: change.apply(self.position),
            velocity_mass: change.apply(self.velocity_mass),
            kept_index: self.kept_index,
            weight: self.weight.map(|column| change.apply(column)),
            scalars: self
                .scalars
                .into_iter()
                .map(|(quantity, column)| (quantity, change.apply(column)))
                .collect(),
        }
    }
}
