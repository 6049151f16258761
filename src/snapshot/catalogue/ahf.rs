//! The `.AHF_halos` files of the Amiga Halo Finder.

use super::listing::{Listing, MassUnit};
use super::simulation::{Simulation, mass_per_cubed_radius};
use super::text::{Text, centre_columns, column};
use crate::error::{Result, bad_input};
use crate::geometry::per_axis;
use crate::params::HaloRadius;
use std::path::{Path, PathBuf};

const ENDING: &str = ".AHF_halos";
/// An enclosed density that is this near to a definition's counts as that.
const SAME_DENSITY: f64 = 0.03;

pub fn recognises(names: &[String]) -> bool {
    column(names, &["hosthalo"]).is_some()
}

/// What stands before and after `.z` in a name such as `snap.z0.250.AHF_halos`.
fn stem_and_redshift(path: &Path) -> Option<(&str, &str)> {
    path.to_str()?.strip_suffix(ENDING)?.rsplit_once(".z")
}

/// Each rank of the finder writes one, with its number in four digits. The first alone has a header.
pub fn members(path: &Path) -> Vec<PathBuf> {
    let of_set = stem_and_redshift(path).and_then(|(stem, redshift)| {
        let (base, digits) = stem.rsplit_once('.')?;
        let member = |number: u32| PathBuf::from(format!("{base}.{number:04}.z{redshift}{ENDING}"));
        let members: Vec<PathBuf> = (0..).map(member).take_while(|member| member.is_file()).collect();
        (digits.len() == 4 && members.iter().any(|member| member == path)).then_some(members)
    });
    of_set.unwrap_or(vec![path.into()])
}

pub fn read(text: Text, path: &Path, simulation: &Simulation) -> Result<Listing> {
    simulation.require_redshift(stem_and_redshift(path).and_then(|(_, redshift)| redshift.parse().ok()))?;
    let names = text.names();
    let find = |wanted: &[&str]| {
        column(&names, wanted).ok_or_else(|| bad_input!("this catalogue of AHF has no column {}", wanted[0]))
    };
    let (id, host) = (find(&["id"])?, find(&["hosthalo"])?);
    let (radius, mass) = (find(&["rhalo", "rvir"])?, find(&["mhalo", "mvir"])?);
    let centre = centre_columns(&names, ["xc", "yc", "zc"])
        .ok_or_else(|| bad_input!("this catalogue of AHF has no columns Xc, Yc and Zc"))?;
    let units = simulation.finder_units(None)?;
    let mut listing = Listing::new("AHF", MassUnit::Grams(units.mass_in_g));
    // With IDs of 64 bits, a host's own host is 0 and not -1.
    let mut counts_from_zero = false;
    let mut has_host_zero = Vec::new();
    text.for_each_row(names.len(), |row| {
        let host = row.number(host)?;
        counts_from_zero |= host < 0.0 || row.number(id)? == 0.0;
        has_host_zero.push(host == 0.0);
        let centre = row.point(centre)?;
        let centre = per_axis(|a| centre[a] * units.kpc + units.origin[a]);
        listing.add(centre, row.number(radius)? * units.kpc, Some(row.number(mass)?), host <= 0.0)
    })?;
    listing
        .halos
        .retain(|halo| !(counts_from_zero && has_host_zero[halo.row as usize]));

    // The file does not say which density its one radius encloses.
    let largest = listing.halos.iter().max_by(|a, b| a.mass.total_cmp(&b.mass));
    let encloses = |radius: HaloRadius| {
        let Some(halo) = largest else { return Some(()) };
        let expected = mass_per_cubed_radius(radius, &simulation.header.cosmology?, simulation.scale_factor()?);
        ((halo.mass / (halo.radius / units.kpc).powi(3) / expected - 1.0).abs() < SAME_DENSITY).then_some(())
    };
    simulation.with_radius(|radius| if radius == HaloRadius::Virial { Some(()) } else { encloses(radius) })?;
    Ok(listing)
}
