//! Columns of particles, and how they are spread over the ranks.

mod extent;
mod homes;
mod load;
mod moves;
mod sort;
mod tree;

pub use homes::Homes;
pub use load::{Kept, Needs, Scales, power_of_two};
pub use moves::Reorder;
pub use tree::Tree;

use crate::geometry::Point;
use bytemuck::Pod;

/// This rank's particles. Once sorted, those of all ranks are in one order, by curve key and then
/// by slot, whatever the number of ranks.
#[derive(Default)]
pub struct Particles {
    /// In base cells from the domain's corner.
    pub position: Vec<Point>,
    /// The velocity and the mass, in the units of [`Scales`].
    pub motion: Vec<[f32; 4]>,
    /// The place among all kept particles, in input order.
    pub slot: Vec<u64>,
    /// Multiplies the kernel; absent if all particles weigh the same.
    pub weight: Option<Vec<f32>>,
    pub mach: Option<Vec<f32>>,
    pub viscosity: Option<Vec<f32>>,
}

/// A change that is made to every column alike.
pub trait ColumnChange {
    fn apply<T: Pod + Send + Sync>(&self, column: Vec<T>) -> Vec<T>;
}

impl Particles {
    pub fn len(&self) -> usize {
        self.position.len()
    }

    pub fn changed(self, change: &impl ColumnChange) -> Self {
        Self {
            position: change.apply(self.position),
            motion: change.apply(self.motion),
            slot: change.apply(self.slot),
            weight: self.weight.map(|column| change.apply(column)),
            mach: self.mach.map(|column| change.apply(column)),
            viscosity: self.viscosity.map(|column| change.apply(column)),
        }
    }
}
