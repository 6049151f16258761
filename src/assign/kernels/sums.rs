//! The kernel mean Σ w v W / Σ w W (the paper's equation 3), and the top-hat density
//! Σ m / (4π h³ / 3) (its appendix B), over the candidates of a cell.
//!
//! A candidate beyond the kernel adds an exact zero, and candidates always come in curve order. So
//! the sums do not depend on which others a list happens to hold.

use super::real::Real;
use super::shapes::{C4, C6, M4, M5, M6, Shape};
use crate::params::{CellScalar, Kernel};
use crate::particles::Particles;

/// The candidates of one cell, or of eight at once. Lengths are in cells.
pub struct Neighbours<'a, R: Real> {
    pub rows: &'a [u32],
    pub distances2: &'a [R::Stored],
    /// Filled in by [`kernel_mean`].
    pub weights: &'a mut [R::Stored],
    /// The square of the kernel's length.
    pub length2: R,
    pub coordinates: [&'a [f32]; 3],
    /// Of the cells, in the frame of `coordinates`.
    pub centres: [R; 3],
}

impl<R: Real> Neighbours<'_, R> {
    /// The weight, the offset in kernel lengths and the row of each candidate.
    #[inline(always)]
    pub fn points(&self) -> Points<'_, R> {
        let per_length = self.length2.splat(1.0) / self.length2.sqrt();
        let count = self.rows.len();
        let [x, y, z] = self.coordinates;
        let back = self.length2.splat(0.0) - per_length;
        Points {
            rows: self.rows,
            weights: &self.weights[..count],
            coordinates: [&x[..count], &y[..count], &z[..count]],
            per_length,
            origin: [self.centres[0] * back, self.centres[1] * back, self.centres[2] * back],
            next: 0,
        }
    }
}

/// A closure in its place would not be sure to get the CPU's vector instructions.
pub struct Points<'a, R: Real> {
    rows: &'a [u32],
    weights: &'a [R::Stored],
    coordinates: [&'a [f32]; 3],
    per_length: R,
    origin: [R; 3],
    next: usize,
}

impl<R: Real> Iterator for Points<'_, R> {
    type Item = (R, [R; 3], usize);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let n = self.next;
        let &row = self.rows.get(self.next)?;
        self.next += 1;
        let mut offset = self.origin;
        for (along, coordinates) in offset.iter_mut().zip(self.coordinates) {
            *along = along.splat(coordinates[n]).mul_add(self.per_length, *along);
        }
        Some((self.per_length.load(&self.weights[n]), offset, row as usize))
    }
}

#[derive(Clone, Copy)]
pub struct CellValues<R> {
    pub total_weight: R,
    pub velocity: [R; 3],
    /// Within the kernel, unweighted.
    pub mass: R,
    pub length2: R,

    /// The order that the fit reached, which is fractional while one fades out.
    pub order: R,
    /// Positive if the limiter changed the fit.
    pub limited: R,
}

impl<R: Real> CellValues<R> {
    /// With lengths in base cells, given the `spacing` of these cells.
    #[inline(always)]
    pub fn scalar(&self, scalar: CellScalar, neighbours: &Neighbours<R>, particles: &Particles, spacing: f32) -> R {
        let length = self.length2.sqrt() * self.mass.splat(spacing);
        match scalar {
            CellScalar::TopHatDensity => {
                self.mass / (length.splat(4.0 / 3.0 * std::f32::consts::PI) * length * length * length)
            }
            CellScalar::KernelLength => length,
            CellScalar::KernelMean(quantity) => {
                weighted_sum(neighbours, &particles.scalars[&quantity]) * (length.splat(1.0) / self.total_weight)
            }
        }
    }
}

#[inline(always)]
pub fn kernel_mean<R: Real>(kernel: Kernel, neighbours: &mut Neighbours<R>, particles: &Particles) -> CellValues<R> {
    let weight = particles.weight.as_deref();
    match kernel {
        Kernel::M4 => shaped_mean::<M4, R>(neighbours, particles, weight),
        Kernel::M5 => shaped_mean::<M5, R>(neighbours, particles, weight),
        Kernel::M6 => shaped_mean::<M6, R>(neighbours, particles, weight),
        Kernel::C4 => shaped_mean::<C4, R>(neighbours, particles, weight),
        Kernel::C6 => shaped_mean::<C6, R>(neighbours, particles, weight),
    }
}

/// The means are not finite where the total weight is zero.
#[inline(always)]
pub fn shaped_mean<K: Shape, R: Real>(
    neighbours: &mut Neighbours<R>,
    particles: &Particles,
    factors: Option<&[f32]>,
) -> CellValues<R> {
    let length2 = neighbours.length2;
    let zero = length2.splat(0.0);
    let length = length2.sqrt();
    let per_length = zero.splat(1.0) / length;
    let mut total_weight = zero;
    let mut mass = zero;
    let [mut x, mut y, mut z] = [zero; 3];
    let velocity_mass = &particles.velocity_mass[..];
    for ((&row, distance2), stored) in neighbours
        .rows
        .iter()
        .zip(neighbours.distances2)
        .zip(neighbours.weights.iter_mut())
    {
        let distance2 = zero.load(distance2);
        let mut weight = K::weight((length - distance2.sqrt()).max(zero) * per_length);
        if let Some(factors) = factors {
            weight = weight * zero.splat(factors[row as usize]);
        }
        *stored = weight.store();
        let velocity_mass = &velocity_mass[row as usize];
        total_weight = total_weight + weight;
        x = weight.mul_add(zero.splat(velocity_mass[0]), x);
        y = weight.mul_add(zero.splat(velocity_mass[1]), y);
        z = weight.mul_add(zero.splat(velocity_mass[2]), z);
        mass = mass + zero.splat(velocity_mass[3]).where_at_most(distance2, length2);
    }
    let per_weight = zero.splat(1.0) / total_weight;
    CellValues {
        total_weight,
        order: zero,
        limited: zero,
        velocity: [x * per_weight, y * per_weight, z * per_weight],
        mass,
        length2,
    }
}

#[inline(always)]
fn weighted_sum<R: Real>(neighbours: &Neighbours<R>, column: &[f32]) -> R {
    let mut sum = neighbours.length2.splat(0.0);
    for (&row, weight) in neighbours.rows.iter().zip(neighbours.weights.iter()) {
        sum = sum.load(weight).mul_add(sum.splat(column[row as usize]), sum);
    }
    sum
}
