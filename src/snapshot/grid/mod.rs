//! Input that is on a grid already: a uniform one in HDF5, or MASCLET's patches.

mod masclet;
mod uniform;

use super::{Assumptions, Header, Units};
use crate::comm::Comm;
use crate::error::{Error, Result, bad_input};
use crate::geometry::CellBox;
use crate::params::{Format, InputParams, word};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GridQuantity {
    Velocity(usize),
    Density,
    Mach,
}

trait Reader: Sync {
    fn has(&self, quantity: GridQuantity) -> bool;
    /// The values of `part`, x fastest, in the patch `number` of a level.
    fn read(&self, quantity: GridQuantity, level: usize, number: usize, part: &CellBox) -> Result<Vec<f32>>;
}

pub struct GridInput {
    pub format: Format,
    pub files: Vec<PathBuf>,
    /// In each level's cells. The base grid is one patch; finer ones may overlap.
    pub levels: Vec<Vec<CellBox>>,
    pub time: Option<f64>,
    pub redshift: Option<f64>,
    pub units: Units,
    pub assumptions: Assumptions,
    reader: Box<dyn Reader>,
}

impl GridInput {
    /// Collective. Gives nothing if the input is not a grid.
    pub fn open(comm: &Comm, input: &InputParams) -> Result<Option<Self>> {
        let opened = || match input.format {
            Format::Auto | Format::Grid | Format::Hdf5 if uniform::recognises(&input.path) => {
                uniform::open(input).map(Some)
            }
            Format::Auto | Format::Masclet if masclet::recognises(&input.path) => masclet::open(&input.path).map(Some),
            Format::Grid | Format::Masclet => Err(bad_input!(
                "missing, or not of the format {:?} that input.format names",
                word(input.format)
            )),
            Format::Auto | Format::Gadget | Format::Hdf5 | Format::Phantom | Format::Tipsy => Ok(None),
        };
        let mut grid = comm.agree(opened().map_err(|error| error.within(input.path.display())))?;
        if let Some(grid) = &mut grid {
            grid.units = Units::new(&grid.header(), input, &grid.assumptions);
        }
        Ok(grid)
    }

    /// Grids state no units. A redshift makes their lengths comoving.
    pub fn header(&self) -> Header {
        let scale_factor = self
            .redshift
            .filter(|&redshift| redshift > 0.0)
            .map(|redshift| 1.0 / (1.0 + redshift));
        Header {
            time: self.time,
            redshift: self.redshift,
            scale_factor,
            is_cosmological: Some(scale_factor.is_some()),
            is_over_h: Some(false),
            velocity_power: Some(0.0),
            ..Header::default()
        }
    }

    pub fn has(&self, quantity: GridQuantity) -> bool {
        self.reader.has(quantity)
    }

    /// The error for something that the parameters ask for.
    pub fn lacks(&self, what: impl std::fmt::Display) -> Error {
        bad_input!(
            "{}: this grid has no {what}, which the parameters ask for",
            self.files[0].display()
        )
    }

    pub fn read(&self, quantity: GridQuantity, level: usize, number: usize, part: &CellBox) -> Result<Vec<f32>> {
        let checked = self.reader.read(quantity, level, number, part).and_then(|values| {
            match values.iter().zip(part.cells()).find(|(value, _)| !value.is_finite()) {
                Some((value, cell)) => Err(bad_input!("{quantity:?} is {value} in the cell {cell:?} of level {level}")),
                None => Ok(values),
            }
        });
        checked.map_err(|error| error.within(self.files[0].display()))
    }
}
