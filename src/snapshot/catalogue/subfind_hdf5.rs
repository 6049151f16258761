//! The Subfind of Gadget-4, AREPO and IllustrisTNG, whose groups are in the snapshot's units.

use super::listing::Listing;
use super::simulation::Simulation;
use crate::error::Result;
use crate::params::HaloRadius;
use crate::snapshot::hdf5::{number, whole_column};
use hdf5::File;

fn stated(file: &File, names: &[&str]) -> Option<f64> {
    number(file, &["Header"], names)
}

pub fn recognises(file: &File) -> bool {
    stated(file, &["Ngroups_ThisFile"]).is_some() || file.link_exists("Group")
}

/// Of the radius and the mass.
fn datasets(radius: HaloRadius) -> [String; 2] {
    let ending = match radius {
        HaloRadius::Critical200 => "Crit200",
        HaloRadius::Critical500 => "Crit500",
        HaloRadius::Mean200 => "Mean200",
        HaloRadius::Virial => "TopHat200",
    };
    ["R", "M"].map(|letter| format!("Group/Group_{letter}_{ending}"))
}

/// Adds the groups of one file, and returns how many files its set has.
pub fn add(file: &File, simulation: &Simulation, listing: &mut Listing) -> Result<usize> {
    const CENTRES: &str = "Group/GroupPos";
    simulation.require_redshift(stated(file, &["Redshift"]))?;
    simulation.require_time(stated(file, &["Time"]))?;
    simulation.require_box(stated(file, &["BoxSize"]))?;
    let of_dataset = || file.dataset(CENTRES).map_or(0, |centres| centres.size() / 3);
    let rows = stated(file, &["Ngroups_ThisFile"]).map_or_else(of_dataset, |count| count as usize);
    // A file without groups has no datasets.
    if rows > 0 {
        listing.require_room(rows as u64)?;
        let [radii, masses] = simulation.radius_and_mass(datasets, |path| file.dataset(path).is_ok())?;
        listing.add_columns(
            &whole_column(file, CENTRES, [rows, 3])?,
            &whole_column(file, &radii, [rows, 1])?,
            &whole_column(file, &masses, [rows, 1])?,
        )?;
    }
    Ok(stated(file, &["NumFiles"]).map_or(1, |count| count as usize))
}
