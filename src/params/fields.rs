//! The description of a field, and the fields of the method itself. A derived field is described in its step's file.

use super::{Exponents, Quantity};
use Interpolation::{Cubic, Linear, Nearest};
use serde::{Serialize, Serializer};
use std::fmt;

/// What the program's values are multiplied by, on their way to the snapshot's units.
#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    /// A velocity and a length, each to a power.
    Powers {
        velocity: i32,
        length: i32,
    },
    /// A velocity that also gets back the particles' mean, which loading took out.
    VelocityWithMean,
    Density,
    /// That of a scalar of the particles, which has a unit of its own.
    Of(Quantity),
}

impl Dimension {
    pub const NUMBER: Self = Self::Powers { velocity: 0, length: 0 };
    pub const LENGTH: Self = Self::Powers { velocity: 0, length: 1 };
    pub const VELOCITY: Self = Self::Powers { velocity: 1, length: 0 };
    pub const VELOCITY_PER_LENGTH: Self = Self::Powers { velocity: 1, length: -1 };
    pub const VELOCITY_TIMES_LENGTH: Self = Self::Powers { velocity: 1, length: 1 };

    pub fn exponents(self) -> Exponents {
        match self {
            Self::Powers { velocity, length } => Exponents { velocity, length, ..Exponents::NUMBER },
            Self::VelocityWithMean | Self::Of(Quantity::Velocity) => Exponents::VELOCITY,
            Self::Density | Self::Of(Quantity::Density) => Exponents::DENSITY,
            Self::Of(Quantity::Position) => Exponents::LENGTH,
            Self::Of(Quantity::Mass) => Exponents::MASS,
            Self::Of(Quantity::SoundSpeed) => Exponents::SPEED,
            Self::Of(Quantity::Pressure) => Exponents::PRESSURE,
            Self::Of(_) => Exponents::NUMBER,
        }
    }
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

/// The name of a field, with its description. Two are the same field if their words are.
#[derive(Clone, Copy)]
pub struct FieldName {
    /// In parameter files and in the result.
    pub word: &'static str,
    /// For the result.
    pub description: &'static str,
    /// 1 or 3.
    pub components: usize,
    pub dimension: Dimension,
    pub interpolation: Interpolation,
    /// Present if the assignment can give it.
    pub cell_scalar: Option<CellScalar>,
    /// vortex-p's name for its file, if it has one.
    pub legacy_file: Option<&'static str>,
}

impl FieldName {
    pub const fn scalar(word: &'static str, dimension: Dimension, interpolation: Interpolation) -> Self {
        Self {
            word,
            description: word,
            components: 1,
            dimension,
            interpolation,
            cell_scalar: None,
            legacy_file: None,
        }
    }

    pub const fn vector(word: &'static str, dimension: Dimension) -> Self {
        Self { components: 3, ..Self::scalar(word, dimension, Cubic) }
    }

    const fn assigned(word: &'static str, dimension: Dimension, cell_scalar: CellScalar) -> Self {
        Self {
            cell_scalar: Some(cell_scalar),
            ..Self::scalar(word, dimension, Linear)
        }
    }

    const fn kernel_mean(word: &'static str, quantity: Quantity) -> Self {
        Self::assigned(word, Dimension::Of(quantity), CellScalar::KernelMean(quantity))
    }

    pub const fn described(self, description: &'static str) -> Self {
        Self { description, ..self }
    }

    const fn legacy(self, file: &'static str) -> Self {
        Self { legacy_file: Some(file), ..self }
    }

    /// The scalar that is read from the snapshot for it, if any.
    pub fn quantity(self) -> Option<Quantity> {
        match self.cell_scalar {
            Some(CellScalar::KernelMean(quantity)) => Some(quantity),
            Some(CellScalar::TopHatDensity | CellScalar::KernelLength) | None => None,
        }
    }

    /// What tables call a part of the velocity: "total", "bulk", "compressive" and so on.
    pub fn part(self) -> &'static str {
        if self == VELOCITY {
            "total"
        } else {
            self.word.trim_start_matches("velocity_")
        }
    }
}

impl PartialEq for FieldName {
    fn eq(&self, other: &Self) -> bool {
        self.word == other.word
    }
}

impl fmt::Display for FieldName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.word)
    }
}

impl fmt::Debug for FieldName {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.word)
    }
}

impl Serialize for FieldName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.word.serialize(serializer)
    }
}

pub const VELOCITY: FieldName = FieldName::vector("velocity", Dimension::VelocityWithMean)
    .legacy("gridded_velocity")
    .described("The velocity of the gas, as it is assigned to the mesh");
pub const DENSITY: FieldName = FieldName::assigned("density", Dimension::Density, CellScalar::TopHatDensity)
    .legacy("gridded_density")
    .described("The density of the gas");
pub const KERNEL_LENGTH: FieldName = FieldName::assigned("kernel_length", Dimension::LENGTH, CellScalar::KernelLength)
    .legacy("gridded_kernel_length")
    .described("The radius of the assignment's kernel");
pub const MACH: FieldName = FieldName::kernel_mean("mach", Quantity::Mach)
    .legacy("gridded_mach")
    .described("The Mach number of shocks: the shock finder's, or the kernel mean of the snapshot's");
pub const VISCOSITY: FieldName = FieldName::kernel_mean("viscosity", Quantity::Viscosity)
    .legacy("gridded_abvc")
    .described("The kernel mean of the artificial viscosity");
pub const SOUND_SPEED: FieldName =
    FieldName::kernel_mean("sound_speed", Quantity::SoundSpeed).described("The kernel mean of the sound speed");
pub const PRESSURE: FieldName =
    FieldName::kernel_mean("pressure", Quantity::Pressure).described("The thermal pressure");

/// Those that come from the input. Steps make the others.
pub const FROM_INPUT: &[FieldName] = &[DENSITY, KERNEL_LENGTH, VELOCITY, MACH, VISCOSITY, SOUND_SPEED, PRESSURE];

pub const CONSERVATIVE_DENSITY: FieldName = FieldName::scalar("conservative_density", Dimension::Density, Linear)
    .described("The density of the gas, with exactly the particles' mass");
pub const COMPRESSIVE: FieldName = FieldName::vector("velocity_compressive", Dimension::VELOCITY)
    .legacy("vcomp")
    .described("The part of the decomposed velocity that has no curl");
pub const SOLENOIDAL: FieldName = FieldName::vector("velocity_solenoidal", Dimension::VELOCITY)
    .legacy("vsol")
    .described("The part of the decomposed velocity that has no divergence");
pub const HARMONIC: FieldName = FieldName::vector("velocity_harmonic", Dimension::VELOCITY)
    .described("The part of the decomposed velocity whose sources lie outside the domain");
pub const RESIDUAL: FieldName =
    FieldName::vector("residual", Dimension::VELOCITY).described("The decomposed velocity less its mean and its parts");
pub const SCALAR_POTENTIAL: FieldName = FieldName::scalar("scalar_potential", Dimension::VELOCITY_TIMES_LENGTH, Cubic)
    .legacy("spot")
    .described("The potential whose negative gradient is the compressive part");
pub const VECTOR_POTENTIAL: FieldName = FieldName::vector("vector_potential", Dimension::VELOCITY_TIMES_LENGTH)
    .legacy("vpot")
    .described("The potential whose curl is the solenoidal part");
pub const DIVERGENCE: FieldName = FieldName::scalar("divergence", Dimension::VELOCITY_PER_LENGTH, Cubic)
    .legacy("divv")
    .described("The divergence of the decomposed velocity, without the Hubble flow");
pub const CURL: FieldName = FieldName::vector("curl", Dimension::VELOCITY_PER_LENGTH)
    .legacy("curlv")
    .described("The curl of the decomposed velocity");
pub const SHOCKED: FieldName = FieldName::scalar("shocked", Dimension::NUMBER, Nearest)
    .legacy("shocked")
    .described("1 in a shocked cell, and 0 elsewhere");
pub const FILTER_LENGTH: FieldName = FieldName::scalar("filter_length", Dimension::LENGTH, Linear)
    .legacy("gridded_filtlen")
    .described("The top hat's radius, or the Gaussian's standard deviation");
pub const BULK: FieldName = FieldName::vector("velocity_bulk", Dimension::VelocityWithMean)
    .described("The local mean of the velocity under the filter");
pub const TURBULENT: FieldName = FieldName::vector("velocity_turbulent", Dimension::VELOCITY)
    .legacy("gridded_vturb")
    .described("The velocity less its local mean");
pub const INTERPOLATION_ERROR: FieldName = FieldName::scalar("interpolation_error", Dimension::NUMBER, Nearest)
    .described("The relative error of the mesh's velocity at the particle");
