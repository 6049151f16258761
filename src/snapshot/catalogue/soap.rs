//! The catalogues of SOAP, SWIFT's halo processor. Each dataset states its own unit.

use super::listing::{Listing, MassUnit};
use super::simulation::Simulation;
use crate::error::{Result, bad_input};
use crate::params::HaloRadius;
use crate::snapshot::hdf5::{number, whole_column};
use hdf5::File;

const CENTRES: &str = "InputHalos/HaloCentre";

pub fn recognises(file: &File) -> bool {
    file.link_exists("InputHalos")
}

/// Of the radius and the mass.
fn datasets(radius: HaloRadius) -> [String; 2] {
    let group = match radius {
        HaloRadius::Critical200 => "200_crit",
        HaloRadius::Critical500 => "500_crit",
        HaloRadius::Mean200 => "200_mean",
        HaloRadius::Virial => "BN98",
    };
    ["SORadius", "TotalMass"].map(|name| format!("SO/{group}/{name}"))
}

fn to_cgs(file: &File, path: &str) -> Result<f64> {
    let factor = number(
        file,
        &[path],
        &["Conversion factor to CGS (not including cosmological corrections)"],
    );
    factor.ok_or_else(|| bad_input!("{path} is missing, or does not state its unit"))
}

/// In the snapshot's. A physical value may state the exponent that would make it comoving.
fn unit_of_length(file: &File, path: &str, simulation: &Simulation) -> Result<f64> {
    let is_set = |name: &str| number(file, &[path], &[name]).map(|value| value != 0.0);
    let is_comoving = is_set("a-scale exponent") != Some(false) && is_set("Value stored as physical") != Some(true);
    simulation.length(to_cgs(file, path)?, is_comoving, false, number(file, &["Cosmology"], &["h"]))
}

pub fn read(file: &File, simulation: &Simulation) -> Result<Listing> {
    let stated = |name: &str| number(file, &["Header", "SWIFT/Header"], &[name]);
    simulation.require_redshift(stated("Redshift"))?;
    let of_centres = unit_of_length(file, CENTRES, simulation)?;
    simulation.require_box(stated("BoxSize").map(|side| side * of_centres))?;
    let [radii, masses] = simulation.radius_and_mass(datasets, |path| file.dataset(path).is_ok())?;
    let of_radii = unit_of_length(file, &radii, simulation)?;
    let mut listing = Listing::new("SOAP", MassUnit::Grams(to_cgs(file, &masses)?));
    let rows = file.dataset(CENTRES).map_or(0, |centres| centres.size() / 3);
    listing.require_room(rows as u64)?;
    let centres = whole_column(file, CENTRES, [rows, 3])?;
    let radii = whole_column(file, &radii, [rows, 1])?;
    let masses = whole_column(file, &masses, [rows, 1])?;
    let is_central = whole_column(file, "InputHalos/IsCentral", [rows, 1])?;
    for (row, centre) in centres.as_chunks().0.iter().enumerate() {
        listing.add(
            centre.map(|along| along * of_centres),
            radii[row] * of_radii,
            Some(masses[row]),
            is_central[row] != 0.0,
        )?;
    }
    Ok(listing)
}
