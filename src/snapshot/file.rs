//! What every format's reader provides for one file.

use super::cosmology::Cosmology;
use super::heat::Heat;
use super::reading_plan::Stretch;
use crate::comm::Comm;
use crate::error::{Error, Result, bad_input};
use crate::geometry::Point;
use crate::params::{CgsUnits, Quantity};
use std::ops::Range;

/// What a file says about itself. Only `gas_count` has been checked against its data.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub format: &'static str,
    pub gas_count: u64,
    /// The gas of the whole set, or 0 if unknown.
    pub claimed_gas: u64,
    pub claimed_files: usize,
    /// The blocks or datasets, by the file's own names.
    pub fields: Vec<String>,
    pub box_size: Option<Point>,
    /// The low corner of the box, if the format stores one.
    pub box_min: Option<Point>,
    pub dimensions: Option<u32>,
    pub time: Option<f64>,
    pub redshift: Option<f64>,
    /// Whether the box wraps around along every axis, if the file says.
    pub periodic: Option<bool>,
    pub stretching: Stretching,
    pub heat: Heat,
    /// This and the next six are what the file states. Only `Units` reads them.
    pub units: CgsUnits,
    /// The peculiar velocity is the stored one times the scale factor to this power. It is absent
    /// if the code's convention is unknown.
    pub velocity_power: Option<f64>,
    /// Absent unless the file says that its run was cosmological.
    pub scale_factor: Option<f64>,
    pub is_cosmological: Option<bool>,
    pub hubble_param: Option<f64>,
    /// Whether lengths and masses are divided by h. If it is absent, they are in a cosmological run, as in Gadget.
    pub is_over_h: Option<bool>,
    /// Whether the positions of a cosmological run say that they are not comoving.
    pub has_physical_lengths: bool,
    pub guesses_of_units: Vec<String>,
    pub cosmology: Option<Cosmology>,
}

/// How the true box may differ from the header's, by options of the build that the file omits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stretching {
    /// The file records its box.
    #[default]
    Recorded,
    /// Gadget and AREPO keep BoxSize along some axis, as a rule.
    SomeAxes,
    /// GIZMO's test problems stretch all three.
    AnyAxes,
}

impl Header {
    pub fn holds(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field == name)
    }

    pub fn lacks(&self, quantity: Quantity) -> Error {
        bad_input!(
            "there is no gas {}; the fields present are {}",
            quantity.name(),
            self.fields.join(", ")
        )
    }
}

/// Whether a time is 1 / (1 + z), as far as single precision tells.
pub fn is_scale_factor(time: f64, redshift: f64) -> bool {
    (time * (1.0 + redshift) - 1.0).abs() < 1e-4
}

/// A box only if every side is positive: many files hold 0 for "not set".
pub fn usable_box(sides: Point) -> Option<Point> {
    sides.iter().all(|&side| side > 0.0 && side.is_finite()).then_some(sides)
}

pub struct Survey {
    /// How the rows are best read.
    pub stretches: Vec<Stretch>,
    pub warning: Option<String>,
}

/// One file of a snapshot. Rows count its gas particles from 0.
pub trait SnapshotFile: Send + Sync {
    fn header(&self) -> &Header;
    fn has(&self, quantity: Quantity) -> bool;
    fn has_ids(&self) -> bool;
    /// The values of `rows`, with the components of a vector interleaved.
    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>>;
    /// Whether the gas has an array of this name, which is the file's own.
    fn holds(&self, name: &str) -> bool {
        self.header().holds(name)
    }
    /// One value for each of `rows`, from the array of this name.
    fn read_named(&self, name: &str, rows: Range<u64>) -> Result<Vec<f64>>;
    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>>;
    /// Makes the checks that are too slow to repeat on every rank, for the quantities, the IDs and any
    /// of the arrays `named` that it holds.
    fn survey(&self, _named: &[&str]) -> Result<Survey> {
        let stretches = vec![Stretch { rows: self.header().gas_count, grain: 1 }];
        Ok(Survey { stretches, warning: None })
    }
    /// Collective. Completes the header, in a format that does not state how much of it is gas.
    fn count_gas(&mut self, _: &Comm) -> Result<()> {
        Ok(())
    }
}
