//! Gadget-style HDF5, in the dialects of Gadget, AREPO, GIZMO, EAGLE and SWIFT.

use super::bytes::Bytes;
use super::member::{Header, Member, Quantity, usable_box};
use crate::error::{Error, Result, bad_input};
use hdf5::{Dataset, File, H5Type};
use std::ops::Range;
use std::path::Path;

const GAS: &str = "PartType0";
const IDS: &str = "ParticleIDs";

/// The signature stands at byte 0, or after a user block of 512 bytes times a power of two.
pub fn recognises(bytes: &impl Bytes) -> bool {
    let offsets = [0].into_iter().chain((9..24).map(|power| 1 << power));
    offsets.map_while(|offset| bytes.read(offset, 8).ok()).any(|start| start == b"\x89HDF\r\n\x1a\n")
}

fn aliases(quantity: Quantity) -> &'static [&'static str] {
    match quantity {
        Quantity::Position => &["Coordinates"],
        Quantity::Velocity => &["Velocities", "Velocity"],
        Quantity::Mass => &["Masses", "Mass"],
        Quantity::Density => &["Density", "Densities"],
        Quantity::Mach => &["MachNumber", "Machnumber", "MachNumbers"],
        Quantity::Viscosity => &["ArtificialViscosity", "ArtificialViscosityParameter", "ViscosityParameters"],
    }
}

pub struct Hdf5File {
    file: File,
    header: Header,
    table_mass: Option<f64>,
}

fn unreadable(cause: hdf5::Error) -> Error {
    bad_input!("cannot read the HDF5 file: {cause}")
}

/// An attribute as numbers, whatever its type and shape; empty if it is absent.
fn numbers(file: &File, group: &str, name: &str) -> Vec<f64> {
    file.group(group).and_then(|group| group.attr(name)?.read_raw()).unwrap_or_default()
}

/// The first of several attributes that is present.
fn number(file: &File, places: &[(&str, &str)]) -> Option<f64> {
    places
        .iter()
        .find_map(|(group, name)| numbers(file, group, name).first().copied().filter(|value| value.is_finite()))
}

fn units(file: &File) -> [Option<f64>; 3] {
    let unit = |gadget: &str, gizmo: &str| {
        number(file, &[("Header", gadget), ("Parameters", gadget), ("Units", gadget), ("Header", gizmo)])
    };
    let swift = |name: &str| number(file, &[("Units", name)]);
    let length = unit("UnitLength_in_cm", "UnitLength_In_CGS").or(swift("Unit length in cgs (U_L)"));
    let swift_velocity = length.zip(swift("Unit time in cgs (U_t)")).map(|(length, time)| length / time);
    [
        length,
        unit("UnitMass_in_g", "UnitMass_In_CGS").or(swift("Unit mass in cgs (U_M)")),
        unit("UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS").or(swift_velocity),
    ]
}

impl Hdf5File {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(unreadable)?;
        if !file.link_exists("Header") && !file.link_exists(GAS) {
            return Err(bad_input!("this HDF5 file is not a snapshot: it has neither /Header nor /{GAS}"));
        }
        let in_header = |name: &str| number(&file, &[("Header", name)]);
        let word = |name: &str| in_header(name).unwrap_or(0.0) as u64;
        let header = Header {
            format: "hdf5",
            gas_count: 0,
            claimed_gas: word("NumPart_Total") | word("NumPart_Total_HighWord") << 32,
            claimed_files: word("NumFilesPerSnapshot") as usize,
            fields: file.group(GAS).and_then(|gas| gas.member_names()).unwrap_or_default(),
            box_size: match numbers(&file, "Header", "BoxSize")[..] {
                [side] => usable_box([side; 3]),
                [x, y, z] => usable_box([x, y, z]),
                _ => None,
            },
            time: in_header("Time"),
            redshift: in_header("Redshift"),
            units: units(&file),
        };
        let table_mass = in_header("MassTable").filter(|&mass| mass != 0.0);
        let mut opened = Self { file, header, table_mass };
        if !opened.header.fields.is_empty() {
            // Extracts keep their parent's counts, so only the dataset's shape can be trusted.
            let positions = opened.dataset(opened.name(Quantity::Position)?)?;
            opened.header.gas_count = positions.shape().first().map_or(0, |&rows| rows as u64);
        }
        Ok(opened)
    }

    fn holds(&self, name: &str) -> bool {
        self.header.fields.iter().any(|field| field == name)
    }

    fn name(&self, quantity: Quantity) -> Result<&str> {
        let name = aliases(quantity).iter().copied().find(|name| self.holds(name));
        name.ok_or_else(|| {
            bad_input!("there is no gas {}; the fields are {}", quantity.name(), self.header.fields.join(", "))
        })
    }

    fn dataset(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(&format!("{GAS}/{name}")).map_err(|cause| unreadable(cause).within(name))
    }

    fn rows<T: H5Type>(&self, name: &str, components: usize, rows: Range<u64>) -> Result<Vec<T>> {
        let dataset = self.dataset(name)?;
        let (rows, count) = (rows.start as usize..rows.end as usize, self.header.gas_count as usize);
        let values = match dataset.shape()[..] {
            [length] if length == count && components == 1 => {
                dataset.read_slice_1d(rows).map(|array| array.into_raw_vec_and_offset())
            }
            [length, width] if length == count && width == components => {
                dataset.read_slice_2d((rows, ..)).map(|array| array.into_raw_vec_and_offset())
            }
            ref shape => {
                return Err(bad_input!(
                    "{name} has the shape {shape:?}, not {components} value(s) for each of {count} particles"
                ));
            }
        };
        values.map(|(values, _)| values).map_err(|cause| unreadable(cause).within(name))
    }
}

impl Member for Hdf5File {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.name(quantity).is_ok() || quantity == Quantity::Mass && self.table_mass.is_some()
    }

    fn has_ids(&self) -> bool {
        self.holds(IDS)
    }

    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>> {
        match (self.name(quantity), quantity, self.table_mass) {
            (Err(_), Quantity::Mass, Some(mass)) => Ok(vec![mass; (rows.end - rows.start) as usize]),
            (name, ..) => self.rows(name?, quantity.components(), rows),
        }
    }

    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>> {
        self.rows(IDS, 1, rows)
    }
}
