//! Energy spectra E(k) = 2π k² P(k) (the paper's equations 24 and 25), in shells one fundamental mode wide.
//!
//! P(k) is a shell's power over its volume 4π k² Δk, so the sum of E Δk over all shells is half the
//! variance of the velocity.

mod cube;

pub use cube::{Cube, RegionOfRun};

use crate::comm::Comm;
use crate::fft::PowerTransform;
use crate::geometry::per_axis;
use crate::mesh::{Mesh, MeshField, Resampler, mean, restrict_low_passed};
use crate::params::Window;

use std::f64::consts::{PI, TAU};

/// The spectra so far, in the snapshot's units.
pub struct Spectra {
    /// The wave number of the first shell, which is also the width of each.
    pub fundamental: f64,
    pub nyquist: f64,
    pub modes: Vec<u64>,
    pub energies: Vec<(&'static str, Vec<f64>)>,
}

pub struct SpectrumAnalyser<'a> {
    mesh: &'a Mesh,
    /// The level that is read, if finer ones have to be low-passed down to it.
    low_passed_level: Option<usize>,
    resampler: Resampler,
    fft: PowerTransform,
    /// Along each axis, scaled to keep the variance.
    window: [Vec<f32>; 3],
    /// For each axis and mode, its squared wave number in fundamentals; infinite beyond the Nyquist one.
    squares: [Vec<f64>; 3],
    shells: usize,
    velocity_unit: f64,
    pub spectra: Spectra,
}

impl<'a> SpectrumAnalyser<'a> {
    /// Collective.
    pub fn new(comm: &Comm, mesh: &'a Mesh, cube: &Cube, velocity_unit: f64) -> Self {
        let level = cube.level(mesh.levels.len());
        let low_passed_level = Some(level).filter(|level| level + 1 < mesh.levels.len() && !cube.is_base_grid());
        let samples = cube.samples(mesh.levels.len());
        let steps = per_axis(|a| cube.cell_sides[a] * (f64::from(cube.extent[a]) / f64::from(samples[a])));
        let resampler = Resampler::new(comm, mesh, level, cube.corner, steps, samples);
        let cell_sides = per_axis(|a| cube.cell_sides[a] * mesh.domain.cell_sides()[a]);
        let side = |a: usize| f64::from(cube.extent[a]) * cell_sides[a];
        let longest = (0..3).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or_default();
        let square = |a: usize, mode: i32| {
            let in_cubic_cells = f64::from(mode) * f64::from(cube.extent[longest]) / f64::from(cube.extent[a]);
            (in_cubic_cells * (cell_sides[longest] / cell_sides[a])).powi(2)
        };
        let squares = per_axis(|a| {
            let modes = (0..samples[a]).map(|mode| mode.min(samples[a] - mode));
            modes
                .map(|mode| if 2 * mode <= cube.extent[a] { square(a, mode) } else { f64::INFINITY })
                .collect()
        });
        let shells = shell((0..3).map(|a| square(a, cube.extent[a] / 2)).sum()) + 1;
        let window = samples.map(|cells| {
            let hann = |cell: i32| (PI * (f64::from(cell) + 0.5) / f64::from(cells)).sin().powi(2);
            let weights: Vec<f64> = (0..cells)
                .map(|cell| if cube.window == Window::Hann { hann(cell) } else { 1.0 })
                .collect();
            let rms = (weights.iter().map(|weight| weight * weight).sum::<f64>() / f64::from(cells)).sqrt();
            weights.iter().map(|weight| (weight / rms) as f32).collect()
        });

        let spectra = Spectra {
            fundamental: TAU / side(longest),
            nyquist: PI / cell_sides.into_iter().fold(0.0, f64::max),
            modes: Vec::new(),
            energies: Vec::new(),
        };
        Self {
            fft: PowerTransform::new(comm, &resampler.layout),
            mesh,
            low_passed_level,
            resampler,
            window,
            squares,
            shells,
            velocity_unit,
            spectra,
        }
    }

    /// Collective.
    pub fn add(&mut self, comm: &Comm, name: &'static str, velocity: &MeshField<3>) {
        let layout = &self.resampler.layout;
        comm.count_work(layout.own_cell_count());
        let low_passed = self.low_passed_level.map(|level| {
            let mut copy = velocity.clone();
            restrict_low_passed(comm, self.mesh, level, &mut copy);
            copy
        });
        let cube = self.resampler.apply(comm, low_passed.as_ref().unwrap_or(velocity));
        drop(low_passed);
        // The window would spread the mean over the first shells.
        let mean = mean(comm, layout, &cube);
        let shells = self.shells;
        let mut sums = vec![[0.0; 2]; shells];
        let add_line = |sums: &mut Vec<[f64; 2]>, [x, y]: [usize; 2], copies: f64, powers: &[f32]| {
            let across = self.squares[0][x] + self.squares[1][y];
            for z in 0..=powers.len() / 2 {
                // The mode of -kz is in the same shell.
                let mirrored = powers.get(powers.len() - z).filter(|_| 2 * z < powers.len());
                if let Some([modes, total]) = sums.get_mut(shell(across + self.squares[2][z])) {
                    *modes += if mirrored.is_some() { 2.0 * copies } else { copies };
                    *total += copies * f64::from(powers[z] + mirrored.unwrap_or(&0.0));
                }
            }
        };
        let of_planes = self
            .fft
            .fold(comm, cube, mean.map(|along| along as f32), &self.window, &sums, add_line);
        // Adding the planes in their order keeps the bits the same on any ranks.
        for plane in comm.all_gather(&of_planes.concat()).chunks_exact(shells) {
            sums.iter_mut()
                .zip(plane)
                .for_each(|(sum, [modes, power])| *sum = [sum[0] + modes, sum[1] + power]);
        }
        let scale = 0.5 * self.velocity_unit.powi(2) / self.spectra.fundamental;
        self.spectra.modes = sums[1..].iter().map(|[modes, _]| *modes as u64).collect();
        self.spectra
            .energies
            .push((name, sums[1..].iter().map(|[_, power]| scale * power).collect()));
    }
}

/// The shell of a mode, from its squared wave number in fundamentals.
fn shell(square: f64) -> usize {
    (square.sqrt() + 0.5) as u32 as usize
}
