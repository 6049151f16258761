//! Radial profiles: sums over the particles in logarithmic shells, weighted by their masses.

use crate::comm::Comm;
use crate::geometry::{Domain, Point, distance2, dot, per_axis};
use rayon::prelude::*;
use std::f64::consts::PI;

/// Stands for the shell of a particle that is in none.
const NO_SHELL: u16 = u16::MAX;

/// In the snapshot's coordinates.
pub struct Shells {
    pub centre: Point,
    pub edges: Vec<f64>,
}

impl Shells {
    /// Logarithmic ones, from the radius `min` to `max`.
    pub fn new(centre: Point, min: f64, max: f64, bins: u32) -> Self {
        let edge = |bin: u32| min * (max / min).powf(f64::from(bin) / f64::from(bins));
        Self { centre, edges: (0..bins).map(edge).chain([max]).collect() }
    }

    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn volumes(&self) -> impl Iterator<Item = f64> {
        self.edges
            .windows(2)
            .map(|radii| 4.0 / 3.0 * PI * (radii[1].powi(3) - radii[0].powi(3)))
    }

    /// The shell of each of `positions`, which are in base cells.
    fn of(&self, domain: &Domain, positions: &[Point]) -> Vec<u16> {
        let offset = domain.offsets_from(self.centre);
        let shell = |&position: &Point| {
            let radius = distance2([0.0; 3], offset(position)).sqrt();
            let edges_within = self.edges.partition_point(|&edge| edge <= radius);
            if (1..self.edges.len()).contains(&edges_within) {
                edges_within as u16 - 1
            } else {
                NO_SHELL
            }
        };
        positions.par_iter().map(shell).collect()
    }
}

/// Means by mass in each shell, which are 0 in an empty one. All methods are collective, and take the
/// masses and the values of the particles in one order.
#[derive(Default)]
pub struct ShellSums {
    shell_of: Vec<u16>,
    pub counts: Vec<u64>,
    pub masses: Vec<f64>,
}

impl ShellSums {
    pub fn new(comm: &Comm, shells: &Shells, domain: &Domain, positions: &[Point], masses: &[f32]) -> Self {
        let shell_of = shells.of(domain, positions);
        let totals = sums(comm, &shell_of, shells.count(), |row| [1.0, masses[row].into()]);
        Self {
            shell_of,
            counts: totals.iter().map(|[count, _]| *count as u64).collect(),
            masses: totals.iter().map(|[_, mass]| *mass).collect(),
        }
    }

    fn means<const N: usize>(
        &self,
        comm: &Comm,
        masses: &[f32],
        value: impl Fn(usize) -> [f64; N] + Sync,
    ) -> Vec<[f64; N]> {
        let weighted = |row: usize| value(row).map(|value| value * f64::from(masses[row]));
        let sums = sums(comm, &self.shell_of, self.masses.len(), weighted);
        sums.iter()
            .zip(&self.masses)
            .map(|(sums, &mass)| sums.map(|sum| if mass > 0.0 { sum / mass } else { 0.0 }))
            .collect()
    }

    /// √(Σ m |a|² / Σ m).
    pub fn rms<const N: usize>(&self, comm: &Comm, masses: &[f32], values: &[[f32; N]]) -> Vec<f64> {
        let square = |row: usize| [values[row].iter().map(|&along| f64::from(along).powi(2)).sum()];
        roots(self.means(comm, masses, square))
    }

    pub fn mean_velocities(&self, comm: &Comm, masses: &[f32], velocities: &[[f32; 3]]) -> Vec<Point> {
        self.means(comm, masses, |row| velocities[row].map(f64::from))
    }

    /// The mean of the shells' own `means`, for all their gas.
    pub fn overall_mean(&self, means: &[Point]) -> Point {
        let mass: f64 = self.masses.iter().sum();
        let momentum = |a: usize| means.iter().zip(&self.masses).map(|(mean, mass)| mean[a] * mass).sum::<f64>();
        per_axis(|a| if mass > 0.0 { momentum(a) / mass } else { 0.0 })
    }

    /// The mean radial velocity, the rms about that, and the rms of both tangential components together.
    /// `motion` gives a particle's offset from the centre and its velocity.
    pub fn radial_motions(
        &self,
        comm: &Comm,
        masses: &[f32],
        motion: impl Fn(usize) -> [Point; 2] + Sync,
    ) -> Vec<[f64; 3]> {
        let moments = |row: usize| {
            let [offset, velocity] = motion(row);
            let radial = dot(velocity, offset) / dot(offset, offset).sqrt();
            [radial, radial * radial, dot(velocity, velocity) - radial * radial]
        };
        let root = |square: f64| square.max(0.0).sqrt();
        let of_shell = |[mean, radial, tangential]: [f64; 3]| [mean, root(radial - mean * mean), root(tangential)];
        self.means(comm, masses, moments).into_iter().map(of_shell).collect()
    }

    /// The rms about the shells' `means`.
    pub fn dispersion(&self, comm: &Comm, masses: &[f32], velocities: &[[f32; 3]], means: &[Point]) -> Vec<f64> {
        let square = |row: usize| {
            [distance2(
                velocities[row].map(f64::from),
                means[usize::from(self.shell_of[row])],
            )]
        };
        roots(self.means(comm, masses, square))
    }
}

/// Collective.
fn sums<const N: usize>(
    comm: &Comm,
    shell_of: &[u16],
    shells: usize,
    term: impl Fn(usize) -> [f64; N] + Sync,
) -> Vec<[f64; N]> {
    let in_shell = |row: usize| (shell_of[row] != NO_SHELL).then(|| (shell_of[row].into(), term(row)));
    comm.phase("sums", || comm.exact_sums_by_bin(shell_of.len(), shells, in_shell))
}

fn roots(squares: Vec<[f64; 1]>) -> Vec<f64> {
    squares.into_iter().map(|[square]| square.sqrt()).collect()
}

/// P_turb = ρ σ² / 3.
pub fn turbulent_pressure(density: f64, peculiar_rms: f64) -> f64 {
    density * peculiar_rms.powi(2) / 3.0
}

/// P_thermal = ρ c² / γ.
pub fn thermal_pressure(density: f64, sound_speed: f64, gamma: f64) -> f64 {
    density * sound_speed.powi(2) / gamma
}

/// P_turb / (P_turb + P_thermal).
pub fn turbulent_pressure_fraction(peculiar_rms: f64, sound_speed: f64, gamma: f64) -> f64 {
    let turbulent = turbulent_pressure(1.0, peculiar_rms);
    if turbulent > 0.0 {
        turbulent / (turbulent + thermal_pressure(1.0, sound_speed, gamma))
    } else {
        0.0
    }
}
