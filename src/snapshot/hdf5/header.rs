//! What the attributes of each code say about a snapshot.

use crate::geometry::{Point, per_axis};
use crate::snapshot::member::{Header, usable_box};
use hdf5::File;

/// An attribute as numbers, whatever its type and shape; empty if it is absent.
fn numbers(file: &File, path: &str, name: &str) -> Vec<f64> {
    let attribute = file.group(path).and_then(|group| group.attr(name)).or_else(|_| file.dataset(path)?.attr(name));
    attribute.and_then(|attribute| attribute.read_raw()).unwrap_or_default()
}

/// The first of several names that any of several groups or datasets has.
pub fn number(file: &File, paths: &[&str], names: &[&str]) -> Option<f64> {
    let places = names.iter().flat_map(|name| paths.iter().map(move |path| (path, name)));
    { places }.find_map(|(path, name)| numbers(file, path, name).first().copied().filter(|value| value.is_finite()))
}

fn units(file: &File) -> [Option<f64>; 3] {
    let unit = |names: &[&str]| number(file, &["Header", "Parameters", "Units"], names);
    let length = unit(&["UnitLength_in_cm", "UnitLength_In_CGS", "Unit length in cgs (U_L)"]);
    let from_time = length.zip(unit(&["Unit time in cgs (U_t)"])).map(|(length, time)| length / time);
    let mass = unit(&["UnitMass_in_g", "UnitMass_In_CGS", "Unit mass in cgs (U_M)"]);
    [length, mass, unit(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"]).or(from_time)]
}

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

/// The power of the scale factor that makes velocities peculiar, and that factor if the file tells it.
fn velocity_convention(file: &File) -> (f64, Option<f64>) {
    let scale_factor = number(file, &["Header"], &["Scale-factor", "ExpansionFactor", "Time"]);
    let comoving = number(file, &["Parameters", "Header", "RuntimePars"], &["ComovingIntegrationOn"]);
    let stated = number(
        file,
        &["PartType0/Velocities", "PartType0/Velocity"],
        &["a_scaling", "aexp-scale-exponent", "a-scale exponent"],
    );
    let is_swift = number(file, &["Cosmology"], &["Cosmological run"]).is_some();
    match (comoving, stated) {
        _ if is_swift => (0.0, scale_factor),
        (Some(0.0), _) => (0.0, None),
        (None, None) => (0.5, None),
        (_, stated) => (stated.unwrap_or(0.5), scale_factor),
    }
}

/// Without the gas count, which only the datasets can be trusted for.
pub fn read(file: &File) -> Header {
    let in_header = |name: &str| number(file, &["Header"], &[name]);
    let word = |name: &str| in_header(name).unwrap_or(0.0) as u64;
    let (velocity_power, scale_factor) = velocity_convention(file);
    Header {
        format: "hdf5",
        claimed_gas: word("NumPart_Total") | word("NumPart_Total_HighWord") << 32,
        claimed_files: word("NumFilesPerSnapshot") as usize,
        fields: file.group(super::GAS).and_then(|gas| gas.member_names()).unwrap_or_default(),
        box_size: box_size(file),
        time: in_header("Time"),
        redshift: in_header("Redshift"),
        units: units(file),
        dimensions: in_header("Dimension").map(|count| count as u32),
        velocity_power,
        scale_factor,
        ..Header::default()
    }
}
