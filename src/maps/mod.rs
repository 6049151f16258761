//! Line-of-sight maps: the weighted mean and the dispersion of the velocity along a direction.
//!
//! A particle is spread as widely as its kernel. That takes only a few cells on one of several ever coarser grids, which
//! are then interpolated down to the pixels. Each rank ends up with a band of rows.

mod bands;
mod deposit;
mod frame;
mod grids;
#[cfg(test)]
mod tests;

pub use frame::{Frame, FrameChoice};

use crate::comm::Comm;
use crate::geometry::{Domain, Point, dot, per_axis};
use crate::table::Image;
use bands::Band;
use deposit::{Footprint, Moments};
use grids::Grids;
use rayon::prelude::*;

/// The particles as the map sees them. All methods with a `comm` are collective, and take the particles in one order.
pub struct Projection {
    frame: Frame,
    footprints: Vec<Footprint>,
    /// For each part of the flow.
    velocities: Vec<Vec<f32>>,
}

/// In the program's units. A pixel without weight holds 0 in each.
pub struct Images {
    pub weight: Image,
    /// The mean and the dispersion of each part.
    pub parts: Vec<[Image; 2]>,
}

impl Projection {
    /// `particle` gives the weight, and the kernel's standard deviation in the snapshot's unit.
    pub fn new(
        frame: Frame,
        domain: &Domain,
        positions: &[Point],
        particle: impl Fn(usize) -> (f32, f64) + Sync,
    ) -> Self {
        let offset = domain.offsets_from(frame.centre_of_gas);
        let per_pixel = 1.0 / frame.pixel_size();
        let footprint = |(row, &position): (usize, &Point)| {
            let Some(place) = frame.place_of(offset(position)) else {
                return Footprint::default();
            };
            let (weight, deviation) = particle(row);
            Footprint {
                place: place.map(|along| along as f32),
                deviation: (deviation * per_pixel) as f32,
                weight,
            }
        };
        let footprints = positions.par_iter().enumerate().map(footprint).collect();
        Self { frame, footprints, velocities: Vec::new() }
    }

    /// Whether a particle has a weight, and its centre within the map's box.
    pub fn holds(&self, row: usize) -> bool {
        let Footprint { place, weight, .. } = self.footprints[row];
        weight > 0.0 && place.iter().all(|along| (0.0..=self.frame.pixels as f32).contains(along))
    }

    /// Adds a part of the flow, in a frame that moves with `rest`.
    pub fn add(&mut self, velocities: &[[f32; 3]], rest: Point) {
        let direction = self.frame.axes[2];
        let along = |velocity: &[f32; 3]| dot(per_axis(|a| f64::from(velocity[a]) - rest[a]), direction) as f32;
        self.velocities.push(velocities.par_iter().map(along).collect());
    }

    pub fn into_images(self, comm: &Comm) -> Images {
        let Self { frame, footprints, velocities } = self;
        let grids = Grids::new(frame.pixels, frame.edges);
        let moments = Moments::new(comm, &footprints, &velocities);
        let tiles = deposit::spread(comm, &grids, &footprints, &moments);
        let units = moments.units;
        drop((footprints, velocities));

        let lanes = 1 + 2 * units.len();
        let Band { first_row, rows } = Band::of(comm, &grids, tiles, lanes);
        let image = |value: &(dyn Fn(&[f64]) -> f64 + Sync)| {
            let mut values = vec![0.0; rows.len() * frame.pixels];
            values.par_chunks_mut(frame.pixels).zip(&rows).for_each(|(values, sums)| {
                for (pixel, sums) in values.iter_mut().zip(sums.chunks_exact(lanes)) {
                    *pixel = if sums[0] > 0.0 { value(sums) } else { 0.0 };
                }
            });
            Image { side: frame.pixels, first_row, values }
        };
        let of_part = |(part, &unit): (usize, &f64)| {
            let mean = |sums: &[f64], power: usize| sums[2 * part + power] / sums[0];
            [
                image(&|sums| unit * mean(sums, 1)),
                image(&|sums| unit * (mean(sums, 2) - mean(sums, 1).powi(2)).max(0.0).sqrt()),
            ]
        };
        Images {
            weight: image(&|sums| sums[0]),
            parts: units.iter().enumerate().map(of_part).collect(),
        }
    }
}
