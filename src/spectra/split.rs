//! Splits a Fourier mode of the decomposed field into its compressive and its solenoidal part.
//!
//! The compressive part is that along the wave vector. A window mixes neighbouring modes, though, and so moves
//! about 1 / (3 n²) of one part's power in shell n to the other. Long waves are therefore taken from the parts
//! on the mesh, and only what those miss is projected.

use super::waves::WaveVector;
use crate::fft::Amplitudes;
use crate::geometry::per_axis;
use fftw::types::c32;

/// From this shell on, the window moves less than a quarter of a percent.
const FIRST_UNMIXED_SHELL: f64 = 12.0;

/// The first shell whose modes are projected, in a cube that does not wrap around. Up to half the
/// Nyquist wave number, the mesh's derivatives have the right direction. `widest_step` is the most
/// shells between neighbouring modes, which is above 1 in a cuboid.
pub fn first_projected_shell(nyquist_shell: usize, widest_step: f64) -> usize {
    ((FIRST_UNMIXED_SHELL * widest_step) as usize).max(nyquist_shell / 2)
}

#[inline]
pub fn power(amplitudes: Amplitudes) -> f32 {
    amplitudes[0].norm_sqr() + amplitudes[1].norm_sqr() + amplitudes[2].norm_sqr()
}

#[inline]
fn dot(k: [f32; 3], amplitudes: Amplitudes) -> c32 {
    amplitudes[0] * k[0] + amplitudes[1] * k[1] + amplitudes[2] * k[2]
}

#[inline]
fn square(k: [f32; 3]) -> f32 {
    k[0] * k[0] + k[1] * k[1] + k[2] * k[2]
}

/// The powers along `k` and across it, as means over both signs of its unsigned components.
#[inline]
pub fn projected_powers(k: WaveVector, amplitudes: Amplitudes) -> [f32; 2] {
    let along = (dot(k.signed, amplitudes).norm_sqr() + dot(k.unsigned, amplitudes).norm_sqr())
        / (square(k.signed) + square(k.unsigned));
    [along, (power(amplitudes) - along).max(0.0)]
}

/// A mode that is kept until the parts are known.
#[derive(Clone)]
pub struct LongWave {
    pub shell: usize,
    /// The modes that it stands for.
    pub copies: f64,
    k: [f32; 3],
    /// The field less the parts so far.
    rest: Amplitudes,
    /// The compressive and the solenoidal one.
    parts: [Amplitudes; 2],
}

/// A part of the decomposed field.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Compressive,
    Solenoidal,
    Harmonic,
}

impl LongWave {
    pub fn new(shell: usize, copies: f64, k: WaveVector, amplitudes: Amplitudes) -> Self {
        Self {
            shell,
            copies,
            k: per_axis(|a| k.signed[a] + k.unsigned[a]),
            rest: amplitudes,
            parts: Default::default(),
        }
    }

    /// `of_part` is the same mode of a part.
    pub fn take_out(&mut self, part: Part, of_part: &Self) {
        let amplitudes = of_part.rest;
        self.rest = per_axis(|a| self.rest[a] - amplitudes[a]);
        match part {
            Part::Compressive => self.parts[0] = amplitudes,
            Part::Solenoidal => self.parts[1] = amplitudes,
            Part::Harmonic => {}
        }
    }

    /// Of the compressive and the solenoidal part, each with its projection of the rest.
    pub fn powers(&self) -> [f32; 2] {
        let [compressive, solenoidal] = self.parts;
        let rest_along_k = dot(self.k, self.rest) / square(self.k);
        let along = self.k.map(|k| rest_along_k * k);
        [
            power(per_axis(|a| compressive[a] + along[a])),
            power(per_axis(|a| solenoidal[a] + self.rest[a] - along[a])),
        ]
    }
}
