//! Whether a snapshot can give a sound speed, a pressure or a temperature, and what is assumed for each.

use super::Snapshot;
use super::gas_law::{GasLaw, ThetaSource, WeightSource};
use super::heat::{EquationOfState, MolecularWeight, StoredHeat};
use super::thermodynamics::{HYDROGEN_FRACTION, ionised_weight};
use crate::error::{Error, Result, bad_input};
use crate::params::Quantity;

impl Snapshot {
    /// Like [`Self::require`], for a scalar that may be worked out from others.
    pub fn require_scalar(&self, quantity: Quantity, needed_by: &str) -> Result<()> {
        match quantity {
            Quantity::SoundSpeed => self.require_sound_speed(needed_by),
            Quantity::Pressure => self.require_pressure(needed_by),
            Quantity::Temperature => self.require_temperature(needed_by),
            _ => self.require(quantity, needed_by),
        }
    }

    fn require_sound_speed(&self, needed_by: &str) -> Result<()> {
        let law = self.gas_law(needed_by)?;
        let mut source = "the file's own array";
        if law.sound_speed.is_none() {
            match law.equation_of_state {
                _ if law.has_gammas => {}
                EquationOfState::Ideal => {}
                EquationOfState::GasAndRadiation => self.require(Quantity::InternalEnergy, needed_by)?,
                EquationOfState::Other(_) => return Err(self.unknown_law(law, "sound speed", needed_by)),
            }
            source = self.require_theta(law, "sound speed", needed_by)?;
        }
        // Whatever takes the sound speed, such as the shock finder, takes the index too.
        law.guess_of_gamma.iter().for_each(|guess| self.assumptions.make(guess));
        log::info!("the sound speed comes from {source}, with gamma = {:.4}", law.gamma);
        Ok(())
    }

    fn require_pressure(&self, needed_by: &str) -> Result<()> {
        let law = self.gas_law(needed_by)?;
        if law.pressure.is_none() {
            self.require_theta(law, "pressure", needed_by)?;
            self.require(Quantity::Density, needed_by)?;
        }
        Ok(())
    }

    fn require_temperature(&self, needed_by: &str) -> Result<()> {
        let law = self.gas_law(needed_by)?;
        if law.has_temperature {
            return Ok(());
        }
        if !law.is_ideal() {
            return Err(self.unknown_law(law, "temperature", needed_by));
        }
        self.require_theta(law, "temperature", needed_by)?;
        self.assume_weight(law);
        self.assume_unit_of_speed();
        Ok(())
    }

    /// Says where θ comes from.
    fn require_theta(&self, law: &GasLaw, wanted: &str, needed_by: &str) -> Result<&'static str> {
        match law.theta {
            Some(ThetaSource::Pressure) => return Ok("the stored pressure and density"),
            None if !law.is_ideal() => return Err(self.unknown_law(law, wanted, needed_by)),
            Some(ThetaSource::SoundSpeed) => {}
            Some(ThetaSource::Heat) | None => {
                law.arrays_of_heat()
                    .iter()
                    .try_for_each(|&quantity| self.require(quantity, needed_by))?;
            }
        }
        let source = match law.heat {
            _ if law.theta == Some(ThetaSource::SoundSpeed) => "the stored sound speed",
            StoredHeat::Energy | StoredHeat::MonatomicEnergy => "the internal energy",
            StoredHeat::ComovingEnergy { .. } => "the comoving internal energy",
            StoredHeat::Entropy => self.units.comoving_factor(needed_by).map(|_| "the entropy")?,
            StoredHeat::Temperature { gas_constant } => {
                if gas_constant.is_none() && self.units.cgs.velocity.is_none() {
                    return Err(bad_input!(
                        "{needed_by} needs the units for the file's temperatures; set input.units, or put a Tipsy run's .param file beside it"
                    ));
                }
                self.assume_weight(law);
                return Ok("the temperature");
            }
            StoredHeat::Polytrope { .. } => "the header's equation of state",
        };
        if law.heat == self.header.heat.stored && self.input.fields.of(Quantity::InternalEnergy).is_none() {
            self.header.heat.guess.iter().for_each(|&guess| self.assumptions.make(guess));
        }
        law.guess_of_gamma.iter().for_each(|guess| self.assumptions.make(guess));
        Ok(source)
    }

    fn unknown_law(&self, law: &GasLaw, wanted: &str, needed_by: &str) -> Error {
        bad_input!(
            "{}: {needed_by} needs the {wanted}, which the file does not store, and which the program cannot work out \
             for its equation of state, {}; input.fields can name an array for it",
            self.files[0].display(),
            law.equation_of_state
        )
    }

    fn assume_weight(&self, law: &GasLaw) {
        let is_usual = matches!(self.header.heat.molecular_weight, MolecularWeight::Usual(_));
        let guess = match law.weight {
            WeightSource::Constant(weight) if is_usual && self.input.mean_molecular_weight.is_none() => {
                format!("{weight}, which is the code's default")
            }
            WeightSource::Constant(_) | WeightSource::Stored => return,
            WeightSource::ElectronAbundance => {
                format!("that of the file's electron abundance, with a hydrogen fraction of {HYDROGEN_FRACTION}")
            }
            WeightSource::Primordial if law.has_temperature => {
                "0.59 above 1e4 K and 1.22 below, as for primordial gas".into()
            }
            WeightSource::Primordial => "0.59, as for primordial gas at full ionisation".into(),
        };
        self.assumptions.make(format!(
            "the mean molecular weight is taken to be {guess}; input.mean_molecular_weight sets it"
        ));
    }

    fn assume_unit_of_speed(&self) {
        if self.units.cgs.velocity.is_none() {
            self.assumptions.make(
                "temperatures take the snapshot's velocities to be in km/s, as it gives no units; set input.units",
            );
        }
    }

    /// Of ionised gas, or of gas with the user's molecular weight, at a temperature in kelvin.
    pub fn sound_speed_at(&self, temperature: f64) -> f64 {
        if temperature > 0.0 {
            self.assume_unit_of_speed();
        }
        let weight = self.input.mean_molecular_weight.unwrap_or(ionised_weight());
        (self.gamma() * self.gas_constant() * temperature / weight).sqrt()
    }

    /// Whether gas may lose the heat of a shock. Cutouts drop their flags, so the arrays of cooling runs count too.
    pub fn can_radiate(&self) -> bool {
        let is_polytrope = self
            .gas_law
            .get()
            .is_some_and(|law| matches!(law.heat, StoredHeat::Polytrope { .. }));
        let has_arrays = self.has(Quantity::ElectronAbundance) || !self.subgrid_gas().is_empty();
        self.gamma() == 1.0 || is_polytrope || has_arrays || self.header.heat.has_cooling
    }
}
