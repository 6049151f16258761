//! Radial profiles: sums over the particles in logarithmic shells, weighted by their masses.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain, Point, distance2, nearest_image, per_axis};
use crate::params::ProfileParams;
use rayon::prelude::*;

/// Stands for the shell of a particle that is in none.
const NO_SHELL: u16 = u16::MAX;
/// The outermost radius over the innermost, unless the user sets that.
const USUAL_RANGE: f64 = 100.0;

/// In the snapshot's coordinates.
pub struct Shells {
    pub centre: Point,
    pub edges: Vec<f64>,
}

impl Shells {
    /// `bounds` are those of the region, or else of the domain.
    pub fn new(params: &ProfileParams, bounds: &Bounds, wraps: bool) -> Result<Self> {
        let centre = params.center.unwrap_or(bounds.centre());
        let room = (0..3)
            .map(|a| (centre[a] - bounds.min[a]).min(bounds.max[a] - centre[a]))
            .fold(f64::INFINITY, f64::min);
        let room = if wraps { 0.5 * bounds.shortest_side() } else { room };
        let max = params.max.unwrap_or(room);
        let min = params.min.unwrap_or(max / USUAL_RANGE);
        if room <= 0.0 && params.max.is_none() {
            return Err(bad_input!(
                "profiles.center lies outside the gas that is analysed, from {:?} to {:?}",
                bounds.min,
                bounds.max
            ));
        }
        if min >= max {
            return Err(bad_input!(
                "profiles.min is {min}, but the largest sphere that fits has the radius {max}"
            ));
        }
        if max > room * (1.0 + 1e-9) {
            log::warn!(
                "the shells beyond the radius {:.4e} leave the region or domain, and hold only part of their gas",
                room.max(0.0)
            );
        }
        let mut edges: Vec<f64> = (0..params.bins)
            .map(|bin| min * (max / min).powf(f64::from(bin) / f64::from(params.bins)))
            .collect();
        edges.push(max);
        Ok(Self { centre, edges })
    }

    /// The shell of each of the `rows` of `positions`, which are in base cells.
    pub fn of(&self, domain: &Domain, positions: &[Point], rows: &[u32]) -> Vec<u16> {
        let sides = domain.cell_sides();
        let period = domain.periodic.then(|| per_axis(|a| domain.extent()[a] * sides[a]));
        let shell = |&row: &u32| {
            let offset = per_axis(|a| positions[row as usize][a] * sides[a] + domain.origin[a] - self.centre[a]);
            let radius = distance2([0.0; 3], nearest_image(offset, period)).sqrt();
            let edges_within = self.edges.partition_point(|&edge| edge <= radius);
            if (1..self.edges.len()).contains(&edges_within) {
                edges_within as u16 - 1
            } else {
                NO_SHELL
            }
        };
        rows.par_iter().map(shell).collect()
    }
}

/// In the snapshot's units. An empty shell has 0 in every column.
pub struct Profiles {
    pub shells: Shells,
    pub count: Vec<u64>,
    pub columns: Vec<(&'static str, Vec<f64>)>,
}

/// Adds one column after another. All methods are collective.
pub struct ProfileSums<'a> {
    comm: &'a Comm,
    shell_of: Vec<u16>,
    /// Of each shell, in the program's units.
    masses: Vec<f64>,
    pub profiles: Profiles,
}

impl<'a> ProfileSums<'a> {
    /// Collective.
    pub fn new(comm: &'a Comm, shells: Shells, shell_of: Vec<u16>, masses: &[f32], mass_unit: f64) -> Self {
        let mut sums = Self {
            comm,
            shell_of,
            masses: Vec::new(),
            profiles: Profiles { shells, count: Vec::new(), columns: Vec::new() },
        };
        let totals = sums.sum(|row| [1.0, masses[row].into()]);
        sums.profiles.count = totals.iter().map(|[count, _]| *count as u64).collect();
        sums.masses = totals.iter().map(|[_, mass]| *mass).collect();
        sums.profiles
            .columns
            .push(("mass", sums.masses.iter().map(|mass| mass * mass_unit).collect()));
        sums
    }

    fn sum<const N: usize>(&self, term: impl Fn(usize) -> [f64; N] + Sync) -> Vec<[f64; N]> {
        let shell_of = &self.shell_of;
        let in_shell = |row: usize| (shell_of[row] != NO_SHELL).then(|| (shell_of[row].into(), term(row)));
        self.comm.phase("sums", || {
            self.comm
                .exact_sums_by_bin(self.shell_of.len(), self.profiles.shells.edges.len() - 1, in_shell)
        })
    }

    fn means<const N: usize>(&self, masses: &[f32], value: impl Fn(usize) -> [f64; N] + Sync) -> Vec<[f64; N]> {
        let sums = self.sum(|row| value(row).map(|value| value * f64::from(masses[row])));
        sums.iter()
            .zip(&self.masses)
            .map(|(sums, &mass)| sums.map(|sum| if mass > 0.0 { sum / mass } else { 0.0 }))
            .collect()
    }

    /// √(Σ m |a|² / Σ m), times `unit`.
    pub fn add_rms<const N: usize>(&mut self, name: &'static str, masses: &[f32], values: &[[f32; N]], unit: f64) {
        let squares = self.means(masses, |row| [values[row].iter().map(|&along| f64::from(along).powi(2)).sum()]);
        self.profiles
            .columns
            .push((name, squares.iter().map(|[square]| square.sqrt() * unit).collect()));
    }

    /// The same about each shell's mean velocity.
    pub fn add_dispersion(&mut self, name: &'static str, masses: &[f32], velocities: &[[f32; 3]], unit: f64) {
        let means = self.means(masses, |row| velocities[row].map(f64::from));
        let shell_of = &self.shell_of;
        let squares = self.means(masses, |row| {
            [distance2(velocities[row].map(f64::from), means[usize::from(shell_of[row])])]
        });
        self.profiles
            .columns
            .push((name, squares.iter().map(|[square]| square.sqrt() * unit).collect()));
    }
}

impl Profiles {
    /// P_turb / (P_turb + P_thermal), with P_turb = ρ σ² / 3 and P_thermal = ρ c² / γ, if both are there.
    /// `to_peculiar` turns the velocities into peculiar ones.
    pub fn add_pressure_fraction(&mut self, gamma: f64, to_peculiar: f64) {
        let column = |wanted: &str| self.columns.iter().find(|(name, _)| *name == wanted).map(|(_, values)| values);
        let Some((turbulent, sound_speed)) = column("rms_turbulent").zip(column("sound_speed")) else {
            return;
        };
        let fraction = |(rms, sound_speed): (&f64, &f64)| {
            let turbulent = (rms * to_peculiar).powi(2) / 3.0;
            if turbulent > 0.0 {
                turbulent / (turbulent + sound_speed.powi(2) / gamma)
            } else {
                0.0
            }
        };
        self.columns.push((
            "turbulent_pressure_fraction",
            turbulent.iter().zip(sound_speed).map(fraction).collect(),
        ));
    }
}
