//! What every reader makes of a catalogue.

use super::hosts::Hosts;
use crate::error::{Result, bad_input};
use crate::geometry::Point;

/// The first rank holds them all for a moment, which takes up to 100 bytes each.
const MOST_ROWS: u64 = 50_000_000;

/// Its lengths are in the snapshot's unit.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Halo {
    /// In the catalogue, from 0 and through all its files.
    pub row: u64,
    pub centre: Point,
    pub radius: f64,
    /// NaN if it is unknown.
    pub mass: f64,
}

pub enum MassUnit {
    OfSnapshot,
    /// With any factor of h applied.
    Grams(f64),
}

pub struct Listing {
    pub kind: &'static str,
    pub rows: u64,
    /// Those that have a radius, and are not marked as subhalos.
    pub halos: Vec<Halo>,
    pub mass_unit: MassUnit,
    /// Present if the catalogue does not mark its subhalos.
    pub hosts: Option<Hosts>,
}

impl Listing {
    pub fn new(kind: &'static str, mass_unit: MassUnit) -> Self {
        Self { kind, rows: 0, halos: Vec::new(), mass_unit, hosts: None }
    }

    pub fn of_subfind() -> Self {
        Self::new("Subfind", MassUnit::OfSnapshot)
    }

    /// Before any memory is taken for `more` rows.
    pub fn require_room(&self, more: u64) -> Result<()> {
        if self.rows.saturating_add(more) > MOST_ROWS {
            return Err(bad_input!(
                "a catalogue has at most {MOST_ROWS} rows; save the halos that you want as a table of x y z radius"
            ));
        }
        Ok(())
    }

    /// The next row. Finders give the radius 0 to a halo that is nowhere dense enough.
    pub fn add(&mut self, centre: Point, radius: f64, mass: Option<f64>, is_host: bool) -> Result<()> {
        self.require_room(1)?;
        let row = self.rows;
        self.rows += 1;
        if !is_host {
            return Ok(());
        }
        if !centre.into_iter().chain([radius]).chain(mass).all(f64::is_finite) {
            return Err(bad_input!(
                "the halo in row {row} has a centre, radius or mass that is not finite"
            ));
        }
        self.halos
            .extend((radius > 0.0).then_some(Halo { row, centre, radius, mass: mass.unwrap_or(f64::NAN) }));
        Ok(())
    }

    /// Rows of hosts alone.
    pub fn add_columns(&mut self, centres: &[f64], radii: &[f64], masses: &[f64]) -> Result<()> {
        let rows = centres.as_chunks().0.iter().zip(radii).zip(masses);
        rows.into_iter()
            .try_for_each(|((&centre, &radius), &mass)| self.add(centre, radius, Some(mass), true))
    }
}
