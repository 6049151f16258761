//! What a dataset or an attribute of the result means, and how it becomes physical.

use super::tables::{set_scalar, set_text};
use crate::params::Exponents;
use crate::snapshot::Units;
use hdf5::Location;

/// The attribute of a group that holds, as JSON, the units of its other attributes.
pub const ATTRIBUTE_UNITS: &str = "attribute_units";

/// Those that are known.
pub fn figures_of(exponents: Exponents, units: &Units) -> Vec<(&'static str, f64)> {
    let unit = units.of(exponents);
    let figures = [
        ("to_cgs", unit.to_cgs),
        ("a_exponent", unit.a_exponent),
        ("h_exponent", Some(unit.h_exponent)),
        ("length_exponent", Some(exponents.length.into())),
        ("mass_exponent", Some(exponents.mass.into())),
        ("velocity_exponent", Some((exponents.velocity + exponents.speed).into())),
    ];
    figures.into_iter().filter_map(|(name, figure)| Some((name, figure?))).collect()
}

pub fn describe(dataset: &Location, description: &str, exponents: Exponents, units: &Units) -> hdf5::Result<()> {
    set_text(dataset, "description", description)?;
    figures_of(exponents, units)
        .into_iter()
        .try_for_each(|(name, figure)| set_scalar(dataset, name, &figure))
}
