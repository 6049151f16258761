//! How a result was made, and of what.

use super::job::Job;
use super::skipping::STATED;
use crate::error::Result;
use crate::output::FORMAT_VERSION;
use crate::params::{Exponents, word};
use crate::plan::{Geometry, Setup};
use crate::snapshot::{Assumptions, Header};
use crate::table::{Attribute, RUN, Table};

pub fn provenance(
    setup: &Setup,
    job: &Job,
    parameters: String,
    header: &Header,
    assumptions: &Assumptions,
) -> Result<Table> {
    let units = &setup.units;
    let known = [
        ("velocity_factor", Some(setup.velocity_factor)),
        ("time", header.time),
        ("redshift", header.redshift),
        ("scale_factor", units.known_scale_factor()),
        ("hubble_param", units.known_hubble_param()),
        ("unit_length_in_cm", units.cgs.length),
        ("unit_mass_in_g", units.cgs.mass),
        ("unit_velocity_in_cm_per_s", units.cgs.velocity),
    ];
    let mut table = Table::new(RUN)
        .with_attribute("format_version", Attribute::Integer(FORMAT_VERSION))
        .with_attribute("program_version", Attribute::Text(env!("CARGO_PKG_VERSION").into()))
        .with_attribute("program_commit", Attribute::Text(env!("VORTEXP_COMMIT").into()))
        .with_attribute("parameters", Attribute::Text(parameters))
        .with_attribute(STATED, Attribute::Text(job.as_written(&job.params, &[])?))
        .with_attribute("assumptions", Attribute::Text(assumptions.lines()))
        .with_numbers(known.into_iter().filter_map(|(name, value)| Some((name, value?))));
    // The mesh's Origin and Spacing are in the first.
    let bases = [
        ("length", Exponents::LENGTH),
        ("mass", Exponents::MASS),
        ("velocity", Exponents::VELOCITY),
    ];
    table.exponents.extend(bases.map(|(name, exponents)| (name.into(), exponents)));
    Ok(table)
}

/// Where the run took place.
pub fn placement(geometry: &Geometry, job: &Job) -> Table {
    let mut table = Table::new(RUN);
    if let Some((halos, radius)) = job.params.halos.as_ref().zip(job.halo_radius) {
        table = table
            .with_attribute("halo_radius", Attribute::Text(word(halos.radius)))
            .with_measure("radius", Exponents::LENGTH, Attribute::Number(radius));
    }
    let choice = &geometry.choice;
    let region = geometry.region_bounds();
    let is_joined = !choice.periodic && choice.wrap != [None; 3];
    let lengths = [
        ("region_min", region.map(|region| region.min)),
        ("region_max", region.map(|region| region.max)),
        ("period", is_joined.then(|| choice.wrap.map(Option::unwrap_or_default))),
    ];
    for (name, point) in lengths.into_iter().filter_map(|(name, point)| Some((name, point?))) {
        table = table.with_measure(name, Exponents::LENGTH, Attribute::Numbers(point.into()));
    }
    table
}
