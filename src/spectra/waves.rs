//! The wave vectors of a cube's Fourier modes, and the shells that they fall into.

use super::cube::Points;
use crate::geometry::{Cell, Point, per_axis};

/// One component of a mode's wave vector, in fundamentals.
#[derive(Clone, Copy)]
struct WaveNumber {
    /// Infinite beyond the cube's Nyquist wave number.
    value: f64,
    /// The transform cannot tell the sign of its own highest wave number.
    is_unsigned: bool,
    /// Undoes the smoothing.
    gain: f32,
}

pub struct Waves {
    along: [Vec<WaveNumber>; 3],
}

/// A wave vector, as the components whose sign is known and the others.
#[derive(Clone, Copy)]
pub struct WaveVector {
    pub signed: [f32; 3],
    pub unsigned: [f32; 3],
}

impl Waves {
    /// `first` is the lowest wave number along each axis, in fundamentals. `response` gets an axis and the periods for each point.
    pub fn new(points: &Points, first: Point, response: impl Fn(usize, f64) -> f64) -> Self {
        let wave_number = |axis: usize, place: i32| {
            let count = points.count[axis];
            let mode = signed(place, count);
            WaveNumber {
                value: if 2 * mode.abs() <= points.extent[axis] {
                    f64::from(mode) * first[axis]
                } else {
                    f64::INFINITY
                },
                is_unsigned: 2 * place == count,
                gain: response(axis, f64::from(mode) / f64::from(count)).recip() as f32,
            }
        };
        Self {
            along: per_axis(|a| (0..points.count[a]).map(|place| wave_number(a, place)).collect()),
        }
    }

    /// Along an axis, in the order of the transform.
    pub fn kept_modes(points: &Points, axis: usize) -> Vec<i32> {
        let modes = (0..points.count[axis]).map(|place| signed(place, points.count[axis]));
        modes.filter(|mode| 2 * mode.abs() <= points.extent[axis]).collect()
    }

    /// Of a cube of `extent` cells, with that of the mean.
    pub fn shell_count(extent: Cell, first: Point) -> usize {
        shell_of(per_axis(|a| f64::from(extent[a] / 2) * first[a])) + 1
    }

    #[inline]
    pub fn gain(&self, [x, y, z]: [usize; 3]) -> f32 {
        self.along[0][x].gain * self.along[1][y].gain * self.along[2][z].gain
    }

    /// It is beyond the last one for a mode that the cube's cells cannot hold.
    #[inline]
    pub fn shell(&self, mode: [usize; 3]) -> usize {
        shell_of(per_axis(|a| self.along[a][mode[a]].value))
    }

    #[inline]
    pub fn vector(&self, mode: [usize; 3]) -> WaveVector {
        let components = per_axis(|a| self.along[a][mode[a]]);
        let those = |unsigned: bool| components.map(|k| if k.is_unsigned == unsigned { k.value as f32 } else { 0.0 });
        WaveVector { signed: those(false), unsigned: those(true) }
    }
}

#[inline]
fn shell_of([x, y, z]: Point) -> usize {
    ((x * x + y * y + z * z).sqrt() + 0.5) as u32 as usize
}

fn signed(place: i32, count: i32) -> i32 {
    if 2 * place > count { place - count } else { place }
}
