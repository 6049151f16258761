//! From a field on the mesh to the Fourier modes of the cube: low-pass filter, resampling, window and transform.

use super::Cube;
use crate::comm::Comm;
use crate::fft::{Line, ModeTransform};
use crate::geometry::{Cell, per_axis};
use crate::mesh::{BlockSet, CUBIC, Layout, MapOfLevel, Mesh, MeshField, Taps, mean, restrict_low_passed, spacing};
use crate::params::Window;
use std::f64::consts::PI;

pub struct Sampler {
    /// The level that is read, if finer ones have to be low-passed down to it.
    low_passed_level: Option<usize>,
    /// Of the points that are transformed.
    layout: Layout,
    /// Cubic interpolation to them.
    resampling: MapOfLevel,
    fft: ModeTransform,
    /// Along each axis, scaled to keep the variance.
    window: [Vec<f32>; 3],
}

impl Sampler {
    /// Collective. For a transform on `samples` points.
    pub fn new(comm: &Comm, mesh: &Mesh, cube: &Cube, samples: Cell) -> Self {
        let level = cube.level(mesh.levels.len());
        let steps = per_axis(|a| cube.cell_sides[a] * (f64::from(cube.extent[a]) / f64::from(samples[a])));
        let taps = |axis: usize, cell: i32| {
            let place = (cube.corner[axis] + (f64::from(cell) + 0.5) * steps[axis]) / spacing(level) - 0.5;
            Taps::lagrange(if place.fract() == 0.0 { 1 } else { CUBIC }, place, None)
        };
        let layout = BlockSet::whole(samples).layout(comm);
        Self {
            low_passed_level: Some(level).filter(|level| level + 1 < mesh.levels.len() && !cube.is_base_grid()),
            resampling: MapOfLevel::new(comm, &mesh.levels[..=level], mesh.faces(), layout.own_boxes(), taps),
            fft: ModeTransform::new(comm, &layout),
            layout,
            window: samples.map(|cells| weights(cube.window, cells)),
        }
    }

    /// Collective. With the last arguments and the outcome of [`ModeTransform::fold`].
    pub fn fold<A: Clone + Send + Sync>(
        &mut self,
        comm: &Comm,
        mesh: &Mesh,
        velocity: &MeshField<3>,
        wanted: impl Fn([usize; 2]) -> bool + Sync,
        start: &A,
        add: impl Fn(&mut A, Line) + Sync,
    ) -> Vec<A> {
        let layout = &self.layout;
        comm.count_work(layout.own_cell_count());
        let low_passed = self.low_passed_level.map(|level| {
            let mut copy = velocity.clone();
            restrict_low_passed(comm, mesh, level, &mut copy);
            copy
        });
        let cube = self
            .resampling
            .apply::<CUBIC, 3, _, _>(comm, low_passed.as_ref().unwrap_or(velocity), |tile| tile);
        drop(low_passed);
        // The window would spread the mean over the first shells.
        let mean = mean(comm, layout, &cube).map(|along| along as f32);
        self.fft.load(comm, cube, mean, &self.window);
        self.fft.fold(comm, wanted, start, add)
    }
}

fn weights(window: Window, cells: i32) -> Vec<f32> {
    let hann = |cell: i32| (PI * (f64::from(cell) + 0.5) / f64::from(cells)).sin().powi(2);
    let weights: Vec<f64> = (0..cells)
        .map(|cell| if window == Window::Hann { hann(cell) } else { 1.0 })
        .collect();
    let rms = (weights.iter().map(|weight| weight * weight).sum::<f64>() / f64::from(cells)).sqrt();
    weights.iter().map(|weight| (weight / rms) as f32).collect()
}
