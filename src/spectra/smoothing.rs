//! The low-pass filter that lets a cube be transformed on hardly more points than it has cells.
//!
//! The kernel is the "exponential of semicircle" of non-uniform Fourier transforms (Barnett, Magland and af Klinteberg
//! 2019). It damps the waves that are kept too, but by a known factor, which their amplitudes are divided by.

use crate::mesh::{CUBIC, Taps};
use std::f64::consts::{PI, TAU};

/// The points that are transformed, over the cells. With fewer, the waves just beyond the Nyquist wave number would alias.
pub const OVERSAMPLING: f64 = 1.125;
/// In points, to either side.
pub const REACH: i32 = 2;
const WIDTH: f64 = 2.0 * REACH as f64;
/// With this factor, no alias is more than a tenth of the wave that it falls on.
const STEEPNESS: f64 = 0.9 * PI * WIDTH * (1.0 - 0.5 / OVERSAMPLING);
/// The kernel is integrated in at least this many steps for each point or cell, whichever is shorter.
const STEPS: f64 = 8.0;

/// Offsets in points, with weights that add up to 1.
fn nodes(steps: usize) -> Vec<(f64, f64)> {
    let offsets = (0..steps).map(|step| ((step as f64 + 0.5) / steps as f64 - 0.5) * WIDTH);
    let shape = |offset: f64| (STEEPNESS * ((1.0 - (2.0 * offset / WIDTH).powi(2)).sqrt() - 1.0)).exp();
    let total: f64 = offsets.clone().map(shape).sum();
    offsets.map(|offset| (offset, shape(offset) / total)).collect()
}

pub struct Smoothing {
    nodes: Vec<(f64, f64)>,
    cells_per_point: f64,
}

impl Smoothing {
    pub fn new(cells_per_point: f64) -> Self {
        Self {
            nodes: nodes((WIDTH * STEPS * cells_per_point.max(1.0)) as usize),
            cells_per_point,
        }
    }

    /// Of the cubic through the cells, about `place`, which counts from the first cell's centre. It is first
    /// multiplied by `window` of the offset in points.
    pub fn taps(&self, place: f64, window: impl Fn(f64) -> f64) -> Taps {
        let at_node = |&(offset, weight): &(f64, f64)| {
            (
                weight * window(offset),
                Taps::lagrange(CUBIC, place + offset * self.cells_per_point, None),
            )
        };
        Taps::sum(self.nodes.iter().map(at_node))
    }

    /// The factor on a wave with this many periods for each point, by the cubic and the kernel together.
    pub fn response(&self, frequency: f64) -> f64 {
        let of_kernel: f64 = self
            .nodes
            .iter()
            .map(|(offset, weight)| weight * (TAU * frequency * offset).cos())
            .sum();
        let half_angle = PI * frequency / self.cells_per_point;
        let sinc = if half_angle == 0.0 { 1.0 } else { half_angle.sin() / half_angle };
        of_kernel * sinc.powi(4) * (1.0 + 2.0 / 3.0 * half_angle * half_angle)
    }
}

#[test]
fn a_wave_is_scaled_by_the_response_and_its_alias_is_a_tenth_of_that() {
    for cells_per_point in [1.3, 5.3] {
        let smoothing = Smoothing::new(cells_per_point);
        for frequency in [0.0, 0.1, 0.3, 0.4, 0.5 / OVERSAMPLING] {
            let wave = |cell: f64| (TAU * frequency * (cell - 7.7) / cells_per_point + 0.4).cos();
            let taps = smoothing.taps(7.7, |_| 1.0);
            let terms = (taps.first..)
                .zip(taps.weights)
                .map(|(cell, weight)| f64::from(weight) * wave(cell.into()));
            let response = smoothing.response(frequency);
            // The cubic also makes weak images of the wave, a whole period a cell away.
            let image = |n: f64| smoothing.response(frequency + n * cells_per_point) * (0.4 + TAU * n * 7.7).cos();
            let miss = terms.sum::<f64>() - [-1.0, 0.0, 1.0].map(image).iter().sum::<f64>();
            assert!(miss.abs() < 3e-3 * response, "{cells_per_point} {frequency} {miss}");
            assert!(smoothing.response(1.0 - frequency).abs() < 0.1 * response, "{frequency}");
        }
    }
}
