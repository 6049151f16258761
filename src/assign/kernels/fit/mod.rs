//! Moving least squares: the polynomial p of order 1 or 2 that minimises Σ w W (p(x_i) - v_i)²,
//! evaluated at the cell centre. The paper has order 0 only, which is the kernel mean.
//!
//! The fit's value is a weighted mean of the neighbours too, with each weight times a polynomial
//! that depends on the positions alone. One solve therefore serves all three components.

mod basis;
mod fade;
mod limiter;

use super::real::Real;
use super::sums::{CellValues, Neighbours};
use basis::{Factor, LINEAR_TERMS, QUADRATIC_TERMS};
use fade::fade;

/// An order fades out between these values of the variance that it adds, over that of the mean.
/// For the linear terms that is the squared distance, in standard deviations of the neighbours'
/// positions, by which the fit extrapolates.
const LINEAR_VARIANCE: [f32; 2] = [9.0, 25.0];
const QUADRATIC_VARIANCE: [f32; 2] = [36.0, 100.0];

/// Replaces the kernel mean in `values` with the fit of `order` 1 or 2.
#[inline(always)]
pub fn improve<R: Real>(
    order: u32,
    neighbours: &Neighbours<R>,
    velocity_mass: &[[f32; 4]],
    values: &mut CellValues<R>,
) {
    match order {
        0 => {}
        1 => fit::<LINEAR_TERMS, R>(neighbours, velocity_mass, values),
        _ => fit::<QUADRATIC_TERMS, R>(neighbours, velocity_mass, values),
    }
}

#[inline(always)]
fn fit<const TERMS: usize, R: Real>(
    neighbours: &Neighbours<R>,
    velocity_mass: &[[f32; 4]],
    values: &mut CellValues<R>,
) {
    let zero = values.mass.splat(0.0);
    let one = values.mass.splat(1.0);
    let factor = Factor::<TERMS, R>::new(neighbours, values.total_weight);
    // The polynomials that are orthonormal over the neighbours, at the cell centre.
    let mut at_centre = [zero; TERMS];
    at_centre[0] = one;
    factor.forward(&mut at_centre);

    let mut shares = [one; TERMS];
    values.order = zero;
    for (terms, limits) in [(1..LINEAR_TERMS, LINEAR_VARIANCE), (LINEAR_TERMS..TERMS, QUADRATIC_VARIANCE)] {
        if terms.is_empty() {
            break;
        }
        let mut variance = zero;
        for term in terms.clone() {
            variance = at_centre[term].mul_add(at_centre[term], variance);
        }
        let share = shares[terms.start - 1] * fade(variance, limits) * factor.soundness(terms.clone());
        shares[terms].fill(share);
        values.order = values.order + share;
    }
    let mut multiplier = at_centre;
    factor.backward(&mut multiplier, &shares);

    let mut total = zero;
    let mut negative = zero;
    let mut sums = [zero; 3];
    for (weight, offset, row) in neighbours.points() {
        let weight = weight * basis::evaluate(&multiplier, offset);
        total = total + weight;
        negative = negative + weight.min(zero);
        let velocity = &velocity_mass[row];
        for a in 0..3 {
            sums[a] = weight.mul_add(zero.splat(velocity[a]), sums[a]);
        }
    }
    let mean = values.velocity;
    let per_total = one / total;
    values.velocity = [sums[0] * per_total, sums[1] * per_total, sums[2] * per_total];
    // A mean overshoots by at most the share of its negative weights.
    let at_risk = one.where_at_most(negative * per_total, zero.splat(-limiter::OVERSHOOT));
    if at_risk.any_positive() {
        limiter::limit(neighbours, velocity_mass, &factor, &shares, mean, at_risk, values);
    }
}
