//! The wave vectors of a cube's Fourier modes, and the shells that they fall into.

use crate::geometry::{Cell, Point, per_axis};

/// One component of a mode's wave vector, in fundamentals.
#[derive(Clone, Copy)]
struct WaveNumber {
    /// Infinite beyond the cube's Nyquist wave number.
    value: f64,
    /// The transform cannot tell the sign of its own highest wave number.
    is_unsigned: bool,
}

pub struct Waves {
    along: [Vec<WaveNumber>; 3],
    /// With that of the mean.
    pub shells: usize,
}

/// A wave vector, as the components whose sign is known and the others.
#[derive(Clone, Copy)]
pub struct WaveVector {
    pub signed: [f32; 3],
    pub unsigned: [f32; 3],
}

impl Waves {
    /// For a cube of `extent` cells that is transformed on `samples` points. `first` is the lowest wave
    /// number along each axis, in fundamentals.
    pub fn new(extent: Cell, samples: Cell, first: Point) -> Self {
        let wave_number = |axis: usize, place: i32| {
            let mode = if 2 * place > samples[axis] { place - samples[axis] } else { place };
            WaveNumber {
                value: if 2 * mode.abs() <= extent[axis] {
                    f64::from(mode) * first[axis]
                } else {
                    f64::INFINITY
                },
                is_unsigned: 2 * place == samples[axis],
            }
        };
        let corner = per_axis(|a| f64::from(extent[a] / 2) * first[a]);
        Self {
            along: per_axis(|a| (0..samples[a]).map(|place| wave_number(a, place)).collect()),
            shells: shell_of(corner) + 1,
        }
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
