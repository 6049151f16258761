//! The fields whose spectra weigh by mass: √(ρ / ρ̄) v, and the density contrast ρ / ρ̄ - 1.

use super::SpectrumAnalyser;
use crate::comm::Comm;
use crate::geometry::{Point, per_axis};
use crate::mesh::{CUBIC, Mesh, MeshField, map_to_new, zip_to_new};

/// Of the cube, in the program's units. All methods with a `comm` are collective.
#[derive(Clone, Copy)]
pub struct MassWeights {
    pub mean_density: f64,
}

impl MassWeights {
    /// Also returns the spectrum of the density contrast.
    pub fn new(comm: &Comm, mesh: &Mesh, analyser: &mut SpectrumAnalyser, density: &MeshField<1>) -> (Self, Vec<f64>) {
        let as_vector = |factor: f32| map_to_new(density, |_, [density]| [density * factor, 0.0, 0.0]);
        let [mean_density, ..] = analyser.sampler.mean(comm, &as_vector(1.0));
        let weights = Self { mean_density };
        (weights, analyser.variances(comm, mesh, &as_vector(weights.per_mean())))
    }

    /// It is 0 in a cube without gas.
    fn per_mean(self) -> f32 {
        if self.mean_density > 0.0 { (1.0 / self.mean_density) as f32 } else { 0.0 }
    }

    /// The weights would turn this common motion into power at the scales of the density.
    pub fn rest_velocity(
        self,
        comm: &Comm,
        mesh: &Mesh,
        analyser: &SpectrumAnalyser,
        density: &MeshField<1>,
        velocity: &MeshField<3>,
    ) -> Point {
        let per_mean = self.per_mean();
        let mut momentum = zip_to_new(density, velocity, |[density], velocity| {
            velocity.map(|along| along * density * per_mean)
        });
        mesh.restrict::<CUBIC, 3>(comm, &mut momentum);
        analyser.sampler.mean(comm, &momentum)
    }

    /// In a frame that moves with `rest`.
    pub fn weighted(
        self,
        comm: &Comm,
        mesh: &Mesh,
        density: &MeshField<1>,
        velocity: &MeshField<3>,
        rest: Point,
    ) -> MeshField<3> {
        let (per_mean, rest) = (self.per_mean(), rest.map(|along| along as f32));
        let mut weighted = zip_to_new(density, velocity, |[density], velocity| {
            let weight = (density * per_mean).max(0.0).sqrt();
            per_axis(|a| weight * (velocity[a] - rest[a]))
        });
        mesh.restrict::<CUBIC, 3>(comm, &mut weighted);
        weighted
    }
}
