//! Where the sound speed, the pressure and the temperature come from. The file's own arrays go before any formula.

use super::heat::{EquationOfState, MolecularWeight, StoredHeat};
use crate::params::Quantity;

/// Of θ = P / ρ, which is physical.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ThetaSource {
    /// The stored pressure and density.
    Pressure,
    /// What the code evolves, by the law of an ideal gas.
    Heat,
    SoundSpeed,
}

/// Of the mean molecular weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WeightSource {
    Constant(f64),
    Stored,
    ElectronAbundance,
    /// Primordial gas, which is ionised unless a stored temperature is below 10⁴ K.
    Primordial,
}

#[derive(Clone, Debug)]
pub struct GasLaw {
    pub heat: StoredHeat,
    pub equation_of_state: EquationOfState,
    /// For the gas as a whole.
    pub gamma: f64,
    /// Present if nothing tells the adiabatic index.
    pub guess_of_gamma: Option<String>,
    /// Whether each particle has an index of its own.
    pub has_gammas: bool,
    /// Present if it is stored: the factor that makes it θ times the stored density.
    pub pressure: Option<f64>,
    /// Present if it is stored: the factor that makes it physical.
    pub sound_speed: Option<f64>,
    pub has_temperature: bool,
    pub theta: Option<ThetaSource>,
    pub weight: WeightSource,
}

impl GasLaw {
    pub fn is_ideal(&self) -> bool {
        self.equation_of_state == EquationOfState::Ideal
    }

    /// What [`ThetaSource::Heat`] reads.
    pub fn arrays_of_heat(&self) -> &'static [Quantity] {
        match self.heat {
            StoredHeat::Energy | StoredHeat::MonatomicEnergy | StoredHeat::ComovingEnergy { .. } => {
                &[Quantity::InternalEnergy]
            }
            StoredHeat::Entropy => &[Quantity::InternalEnergy, Quantity::Density],
            StoredHeat::Temperature { .. } => &[Quantity::Temperature],
            StoredHeat::Polytrope { .. } if self.gamma == 1.0 => &[],
            StoredHeat::Polytrope { .. } => &[Quantity::Density],
        }
    }

    /// Whether the heat is an energy, with which a stored pressure or sound speed can be compared.
    pub fn has_energy(&self) -> bool {
        self.arrays_of_heat() == [Quantity::InternalEnergy]
    }
}

impl WeightSource {
    /// The user's word goes first, then the file's. `has` tells which arrays there are.
    pub fn choose(given: Option<f64>, of_header: MolecularWeight, has: impl Fn(Quantity) -> bool) -> Self {
        match (given, of_header) {
            (Some(weight), _) => Self::Constant(weight),
            _ if has(Quantity::MolecularWeight) => Self::Stored,
            (None, MolecularWeight::Stated(weight)) => Self::Constant(weight),
            _ if has(Quantity::ElectronAbundance) => Self::ElectronAbundance,
            (None, MolecularWeight::Usual(weight)) => Self::Constant(weight),
            (None, MolecularWeight::Unknown) => Self::Primordial,
        }
    }
}
