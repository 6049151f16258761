//! Consecutive gas particles of one file, whose values are checked as they are read.

use super::Snapshot;
use super::file::SnapshotFile;
use super::gas_law::GasLaw;
use crate::error::{Result, bad_input};
use crate::geometry::Point;
use crate::params::{Quantity, Sign};
use std::ops::Range;
use std::sync::Arc;

type Formula<'a> = fn(&RowRange<'a>, &GasLaw) -> Result<Vec<f64>>;

pub struct RowRange<'a> {
    pub(super) snapshot: &'a Snapshot,
    member: Arc<dyn SnapshotFile>,
    rows: Range<u64>,
    /// The place of the first row among all the snapshot's gas.
    pub first_index: u64,
}

impl<'a> RowRange<'a> {
    pub(super) fn new(
        snapshot: &'a Snapshot,
        member: Arc<dyn SnapshotFile>,
        rows: Range<u64>,
        first_index: u64,
    ) -> Self {
        Self { snapshot, member, rows, first_index }
    }

    pub fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    /// Reads a quantity, or works it out from those that are stored.
    pub fn scalars(&self, quantity: Quantity) -> Result<Vec<f64>> {
        let derived = [
            (Quantity::SoundSpeed, Self::sound_speeds as Formula<'a>),
            (Quantity::Pressure, Self::pressures),
            (Quantity::Temperature, Self::temperatures),
        ];
        match derived.into_iter().find(|(known, _)| *known == quantity) {
            Some((_, derive)) => self.checked(
                derive(self, self.snapshot.gas_law(quantity.name())?)?,
                quantity.name(),
                Sign::NotNegative,
            ),
            None => self.stored(quantity),
        }
    }

    pub(super) fn stored(&self, quantity: Quantity) -> Result<Vec<f64>> {
        self.checked(
            self.member.read(quantity, self.rows.clone())?,
            quantity.name(),
            quantity.description().sign,
        )
    }

    /// An array by the file's own name.
    pub fn named(&self, name: &str) -> Result<Vec<f64>> {
        self.checked(self.member.read_named(name, self.rows.clone())?, name, Sign::Any)
    }

    fn checked(&self, values: Vec<f64>, name: &str, sign: Sign) -> Result<Vec<f64>> {
        let (least, rule) = match sign {
            Sign::NotNegative => (0.0, "finite and not negative"),
            Sign::Positive => (f64::MIN_POSITIVE, "finite and positive"),
            Sign::Any => (f64::MIN, "finite"),
        };
        let allowed = |value: &f64| (least <= *value) & (*value <= f64::MAX);
        // Without an early exit, the usual case is vectorised.
        if !values.iter().fold(true, |all, value| all & allowed(value))
            && let Some(place) = values.iter().position(|value| !allowed(value))
        {
            let row = self.rows.start + (place * self.len() / values.len()) as u64;
            let id = self
                .member
                .read_ids(row..row + 1)
                .map_or(String::new(), |id| format!(" (ID {})", id[0]));
            return Err(bad_input!(
                "gas particle {row}{id} has the {name} {}, which must be {rule}",
                values[place]
            ));
        }
        Ok(values)
    }

    pub fn vectors(&self, quantity: Quantity) -> Result<Vec<Point>> {
        if quantity == Quantity::Position
            && let Some(kept) = self.snapshot.kept_positions.take(self.first_index)
        {
            return Ok(kept);
        }
        let values = self.stored(quantity)?.into_boxed_slice();
        Ok(bytemuck::cast_slice_box(values).into_vec())
    }

    /// Saves the next pass from reading them again, if the run has room.
    pub fn hand_back(&self, positions: Vec<Point>) {
        self.snapshot.kept_positions.offer(self.first_index, positions);
    }

    pub fn ids(&self) -> Result<Vec<u64>> {
        self.member.read_ids(self.rows.clone())
    }
}
