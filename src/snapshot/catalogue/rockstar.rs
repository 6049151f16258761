//! Rockstar's `out_N.list` and `halos_N.K.ascii`, and the `hlist` files that Consistent Trees makes of them.

use super::hosts::Hosts;
use super::listing::{Listing, MassUnit};
use super::simulation::{Simulation, mass_per_cubed_radius};
use super::text::{Text, centre_columns, column};
use crate::error::{Result, bad_input};
use crate::geometry::per_axis;
use crate::params::{HaloRadius, word};
use crate::snapshot::cosmology::Cosmology;

pub fn recognises(names: &[String]) -> bool {
    column(names, &["descid", "desc_id", "num_p"]).is_some()
}

/// That of the mass or the radius, by its `letter`.
fn defined(names: &[String], letter: char, radius: HaloRadius) -> Option<usize> {
    let ending = if radius == HaloRadius::Mean200 { "200b".into() } else { word(radius) };
    column(names, &[&format!("{letter}{ending}")])
}

pub fn read(text: Text, simulation: &Simulation) -> Result<Listing> {
    let names = text.names();
    let stated_factor = text.stated(&["a"]);
    simulation.require_redshift(stated_factor.map(|factor| 1.0 / factor - 1.0))?;
    let units = simulation.finder_units(text.stated(&["h", "h0"]))?;
    let side = text
        .stated(&["box size", "full box size"])
        .filter(|&side| side > 0.0)
        .map(|side| side * units.mpc);
    simulation.require_box(side)?;
    let omegas = text.stated(&["om", "omega_m"]).zip(text.stated(&["ol", "omega_l"]));
    let cosmology = omegas
        .and_then(|(matter, lambda)| Cosmology::if_plausible(matter, lambda, None))
        .or(simulation.header.cosmology);
    let background = cosmology.zip(stated_factor.or(simulation.scale_factor()));

    let centre = centre_columns(&names, ["x", "y", "z"])
        .ok_or_else(|| bad_input!("this catalogue of Rockstar has no columns X, Y and Z"))?;
    // There is one column of radii. The other radii follow from their masses.
    let (mass, radius) = simulation.with_radius(|radius| {
        let stated = defined(&names, 'r', radius);
        defined(&names, 'm', radius)
            .filter(|_| stated.is_some() || background.is_some())
            .map(|mass| (mass, stated))
    })?;
    let per_cubed_radius = background.map_or(f64::NAN, |(cosmology, factor)| {
        mass_per_cubed_radius(simulation.radius, &cosmology, factor)
    });
    let parent = column(&names, &["pid"]);
    let own_radius = HaloRadius::ALL.into_iter().find_map(|radius| defined(&names, 'r', radius));
    let scale = column(&names, &["scale"]);

    let mut listing = Listing::new("Rockstar", MassUnit::Grams(units.mass_in_g));
    let mut spheres = Vec::new();
    text.for_each_row(names.len(), |row| {
        let of = |column: Option<usize>| column.map(|column| row.number(column)).transpose();
        simulation.require_redshift(of(scale)?.map(|factor| 1.0 / factor - 1.0))?;
        let centre = row.point(centre)?;
        let centre = per_axis(|a| centre[a] * units.mpc + units.origin[a]);
        let mass = row.number(mass)?;
        let radius = of(radius)?.unwrap_or((mass / per_cubed_radius).cbrt()) * units.kpc;
        if parent.is_none() {
            spheres.push((centre, of(own_radius)?.map_or(radius, |own| own * units.kpc)));
        }
        listing.add(centre, radius, Some(mass), of(parent)?.is_none_or(|parent| parent < 0.0))
    })?;
    listing.hosts = parent.is_none().then(|| Hosts::new(spheres, side.map(|side| [side; 3])));
    Ok(listing)
}
