//! What the attributes of each code say about a snapshot.

use super::attributes::{GAS, has_attribute, number, numbers};
use super::code::{Code, code};
use super::{heat, units};
use crate::geometry::{Point, per_axis};
use crate::snapshot::file::{Header, Stretching, usable_box};
use hdf5::File;

/// One BoxSize need not mean a cube: options of the build stretch or shrink an axis.
fn box_size(file: &File) -> Option<Point> {
    let option = |name: String| number(file, &["Config", "Header", "Parameters"], &[&name, &format!("BOX_{name}")]);
    let stretch =
        |axis: &str| option(format!("LONG_{axis}")).or(option(format!("LONG_{axis}_BITS")).map(|bits| (-bits).exp2()));
    match numbers(file, "Header", "BoxSize")[..] {
        [side] => usable_box(per_axis(|a| side * stretch(["X", "Y", "Z"][a]).unwrap_or(1.0))),
        [x, y, z] => usable_box([x, y, z]),
        _ => None,
    }
}

fn stretching(file: &File, code: Code) -> Stretching {
    if code != Code::Gadget || file.link_exists("Config") || numbers(file, "Header", "BoxSize").len() == 3 {
        Stretching::Recorded
    } else if has_attribute(file, "Header", "GIZMO_version") {
        Stretching::AnyAxes
    } else {
        Stretching::SomeAxes
    }
}

/// One wall is enough to make the box not periodic, as the mesh wraps along all axes or none.
fn periodic(file: &File) -> Option<bool> {
    let has_option = |name: &str| {
        ["Config", "Header", "Parameters"]
            .iter()
            .any(|path| has_attribute(file, path, name))
    };
    let has_wall = ["REFLECTIVE", "BOX_REFLECT", "BOX_OUTFLOW"]
        .iter()
        .any(|wall| ["X", "Y", "Z"].iter().any(|axis| has_option(&format!("{wall}_{axis}"))));
    let is_gadget4 = file.link_exists("Config") && has_option("SofteningComovingClass0");
    if has_wall || is_gadget4 && !has_option("PERIODIC") {
        return Some(false);
    }
    // AREPO's switch is then about gravity alone; its gas still wraps around.
    if has_option("GRAVITY_NOT_PERIODIC") {
        return None;
    }
    let switches = ["InitialConditions:periodic", "PeriodicBoundariesOn", "bPeriodic"];
    number(file, &["Parameters", "RuntimePars", "Header"], &switches).map(|switch| switch != 0.0)
}

/// Without the gas count, which only the datasets can be trusted for.
pub fn read(file: &File) -> Header {
    let in_header = |name: &str| number(file, &["Header"], &[name]);
    let word = |name: &str| in_header(name).unwrap_or(0.0) as u64;
    let code = code(file);
    let with_units = units::stated(file, code);
    // PKDGRAV3's BoxSize is in Mpc/h, but the positions of its cosmological runs fill a unit box about 0.
    let is_unit_box = code == Code::Pkdgrav && with_units.is_cosmological != Some(false);
    Header {
        format: "hdf5",
        claimed_gas: word("NumPart_Total") | word("NumPart_Total_HighWord") << 32,
        claimed_files: word("NumFilesPerSnapshot") as usize,
        fields: file.group(GAS).and_then(|gas| gas.member_names()).unwrap_or_default(),
        box_size: if code == Code::Pkdgrav {
            is_unit_box.then_some([1.0; 3])
        } else {
            box_size(file)
        },
        box_min: is_unit_box.then_some([-0.5; 3]),
        periodic: periodic(file),
        stretching: stretching(file, code),
        heat: heat::stated(file, code),
        time: in_header("Time"),
        redshift: in_header("Redshift"),
        dimensions: in_header("Dimension").map(|count| count as u32),
        ..with_units
    }
}
