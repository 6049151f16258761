//! Applies `input.select`, and knows the kinds of gas that users usually want to leave out.

use super::{RowRange, Snapshot};
use crate::error::{Result, bad_input};
use crate::params::{Condition, Quantity, word};

/// Gas whose velocity or pressure is set by a subgrid model. It has a positive value in some array.
#[derive(Clone, Copy)]
pub struct SubgridGas {
    pub kind: &'static str,
    pub array: &'static str,
}

const WINDS: [&str; 5] = ["DelayTime", "DelayTimes", "DecouplingDelayTimes", "DETI", "DELT"];
const STAR_FORMATION: [&str; 4] = ["StarFormationRate", "StarFormationRates", "SFR", "sfr"];

/// What the name in a condition stands for.
enum Subject<'a> {
    Array(&'a str),
    Quantity(Quantity),
}

impl Snapshot {
    /// The kinds that the snapshot has an array for.
    pub fn subgrid_gas(&self) -> Vec<SubgridGas> {
        let find = |kind, names: &[&'static str]| {
            names
                .iter()
                .find(|name| self.header.holds(name))
                .map(|&array| SubgridGas { kind, array })
        };
        [find("decoupled winds", &WINDS), find("star-forming gas", &STAR_FORMATION)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The arrays that a run may read by the file's own names.
    pub(super) fn named_arrays(&self) -> Vec<&str> {
        let of_conditions = self.input.select.iter().map(|condition| condition.name.as_str());
        of_conditions.chain(WINDS).chain(STAR_FORMATION).collect()
    }

    /// A name is the file's own, or else the program's word for a scalar, such as `temperature`.
    fn subject<'a>(&self, name: &'a str) -> Subject<'a> {
        let is_meant =
            |quantity: &&Quantity| quantity.components() == 1 && word(quantity) == name && !self.header.holds(name);
        Quantity::ALL
            .iter()
            .find(is_meant)
            .map_or(Subject::Array(name), |&quantity| Subject::Quantity(quantity))
    }

    /// Fails unless each condition can be evaluated, and logs what is assumed.
    pub fn require_selection(&self) -> Result<()> {
        for condition in &self.input.select {
            let needed_by = format!("the condition \"{condition}\"");
            match self.subject(&condition.name) {
                Subject::Quantity(quantity) => self.require_scalar(quantity, &needed_by)?,
                Subject::Array(name) if self.first_with_gas()?.holds(name) => {}
                Subject::Array(name) => {
                    return Err(bad_input!(
                        "input.select: the gas has no scalar {name:?}; use temperature, or one of the fields present: {}",
                        self.header.fields.join(", ")
                    ));
                }
            }
        }
        Ok(())
    }
}

impl RowRange<'_> {
    /// For each condition of the selection, whether each row meets it.
    pub fn meets_conditions(&self) -> Result<Vec<Vec<bool>>> {
        let evaluate = |condition: &Condition| {
            let values = match self.snapshot.subject(&condition.name) {
                Subject::Array(name) => self.named(name)?,
                Subject::Quantity(quantity) => self.scalars(quantity)?,
            };
            Ok(values.into_iter().map(|value| condition.holds(value)).collect())
        };
        self.snapshot.input.select.iter().map(evaluate).collect()
    }

    /// Tells whether a row meets all conditions.
    pub fn selection(&self) -> Result<impl Fn(usize) -> bool + use<>> {
        let meets = self.meets_conditions()?;
        Ok(move |row: usize| meets.iter().all(|meets| meets[row]))
    }
}
