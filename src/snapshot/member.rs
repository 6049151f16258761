//! What every format's reader provides for one file.

use crate::error::{Result, bad_input};
use crate::geometry::Point;
use crate::params::Format;
use std::ops::Range;
use std::path::Path;

/// A real-valued property of the gas, whatever a format calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Position,
    Velocity,
    Mass,
    Density,
    Mach,
    Viscosity,
}

impl Quantity {
    pub const ALL: [Self; 6] = [Self::Position, Self::Velocity, Self::Mass, Self::Density, Self::Mach, Self::Viscosity];

    pub fn components(self) -> usize {
        if matches!(self, Self::Position | Self::Velocity) { 3 } else { 1 }
    }

    pub fn name(self) -> &'static str {
        ["position", "velocity", "mass", "density", "Mach number", "artificial viscosity"][self as usize]
    }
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
    pub time: Option<f64>,
    pub redshift: Option<f64>,
    /// The units of length, mass and velocity, in cgs.
    pub units: [Option<f64>; 3],
}

/// A box only if every side is positive: many files hold 0 for "not set".
pub fn usable_box(sides: Point) -> Option<Point> {
    sides.iter().all(|&side| side > 0.0 && side.is_finite()).then_some(sides)
}

/// One file of a snapshot. Rows count its gas particles from 0.
pub trait Member {
    fn header(&self) -> &Header;
    fn has(&self, quantity: Quantity) -> bool;
    fn has_ids(&self) -> bool;
    /// The values of `rows`, with the components of a vector interleaved.
    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>>;
    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>>;
}

/// Opens a file with the reader that its content calls for.
pub fn open(path: &Path, format: Format) -> Result<Box<dyn Member>> {
    let opened = || -> Result<Box<dyn Member>> {
        let file = std::fs::File::open(path).map_err(|cause| bad_input!("cannot open the snapshot: {cause}"))?;
        let bytes = super::bytes::FileBytes::new(file)?;
        let found = if super::hdf5::recognises(&bytes) {
            Format::Hdf5
        } else if super::gadget::recognises(&bytes) {
            Format::Gadget
        } else {
            return Err(bad_input!(
                "not a snapshot in a known format (Gadget binary or HDF5), or truncated within its header"
            ));
        };
        if format != Format::Auto && format != found {
            let word = crate::params::word;
            return Err(bad_input!("input.format is {:?}, but the file's format is {:?}", word(format), word(found)));
        }
        Ok(match found {
            Format::Hdf5 => Box::new(super::hdf5::Hdf5File::open(path)?),
            _ => Box::new(super::gadget::GadgetFile::open(bytes)?),
        })
    };
    opened().map_err(|error| error.within(path.display()))
}
