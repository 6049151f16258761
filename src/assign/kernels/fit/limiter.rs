//! Keeps a fit from overshooting at a shock, and lets it at a smooth extremum.
//!
//! Both leave the range of the neighbours' values. They differ in that the polynomial passes close
//! to every neighbour of a smooth extremum, and cannot follow a jump.

use super::basis::{Factor, evaluate, monomials};
use super::fade::fade;
use crate::assign::kernels::real::Real;
use crate::assign::kernels::sums::{CellValues, Neighbours};

/// The share of the neighbours' range by which any fit may pass it.
pub const OVERSHOOT: f32 = 0.02;
/// The worst miss of a neighbour, over the range: smooth up to the first, a jump from the second.
const MISS: [f32; 2] = [0.08, 0.16];

/// Limits each component of the fit in the lanes where `at_risk` is 1.
#[inline(always)]
pub fn limit<const TERMS: usize, R: Real>(
    neighbours: &Neighbours<R>,
    velocity_mass: &[[f32; 4]],
    factor: &Factor<TERMS, R>,
    shares: &[R; TERMS],
    mean: [R; 3],
    at_risk: R,
    values: &mut CellValues<R>,
) {
    let zero = at_risk.splat(0.0);
    let one = at_risk.splat(1.0);
    // Measured from the mean, which is within the range, a candidate without weight can count as 0.
    let mut lowest = [zero; 3];
    let mut highest = [zero; 3];
    for (weight, _, row) in neighbours.points() {
        for a in 0..3 {
            let value = if_weighed(zero.splat(velocity_mass[row][a]) - mean[a], weight);
            lowest[a] = lowest[a].min(value);
            highest[a] = highest[a].max(value);
        }
    }
    for a in 0..3 {
        let range = highest[a] - lowest[a];
        let fitted = values.velocity[a] - mean[a];
        let margin = range * zero.splat(OVERSHOOT);
        let excess = (fitted - fitted.min(highest[a] + margin).max(lowest[a] - margin)) * at_risk;
        if !excess.max(zero - excess).any_positive() {
            continue;
        }
        let mut polynomial = [zero; TERMS];
        for (weight, offset, row) in neighbours.points() {
            let weighted = weight * (zero.splat(velocity_mass[row][a]) - mean[a]);
            for (sum, term) in polynomial.iter_mut().zip(monomials::<TERMS, R>(offset)) {
                *sum = weighted.mul_add(term, *sum);
            }
        }
        factor.forward(&mut polynomial);
        factor.backward(&mut polynomial, shares);
        let mut worst = zero;
        let per_weight = one / values.total_weight;
        for (weight, offset, row) in neighbours.points() {
            let miss = if_weighed(
                evaluate(&polynomial, offset).mul_add(per_weight, mean[a] - zero.splat(velocity_mass[row][a])),
                weight,
            );
            worst = worst.max(miss.max(zero - miss));
        }
        let cut = excess * (one - fade(worst / range.max(zero.splat(f32::MIN_POSITIVE)), MISS));
        values.velocity[a] = values.velocity[a] - cut;
        values.limited = values.limited + cut.max(zero - cut);
    }
}

#[inline(always)]
fn if_weighed<R: Real>(value: R, weight: R) -> R {
    value.where_at_most(value.splat(f32::MIN_POSITIVE), weight)
}
