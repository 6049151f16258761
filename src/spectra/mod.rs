//! Energy spectra E(k) = 2π k² P(k) (the paper's equations 24 and 25), in shells one fundamental mode wide.
//!
//! P(k) is a shell's power over its volume 4π k² Δk, so the sum of E Δk over all shells is half the
//! variance of the velocity.

mod cube;
mod resampling;
mod sampler;
mod smoothing;
mod split;
mod waves;
mod weights;

pub use cube::{Cube, CubeChoice};
pub use weights::MassWeights;

use crate::comm::Comm;
use crate::fft::{Amplitudes, Line};
use crate::geometry::per_axis;
use crate::mesh::{Mesh, MeshField};
use crate::params::fields::{BULK, COMPRESSIVE, HARMONIC, SOLENOIDAL, TURBULENT, VELOCITY};
use crate::params::{Dimension, FieldName};
use crate::tasks;
use cube::Points;
use sampler::Sampler;
use split::{LongWave, Part, first_projected_shell, power, projected_powers};
use std::f64::consts::{PI, TAU};
use waves::Waves;

/// Stands for a field that is no part of the split.
const OTHER: FieldName = FieldName::vector("other", Dimension::NUMBER);

/// In the snapshot's units.
pub struct Spectra {
    /// The wave number of the first shell, which is also the width of each.
    pub fundamental: f64,
    pub nyquist: f64,
    pub modes: Vec<u64>,
    pub energies: Vec<(&'static str, Vec<f64>)>,
    /// The sum of the parts' own powers over the decomposed field's, by which their spectra were divided.
    pub parts_ratio: Vec<f64>,
}

/// Over the modes of one shell.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShellSums {
    modes: f64,
    power: f64,
    /// The compressive and the solenoidal power.
    parts: [f64; 2],
    /// Of the whole velocity less this one.
    power_of_rest: f64,
}

impl ShellSums {
    fn add_parts(&mut self, copies: f64, powers: [f32; 2]) {
        self.parts = [0, 1].map(|part| self.parts[part] + copies * f64::from(powers[part]));
    }
}

/// Of one plane of constant ky.
#[derive(Clone, Default)]
struct PlaneSums {
    shells: Vec<ShellSums>,
    long_waves: Vec<LongWave>,
    /// Of all modes so far, if they are kept.
    amplitudes: Vec<Amplitudes>,
    count: usize,
}

/// Takes the whole velocity first, then the turbulent one if there is a filter, and then the parts.
pub struct SpectrumAnalyser {
    sampler: Sampler,
    /// With fewer points, if those serve for the long waves of the parts.
    long_wave_sampler: Option<Sampler>,
    /// With that of the mean.
    shell_count: usize,
    /// For each own plane, the modes of the whole velocity. Those of the bulk are these less the turbulent ones.
    of_whole: Vec<Vec<Amplitudes>>,
    decomposed: FieldName,
    /// Of the decomposed field, with the parts of the shells that are projected.
    shells: Vec<ShellSums>,
    first_projected_shell: usize,
    /// Those of the shells before it, for each of this rank's planes.
    long_waves: Vec<Vec<LongWave>>,
    /// The power in each shell, with open boundaries.
    harmonic: Option<Vec<f64>>,
    /// From a shell's power to its E(k).
    scale: f64,
    spectra: Spectra,
}

impl SpectrumAnalyser {
    /// Collective. If it `projects_all` modes, the parts on the mesh are not needed.
    pub fn new(
        comm: &Comm,
        mesh: &Mesh,
        cube: &Cube,
        decomposed: FieldName,
        velocity_unit: f64,
        projects_all: bool,
    ) -> Self {
        let points = cube.points(mesh.levels.len());
        let cell_sides = per_axis(|a| cube.cell_sides[a] * mesh.domain.cell_sides()[a]);
        let side = |a: usize| f64::from(cube.extent[a]) * cell_sides[a];
        let longest = (0..3).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or_default();
        // As two ratios, this is exact for cubic cells.
        let first_wave_number = |a: usize| {
            f64::from(cube.extent[longest]) / f64::from(cube.extent[a]) * (cell_sides[longest] / cell_sides[a])
        };
        let fundamental = TAU / side(longest);
        let first_wave_numbers = per_axis(first_wave_number);
        let widest_step = first_wave_numbers.into_iter().fold(1.0, f64::max);
        let first_projected_shell = match cube.is_periodic || projects_all {
            true => 1,
            false => first_projected_shell(cube.extent[longest] as usize / 2, widest_step),
        };
        let of_long_waves =
            |a: usize| (2 * (first_projected_shell as f64 / first_wave_numbers[a]).ceil() as i32).min(cube.extent[a]);
        let few_points =
            (points.is_smoothed && first_projected_shell > 1).then(|| Points::smoothed(per_axis(of_long_waves)));
        let sampler = |points| Sampler::new(comm, mesh, cube, points, first_wave_numbers);
        Self {
            sampler: sampler(points),
            long_wave_sampler: few_points.map(sampler),
            shell_count: Waves::shell_count(cube.extent, first_wave_numbers),
            of_whole: Vec::new(),
            decomposed,
            shells: Vec::new(),
            first_projected_shell,
            long_waves: Vec::new(),
            harmonic: None,
            scale: 0.5 * velocity_unit.powi(2) / fundamental,
            spectra: Spectra {
                fundamental,
                nyquist: PI / cell_sides.into_iter().fold(0.0, f64::max),
                modes: Vec::new(),
                energies: Vec::new(),
                parts_ratio: Vec::new(),
            },
        }
    }

    /// Collective. The spectrum of any other field, whose sum over the shells times their width is its variance.
    /// It comes before the velocities, or after them.
    pub fn variances(&mut self, comm: &Comm, mesh: &Mesh, field: &MeshField<3>) -> Vec<f64> {
        let powers = self.transform(comm, mesh, OTHER, field).unwrap_or_default();
        powers.iter().skip(1).map(|power| power / self.spectra.fundamental).collect()
    }

    /// Collective.
    pub fn add(&mut self, comm: &Comm, mesh: &Mesh, name: FieldName, velocity: &MeshField<3>) {
        match self.transform(comm, mesh, name, velocity) {
            Some(powers) if name == HARMONIC => self.harmonic = Some(powers),
            Some(powers) => self.push(name, powers.into_iter()),
            None => {}
        }
    }

    /// Collective. Returns the power in each shell, unless that follows from the split.
    fn transform(&mut self, comm: &Comm, mesh: &Mesh, name: FieldName, velocity: &MeshField<3>) -> Option<Vec<f64>> {
        let parts = [
            (COMPRESSIVE, Part::Compressive),
            (SOLENOIDAL, Part::Solenoidal),
            (HARMONIC, Part::Harmonic),
        ];
        let part = parts.into_iter().find(|(field, _)| *field == name).map(|(_, part)| part);
        let is_decomposed = name == self.decomposed;
        let has_own_spectrum = part.is_none_or(|part| part == Part::Harmonic);
        let kept_shells = if is_decomposed || part.is_some() { self.first_projected_shell } else { 1 };
        let shells = if has_own_spectrum {
            self.shell_count
        } else {
            kept_shells.min(self.shell_count)
        };
        if !has_own_spectrum && shells <= 1 {
            return None;
        }
        let is_kept_whole = name == VELOCITY && !is_decomposed;
        let of_whole = std::mem::take(&mut self.of_whole);
        let add_line = |plane: &mut PlaneSums, waves: &Waves, line: Line| {
            for (mode, amplitudes) in line.modes() {
                let shell = waves.shell(mode);
                let Some(sums) = plane.shells.get_mut(shell).filter(|_| shell > 0) else {
                    continue;
                };
                let gain = waves.gain(mode);
                let amplitudes = amplitudes.map(|amplitude| amplitude * gain);
                sums.modes += line.copies;
                sums.power += line.copies * f64::from(power(amplitudes));
                if is_kept_whole {
                    plane.amplitudes.push(amplitudes);
                } else if let Some(whole) = of_whole.get(line.plane).map(|modes| modes[plane.count]) {
                    sums.power_of_rest += line.copies * f64::from(power(per_axis(|a| whole[a] - amplitudes[a])));
                }
                plane.count += 1;
                if shell < kept_shells {
                    plane
                        .long_waves
                        .push(LongWave::new(shell, line.copies, waves.vector(mode), amplitudes));
                } else if is_decomposed {
                    sums.add_parts(line.copies, projected_powers(waves.vector(mode), amplitudes));
                }
            }
        };
        let start = PlaneSums {
            shells: vec![ShellSums::default(); shells],
            ..PlaneSums::default()
        };
        let sampler = self
            .long_wave_sampler
            .as_ref()
            .filter(|_| !has_own_spectrum)
            .unwrap_or(&self.sampler);
        let (mut sums, mut long_waves) = (Vec::new(), Vec::new());
        for mut plane in sampler.fold(comm, mesh, velocity, shells, &start, add_line) {
            plane.amplitudes.shrink_to_fit();
            self.of_whole.extend(is_kept_whole.then_some(plane.amplitudes));
            sums.push(plane.shells);
            long_waves.push(plane.long_waves);
        }

        let powers = has_own_spectrum.then(|| {
            let sums = over_planes(comm, &sums, shells);
            if name == TURBULENT {
                self.push(BULK, sums.iter().map(|sums| sums.power_of_rest));
            }
            let powers = sums.iter().map(|sums| sums.power).collect();
            if is_decomposed {
                self.spectra.modes = sums[1..].iter().map(|sums| sums.modes as u64).collect();
                self.shells = sums;
            }
            powers
        });
        if let Some(part) = part {
            let pairs = self.long_waves.iter_mut().flatten().zip(long_waves.iter().flatten());
            pairs.for_each(|(whole, of_part)| whole.take_out(part, of_part));
        } else if is_decomposed {
            self.long_waves = long_waves;
        }
        powers
    }

    /// Collective. Adds the spectra of the parts.
    ///
    /// Within a window the parts are not orthogonal. So each shell's energy is shared out in the ratio of their powers.
    pub fn finish(mut self, comm: &Comm) -> Spectra {
        let of_plane = |waves: &Vec<LongWave>| {
            let mut sums = vec![ShellSums::default(); self.shells.len()];
            waves
                .iter()
                .for_each(|wave| sums[wave.shell].add_parts(wave.copies, wave.powers()));
            sums
        };
        let of_long_waves = over_planes(comm, &tasks::map(&self.long_waves, of_plane), self.shells.len());
        let power_of = |part: usize| {
            let pairs = self.shells.iter().zip(&of_long_waves);
            pairs.map(|(short, long)| short.parts[part] + long.parts[part]).collect()
        };
        let mut parts: Vec<(FieldName, Vec<f64>)> = vec![(COMPRESSIVE, power_of(0)), (SOLENOIDAL, power_of(1))];
        parts.extend(self.harmonic.take().map(|powers| (HARMONIC, powers)));
        let ratio = |(shell, whole): (usize, &ShellSums)| {
            parts.iter().map(|(_, powers)| powers[shell]).sum::<f64>() / whole.power
        };
        // A shell without power has no ratio.
        let ratios: Vec<Option<f64>> = self
            .shells
            .iter()
            .enumerate()
            .map(ratio)
            .map(|ratio| ratio.is_normal().then_some(ratio))
            .collect();
        for (name, powers) in parts {
            self.push(
                name,
                powers
                    .iter()
                    .zip(&ratios)
                    .map(|(power, ratio)| ratio.map_or(0.0, |ratio| power / ratio)),
            );
        }
        Spectra {
            parts_ratio: ratios[1..].iter().map(|ratio| ratio.unwrap_or(1.0)).collect(),
            ..self.spectra
        }
    }

    /// `powers` begin with that of the mean.
    fn push(&mut self, name: FieldName, powers: impl Iterator<Item = f64>) {
        let energies = powers.skip(1).map(|power| self.scale * power).collect();
        self.spectra.energies.push((name.part(), energies));
    }
}

/// Collective. Adding the planes in their order keeps the bits the same on any ranks.
fn over_planes(comm: &Comm, own_planes: &[Vec<ShellSums>], shells: usize) -> Vec<ShellSums> {
    let mut totals = vec![ShellSums::default(); shells];
    for plane in comm.all_gather(&own_planes.concat()).chunks_exact(shells) {
        for (total, sums) in totals.iter_mut().zip(plane) {
            total.modes += sums.modes;
            total.power += sums.power;
            total.power_of_rest += sums.power_of_rest;
            total.parts = [0, 1].map(|part| total.parts[part] + sums.parts[part]);
        }
    }
    totals
}
