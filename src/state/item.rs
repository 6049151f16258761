//! What steps and statistics can ask for.

use crate::params::{FieldName, Quantity};
use crate::plan::RunSize;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    OnMesh(FieldName),
    /// Unless a step makes it, it is read back from the mesh.
    AtSamples(FieldName),
    /// The snapshot's own values at the samples, in the program's units.
    Own(Quantity),
    /// All that were loaded, in curve order.
    Particles,
    /// The places that the sums run over, with their masses: the particles of the result, or else the leaf cells.
    Samples,
}

impl Item {
    pub fn field(self) -> Option<FieldName> {
        match self {
            Self::OnMesh(field) | Self::AtSamples(field) => Some(field),
            Self::Own(_) | Self::Particles | Self::Samples => None,
        }
    }

    /// Over all ranks, and without the scalars of the particles.
    pub fn bytes(self, size: &RunSize) -> f64 {
        let floats = |count: usize| (count * size_of::<f32>()) as f64;
        match self {
            Self::OnMesh(field) => floats(field.components) * size.cells(),
            Self::AtSamples(field) => floats(field.components) * size.samples,
            Self::Own(Quantity::Position) => floats(6) * size.samples,
            Self::Own(quantity) => floats(quantity.components()) * size.samples,
            // The position in double precision, the velocity, the mass and the index.
            Self::Particles => floats(12) * size.particles,
            // The mass, and a particle's place in its cell and way back to input order.
            Self::Samples => floats(if size.particles > 0.0 { 5 } else { 1 }) * size.samples,
        }
    }
}

impl fmt::Display for Item {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::OnMesh(field) | Self::AtSamples(field) => field.fmt(formatter),
            Self::Own(quantity) => write!(formatter, "particles' own {}", quantity.name()),
            Self::Particles | Self::Samples => formatter.write_str("particles"),
        }
    }
}
