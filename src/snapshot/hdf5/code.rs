//! Which code wrote a file.

use super::attributes::{has_attribute, text};
use hdf5::File;

/// The families of codes whose conventions differ.
#[derive(Clone, Copy, PartialEq)]
pub enum Code {
    /// Gadget, AREPO, GIZMO and EAGLE.
    Gadget,
    Swift,
    Pkdgrav,
    /// The header names a code that is none of these.
    Unknown,
}

pub fn code(file: &File) -> Code {
    let name = text(file, "Header", "Code").map(|name| name.to_lowercase());
    let is_named = |names: &[&str]| name.as_ref().is_some_and(|name| names.iter().any(|known| name.contains(known)));
    if has_attribute(file, "Header", "PKDGRAV version") || has_attribute(file, "Cosmology", "dOmega0") {
        Code::Pkdgrav
    } else if is_named(&["swift"]) || name.is_none() && has_attribute(file, "Cosmology", "Cosmological run") {
        Code::Swift
    } else if is_named(&["gadget", "arepo", "gizmo"]) || name.is_none() {
        Code::Gadget
    } else {
        Code::Unknown
    }
}
