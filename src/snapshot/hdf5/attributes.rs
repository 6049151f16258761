//! Attributes, whatever their type and shape.

use hdf5::File;
use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};

pub fn has_attribute(file: &File, path: &str, name: &str) -> bool {
    file.group(path).is_ok_and(|group| group.attr(name).is_ok())
}

/// An attribute that is a string, of fixed or variable length.
pub fn text(file: &File, path: &str, name: &str) -> Option<String> {
    fn first<T: hdf5::H5Type + ToString>(attribute: &hdf5::Attribute) -> Option<String> {
        attribute.read_raw::<T>().ok()?.first().map(T::to_string)
    }
    let attribute = file.group(path).ok()?.attr(name).ok()?;
    first::<FixedAscii<256>>(&attribute)
        .or_else(|| first::<FixedUnicode<256>>(&attribute))
        .or_else(|| first::<VarLenUnicode>(&attribute))
        .or_else(|| first::<VarLenAscii>(&attribute))
}

/// An attribute as numbers, whatever its type and shape; empty if it is absent.
pub fn numbers(file: &File, path: &str, name: &str) -> Vec<f64> {
    let attribute = file
        .group(path)
        .and_then(|group| group.attr(name))
        .or_else(|_| file.dataset(path)?.attr(name));
    // SWIFT records its parameters as strings.
    let from_text = || text(file, path, name)?.trim().parse().ok().map(|number| vec![number]);
    attribute
        .and_then(|attribute| attribute.read_raw())
        .ok()
        .or_else(from_text)
        .unwrap_or_default()
}

/// The first of several names that any of several groups or datasets has.
pub fn number(file: &File, paths: &[&str], names: &[&str]) -> Option<f64> {
    let mut places = names.iter().flat_map(|name| paths.iter().map(move |path| (path, name)));
    places.find_map(|(path, name)| numbers(file, path, name).first().copied().filter(|value| value.is_finite()))
}

pub const GAS: &str = "PartType0";

/// The exponent of the scale factor that the first of some datasets of the gas states.
pub fn a_exponent(file: &File, datasets: &[&str]) -> Option<f64> {
    of_gas(file, datasets, &["a_scaling", "aexp-scale-exponent", "a-scale exponent"])
}

pub fn h_exponent(file: &File, datasets: &[&str]) -> Option<f64> {
    of_gas(file, datasets, &["h_scaling", "h-scale-exponent", "h-scale exponent"])
}

/// Before any factor of a or h.
pub fn to_cgs(file: &File, datasets: &[&str]) -> Option<f64> {
    of_gas(file, datasets, &["to_cgs", "CGSConversionFactor"])
}

/// Like [`number`], for datasets of the gas.
fn of_gas(file: &File, datasets: &[&str], names: &[&str]) -> Option<f64> {
    datasets
        .iter()
        .find_map(|dataset| number(file, &[&format!("{GAS}/{dataset}")], names))
}
