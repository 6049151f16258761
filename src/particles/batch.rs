//! Reads the particles that one range of the input's rows gives to a run.

use super::Room;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::Point;
use crate::params::{Quantity, Weight};
use crate::region::{LeastHalvings, Thinning};
use crate::snapshot::{DomainChoice, Draw, RowRange, Snapshot};
use std::collections::BTreeMap;

/// Particles in input order, in the snapshot's units.
#[derive(Default)]
pub struct Batch {
    pub first_kept_index: u64,
    pub index: Vec<u64>,
    pub id: Vec<u64>,
    pub position: Vec<Point>,
    pub velocity: Vec<Point>,
    /// Of the particle and all that it stands for.
    pub mass: Vec<f64>,
    /// How many particles each stands for; empty if that is 1 for all.
    pub(super) multiplicity: Vec<f64>,
    /// Empty if all particles weigh the same.
    pub(super) weight: Vec<f64>,
    pub(super) scalars: BTreeMap<Quantity, Vec<f64>>,
}

/// What the selection did among the particles that the result would hold without it.
#[derive(Clone, Default)]
pub struct SelectionCounts {
    pub considered: u64,
    /// For each condition.
    pub failing: Vec<u64>,
    /// For each of [`Snapshot::subgrid_gas`], those that are still there.
    pub subgrid: Vec<u64>,
}

impl SelectionCounts {
    /// Collective.
    pub(super) fn added_up(comm: &Comm, snapshot: &Snapshot, ranges: &[Self]) -> Self {
        let over_ranks = |length: usize, list: fn(&Self) -> &[u64]| {
            let mut sums: Vec<u64> = (0..length)
                .map(|n| ranges.iter().filter_map(|counts| list(counts).get(n)).sum())
                .collect();
            comm.sum_in_place(&mut sums);
            sums
        };
        Self {
            considered: comm.sum([ranges.iter().map(|counts| counts.considered).sum()])[0],
            failing: over_ranks(snapshot.conditions(), |counts| &counts.failing),
            subgrid: over_ranks(snapshot.subgrid_gas().len(), |counts| &counts.subgrid),
        }
    }
}

/// What is read of the particles.
pub enum Needs {
    /// For a run: the position, the velocity, the mass, what the weight takes, some scalars, and perhaps the ID.
    Values {
        weight: Weight,
        scalars: Vec<Quantity>,
        with_ids: bool,
    },
    /// For a plan alone: the position of one particle in 2 to this power.
    Positions { halvings: u32 },
}

impl Needs {
    fn weight(&self) -> Weight {
        if let Self::Values { weight, .. } = self { *weight } else { Weight::Number }
    }

    pub(super) fn scalars(&self) -> &[Quantity] {
        if let Self::Values { scalars, .. } = self { scalars } else { &[] }
    }

    /// Those besides the position, the velocity and the mass.
    pub fn further_columns(&self) -> usize {
        self.scalars().len()
            + usize::from(self.weight() == Weight::Volume)
            + usize::from(matches!(self, Self::Values { with_ids: true, .. }))
    }

    pub(super) fn halvings(&self) -> u32 {
        if let Self::Positions { halvings } = self { *halvings } else { 0 }
    }
}

/// What decides which particles are loaded, and which of their values.
pub struct BatchReader<'a> {
    pub snapshot: &'a Snapshot,
    pub choice: &'a DomainChoice,
    pub thinning: Option<&'a Thinning>,
    pub needs: &'a Needs,
    pub room: Room,
}

impl BatchReader<'_> {
    /// Whether the kernel is multiplied by a weight for each particle.
    pub(super) fn has_weights(&self) -> bool {
        self.needs.weight() != Weight::Number || self.thinning.is_some_and(Thinning::leaves_any_out)
    }

    /// The particles that the result describes, and those around its region, which are yet to be weighed. Of them
    /// it takes only those that some `halos` may need, if there are any.
    pub(super) fn read(
        &self,
        row_range: &RowRange,
        halos: Option<&LeastHalvings>,
    ) -> Result<([Batch; 2], SelectionCounts)> {
        self.room.take(0)?;
        let mut batches = self.choose_rows(row_range, halos)?;
        let is_empty = |batches: &[Batch]| batches.iter().all(|batch| batch.index.is_empty());
        let counts = if is_empty(&batches) {
            SelectionCounts::default()
        } else {
            self.select(row_range, &mut batches)?
        };
        if is_empty(&batches) {
            return Ok((batches, counts));
        }
        self.room.take(batches.iter().map(|batch| batch.index.len()).sum())?;
        let Needs::Values { with_ids, .. } = *self.needs else {
            return Ok((batches, counts));
        };
        let first = row_range.first_index;
        deal(row_range.vectors(Quantity::Velocity)?, first, &mut batches, |batch| {
            &mut batch.velocity
        });
        if with_ids && !batches[0].index.is_empty() {
            deal(row_range.ids()?, first, &mut batches[..1], |batch| &mut batch.id);
        }
        if self.snapshot.has(Quantity::Mass) {
            deal(row_range.scalars(Quantity::Mass)?, first, &mut batches, |batch| &mut batch.mass);
        }
        if self.needs.weight() == Weight::Volume {
            deal(row_range.scalars(Quantity::Density)?, first, &mut batches, |batch| {
                &mut batch.weight
            });
        }
        for &quantity in self.needs.scalars() {
            deal(row_range.scalars(quantity)?, first, &mut batches, |batch| {
                batch.scalars.entry(quantity).or_default()
            });
        }
        Ok((batches, counts))
    }

    /// Drops the particles that fail a condition, from batches as [`Self::choose_rows`] gives them.
    fn select(&self, row_range: &RowRange, batches: &mut [Batch; 2]) -> Result<SelectionCounts> {
        let row = |index: u64| (index - row_range.first_index) as usize;
        let count = |batch: &Batch, is_counted: &dyn Fn(usize) -> bool| {
            batch.index.iter().filter(|&&index| is_counted(row(index))).count() as u64
        };
        let meets = row_range.meets_conditions()?;
        let mut counts = SelectionCounts {
            considered: batches[0].index.len() as u64,
            failing: meets.iter().map(|meets| count(&batches[0], &|row| !meets[row])).collect(),
            subgrid: Vec::new(),
        };
        for batch in batches.iter_mut().filter(|_| !meets.is_empty()) {
            let is_kept: Vec<bool> = batch
                .index
                .iter()
                .map(|&index| meets.iter().all(|meets| meets[row(index)]))
                .collect();
            batch.index = those(&batch.index, &is_kept);
            batch.position = those(&batch.position, &is_kept);
            batch.multiplicity = those(&batch.multiplicity, &is_kept);
        }
        for gas in self.snapshot.subgrid_gas().into_iter().filter(|_| !batches[0].index.is_empty()) {
            // This only serves a warning, so an array that cannot be read stops nothing.
            counts.subgrid.push(
                row_range
                    .named(gas.array)
                    .map_or(0, |values| count(&batches[0], &|row| values[row] > 0.0)),
            );
        }
        Ok(counts)
    }

    /// Batches with their indices, positions and multiplicities alone.
    fn choose_rows(&self, row_range: &RowRange, halos: Option<&LeastHalvings>) -> Result<[Batch; 2]> {
        let mut inner = Batch {
            position: row_range.vectors(Quantity::Position)?,
            ..Batch::default()
        };
        let mut outer = Batch::default();
        let halvings = self.needs.halvings();
        let mut indices = row_range.first_index..;
        inner.index.reserve_exact(inner.position.len());
        inner.position.retain_mut(|position| {
            let Some((index, placed)) = indices.next().zip(self.choice.place(*position)) else {
                return false;
            };
            if halvings > 0 && !Draw::Sample.keeps(index, halvings)
                || halos.is_some_and(|halos| !halos.keeps(index, placed))
            {
                return false;
            }
            *position = placed;
            let Some(thinning) = self.thinning.filter(|thinning| !thinning.region.contains(placed)) else {
                inner.index.push(index);
                return true;
            };
            let multiplicity = thinning.multiplicity(index, placed);
            if multiplicity > 0 {
                outer.index.push(index);
                outer.position.push(placed);
                outer.multiplicity.push(multiplicity as f64);
            }
            false
        });
        // Shrinking in place would leave the freed rest as holes between the batches.
        if inner.index.len() < inner.index.capacity() {
            inner.position = inner.position.to_vec();
            inner.index = inner.index.to_vec();
        }
        Ok([inner, outer])
    }

    /// For volume weights, `weight` holds the density so far.
    pub(super) fn weigh(&self, batch: &mut Batch) {
        if let Needs::Positions { .. } = self.needs {
            return;
        }
        batch.mass.resize(batch.index.len(), 1.0);
        batch
            .mass
            .iter_mut()
            .zip(&batch.multiplicity)
            .for_each(|(mass, multiplicity)| *mass *= multiplicity);
        batch.weight = match self.needs.weight() {
            Weight::Number if self.has_weights() => (0..batch.index.len()).map(|row| batch.multiplicity(row)).collect(),
            Weight::Number => Vec::new(),
            Weight::Mass => batch.mass.clone(),
            Weight::Volume => batch
                .mass
                .iter()
                .zip(&batch.weight)
                .map(|(mass, density)| mass / density)
                .collect(),
        };
    }
}

impl Batch {
    pub(super) fn multiplicity(&self, row: usize) -> f64 {
        self.multiplicity.get(row).copied().unwrap_or(1.0)
    }
}

/// Gives each batch its rows of a column that starts at the index `first`.
fn deal<T: Copy>(column: Vec<T>, first: u64, batches: &mut [Batch], place: impl Fn(&mut Batch) -> &mut Vec<T>) {
    if batches[0].index.len() == column.len() {
        *place(&mut batches[0]) = column;
        return;
    }
    for batch in batches {
        *place(batch) = batch.index.iter().map(|index| column[(index - first) as usize]).collect();
    }
}

fn those<T: Copy>(values: &[T], is_kept: &[bool]) -> Vec<T> {
    values
        .iter()
        .zip(is_kept)
        .filter(|(_, is_kept)| **is_kept)
        .map(|(&value, _)| value)
        .collect()
}
