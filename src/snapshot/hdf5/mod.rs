//! Gadget-style HDF5, in the dialects of Gadget, AREPO, GIZMO, EAGLE and SWIFT.

mod attributes;
mod chunking;
mod code;
mod direct;
mod header;
mod heat;
mod sources;
mod storage;
mod units;

pub use attributes::number;
pub use storage::Inspector;

use super::bytes::{Bytes, FileBytes};
use super::file::{Header, SnapshotFile, Survey};
use crate::error::{Error, Result, bad_input};
use crate::params::{FieldSources, Quantity};
use attributes::GAS;
use hdf5::{Dataset, File, H5Type};
use std::ops::Range;
use std::path::Path;

const INTEGER_POSITIONS: &str = "IntCoordinates";

/// The signature stands at byte 0, or after a user block of 512 bytes times a power of two.
/// A small dataset, which must have this `shape`.
pub fn whole_column(file: &File, path: &str, [rows, components]: [usize; 2]) -> Result<Vec<f64>> {
    let dataset = file.dataset(path).map_err(|_| bad_input!("there is no dataset {path}"))?;
    if dataset.size() != rows * components {
        return Err(bad_input!(
            "{path} has the shape {:?}, not {rows} rows of {components}",
            dataset.shape()
        ));
    }
    dataset.read_raw().map_err(|cause| bad_input!("cannot read {path}: {cause}"))
}

pub fn recognises(bytes: &impl Bytes) -> bool {
    let offsets = [0].into_iter().chain((9..24).map(|power| 1 << power));
    offsets
        .map_while(|offset| bytes.read(offset, 8).ok())
        .any(|start| start == b"\x89HDF\r\n\x1a\n")
}

pub struct Hdf5File {
    file: File,
    /// The same file, for reads outside the library.
    bytes: FileBytes,
    header: Header,
    names: FieldSources,
    table_mass: Option<f64>,
}

fn unreadable(cause: hdf5::Error) -> Error {
    let hint = if cause.to_string().contains("plugin") || cause.to_string().contains("registered") {
        "; set HDF5_PLUGIN_PATH to its filter's plug-in"
    } else {
        ""
    };
    bad_input!("cannot read the HDF5 file: {cause}{hint}")
}

impl Hdf5File {
    pub fn open(path: &Path, bytes: FileBytes, names: FieldSources) -> Result<Self> {
        let file = File::open(path).map_err(unreadable)?;
        if file.link_exists("header") && file.link_exists("particles") {
            return Err(bad_input!(
                "this is Phantom's HDF5 format, which is not supported; use Phantom's own binary dumps"
            ));
        }
        if !file.link_exists("Header") && !file.link_exists(GAS) {
            return Err(bad_input!(
                "this HDF5 file is not a snapshot: it has neither /Header nor /{GAS}"
            ));
        }
        let table_mass = number(&file, &["Header"], &["MassTable"])
            .filter(|&mass| mass != 0.0 && names.of(Quantity::Mass).is_none());
        let mut opened = Self { header: header::read(&file), file, bytes, names, table_mass };
        if !opened.header.fields.is_empty() {
            // Extracts keep their parent's counts, so only the dataset's shape can be trusted.
            let positions = opened.dataset(opened.name(Quantity::Position)?)?;
            opened.header.gas_count = positions.shape().first().map_or(0, |&rows| rows as u64);
        }
        Ok(opened)
    }

    fn name(&self, quantity: Quantity) -> Result<&str> {
        self.names
            .names_for(quantity, quantity.description().hdf5)
            .find(|name| self.holds(name))
            .ok_or_else(|| self.header.lacks(quantity))
    }

    fn ids(&self) -> &str {
        self.names.id.as_deref().unwrap_or("ParticleIDs")
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(&format!("{GAS}/{name}")).map_err(|cause| {
            let is_broken_link = self.header.holds(name);
            let hint = if is_broken_link {
                ", which may be a link to a file that is missing"
            } else {
                ""
            };
            unreadable(cause).within(format!("{name}{hint}"))
        })
    }

    /// `directly` reads the usual types outside the library.
    fn rows<T: H5Type>(
        &self,
        name: &str,
        components: usize,
        rows: Range<u64>,
        directly: impl Fn(&Dataset, &Range<usize>) -> Option<Vec<T>>,
    ) -> Result<Vec<T>> {
        let dataset = self.dataset(name)?;
        let rows = rows.start as usize..rows.end as usize;
        let count = self.header.gas_count as usize;
        let shape = dataset.shape();
        if shape != [count, components] && (shape != [count] || components != 1) {
            return Err(bad_input!(
                "{name} has the shape {shape:?}, not {components} value(s) for each of {count} particles"
            ));
        }
        // Behind an external link, the dataset's offset is one in another file.
        let is_in_this_file = dataset.filename() == self.file.filename();
        let values = match is_in_this_file.then(|| directly(&dataset, &rows)).flatten() {
            Some(values) => return Ok(values),
            None if shape.len() == 1 => dataset.read_slice_1d(rows).map(|array| array.into_raw_vec_and_offset()),
            None => dataset.read_slice_2d((rows, ..)).map(|array| array.into_raw_vec_and_offset()),
        };
        values.map(|(values, _)| values).map_err(|cause| unreadable(cause).within(name))
    }

    fn reals(&self, name: &str, components: usize, rows: Range<u64>) -> Result<Vec<f64>> {
        self.rows(name, components, rows, |dataset, rows| {
            direct::rows::<f32, _>(dataset, &self.bytes, rows, components, f64::from)
                .or_else(|| direct::rows(dataset, &self.bytes, rows, components, |value: f64| value))
        })
    }
}

impl SnapshotFile for Hdf5File {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.name(quantity).is_ok() || quantity == Quantity::Mass && self.table_mass.is_some()
    }

    fn has_ids(&self) -> bool {
        self.holds(self.ids())
    }

    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>> {
        match (self.name(quantity), quantity, self.table_mass) {
            (Err(_), Quantity::Mass, Some(mass)) => Ok(vec![mass; (rows.end - rows.start) as usize]),
            (Ok(INTEGER_POSITIONS), ..) => {
                let side = number(&self.file, &["Header"], &["BoxSize"]).filter(|&side| side > 0.0);
                let bits = 8 * self.dataset(INTEGER_POSITIONS)?.dtype().map_err(unreadable)?.size() as i32;
                let unit = side.ok_or_else(|| bad_input!("integer positions need a BoxSize"))? * 0.5f64.powi(bits);
                Ok(self
                    .reals(INTEGER_POSITIONS, quantity.components(), rows)?
                    .into_iter()
                    .map(|steps| steps * unit)
                    .collect())
            }
            (name, ..) => self.reals(name?, quantity.components(), rows),
        }
    }

    /// A name may lead into a subgroup, as EAGLE's abundances do.
    fn holds(&self, name: &str) -> bool {
        self.header.holds(name) || name.contains('/') && self.dataset(name).is_ok()
    }

    fn read_named(&self, name: &str, rows: Range<u64>) -> Result<Vec<f64>> {
        self.reals(name, 1, rows)
    }

    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>> {
        self.rows(self.ids(), 1, rows, |dataset, rows| {
            direct::rows(dataset, &self.bytes, rows, 1, |id: u64| id)
                .or_else(|| direct::rows::<u32, _>(dataset, &self.bytes, rows, 1, u64::from))
                .or_else(|| direct::rows(dataset, &self.bytes, rows, 1, |id: i64| id.max(0) as u64))
        })
    }

    fn survey(&self, named: &[&str]) -> Result<Survey> {
        let quantities = Quantity::ALL.iter().filter_map(|&quantity| self.name(quantity).ok());
        let others = [self.ids()].into_iter().chain(named.iter().copied());
        let mut inspector = Inspector::default();
        let mut columns = Vec::new();
        let mut warning = None;
        for name in quantities.chain(others.filter(|name| self.holds(name))) {
            let stored = inspector.inspect(name, &self.dataset(name)?)?;
            columns.push(stored.parts);
            warning = warning.or(stored.filled);
        }
        let stretches = chunking::stretches(&columns, self.header.gas_count);
        Ok(Survey { stretches, warning })
    }
}
