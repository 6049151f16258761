//! What every format's reader provides for one file.

use crate::error::{Error, Result, bad_input};
use crate::geometry::Point;
use crate::params::Quantity;
use std::ops::Range;

pub const CM_PER_KM: f64 = 1e5;
pub const CM_PER_KPC: f64 = 3.085_677_581e21;
pub const GRAMS_PER_SOLAR_MASS: f64 = 1.988_41e33;

/// The snapshot's units, where it gives them.
#[derive(Clone, Copy, Debug, Default)]
pub struct CgsUnits {
    pub length: Option<f64>,
    pub mass: Option<f64>,
    pub velocity: Option<f64>,
}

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
    pub units: CgsUnits,
    /// The peculiar velocity is the stored one times the scale factor to this power. It is absent
    /// if the code's convention is unknown.
    pub velocity_power: Option<f64>,
    /// Absent unless the file says that its run was cosmological.
    pub scale_factor: Option<f64>,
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

/// A box only if every side is positive: many files hold 0 for "not set".
pub fn usable_box(sides: Point) -> Option<Point> {
    sides.iter().all(|&side| side > 0.0 && side.is_finite()).then_some(sides)
}

/// One file of a snapshot. Rows count its gas particles from 0.
pub trait SnapshotFile: Send + Sync {
    fn header(&self) -> &Header;
    fn has(&self, quantity: Quantity) -> bool;
    fn has_ids(&self) -> bool;
    /// The values of `rows`, with the components of a vector interleaved.
    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>>;
    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>>;
    /// Checks that are too slow to repeat on every rank.
    fn verify(&self) -> Result<()> {
        Ok(())
    }
}
