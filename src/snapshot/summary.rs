//! What a snapshot holds, in figures.

use super::Snapshot;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, Point, per_axis};
use crate::params::Quantity;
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
    position_min: Point,
    position_max: Point,
    velocity_mean: Option<Point>,
    velocity_rms: Option<f64>,
    total_mass: Option<f64>,
    fields: Vec<String>,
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
        let header = &snapshot.header;
        let count = snapshot.gas_count() as f64;
        Ok(Self {
            format: header.format,
            files: snapshot.files.len(),
            gas_count: snapshot.gas_count(),
            box_size: header.box_size,
            time: header.time,
            redshift: header.redshift,
            position_min: bounds.min,
            position_max: bounds.max,
            velocity_mean: has_velocity.then(|| [x, y, z].map(|sum| sum / count)),
            velocity_rms: has_velocity.then(|| (squares / count).sqrt()),
            total_mass: has_mass.then_some(mass),
            fields: header.fields.clone(),
        })
    }
}
