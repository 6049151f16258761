//! OpenGadget3's Subfind, in Gadget's format 2. Groups stand in the place of the gas, in the snapshot's units.

use super::listing::Listing;
use super::simulation::Simulation;
use crate::error::{Result, bad_input};
use crate::params::HaloRadius;
use crate::snapshot::bytes::Bytes;
use crate::snapshot::file::SnapshotFile;
use crate::snapshot::gadget::GadgetFile;

/// Of the radius and the mass.
fn labels(radius: HaloRadius) -> [&'static str; 2] {
    match radius {
        HaloRadius::Critical200 => ["RCRI", "MCRI"],
        HaloRadius::Critical500 => ["R5CC", "M5CC"],
        HaloRadius::Mean200 => ["R200", "M200"],
        HaloRadius::Virial => ["RVIR", "MVIR"],
    }
}

/// Adds the groups of one file, and returns how many files its set has.
pub fn add(bytes: impl Bytes, simulation: &Simulation, listing: &mut Listing) -> Result<usize> {
    let file = GadgetFile::of_any_blocks(bytes, Default::default())?;
    let header = file.header();
    if header.holds("POS") || header.gas_count > 0 && !header.holds("GPOS") {
        return Err(bad_input!("this Gadget file is no catalogue: it has no block GPOS"));
    }
    simulation.require_redshift(header.redshift)?;
    simulation.require_time(header.time)?;
    simulation.require_box(header.box_size.map(|sides| sides[0]))?;
    if header.gas_count > 0 {
        listing.require_room(header.gas_count)?;
        let [radii, masses] = simulation.radius_and_mass(labels, |label| header.holds(label))?;
        listing.add_columns(&file.reals("GPOS", 3)?, &file.reals(radii, 1)?, &file.reals(masses, 1)?)?;
    }
    Ok(header.claimed_files)
}
