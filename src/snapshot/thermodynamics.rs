//! The sound speed, pressure and temperature of the gas, by its law.
//!
//! Those that are not stored follow from θ = P / ρ = (γ - 1) u, in physical units of the snapshot's velocity squared:
//! c = √(γ θ), P = ρ θ and T = μ m_p θ / k.

use super::cosmology::CM_PER_KM;
use super::gas_law::{GasLaw, ThetaSource, WeightSource};
use super::heat::{EquationOfState, StoredHeat};
use super::{RowRange, Snapshot};
use crate::error::Result;
use crate::geometry::distance2;
use crate::params::Quantity;

/// Boltzmann's constant over the proton's mass, in cgs.
const GAS_CONSTANT: f64 = 1.380_649e-16 / 1.672_621_92e-24;
/// Of primordial gas, by mass.
pub const HYDROGEN_FRACTION: f64 = 0.76;
/// In kelvin. Where nothing else tells, hotter gas counts as ionised and colder gas as neutral.
const IONISATION_TEMPERATURE: f64 = 1e4;

/// For some electrons for each hydrogen nucleus.
fn primordial_weight(electron_abundance: f64) -> f64 {
    4.0 / (1.0 + 3.0 * HYDROGEN_FRACTION + 4.0 * HYDROGEN_FRACTION * electron_abundance)
}

pub fn ionised_weight() -> f64 {
    primordial_weight(1.0 + (1.0 - HYDROGEN_FRACTION) / (2.0 * HYDROGEN_FRACTION))
}

impl Snapshot {
    /// k / m_p in the snapshot's units, with velocities in km/s unless those are known.
    pub(super) fn gas_constant(&self) -> f64 {
        GAS_CONSTANT / self.units.cgs.velocity.unwrap_or(CM_PER_KM).powi(2)
    }
}

impl RowRange<'_> {
    /// Physical ones, for a law that has energies.
    pub(super) fn energies(&self, law: &GasLaw) -> Result<Vec<f64>> {
        let power = match law.heat {
            StoredHeat::ComovingEnergy { power } => power.unwrap_or(-3.0 * (law.gamma - 1.0)),
            _ => 0.0,
        };
        let to_physical = self.snapshot.units.a_to(power, "the comoving internal energy")?;
        Ok(changed(self.stored(Quantity::InternalEnergy)?, |energy| energy * to_physical))
    }

    fn gammas(&self, law: &GasLaw) -> Result<Vec<f64>> {
        if law.has_gammas {
            self.stored(Quantity::AdiabaticIndex)
        } else {
            Ok(vec![law.gamma; self.len()])
        }
    }

    fn molecular_weights(&self, law: &GasLaw) -> Result<Vec<f64>> {
        let by_ionisation = |temperature: f64| {
            if temperature >= IONISATION_TEMPERATURE {
                ionised_weight()
            } else {
                primordial_weight(0.0)
            }
        };
        Ok(match law.weight {
            WeightSource::Constant(weight) => vec![weight; self.len()],
            WeightSource::Stored => self.stored(Quantity::MolecularWeight)?,
            WeightSource::ElectronAbundance => changed(self.stored(Quantity::ElectronAbundance)?, primordial_weight),
            WeightSource::Primordial if law.has_temperature => {
                changed(self.stored(Quantity::Temperature)?, by_ionisation)
            }
            WeightSource::Primordial => vec![ionised_weight(); self.len()],
        })
    }

    fn thetas_of_heat(&self, law: &GasLaw) -> Result<Vec<f64>> {
        let compressions = |scale_factor: f64| -> Result<Vec<f64>> {
            let compression = |density: f64| (density / scale_factor.powi(3)).powf(law.gamma - 1.0);
            Ok(changed(self.stored(Quantity::Density)?, compression))
        };
        Ok(match law.heat {
            StoredHeat::Energy | StoredHeat::MonatomicEnergy | StoredHeat::ComovingEnergy { .. } => {
                let if_isothermal = if law.heat == StoredHeat::MonatomicEnergy { 2.0 / 3.0 } else { 1.0 };
                let theta = |energy: f64, gamma: f64| energy * if gamma == 1.0 { if_isothermal } else { gamma - 1.0 };
                paired(self.energies(law)?, self.gammas(law)?, theta)
            }
            StoredHeat::Entropy => {
                let compressions = compressions(self.snapshot.units.comoving_factor("the entropy")?)?;
                paired(self.stored(Quantity::InternalEnergy)?, compressions, |entropy, compression| {
                    entropy * compression
                })
            }
            StoredHeat::Temperature { gas_constant } => {
                let gas_constant = gas_constant.unwrap_or(self.snapshot.gas_constant());
                let theta = |temperature: f64, weight: f64| gas_constant * temperature / weight;
                paired(self.stored(Quantity::Temperature)?, self.molecular_weights(law)?, theta)
            }
            StoredHeat::Polytrope { constant, radial_power, floor } => {
                let by_radius =
                    |position| (constant * distance2([0.0; 3], position).powf(0.5 * radial_power)).max(floor);
                let isothermal = self.vectors(Quantity::Position)?.into_iter().map(by_radius).collect();
                if law.gamma == 1.0 {
                    isothermal
                } else {
                    paired(isothermal, compressions(1.0)?, |theta, compression| theta * compression)
                }
            }
        })
    }

    pub(super) fn thetas(&self, law: &GasLaw) -> Result<Vec<f64>> {
        Ok(match law.theta {
            Some(ThetaSource::Pressure) => {
                paired(self.pressures(law)?, self.stored(Quantity::Density)?, |pressure, density| {
                    pressure / density
                })
            }
            Some(ThetaSource::SoundSpeed) => {
                paired(self.sound_speeds(law)?, self.gammas(law)?, |speed, gamma| speed * speed / gamma)
            }
            Some(ThetaSource::Heat) | None => self.thetas_of_heat(law)?,
        })
    }

    pub(super) fn sound_speeds(&self, law: &GasLaw) -> Result<Vec<f64>> {
        if let Some(to_physical) = law.sound_speed {
            return Ok(changed(self.stored(Quantity::SoundSpeed)?, |speed| speed * to_physical));
        }
        let thetas = self.thetas(law)?;
        let gammas = match law.equation_of_state {
            EquationOfState::GasAndRadiation if !law.has_gammas => {
                paired(self.energies(law)?, thetas.clone(), |energy, theta| 1.0 + theta / energy)
            }
            _ => self.gammas(law)?,
        };
        Ok(paired(thetas, gammas, |theta, gamma| (gamma * theta).sqrt()))
    }

    /// θ times the density as it is stored, which is comoving in a cosmological run.
    pub(super) fn pressures(&self, law: &GasLaw) -> Result<Vec<f64>> {
        Ok(match law.pressure {
            Some(factor) => changed(self.stored(Quantity::Pressure)?, |pressure| pressure * factor),
            None => paired(self.thetas(law)?, self.stored(Quantity::Density)?, |theta, density| {
                theta * density
            }),
        })
    }

    /// In kelvin.
    pub(super) fn temperatures(&self, law: &GasLaw) -> Result<Vec<f64>> {
        if law.has_temperature {
            return self.stored(Quantity::Temperature);
        }
        let gas_constant = self.snapshot.gas_constant();
        Ok(paired(self.thetas(law)?, self.molecular_weights(law)?, |theta, weight| {
            theta * (weight / gas_constant)
        }))
    }
}

fn changed(values: Vec<f64>, change: impl Fn(f64) -> f64) -> Vec<f64> {
    values.into_iter().map(change).collect()
}

fn paired(values: Vec<f64>, others: Vec<f64>, change: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    values
        .into_iter()
        .zip(others)
        .map(|(value, other)| change(value, other))
        .collect()
}
