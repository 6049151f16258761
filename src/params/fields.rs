//! The fields that a result can hold, each with its one description.

use super::Quantity;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FieldName {
    Density,
    KernelLength,
    Velocity,
    VelocityCompressive,
    VelocitySolenoidal,
    VelocityHarmonic,
    Residual,
    ScalarPotential,
    VectorPotential,
    Divergence,
    Curl,
    Mach,
    Viscosity,
    SoundSpeed,
    Pressure,
    Shocked,
    FilterLength,
    VelocityBulk,
    VelocityTurbulent,
    VelocityDispersion,
    InterpolationError,
}

impl super::values::Choice for FieldName {}

/// What the program's values are multiplied by, on their way to the snapshot's units.
#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    Number,
    Length,
    Density,
    Velocity,
    /// A velocity that also gets back the particles' mean, which loading took out.
    VelocityWithMean,
    VelocityPerLength,
    VelocityTimesLength,
    /// That of a scalar of the particles, which has a unit of its own.
    Of(Quantity),
}

/// How a particle reads a field from the mesh.
#[derive(Clone, Copy, PartialEq)]
pub enum Interpolation {
    /// The value of its cell.
    Nearest,
    /// Stays within the range of the cells; a cubic would turn negative beside a steep edge.
    Linear,
    Cubic,
}

/// A scalar that the assignment can give besides the velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellScalar {
    /// The mass within the kernel over its volume.
    TopHatDensity,
    KernelLength,
    /// The kernel-weighted mean of a scalar of the particles.
    KernelMean(Quantity),
}

/// The step that makes a field, which tells what the field needs.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// The assigned velocity and its Helmholtz-Hodge decomposition, which every run has.
    EveryRun,
    Assignment(CellScalar),
    OpenBoundary,
    ShockFlags,
    Filter,
    GaussianFilter,
    /// A comparison with the particles, which has no values on the mesh.
    Particles,
}

pub struct FieldDescription {
    pub components: usize,
    pub dimension: Dimension,
    pub interpolation: Interpolation,
    pub source: Source,
    /// The name of its spectrum, if it has one.
    pub spectrum: Option<&'static str>,
    /// vortex-p's name for its file, if it has one.
    pub legacy_file: Option<&'static str>,
}

impl FieldDescription {
    const fn scalar(dimension: Dimension, interpolation: Interpolation, source: Source) -> Self {
        Self {
            components: 1,
            dimension,
            interpolation,
            source,
            spectrum: None,
            legacy_file: None,
        }
    }

    const fn vector(dimension: Dimension, source: Source) -> Self {
        Self {
            components: 3,
            ..Self::scalar(dimension, Interpolation::Cubic, source)
        }
    }

    const fn spectrum(self, name: &'static str) -> Self {
        Self { spectrum: Some(name), ..self }
    }

    const fn legacy(self, file: &'static str) -> Self {
        Self { legacy_file: Some(file), ..self }
    }
}

impl FieldName {
    pub fn description(self) -> FieldDescription {
        use Dimension::*;
        use Interpolation::*;
        use Source::*;
        let scalar = FieldDescription::scalar;
        let vector = FieldDescription::vector;
        let assigned = |dimension, cell_scalar| scalar(dimension, Linear, Assignment(cell_scalar));
        let kernel_mean = |quantity| assigned(Of(quantity), CellScalar::KernelMean(quantity));
        match self {
            Self::Density => assigned(Density, CellScalar::TopHatDensity).legacy("gridded_density"),
            Self::KernelLength => assigned(Length, CellScalar::KernelLength).legacy("gridded_kernel_length"),
            Self::Velocity => vector(VelocityWithMean, EveryRun).spectrum("total").legacy("gridded_velocity"),
            Self::VelocityCompressive => vector(Velocity, EveryRun).spectrum("compressive").legacy("vcomp"),
            Self::VelocitySolenoidal => vector(Velocity, EveryRun).spectrum("solenoidal").legacy("vsol"),
            Self::VelocityHarmonic => vector(Velocity, OpenBoundary).spectrum("harmonic"),
            Self::Residual => vector(Velocity, EveryRun),
            Self::ScalarPotential => scalar(VelocityTimesLength, Cubic, EveryRun).legacy("spot"),
            Self::VectorPotential => vector(VelocityTimesLength, EveryRun).legacy("vpot"),
            Self::Divergence => scalar(VelocityPerLength, Cubic, EveryRun).legacy("divv"),
            Self::Curl => vector(VelocityPerLength, EveryRun).legacy("curlv"),
            Self::Mach => kernel_mean(Quantity::Mach).legacy("gridded_mach"),
            Self::Viscosity => kernel_mean(Quantity::Viscosity).legacy("gridded_abvc"),
            Self::SoundSpeed => kernel_mean(Quantity::SoundSpeed),
            Self::Pressure => kernel_mean(Quantity::Pressure),
            Self::Shocked => scalar(Number, Nearest, ShockFlags).legacy("shocked"),
            Self::FilterLength => scalar(Length, Linear, Filter).legacy("gridded_filtlen"),
            Self::VelocityBulk => vector(VelocityWithMean, Filter).spectrum("bulk"),
            Self::VelocityTurbulent => vector(Velocity, Filter).spectrum("turbulent").legacy("gridded_vturb"),
            Self::VelocityDispersion => scalar(Velocity, Linear, GaussianFilter),
            Self::InterpolationError => scalar(Number, Nearest, Particles),
        }
    }

    /// What the assignment makes it from, if it is one of the assignment's scalars.
    pub fn cell_scalar(self) -> Option<CellScalar> {
        if let Source::Assignment(scalar) = self.description().source {
            Some(scalar)
        } else {
            None
        }
    }

    /// The scalar that is read from the snapshot for it, if any.
    pub fn quantity(self) -> Option<Quantity> {
        if let Some(CellScalar::KernelMean(quantity)) = self.cell_scalar() {
            Some(quantity)
        } else {
            None
        }
    }
}
