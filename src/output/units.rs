//! The way from the program's values to those that are written.

use crate::simd::vectorised;

/// A value in the snapshot's units is the program's times `factor`, plus `offset`.
#[derive(Clone, Copy)]
pub struct Units<const N: usize> {
    pub factor: f64,
    pub offset: [f64; N],
}

impl<const N: usize> Units<N> {
    #[inline]
    pub fn of(&self, value: &[f32; N]) -> [f32; N] {
        std::array::from_fn(|n| (f64::from(value[n]) * self.factor + self.offset[n]) as f32)
    }

    /// [`Self::of`] for many values. Returns whether all results are finite.
    pub fn convert(&self, values: &[[f32; N]], results: &mut [[f32; N]]) -> bool {
        // A whole number of scalars, of vectors and of SIMD vectors.
        const RUN: usize = 3 << 7;
        const { assert!(RUN.is_multiple_of(N)) };
        let offsets: [f64; RUN] = std::array::from_fn(|n| self.offset[n % N]);
        let factor = self.factor;
        let mut are_finite = true;
        let runs = results
            .as_flattened_mut()
            .chunks_mut(RUN)
            .zip(values.as_flattened().chunks(RUN));
        vectorised!(_ => for (results, values) in runs {
            for ((result, &value), offset) in results.iter_mut().zip(values).zip(&offsets) {
                *result = (f64::from(value) * factor + offset) as f32;
                are_finite &= result.is_finite();
            }
        });
        are_finite
    }
}
