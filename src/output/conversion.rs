//! The way from the program's values to those that are written.

use crate::simd::vectorised;
use fearless_simd::{f32x8, f64x8, mask32x8, prelude::*};

const LANES: usize = 8;

/// A value in the snapshot's units is the program's times `factor`, plus `offset`.
#[derive(Clone, Copy)]
pub struct Conversion<const N: usize> {
    pub factor: f64,
    pub offset: [f64; N],
}

impl<const N: usize> Conversion<N> {
    #[inline]
    pub fn of(&self, value: &[f32; N]) -> [f32; N] {
        std::array::from_fn(|n| (f64::from(value[n]) * self.factor + self.offset[n]) as f32)
    }

    /// [`Self::of`] for many values. Returns whether all results are finite.
    pub fn convert(&self, values: &[[f32; N]], results: &mut [[f32; N]]) -> bool {
        // Three vectors hold a whole number of values.
        const RUN: usize = 3 * LANES;
        const { assert!(RUN.is_multiple_of(N)) };
        let offsets: [f64; RUN] = std::array::from_fn(|n| self.offset[n % N]);
        let in_runs = values.len() - values.len() % (RUN / N);
        let (results, last_results) = results.split_at_mut(in_runs);
        let runs = results
            .as_flattened_mut()
            .chunks_exact_mut(RUN)
            .zip(values.as_flattened().chunks_exact(RUN));
        let are_finite = vectorised!(simd => {
            let mut are_finite = mask32x8::splat(simd, true);
            for (results, values) in runs {
                for first in (0..RUN).step_by(LANES) {
                    let lanes = first..first + LANES;
                    let (low, high) = f32x8::from_slice(simd, &values[lanes.clone()]).widen();
                    let converted = low.combine(high) * self.factor + f64x8::from_slice(simd, &offsets[lanes.clone()]);
                    let (low, high) = converted.split();
                    let converted = low.narrow(high);
                    are_finite &= converted.is_finite();
                    converted.store_slice(&mut results[lanes]);
                }
            }
            are_finite.all_true()
        });
        last_results
            .iter_mut()
            .zip(&values[in_runs..])
            .for_each(|(result, value)| *result = self.of(value));
        are_finite && last_results.as_flattened().iter().all(|result| result.is_finite())
    }
}

#[test]
fn many_values_convert_as_each_does_and_any_overflow_is_found() {
    let conversion = Conversion { factor: 3e7, offset: [1e9, -2.5, 0.0] };
    for count in 0..30 {
        let values: Vec<[f32; 3]> = (0..count).map(|n| [0.1, -7.3, 1e-9].map(|value| value * n as f32)).collect();
        let mut results = values.clone();
        assert!(conversion.convert(&values, &mut results));
        assert_eq!(results, values.iter().map(|value| conversion.of(value)).collect::<Vec<_>>());
        for place in 0..3 * count {
            let mut values = values.clone();
            values.as_flattened_mut()[place] = -1e32;
            assert!(!conversion.convert(&values, &mut results));
        }
    }
}
