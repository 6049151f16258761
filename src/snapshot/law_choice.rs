//! Chooses the law of a snapshot's gas, and tests the adiabatic index against a few thousand of its particles.

use super::gas_law::{GasLaw, ThetaSource, WeightSource};
use super::heat::{EquationOfState, StoredHeat};
use super::{RowRange, Snapshot};
use crate::error::Result;
use crate::params::Exponents;
use crate::params::Quantity::{self, AdiabaticIndex, Density, InternalEnergy, Pressure, SoundSpeed, Temperature};

const MONATOMIC: f64 = 5.0 / 3.0;
/// The particles that are looked at lie in this many runs of rows, spread over the first file with gas.
const RUNS: u64 = 4;
const ROWS_IN_A_RUN: u64 = 1024;
/// Some kinds of SPH smooth the pressure apart from the density, so the two differ by a few percent of γ - 1.
const SAME_GAMMA: f64 = 0.02;
/// The stiffest gas of any code has 3.
const POSSIBLE_GAMMAS: std::ops::RangeInclusive<f64> = 1.0005..=3.1;
/// Values in single precision that differ by less than this share are the same.
const SAME_VALUE: f64 = 1e-5;
/// Gas of one energy is taken for a hint at an isothermal run if its density varies by this factor.
const ISOTHERMAL_CONTRAST: f64 = 4.0;

/// Some rows of the gas, which are the same on every rank.
struct Probe<'a>(Vec<RowRange<'a>>);

impl Probe<'_> {
    fn values(&self, read: impl Fn(&RowRange) -> Result<Vec<f64>>) -> Result<Vec<f64>> {
        Ok(self.0.iter().map(read).collect::<Result<Vec<_>>>()?.concat())
    }

    fn stored(&self, quantity: Quantity) -> Result<Vec<f64>> {
        self.values(|rows| rows.stored(quantity))
    }

    /// Its largest value over its smallest.
    fn contrast(&self, quantity: Quantity) -> Result<f64> {
        let values = self.stored(quantity)?;
        Ok(values.iter().copied().fold(0.0, f64::max) / values.iter().copied().fold(f64::INFINITY, f64::min))
    }
}

/// Of those that are positive and finite.
fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().filter(|value| *value > 0.0 && value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn median_ratio(above: Vec<f64>, below: Vec<f64>) -> Option<f64> {
    median(above.into_iter().zip(below).map(|(above, below)| above / below))
}

impl Snapshot {
    /// It is chosen when it is first needed, as most runs read no heat.
    pub(super) fn gas_law(&self, needed_by: &str) -> Result<&GasLaw> {
        if let Some(law) = self.gas_law.get() {
            return Ok(law);
        }
        let law = self
            .plausible_law(needed_by)
            .map_err(|error| error.within(self.files[0].display()))?;
        Ok(self.gas_law.get_or_init(|| law))
    }

    /// The adiabatic index. Until a law is chosen, it is the user's, the file's, or that of a monatomic gas.
    pub fn gamma(&self) -> f64 {
        self.gas_law
            .get()
            .map_or(self.stated_gamma().unwrap_or(MONATOMIC), |law| law.gamma)
    }

    fn stated_gamma(&self) -> Option<f64> {
        self.input.gamma.or(self.header.heat.gamma.filter(|&gamma| gamma >= 1.0))
    }

    fn probe(&self) -> Result<Probe<'_>> {
        let member = self.first_with_gas()?;
        let count = member.header().gas_count;
        let rows = |run: u64| count * run / RUNS..(count * run / RUNS + ROWS_IN_A_RUN).min(count * (run + 1) / RUNS);
        let runs = (0..RUNS).map(rows).filter(|rows| !rows.is_empty());
        Ok(Probe(
            runs.map(|rows| RowRange::new(self, member.clone(), rows, u64::MAX)).collect(),
        ))
    }

    fn is_named(&self, quantity: Quantity) -> bool {
        self.input.fields.of(quantity).is_some()
    }

    /// A stored pressure or sound speed that no gas of the stored energy could have is in some other unit.
    fn plausible_law(&self, needed_by: &str) -> Result<GasLaw> {
        let probe = self.probe()?;
        let (mut law, mut measured) = self.choose_law(&probe, true, needed_by)?;
        let is_named = self.is_named(Pressure) || self.is_named(SoundSpeed);
        let is_impossible = |gamma: &f64| *gamma != 1.0 && !POSSIBLE_GAMMAS.contains(gamma);
        let can_do_without = law.is_ideal() && law.has_energy() && self.has(InternalEnergy) && !is_named;
        if let Some(gamma) = measured.filter(|gamma| is_impossible(gamma) && can_do_without && law.gamma != 1.0) {
            self.assumptions.make(format!(
                "only the internal energy is used, as the snapshot's other arrays would imply gamma = {gamma:.4}, and so have other units"
            ));
            (law, measured) = self.choose_law(&probe, false, needed_by)?;
        }
        self.settle_gamma(&probe, &mut law, measured)?;
        Ok(law)
    }

    /// Also gives the adiabatic index that the stored arrays imply. Without `trust` only the heat is used.
    fn choose_law(&self, probe: &Probe, trust: bool, needed_by: &str) -> Result<(GasLaw, Option<f64>)> {
        let stated = &self.header.heat;
        let is_named = |quantity| self.is_named(quantity);
        // Initial conditions, and codes that do not work an array out, fill it with zeros.
        let is_filled =
            |quantity| Ok(self.has(quantity) && (is_named(quantity) || median(probe.stored(quantity)?).is_some()));
        // An energy that the user names goes before the file's other arrays, and holds energies whatever the header says.
        let is_believed =
            |quantity| Ok(trust && (is_named(quantity) || !is_named(InternalEnergy)) && is_filled(quantity)?);
        let has_temperature = is_filled(Temperature)?;
        let heat = match stated.stored {
            StoredHeat::Energy if has_temperature && !self.has(InternalEnergy) => {
                StoredHeat::Temperature { gas_constant: None }
            }
            StoredHeat::ComovingEnergy { .. } | StoredHeat::MonatomicEnergy => stated.stored,
            _ if is_named(InternalEnergy) => StoredHeat::Energy,
            _ => stated.stored,
        };
        let has_weights = is_filled(Quantity::MolecularWeight)?;
        let mut law = GasLaw {
            heat,
            equation_of_state: stated.equation_of_state.clone(),
            gamma: self.gamma(),
            guess_of_gamma: None,
            has_gammas: self.input.gamma.is_none() && is_filled(AdiabaticIndex)?,
            pressure: None,
            sound_speed: None,
            has_temperature,
            theta: None,
            weight: WeightSource::choose(self.input.mean_molecular_weight, stated.molecular_weight, |quantity| {
                if quantity == Quantity::MolecularWeight {
                    has_weights
                } else {
                    self.has(quantity)
                }
            }),
        };
        let has_heat = law.arrays_of_heat().iter().all(|&quantity| self.has(quantity));
        let energies = (has_heat && law.has_energy()).then(|| probe.values(|rows| rows.energies(&law)));
        let is_comoving = matches!(heat, StoredHeat::ComovingEnergy { .. });
        let energies = energies.transpose()?;
        if is_believed(SoundSpeed)? {
            let usual = if is_comoving { -1.5 * (law.gamma - 1.0) } else { 0.0 };
            let own = stated.sound_speed_unit;
            let to_physical = self.units.a_to(own.a_exponent.unwrap_or(usual), needed_by)?;
            law.sound_speed = Some(to_physical * self.units.factor_from(own, Exponents::SPEED));
        }
        if is_believed(Pressure)? {
            let unit = self.units.factor_from(stated.pressure_unit, Exponents::PRESSURE);
            law.pressure = Some(unit * self.pressure_factor(probe, &law, energies.as_deref(), needed_by)?);
        }
        law.theta = [
            (ThetaSource::Pressure, law.pressure.is_some() && self.has(Density)),
            (ThetaSource::Heat, law.is_ideal() && has_heat),
            (ThetaSource::SoundSpeed, law.is_ideal() && law.sound_speed.is_some()),
        ]
        .into_iter()
        .find_map(|(source, is_there)| is_there.then_some(source));
        let measured = if trust { self.measured_gamma(probe, &law, energies)? } else { None };
        Ok((law, measured))
    }

    /// Codes that evolve a comoving entropy store P a^(3γ), and the others P a³.
    fn pressure_factor(&self, probe: &Probe, law: &GasLaw, energies: Option<&[f64]>, needed_by: &str) -> Result<f64> {
        let of_density = if self.units.is_comoving { 3.0 } else { 0.0 };
        let of_entropy_codes = of_density * (1.0 - law.gamma);
        let is_comoving = matches!(law.heat, StoredHeat::ComovingEnergy { .. });
        let known = self.header.heat.pressure_unit.a_exponent.map(|power| power + of_density);
        if let Some(power) = known.or(is_comoving.then_some(of_entropy_codes)) {
            return self.units.a_to(power, needed_by);
        }
        let factor = self.units.a_to(of_entropy_codes, needed_by)?;
        if factor == 1.0 {
            return Ok(1.0);
        }
        let mut per_energy = None;
        if let Some(energies) = energies.filter(|_| self.has(Density)) {
            let densities = probe.stored(Density)?;
            per_energy = median_ratio(
                probe.stored(Pressure)?,
                densities.iter().zip(energies).map(|(a, b)| a * b).collect(),
            );
        }
        // Either convention shows by giving the index that is expected.
        let fits =
            |factor: &f64| per_energy.is_some_and(|ratio| (1.0 + ratio * factor - law.gamma).abs() <= SAME_GAMMA);
        let miss = |factor: &f64| (per_energy.unwrap_or(1.0) * factor - (law.gamma - 1.0)).abs();
        let fitting = [1.0, factor]
            .into_iter()
            .filter(fits)
            .min_by(|a, b| miss(a).total_cmp(&miss(b)));
        Ok(fitting.unwrap_or_else(|| {
            self.assumptions.make(
                "the stored pressure does not state its power of a, and is taken to be the physical one times a^3; input.gamma lets the program tell",
            );
            1.0
        }))
    }

    /// The index that the stored arrays imply, if they do.
    fn measured_gamma(&self, probe: &Probe, law: &GasLaw, energies: Option<Vec<f64>>) -> Result<Option<f64>> {
        if law.has_gammas {
            return Ok(median(probe.stored(AdiabaticIndex)?));
        }
        let is_weight_known = law.weight == WeightSource::Stored || self.input.mean_molecular_weight.is_some();
        let thetas = if law.theta == Some(ThetaSource::Pressure) {
            Some(probe.values(|rows| rows.thetas(law)))
        } else {
            let by_temperature = GasLaw {
                heat: StoredHeat::Temperature { gas_constant: None },
                theta: None,
                ..law.clone()
            };
            let can_tell = law.has_temperature && is_weight_known && self.units.cgs.velocity.is_some();
            can_tell.then(|| probe.values(|rows| rows.thetas(&by_temperature)))
        };
        let speeds = law.sound_speed.map(|_| probe.values(|rows| rows.sound_speeds(law)));
        let squares = speeds
            .transpose()?
            .map(|speeds| speeds.iter().map(|speed| speed * speed).collect());
        let energies = energies.filter(|_| !matches!(law.equation_of_state, EquationOfState::Other(_)));
        // An isothermal run may store the squared sound speed in the place of the energy.
        let is_isothermal =
            |ratio: f64| Ok((ratio - 1.0).abs() < SAME_GAMMA && probe.contrast(InternalEnergy)? < 1.0 + SAME_VALUE);
        let (ratio, gamma): (_, fn(f64) -> f64) = match (squares, thetas.transpose()?, energies) {
            (Some(squares), Some(thetas), _) => return Ok(median_ratio(squares, thetas)),
            (None, Some(thetas), Some(energies)) => (median_ratio(thetas, energies), |ratio| 1.0 + ratio),
            (Some(squares), None, Some(energies)) => {
                (median_ratio(squares, energies), |ratio| 0.5 + (0.25 + ratio).sqrt())
            }
            _ => return Ok(None),
        };
        let Some(ratio) = ratio else { return Ok(None) };
        Ok(Some(if is_isothermal(ratio)? { 1.0 } else { gamma(ratio) }))
    }

    fn settle_gamma(&self, probe: &Probe, law: &mut GasLaw, measured: Option<f64>) -> Result<()> {
        let has_energies = law.has_energy() && self.has(InternalEnergy);
        // A header's index says nothing of gas that is not ideal, or whose particles have their own.
        let stated = if law.is_ideal() && !law.has_gammas {
            self.stated_gamma()
        } else {
            self.input.gamma
        };
        let differs = |from: f64| measured.filter(|measured| (measured - from).abs() > SAME_GAMMA);
        match (stated, measured) {
            (Some(stated), _) => {
                let is_held_isothermal = stated == 1.0 && self.input.gamma.is_none();
                if let Some(measured) = differs(stated).filter(|_| !is_held_isothermal) {
                    log::warn!(
                        "the snapshot's arrays imply gamma = {measured:.3}, and not {stated:.3}; they are used wherever they suffice"
                    );
                }
            }
            (None, Some(measured)) if !law.is_ideal() || law.has_gammas => law.gamma = measured.max(1.0),
            (None, Some(_)) => {
                if let Some(measured) = differs(MONATOMIC) {
                    law.gamma = measured.max(1.0);
                    self.assumptions.make(format!(
                        "gamma is taken to be {:.4}, which the snapshot's arrays imply",
                        law.gamma
                    ));
                }
            }
            (None, None) => {
                let looks_isothermal = has_energies
                    && self.has(Density)
                    && probe.contrast(InternalEnergy)? < 1.0 + SAME_VALUE
                    && probe.contrast(Density)? > ISOTHERMAL_CONTRAST;
                let advice = match looks_isothermal {
                    true => {
                        "its gas has one energy at all densities, so if the run was isothermal, set input.gamma = 1"
                    }
                    false => "input.gamma sets it",
                };
                law.guess_of_gamma =
                    Some(format!("gamma is taken to be 5/3, as the snapshot does not state it; {advice}"));
            }
        }
        Ok(())
    }
}
