//! What a snapshot holds, in figures.

use super::Snapshot;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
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
    pub fn of(comm: &Comm, snapshot: &Snapshot) -> Result<Self> {
        let has_velocity = snapshot.has(Quantity::Velocity);
        let has_mass = snapshot.has(Quantity::Mass);
        let ranges = snapshot.scan(comm, "reading", |row_range| {
            let mut sums = [0.0; 5];
            if has_velocity {
                for [x, y, z] in row_range.vectors(Quantity::Velocity)? {
                    sums = [sums[0] + x, sums[1] + y, sums[2] + z, sums[3] + x * x + y * y + z * z, 0.0];
                }
            }
            if has_mass {
                sums[4] = row_range.scalars(Quantity::Mass)?.iter().sum();
            }
            Ok((Bounds::around(&row_range.vectors(Quantity::Position)?), sums))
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
