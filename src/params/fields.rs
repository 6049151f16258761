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
