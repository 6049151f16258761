//! Consecutive gas particles of one file, whose values are checked as they are read.

use super::file::SnapshotFile;
use crate::error::{Result, bad_input};
use crate::geometry::Point;
use crate::params::{Quantity, Sign};
use std::ops::Range;
use std::sync::Arc;

pub struct RowRange {
    member: Arc<dyn SnapshotFile>,
    rows: Range<u64>,
    /// The place of the first row among all the snapshot's gas.
    pub first_index: u64,
}

impl RowRange {
    pub(super) fn new(member: Arc<dyn SnapshotFile>, rows: Range<u64>, first_index: u64) -> Self {
        Self { member, rows, first_index }
    }

    pub fn scalars(&self, quantity: Quantity) -> Result<Vec<f64>> {
        let values = self.member.read(quantity, self.rows.clone())?;
        let (least, rule) = match quantity.description().sign {
            Sign::NotNegative => (0.0, "finite and not negative"),
            Sign::Positive => (f64::MIN_POSITIVE, "finite and positive"),
            Sign::Any => (f64::MIN, "finite"),
        };
        let allowed = |value: &f64| (least <= *value) & (*value <= f64::MAX);
        // Without an early exit, the usual case is vectorised.
        if !values.iter().fold(true, |all, value| all & allowed(value))
            && let Some(place) = values.iter().position(|value| !allowed(value))
        {
            let row = self.rows.start + (place / quantity.components()) as u64;
            let id = self
                .member
                .read_ids(row..row + 1)
                .map_or(String::new(), |id| format!(" (ID {})", id[0]));
            return Err(bad_input!(
                "gas particle {row}{id} has the {} {}, which must be {rule}",
                quantity.name(),
                values[place]
            ));
        }
        Ok(values)
    }

    pub fn vectors(&self, quantity: Quantity) -> Result<Vec<Point>> {
        let values = self.scalars(quantity)?.into_boxed_slice();
        Ok(bytemuck::cast_slice_box(values).into_vec())
    }

    pub fn ids(&self) -> Result<Vec<u64>> {
        self.member.read_ids(self.rows.clone())
    }
}
