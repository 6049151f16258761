//! The sound speed, pressure and temperature of an ideal gas, from whatever a code stores.
//!
//! All follow from θ = P / ρ = (γ - 1) u, in physical units of the snapshot's velocity squared:
//! c = √(γ θ), P = ρ θ and T = μ m_p θ / k.

use super::file::{CM_PER_KM, StoredHeat};
use super::{RowRange, Snapshot};
use crate::error::{Result, bad_input};
use crate::geometry::distance2;
use crate::params::Quantity;

/// Boltzmann's constant over the proton's mass, in cgs.
const GAS_CONSTANT: f64 = 1.380_649e-16 / 1.672_621_92e-24;
/// Of primordial gas, by mass.
const HYDROGEN_FRACTION: f64 = 0.76;
/// Electrons for each hydrogen nucleus, in fully ionised primordial gas.
const FULLY_IONISED: f64 = 1.0 + (1.0 - HYDROGEN_FRACTION) / (2.0 * HYDROGEN_FRACTION);
/// In kelvin. Where nothing else tells, hotter gas counts as ionised and colder gas as neutral.
const IONISATION_TEMPERATURE: f64 = 1e4;

fn molecular_weight(electron_abundance: f64) -> f64 {
    4.0 / (1.0 + 3.0 * HYDROGEN_FRACTION + 4.0 * HYDROGEN_FRACTION * electron_abundance)
}

impl Snapshot {
    /// The adiabatic index: the user's, the file's, or that of a monatomic gas.
    pub fn gamma(&self) -> f64 {
        self.input
            .gamma
            .or(self.header.gamma.filter(|&gamma| gamma >= 1.0))
            .unwrap_or(5.0 / 3.0)
    }

    /// Of the snapshot, for the uses that cannot do without: it is 1 in an isolated run.
    pub fn scale_factor(&self, needed_by: &str) -> Result<f64> {
        let header = &self.header;
        let isolated = (header.velocity_power == Some(0.0)).then_some(1.0);
        let known = self
            .input
            .scale_factor
            .or(header.scale_factor)
            .or(isolated)
            .or(header.evident_scale_factor());
        known.filter(|&factor| factor > 0.0).ok_or_else(|| {
            bad_input!(
                "{needed_by} depends on whether the run was cosmological, which the snapshot does not say: \
                 set input.scale_factor to its expansion factor, or to 1 if it was not"
            )
        })
    }

    /// A dataset that the user names holds energies, whatever else the header says.
    fn heat(&self) -> StoredHeat {
        let is_named = self.input.fields.of(Quantity::InternalEnergy).is_some();
        let is_comoving = matches!(self.header.heat, StoredHeat::ComovingEnergy { .. });
        if is_named && !is_comoving { StoredHeat::Energy } else { self.header.heat }
    }

    /// Whether gas may lose the heat of a shock. Cutouts drop their flags, so the arrays of cooling runs count too.
    pub fn can_radiate(&self) -> bool {
        let has_fixed_entropy = self.gamma() == 1.0 || matches!(self.heat(), StoredHeat::Polytrope { .. });
        let has_arrays = self.has(Quantity::ElectronAbundance) || !self.subgrid_gas().is_empty();
        has_fixed_entropy || has_arrays || self.header.has_cooling
    }

    /// k / m_p in the snapshot's units, with velocities in km/s unless the file tells.
    fn gas_constant(&self) -> f64 {
        GAS_CONSTANT / self.header.units.velocity.unwrap_or(CM_PER_KM).powi(2)
    }

    /// Of ionised gas at a temperature in kelvin, in the snapshot's units.
    pub fn sound_speed_at(&self, temperature: f64) -> f64 {
        (self.gamma() * self.gas_constant() * temperature / molecular_weight(FULLY_IONISED)).sqrt()
    }

    /// Fails unless the sound speed can be worked out. Returns what is assumed for it.
    pub fn require_heat(&self, needed_by: &str) -> Result<String> {
        let source = match self.heat() {
            StoredHeat::Energy => self
                .require(Quantity::InternalEnergy, needed_by)
                .map(|()| "the internal energy".into()),
            StoredHeat::ComovingEnergy { .. } => {
                self.require(Quantity::InternalEnergy, needed_by)?;
                Ok(format!("the comoving internal energy at a = {}", self.scale_factor(needed_by)?))
            }
            StoredHeat::Entropy => {
                self.require(Quantity::InternalEnergy, needed_by)?;
                self.require(Quantity::Density, "the entropy that this file holds in the place of energy")?;
                self.scale_factor(needed_by)?;
                Ok("entropy, as the header's flag says; name the block in input.fields.internal_energy if it holds energy".into())
            }
            StoredHeat::Temperature { gas_constant, molecular_weight } => {
                self.require(Quantity::Temperature, needed_by)?;
                if gas_constant.is_none() && self.header.units.velocity.is_none() {
                    return Err(bad_input!(
                        "{needed_by} needs the units for the file's temperatures; put the run's .param file beside it"
                    ));
                }
                let weight =
                    molecular_weight.map_or("0.59 above 1e4 K and 1.22 below".into(), |weight| weight.to_string());
                Ok(format!("the temperature, with a mean molecular weight of {weight}"))
            }
            StoredHeat::Polytrope { .. } => {
                if self.gamma() != 1.0 {
                    self.require(Quantity::Density, needed_by)?;
                }
                Ok("the header's equation of state".into())
            }
        };
        source.map(|source: String| format!("the sound speed comes from {source}, with gamma = {:.4}", self.gamma()))
    }

    /// Fails unless the temperature is stored or can be worked out. Returns what is assumed for it.
    pub fn require_temperature(&self, needed_by: &str) -> Result<String> {
        if self.has(Quantity::Temperature) {
            return Ok("the temperature is the file's own".into());
        }
        self.require_heat(needed_by)?;
        let ionisation = if self.has(Quantity::ElectronAbundance) {
            "the file's electron abundance"
        } else {
            "full ionisation"
        };
        let unit = if self.header.units.velocity.is_some() {
            "the file's units"
        } else {
            "velocities in km/s, as the file gives no units"
        };
        Ok(format!(
            "the temperature assumes gamma = {:.4}, a hydrogen fraction of {HYDROGEN_FRACTION}, {ionisation} and {unit}",
            self.gamma()
        ))
    }
}

impl RowRange<'_> {
    /// θ = P / ρ.
    fn pressure_per_density(&self) -> Result<Vec<f64>> {
        let snapshot = self.snapshot;
        let gamma = snapshot.gamma();
        let per_energy = if gamma == 1.0 { 1.0 } else { gamma - 1.0 };
        let times = |values: Vec<f64>, factor: f64| values.into_iter().map(|value| value * factor).collect();
        let compressions = |scale_factor: f64| -> Result<Vec<f64>> {
            Ok(self
                .stored(Quantity::Density)?
                .into_iter()
                .map(|density| (density / scale_factor.powi(3)).powf(gamma - 1.0))
                .collect())
        };
        Ok(match snapshot.heat() {
            StoredHeat::Energy => times(self.stored(Quantity::InternalEnergy)?, per_energy),
            StoredHeat::ComovingEnergy { power } => {
                let to_physical = snapshot.scale_factor("the energy")?.powf(power.unwrap_or(-3.0 * (gamma - 1.0)));
                times(self.stored(Quantity::InternalEnergy)?, per_energy * to_physical)
            }
            StoredHeat::Entropy => product(
                self.stored(Quantity::InternalEnergy)?,
                compressions(snapshot.scale_factor("the entropy")?)?,
            ),
            StoredHeat::Temperature { gas_constant, molecular_weight: weight } => {
                let gas_constant = gas_constant.unwrap_or(snapshot.gas_constant());
                let by_ionisation = |temperature: f64| {
                    molecular_weight(if temperature >= IONISATION_TEMPERATURE { FULLY_IONISED } else { 0.0 })
                };
                let temperatures = self.stored(Quantity::Temperature)?.into_iter();
                temperatures
                    .map(|temperature| {
                        gas_constant * temperature / weight.unwrap_or_else(|| by_ionisation(temperature))
                    })
                    .collect()
            }
            StoredHeat::Polytrope { constant, radial_power } => {
                let by_radius = |position| constant * distance2([0.0; 3], position).powf(0.5 * radial_power);
                let isothermal = self.vectors(Quantity::Position)?.into_iter().map(by_radius).collect();
                if gamma == 1.0 { isothermal } else { product(isothermal, compressions(1.0)?) }
            }
        })
    }

    pub(super) fn sound_speeds(&self) -> Result<Vec<f64>> {
        let gamma = self.snapshot.gamma();
        Ok(self
            .pressure_per_density()?
            .into_iter()
            .map(|theta| (gamma * theta).sqrt())
            .collect())
    }

    /// With the density as it is stored, which is comoving in a cosmological run.
    pub(super) fn pressures(&self) -> Result<Vec<f64>> {
        Ok(product(self.pressure_per_density()?, self.stored(Quantity::Density)?))
    }

    /// In kelvin.
    pub(super) fn temperatures(&self) -> Result<Vec<f64>> {
        if self.snapshot.has(Quantity::Temperature) {
            return self.stored(Quantity::Temperature);
        }
        let has_electrons = self.snapshot.has(Quantity::ElectronAbundance);
        let electrons = if has_electrons {
            self.stored(Quantity::ElectronAbundance)?
        } else {
            vec![FULLY_IONISED; self.len()]
        };
        let gas_constant = self.snapshot.gas_constant();
        Ok(product(
            self.pressure_per_density()?,
            electrons
                .into_iter()
                .map(|electrons| molecular_weight(electrons) / gas_constant)
                .collect(),
        ))
    }
}

fn product(mut values: Vec<f64>, factors: Vec<f64>) -> Vec<f64> {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values
}
