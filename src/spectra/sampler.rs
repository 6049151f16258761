//! From a field on the mesh to the Fourier modes of the cube: low-pass filter, resampling, window and transform.

use super::cube::{Cube, Points};
use super::resampling::Resampling;
use super::smoothing::{REACH, Smoothing};
use super::waves::Waves;
use crate::comm::Comm;
use crate::fft::{Line, ModeTransform};
use crate::geometry::{Point, per_axis};
use crate::mesh::{BlockSet, CUBIC, Layout, Mesh, MeshField, Taps, map_to_new, restrict_low_passed, spacing};
use crate::params::Window;
use crate::tasks;
use std::f64::consts::PI;

pub struct Sampler {
    /// The level that is read, if finer ones have to be low-passed down to it.
    low_passed_level: Option<usize>,
    /// Of the points that are transformed.
    layout: Layout,
    resampling: Resampling,
    fft: ModeTransform,
    /// Without any padding.
    count: f64,
    /// Along each axis, what becomes of a constant 1.
    window: [Vec<f32>; 3],
    waves: Waves,
}

impl Sampler {
    /// Collective. `first_wave_numbers` are in fundamentals. All samplers of a cube have the same first point, and
    /// give a rank the same planes of constant ky, so that their modes come in one order and with one phase.
    pub fn new(comm: &Comm, mesh: &Mesh, cube: &Cube, points: Points, first_wave_numbers: Point) -> Self {
        let level = cube.level(mesh.levels.len());
        let usual = cube.points(mesh.levels.len());
        let step =
            |points: &Points, a: usize| cube.cell_sides[a] * (f64::from(cube.extent[a]) / f64::from(points.count[a]));
        let smoothing = per_axis(|a| points.is_smoothed.then(|| Smoothing::new(step(&points, a) / spacing(level))));
        // In steps from the cube's corner.
        let first_point = per_axis(|a| 0.5 * f64::from(points.count[a]) / f64::from(usual.count[a]));
        // Smoothing spreads what a window lets through beyond the cube's faces. The transform wraps that around.
        let padding = if points.is_smoothed && !cube.is_periodic { REACH } else { 0 };
        let taps = |a: usize, point: i32, window: Window| {
            let from_corner = f64::from(point - padding) + first_point[a];
            let place = (cube.corner[a] + from_corner * step(&points, a)) / spacing(level) - 0.5;
            let weight = |offset: f64| match (from_corner + offset) / f64::from(points.count[a]) {
                share if padding > 0 && !(0.0..1.0).contains(&share) => 0.0,
                share => weight(window, share, points.count[a]),
            };
            match &smoothing[a] {
                Some(smoothing) => smoothing.taps(place, weight),
                None => {
                    let taps = Taps::lagrange(if place.fract() == 0.0 { 1 } else { CUBIC }, place, None);
                    Taps::sum([(weight(0.0), taps)].into_iter())
                }
            }
        };
        let padded = points.count.map(|count| count + 2 * padding);
        let [windowed, plain] = [cube.window, Window::None]
            .map(|window| per_axis(|a| tasks::map(0..padded[a], |point| taps(a, point, window))));
        let response =
            |a: usize, frequency: f64| smoothing[a].as_ref().map_or(1.0, |smoothing| smoothing.response(frequency));

        let all_ky = Waves::kept_modes(&usual, 1);
        let own = comm.even_share(all_ky.len() as u64, comm.rank());
        let own_ky = all_ky[own.start as usize..own.end as usize]
            .iter()
            .filter(|ky| 2 * ky.abs() <= points.extent[1]);
        let planes = own_ky.map(|ky| ky.rem_euclid(points.count[1]));
        let layout = BlockSet::whole(padded).layout(comm);
        Self {
            low_passed_level: Some(level).filter(|level| level + 1 < mesh.levels.len() && !cube.is_base_grid()),
            window: windowed
                .each_ref()
                .map(|along| along.iter().map(|taps| taps.weights.iter().sum()).collect()),
            resampling: Resampling::new(comm, mesh, level, &layout, [windowed, plain]),
            count: points.volume(),
            fft: ModeTransform::new(comm, &layout, padding, points.extent[0] / 2 + 1, planes),
            layout,
            waves: Waves::new(&points, first_wave_numbers, response),
        }
    }

    /// Collective. Over the cube, without the window.
    pub fn mean(&self, comm: &Comm, field: &MeshField<3>) -> Point {
        self.resampling.apply(comm, field).1.map(|sum| sum / self.count)
    }

    /// Collective. For each own plane of constant ky, folds the lines that reach the first `shells` into a copy of `start`.
    pub fn fold<A: Clone + Send + Sync>(
        &self,
        comm: &Comm,
        mesh: &Mesh,
        velocity: &MeshField<3>,
        shells: usize,
        start: &A,
        add: impl Fn(&mut A, &Waves, Line) + Sync,
    ) -> Vec<A> {
        let layout = &self.layout;
        comm.count_work(layout.own_cell_count());
        let low_passed = self.low_passed_level.map(|level| {
            let mut copy = map_to_new(velocity, |_, value| value);
            restrict_low_passed(comm, mesh, level, &mut copy);
            copy
        });
        let (cube, sums) = self.resampling.apply(comm, low_passed.as_ref().unwrap_or(velocity));
        drop(low_passed);
        // The window would spread the mean over the first shells.
        let mean = sums.map(|sum| (sum / self.count) as f32);
        let planes = self.fft.along_x_and_y(comm, cube, mean, &self.window);
        let is_wanted = |[x, y]: [usize; 2]| self.waves.shell([x, y, 0]) < shells;
        self.fft
            .fold(comm, &planes, is_wanted, start, |folded, line| add(folded, &self.waves, line))
    }
}

/// At a `share` of the way through a cube of some `points`. It is scaled to keep the variance.
fn weight(window: Window, share: f64, points: i32) -> f64 {
    let mean_square = match points {
        1 => 1.0,
        2 => 0.25,
        _ => 0.375,
    };
    if window == Window::Hann {
        (PI * share).sin().powi(2) / f64::sqrt(mean_square)
    } else {
        1.0
    }
}
