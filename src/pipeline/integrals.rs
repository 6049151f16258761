//! Integrals over the leaf cells: energies, and how well the components add up to the field.

use crate::comm::Comm;
use crate::geometry::{Point, per_axis};
use crate::helmholtz::Decomposition;
use crate::mesh::{Mesh, MeshField, combined, mean, spacing};
use crate::particles::Scales;

/// A velocity field in the program's units, which lack `offset`, in the snapshot's.
#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub field: &'a MeshField<3>,
    pub offset: Point,
}

impl<'a> Flow<'a> {
    pub fn without_offset(field: &'a MeshField<3>) -> Self {
        Self { field, offset: [0.0; 3] }
    }
}

/// Sums over the leaf cells, in the snapshot's units.
pub struct Integrals<'a> {
    pub comm: &'a Comm,
    pub mesh: &'a Mesh,
    pub density: &'a MeshField<1>,
    pub scales: Scales,
}

impl Integrals<'_> {
    /// The integrals of the dot product of two flows, by volume in base cells and by mass.
    fn product(&self, a: Flow, b: Flow) -> [f64; 2] {
        let (density, scales) = (self.density, self.scales);
        self.mesh.sum_over_leaves(self.comm, |level, place| {
            let (volume, density) = (spacing(level).powi(3), &density[level][place].values);
            let [of_a, of_b] = [a, b].map(|flow| &flow.field[level][place].values);
            move |cell: usize| {
                let along = |n: usize| {
                    (f64::from(of_a[cell][n]) * scales.velocity + a.offset[n])
                        * (f64::from(of_b[cell][n]) * scales.velocity + b.offset[n])
                };
                let product = (along(0) + along(1) + along(2)) * volume;
                [product, product * f64::from(density[cell][0]) * scales.mass]
            }
        })
    }

    pub fn kinetic_energy(&self, flow: Flow) -> f64 {
        0.5 * self.product(flow, flow)[1]
    }

    /// The energy of the sum of two flows beyond their own energies.
    pub fn cross_energy(&self, a: Flow, b: Flow) -> f64 {
        self.product(a, b)[1]
    }

    /// Also turns the decomposed field into its residual.
    pub fn closure(&self, field: MeshField<3>, offset: Point, parts: &Decomposition) -> (Closure, MeshField<3>) {
        let mean = mean(self.comm, &self.mesh.levels[0], &field[0]);
        let [total, _] = self.product(Flow { field: &field, offset }, Flow { field: &field, offset });
        let rest = combined(field, &parts.compressive, |value, part| per_axis(|a| value[a] - part[a]));
        let residual =
            combined(rest, &parts.solenoidal, |value, part| per_axis(|a| value[a] - part[a] - mean[a] as f32));
        let [missed, _] = self.product(Flow::without_offset(&residual), Flow::without_offset(&residual));
        let rms = if total == 0.0 { 0.0 } else { (missed / total).sqrt() };
        (Closure { mean_velocity: per_axis(|a| mean[a] * self.scales.velocity + offset[a]), rms }, residual)
    }
}

pub struct Closure {
    /// In the snapshot's units.
    pub mean_velocity: Point,
    /// The rms residual over the rms field, by volume over the leaf cells.
    pub rms: f64,
}
