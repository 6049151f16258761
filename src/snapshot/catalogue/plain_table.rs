//! A table of x, y, z and the radius, in the snapshot's units. With a header it may have more columns, among them the mass.

use super::listing::{Listing, MassUnit};
use super::simulation::Simulation;
use super::text::{Text, centre_columns, column, names};
use crate::error::{Result, bad_input};
use crate::params::{HaloRadius, word};

struct Columns {
    centre: [usize; 3],
    radius: usize,
    mass: Option<usize>,
}

/// Those named as r200c or m_vir are, for some `letter` and definition.
fn defined(names: &[String], letter: char, radius: HaloRadius) -> Option<usize> {
    let full = format!("{letter}{}", word(radius));
    // R200 and R500 refer to the critical density, as a rule.
    let short = full.trim_end_matches('c');
    names
        .iter()
        .position(|name| [full.as_str(), short].contains(&name.replace('_', "").as_str()))
}

fn columns(text: &Text, width: usize, simulation: &Simulation) -> Result<Columns> {
    let named = text.header.iter().rev().find_map(|line| {
        let names = names(line);
        let centre = centre_columns(&names, ["x", "y", "z"]).filter(|_| names.len() == width)?;
        Some((line, names, centre))
    });
    let Some((line, names, centre)) = named else {
        if width != 4 {
            return Err(bad_input!(
                "this is no catalogue of Subfind, SOAP, AHF or Rockstar, and it has {width} column(s); \
                 a table has the four columns x y z radius, or a header line that names each of its own"
            ));
        }
        return Ok(Columns { centre: [0, 1, 2], radius: 3, mass: None });
    };
    if line.contains(['(', '[']) {
        log::warn!("the table's values are taken to be in the snapshot's units, whatever its header says");
    }
    let plain_radius = column(&names, &["radius", "r"]);
    Ok(Columns {
        centre,
        radius: simulation.with_radius(|radius| defined(&names, 'r', radius).or(plain_radius))?,
        mass: defined(&names, 'm', simulation.radius).or(column(&names, &["mass", "m"])),
    })
}

pub fn read(text: Text, simulation: &Simulation) -> Result<Listing> {
    let width = text.width().ok_or_else(|| bad_input!("the catalogue has no row of numbers"))?;
    let columns = columns(&text, width, simulation)?;
    let mut listing = Listing::new("a table", MassUnit::OfSnapshot);
    text.for_each_row(width, |row| {
        let radius = row.number(columns.radius)?;
        if radius <= 0.0 {
            return Err(bad_input!("the radius must be positive, not {radius}"));
        }
        listing.add(
            row.point(columns.centre)?,
            radius,
            columns.mass.map(|mass| row.number(mass)).transpose()?,
            true,
        )
    })?;
    Ok(listing)
}
