//! The units in which the program holds the particles' values, and the fields that it makes from them.

use crate::geometry::Point;
use crate::params::Quantity;

/// Turns the program's single-precision values back into the snapshot's units. Without the offset
/// a large bulk velocity would cost digits, and without the factors cgs masses would overflow.
#[derive(Clone, Copy, Debug)]
pub struct ProgramUnits {
    pub velocity_offset: Point,
    pub velocity: f64,
    pub mass: f64,
    /// For each [`Quantity`]; 1 for those that are not loaded as scalars.
    scalars: [f64; Quantity::ALL.len()],
}

impl ProgramUnits {
    pub fn new(velocity_offset: Point, velocity: f64, mass: f64) -> Self {
        Self {
            velocity_offset,
            velocity,
            mass,
            scalars: [1.0; Quantity::ALL.len()],
        }
    }

    pub fn of(&self, quantity: Quantity) -> f64 {
        self.scalars[quantity as usize]
    }

    pub fn set(&mut self, quantity: Quantity, unit: f64) {
        self.scalars[quantity as usize] = unit;
    }

    /// The unit of kinetic energy.
    pub fn energy(&self) -> f64 {
        self.mass * self.velocity.powi(2)
    }

    /// A `velocity` that gets back the offset, in the snapshot's units.
    pub fn restored(&self, velocity: Point) -> Point {
        std::array::from_fn(|a| velocity[a] * self.velocity + self.velocity_offset[a])
    }

    pub fn offset_in_program_units(&self) -> Point {
        self.velocity_offset.map(|offset| offset / self.velocity)
    }

    pub fn with_velocities_times(self, factor: f64) -> Self {
        Self {
            velocity_offset: self.velocity_offset.map(|offset| offset * factor),
            velocity: self.velocity * factor,
            ..self
        }
    }
}

/// A unit near `size` that divides without rounding.
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { 2f64.powi(size.log2().floor() as i32) } else { 1.0 }
}
