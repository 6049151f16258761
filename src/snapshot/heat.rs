//! What a file says of the thermal state of its gas.

use std::fmt;

/// How a code stores it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum StoredHeat {
    /// The physical internal energy per mass. In an isothermal run it is the squared sound speed.
    #[default]
    Energy,
    /// The same, but in an isothermal run it is 3/2 of that, as in Phantom.
    MonatomicEnergy,
    /// The physical energy is this times the scale factor to a power, which is -3 (γ - 1) unless stated.
    ComovingEnergy { power: Option<f64> },
    /// P / ρ^γ, in the place of the energy.
    Entropy,
    /// Kelvin. P / ρ is this times the gas constant, over the mean molecular weight.
    Temperature { gas_constant: Option<f64> },
    /// None at all: P / ρ is the constant times ρ^(γ - 1), times the distance from the origin to a power, and at least the floor.
    Polytrope {
        constant: f64,
        radial_power: f64,
        floor: f64,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum EquationOfState {
    #[default]
    Ideal,
    /// Its pressure must be stored. Its sound speed is that of γ = 1 + P / (ρ u).
    GasAndRadiation,
    /// By the code's name for it.
    Other(String),
}

impl fmt::Display for EquationOfState {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Ideal => "an ideal gas",
            Self::GasAndRadiation => "gas and radiation (Phantom's ieos = 12)",
            Self::Other(name) => name,
        })
    }
}

/// For all of the gas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum MolecularWeight {
    Stated(f64),
    /// The code's default, which the run may have changed.
    Usual(f64),
    #[default]
    Unknown,
}

/// What an array states of the factor that makes it physical, in cgs.
#[derive(Clone, Copy, Debug, Default)]
pub struct OwnUnit {
    pub to_cgs: Option<f64>,
    pub a_exponent: Option<f64>,
    pub h_exponent: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Heat {
    pub stored: StoredHeat,
    pub equation_of_state: EquationOfState,
    /// The adiabatic index, if the file states it.
    pub gamma: Option<f64>,
    pub molecular_weight: MolecularWeight,
    pub pressure_unit: OwnUnit,
    pub sound_speed_unit: OwnUnit,
    /// Whether a flag or an option says that the gas cools, or is held at one temperature.
    pub has_cooling: bool,
    /// What the reader had to guess about `stored`.
    pub guess: Option<&'static str>,
}
