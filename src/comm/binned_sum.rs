//! Sums that do not depend on the order or the grouping of their terms, in one pass (Demmel and Nguyen 2015).
//!
//! The binary digits are cut into bins at fixed places. What a term adds to a bin depends on that term
//! alone, and a sum keeps the highest two bins that any term reaches.

use crate::simd::vectorised;

const BIN_BITS: i32 = 50;
/// Its scale is still finite.
const LOWEST_BIN: i32 = -18;
/// Above that of any finite term.
const NOT_FINITE: i32 = 21;
/// Adding 1.5 × 2⁵² leaves a smaller number, rounded to a whole one, in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// This many terms add up within 64 bits.
pub const MOST_TERMS: usize = 1 << 12;

#[derive(Clone, Copy)]
pub struct BinnedSum {
    pub bin: i32,
    /// Of `bin` and the one below it, each in units of its lowest digit.
    pub sums: [i128; 2],
}

impl BinnedSum {
    pub const ZERO: Self = Self { bin: LOWEST_BIN, sums: [0; 2] };

    /// For at most [`MOST_TERMS`].
    pub fn of(terms: &[f64]) -> Self {
        vectorised!(_ => {
            // Bits order as whole numbers do, with NaN above all.
            let mut largest = 0;
            for term in terms {
                largest = term.abs().to_bits().max(largest);
            }
            if !f64::from_bits(largest).is_finite() {
                return Self { bin: NOT_FINITE, sums: [0; 2] };
            }
            // All terms are below 2^exponent, so they round to zero in any higher bin.
            let exponent = (largest >> 52) as i32 - 1022;
            let bin = exponent.div_euclid(BIN_BITS).max(LOWEST_BIN);
            let scale = 2f64.powi(-BIN_BITS * bin);
            let whole = |shifted: f64| shifted.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
            let [mut high, mut low] = [0; 2];
            for term in terms {
                let shifted = term * scale + ROUNDER;
                let rest = term * scale - (shifted - ROUNDER);
                high += whole(shifted);
                low += whole(rest * (1u64 << BIN_BITS) as f64 + ROUNDER);
            }
            Self { bin, sums: [high.into(), low.into()] }
        })
    }

    /// As if some term had reached `bin`, which is not below this sum's.
    pub fn raised_to(self, bin: i32) -> Self {
        let sums = match bin - self.bin {
            0 => self.sums,
            1 => [0, self.sums[0]],
            _ => [0; 2],
        };
        Self { bin, sums }
    }

    pub fn plus(self, other: Self) -> Self {
        let bin = self.bin.max(other.bin);
        let [a, b] = [self, other].map(|sum| sum.raised_to(bin).sums);
        Self { bin, sums: [a[0] + b[0], a[1] + b[1]] }
    }

    /// It is NaN if any term was not finite.
    pub fn value(self) -> f64 {
        if self.bin == NOT_FINITE {
            return f64::NAN;
        }
        let [high, low] = self.sums.map(|sum| sum as f64);
        (high + low / (1u64 << BIN_BITS) as f64) * 2f64.powi(BIN_BITS * self.bin)
    }
}

#[test]
fn no_grouping_changes_a_bit_whatever_the_range_of_the_terms() {
    use proptest::collection::vec;
    crate::testing::check(
        300,
        (vec((-1.0..1.0f64, 0..130), 1..40), -1000..850, 1..9usize),
        |(parts, least, group)| {
            let terms: Vec<f64> = parts.iter().map(|&(factor, power)| factor * 2f64.powi(least + power)).collect();
            let whole = BinnedSum::of(&terms).value();
            let grouped = terms.rchunks(group).map(BinnedSum::of).fold(BinnedSum::ZERO, BinnedSum::plus);
            assert_eq!(whole.to_bits(), grouped.value().to_bits());
            let sizes: f64 = terms.iter().map(|term| term.abs()).sum();
            assert!((whole - terms.iter().sum::<f64>()).abs() <= 1e-13 * sizes + 1e-280);
        },
    );
}
