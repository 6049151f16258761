//! What a snapshot holds, in figures.

use super::Snapshot;
use super::cosmology::GRAMS_PER_SOLAR_MASS;
use super::units::Unit;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, Point, per_axis};
use crate::params::{CM_PER_KPC, Exponents, Quantity};
use serde::Serialize;

/// Figures are for the gas, in the file's units. One that the file cannot give is `None`.
#[derive(Serialize)]
pub struct Summary {
    format: &'static str,
    files: usize,
    gas_count: u64,
    box_size: Option<Point>,
    time: Option<f64>,
    redshift: Option<f64>,
    hubble_param: Option<f64>,
    length_unit: Option<String>,
    mass_unit: Option<String>,
    velocity_unit: Option<String>,
    position_min: Point,
    position_max: Point,
    velocity_mean: Option<Point>,
    velocity_rms: Option<f64>,
    total_mass: Option<f64>,
    fields: Vec<String>,
}

/// Such as "1.000e3 kpc a^1 h^-1", which makes a stored value physical.
fn in_words(size: f64, name: &str, Unit { a_exponent, h_exponent, .. }: Unit) -> String {
    let power = |base: &str, exponent: Option<f64>| match exponent {
        Some(0.0) => String::new(),
        Some(exponent) => format!(" {base}^{exponent}"),
        None => format!(", times an unknown power of {base}"),
    };
    format!("{size:.3e} {name}{}{}", power("a", a_exponent), power("h", Some(h_exponent)))
}

impl Summary {
    /// Collective.
    pub fn of(comm: &Comm, snapshot: &Snapshot) -> Result<Self> {
        let has_velocity = snapshot.has(Quantity::Velocity);
        let has_mass = snapshot.has(Quantity::Mass);
        let ranges = snapshot.scan(comm, "reading", |row_range| {
            let velocities = if has_velocity { row_range.vectors(Quantity::Velocity)? } else { Vec::new() };
            let [x, y, z] = per_axis(|a| velocities.iter().map(|velocity| velocity[a]).sum());
            let squares = velocities.as_flattened().iter().map(|along| along * along).sum();
            let mass = if has_mass { row_range.scalars(Quantity::Mass)?.iter().sum() } else { 0.0 };
            Ok((
                Bounds::around(&row_range.vectors(Quantity::Position)?),
                [x, y, z, squares, mass],
            ))
        })?;
        let (bounds, sums): (Vec<Bounds>, Vec<[f64; 5]>) = ranges.into_iter().unzip();
        let bounds = comm.hull(bounds);
        let [x, y, z, squares, mass] = comm.exact_sum(&sums);
        let Snapshot { header, units, .. } = snapshot;
        let count = snapshot.gas_count() as f64;
        Ok(Self {
            format: header.format,
            files: snapshot.files.len(),
            gas_count: snapshot.gas_count(),
            box_size: header.box_size,
            time: header.time,
            redshift: header.redshift,
            hubble_param: units
                .known_hubble_param()
                .filter(|_| units.is_cosmological() || units.is_over_h),
            length_unit: units
                .cgs
                .length
                .map(|cm| in_words(cm / CM_PER_KPC, "kpc", units.of(Exponents::LENGTH))),
            mass_unit: (units.cgs.mass)
                .map(|g| in_words(g / GRAMS_PER_SOLAR_MASS, "solar masses", units.of(Exponents::MASS))),
            velocity_unit: (units.cgs.velocity).map(|cm| in_words(cm / 1e5, "km/s", units.of(Exponents::VELOCITY))),
            position_min: bounds.min,
            position_max: bounds.max,
            velocity_mean: has_velocity.then(|| [x, y, z].map(|sum| sum / count)),
            velocity_rms: has_velocity.then(|| (squares / count).sqrt()),
            total_mass: has_mass.then_some(mass),
            fields: header.fields.clone(),
        })
    }
}
