//! The fields that a result can hold.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FieldName {
    Density,
    KernelLength,
    Velocity,
    VelocityCompressive,
    VelocitySolenoidal,
    Residual,
    ScalarPotential,
    VectorPotential,
    Divergence,
    Curl,
    Mach,
    Viscosity,
    Shocked,
    FilterLength,
    VelocityBulk,
    VelocityTurbulent,
    InterpolationError,
}

impl super::values::Choice for FieldName {}

impl FieldName {
    /// The name of its spectrum, if it has one.
    pub fn spectrum(self) -> Option<&'static str> {
        use FieldName::*;
        let parts = [
            (Velocity, "total"),
            (VelocityCompressive, "compressive"),
            (VelocitySolenoidal, "solenoidal"),
            (VelocityBulk, "bulk"),
            (VelocityTurbulent, "turbulent"),
        ];
        parts.into_iter().find(|(field, _)| *field == self).map(|(_, part)| part)
    }

    pub fn components(self) -> usize {
        use FieldName::*;
        let vectors = [
            Velocity,
            VelocityCompressive,
            VelocitySolenoidal,
            Residual,
            VectorPotential,
            Curl,
            VelocityBulk,
            VelocityTurbulent,
        ];
        if vectors.contains(&self) { 3 } else { 1 }
    }
}
