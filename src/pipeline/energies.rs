//! The kinetic energy of each part of the velocity, and the cross terms that complete the budget.
//!
//! With E(a) = ½ Σ m a² and X(a, b) = Σ m a·b, E(a + b) = E(a) + E(b) + X(a, b). The sums run over
//! the particles, or over the leaf cells for grid input. All methods are collective.

use crate::comm::Comm;
use crate::geometry::{Point, per_axis};
use crate::particles::ProgramUnits;
use rayon::prelude::*;

/// A velocity at each particle or cell, in the program's units.
type Velocities<'a> = &'a [[f32; 3]];

pub struct HelmholtzSamples {
    pub compressive: Vec<[f32; 3]>,
    pub solenoidal: Vec<[f32; 3]>,
    pub harmonic: Option<Vec<[f32; 3]>>,
    pub residual: Vec<[f32; 3]>,
}

impl HelmholtzSamples {
    /// For a `residual` that still holds the whole field. Interpolation is linear, so this saves one.
    pub fn subtract_parts_from_residual(&mut self, mean: Point) {
        let Self { compressive, solenoidal, harmonic, residual } = self;
        residual
            .par_iter_mut()
            .enumerate()
            .with_min_len(1 << 12)
            .for_each(|(row, rest)| {
                let harmonic = harmonic.as_ref().map_or([0.0; 3], |harmonic| harmonic[row]);
                *rest = per_axis(|a| rest[a] - compressive[row][a] - solenoidal[row][a] - mean[a] as f32 - harmonic[a]);
            });
    }
}

pub struct EnergyBudget<'a> {
    comm: &'a Comm,
    scales: ProgramUnits,
    pub masses: Vec<f32>,
    /// By the names of their attributes, in the snapshot's units.
    pub terms: Vec<(&'static str, f64)>,
}

#[inline(always)]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub fn plus(a: Point, b: Point) -> Point {
    per_axis(|axis| a[axis] + b[axis])
}

impl<'a> EnergyBudget<'a> {
    pub fn new(comm: &'a Comm, scales: ProgramUnits, masses: Vec<f32>) -> Self {
        Self { comm, scales, masses, terms: Vec::new() }
    }

    /// `per_mass` gives each term for one row, in the program's units.
    fn add<const N: usize>(&mut self, names: [&'static str; N], per_mass: impl Fn(usize) -> [f64; N] + Sync) {
        let term = |row: usize| per_mass(row).map(|term| term * f64::from(self.masses[row]));
        let sums = self.comm.phase("sums", || self.comm.exact_sum_over(self.masses.len(), term));
        self.terms
            .extend(names.into_iter().zip(sums.map(|sum| sum * self.scales.energy())));
    }

    pub fn add_total(&mut self, total: Velocities) {
        let offset = self.scales.offset_in_program_units();
        self.add(["total"], |row| {
            let total = plus(total[row].map(f64::from), offset);
            [0.5 * dot(total, total)]
        });
    }

    pub fn add_reynolds(&mut self, bulk: Velocities, turbulent: Velocities) {
        let offset = self.scales.offset_in_program_units();
        self.add(["bulk", "turbulent", "cross"], |row| {
            let bulk = plus(bulk[row].map(f64::from), offset);
            let turbulent = turbulent[row].map(f64::from);
            [0.5 * dot(bulk, bulk), 0.5 * dot(turbulent, turbulent), dot(bulk, turbulent)]
        });
    }

    /// `mean` is in the snapshot's units.
    pub fn add_helmholtz(&mut self, parts: &HelmholtzSamples, mean: Point) {
        let mean = mean.map(|along| along / self.scales.velocity);
        let names = [
            "compressive",
            "solenoidal",
            "harmonic",
            "mean",
            "residual",
            "cross_components",
            "cross_mean",
            "cross_residual",
        ];
        self.add(names, |row| {
            let compressive = parts.compressive[row].map(f64::from);
            let solenoidal = parts.solenoidal[row].map(f64::from);
            let harmonic = parts
                .harmonic
                .as_ref()
                .map_or([0.0; 3], |harmonic| harmonic[row].map(f64::from));
            let residual = parts.residual[row].map(f64::from);
            let of_sources = plus(compressive, solenoidal);
            let components = plus(of_sources, harmonic);
            [
                0.5 * dot(compressive, compressive),
                0.5 * dot(solenoidal, solenoidal),
                0.5 * dot(harmonic, harmonic),
                0.5 * dot(mean, mean),
                0.5 * dot(residual, residual),
                dot(compressive, solenoidal) + dot(of_sources, harmonic),
                dot(components, mean),
                dot(plus(components, mean), residual),
            ]
        });
        self.terms.retain(|&(name, _)| name != "harmonic" || parts.harmonic.is_some());
    }
}
