//! The kinetic energy of each part of the velocity, and the cross terms that complete the budget.
//!
//! With E(a) = ½ Σ m a² and X(a, b) = Σ m a·b, E(a + b) = E(a) + E(b) + X(a, b). The sums run over the samples.

use super::statistic::{Request, Statistic};
use crate::error::Result;
use crate::geometry::{dot, plus};
use crate::params::fields::{BULK, COMPRESSIVE, HARMONIC, RESIDUAL, SOLENOIDAL, TURBULENT, VELOCITY};
use crate::params::{Exponents, FieldName, FilterMode, Reader};
use crate::plan::{Plan, Setup};
use crate::state::Item::AtSamples;
use crate::state::{Item, MeshState, Sink};
use crate::table::{Attribute, RUN, Table};

/// `[scales]` has columns of these names too.
const DESCRIPTIONS: [(&str, &str); 2] = [
    (
        "energy_bulk",
        "The kinetic energy of velocity_bulk, which is the mean under [filter]",
    ),
    (
        "energy_turbulent",
        "The kinetic energy of velocity_turbulent, which is the velocity less the mean under [filter] at the same point; \
         it is not the sub-filter energy of /scales, and is mostly several times smaller",
    ),
];

struct EnergyRequest;

struct EnergyBudget {
    decomposed: FieldName,
    /// In the snapshot's units.
    terms: Vec<(&'static str, f64)>,
}

pub fn read(_: &mut Reader) -> Option<Box<dyn Request>> {
    Some(Box::new(EnergyRequest))
}

impl Request for EnergyRequest {
    fn name(&self) -> &'static str {
        "energies"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let reynolds = (setup.filter.mode != FilterMode::Off).then(|| vec![BULK, TURBULENT]);
        let helmholtz = [setup.helmholtz_parts(), vec![RESIDUAL]].concat();
        let groups = [vec![VELOCITY], helmholtz].into_iter().chain(reynolds);
        groups.map(|fields| fields.into_iter().map(AtSamples).collect()).collect()
    }

    fn plan(&self, plan: &Plan) -> Result<Box<dyn Statistic>> {
        Ok(Box::new(EnergyBudget {
            decomposed: plan.setup.filter.decomposed(),
            terms: Vec::new(),
        }))
    }
}

impl Sink for EnergyBudget {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        if items.contains(&AtSamples(VELOCITY)) {
            self.add_total(state);
        } else if items.contains(&AtSamples(BULK)) {
            self.add_reynolds(state);
        } else {
            self.add_helmholtz(state, items.contains(&AtSamples(HARMONIC)));
        }
        Ok(())
    }
}

impl Statistic for EnergyBudget {
    fn finish(self: Box<Self>, _: &MeshState) -> Table {
        log::info!("kinetic energy:");
        for (part, energy) in &self.terms {
            log::info!("  {:<18}{energy:>12.4e}", part.replace('_', " "));
        }
        let of_filter = DESCRIPTIONS.iter().filter(|_| self.decomposed == TURBULENT);
        let descriptions = of_filter.map(|&(name, text)| (name.into(), text.into())).collect();
        self.terms
            .iter()
            .fold(Table { descriptions, ..Table::new(RUN) }, |table, &(part, energy)| {
                table.with_measure(format!("energy_{part}"), Exponents::KINETIC_ENERGY, Attribute::Number(energy))
            })
    }
}

/// All are collective.
impl EnergyBudget {
    /// `per_mass` gives each term for one sample, in the program's units.
    fn add<const N: usize>(
        &mut self,
        state: &MeshState,
        names: [&'static str; N],
        per_mass: impl Fn(usize) -> [f64; N] + Sync,
    ) {
        let masses = &state.samples().masses;
        let term = |row: usize| per_mass(row).map(|term| term * f64::from(masses[row]));
        let sums = state.comm.phase("sums", || state.comm.exact_sum_over(masses.len(), term));
        self.terms
            .extend(names.into_iter().zip(sums.map(|sum| sum * state.units.energy())));
    }

    fn add_total(&mut self, state: &MeshState) {
        let offset = state.units.offset_in_program_units();
        let total = state.at_samples(VELOCITY);
        self.add(state, ["total"], |row| {
            let total = plus(total[row].map(f64::from), offset);
            [0.5 * dot(total, total)]
        });
    }

    fn add_reynolds(&mut self, state: &MeshState) {
        let offset = state.units.offset_in_program_units();
        let [bulk, turbulent] = [BULK, TURBULENT].map(|part| state.at_samples(part));
        self.add(state, ["bulk", "turbulent", "cross"], |row| {
            let bulk = plus(bulk[row].map(f64::from), offset);
            let turbulent = turbulent[row].map(f64::from);
            [0.5 * dot(bulk, bulk), 0.5 * dot(turbulent, turbulent), dot(bulk, turbulent)]
        });
    }

    fn add_helmholtz(&mut self, state: &MeshState, has_harmonic: bool) {
        let mean = state.mean_velocity(self.decomposed).map(|along| along / state.units.velocity);
        let parts = [COMPRESSIVE, SOLENOIDAL, RESIDUAL].map(|part| state.at_samples::<3>(part));
        let harmonic = has_harmonic.then(|| state.at_samples(HARMONIC));
        let names = [
            "compressive",
            "solenoidal",
            "harmonic",
            "mean",
            "residual",
            "cross_components",
            "cross_mean",
            "cross_residual",
        ];
        self.add(state, names, |row| {
            let compressive = parts[0][row].map(f64::from);
            let solenoidal = parts[1][row].map(f64::from);
            let residual = parts[2][row].map(f64::from);
            let harmonic = harmonic.map_or([0.0; 3], |harmonic| harmonic[row].map(f64::from));
            let of_sources = plus(compressive, solenoidal);
            let components = plus(of_sources, harmonic);
            [
                0.5 * dot(compressive, compressive),
                0.5 * dot(solenoidal, solenoidal),
                0.5 * dot(harmonic, harmonic),
                0.5 * dot(mean, mean),
                0.5 * dot(residual, residual),
                dot(compressive, solenoidal) + dot(of_sources, harmonic),
                dot(components, mean),
                dot(plus(components, mean), residual),
            ]
        });
        self.terms.retain(|&(name, _)| name != "harmonic" || has_harmonic);
    }
}
