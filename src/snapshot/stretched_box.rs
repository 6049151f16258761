//! Finds the sides of a box that was stretched by options which the file does not record.
//!
//! Such a box starts at the origin, and each side is a simple multiple of BoxSize. Gas that fills
//! it comes within a few particle spacings of each face.

use super::file::Stretching;
use crate::geometry::{Bounds, Point};

/// The empty length along an axis, in mean spacings. A shock tube's thin end has wider ones.
const WIDEST_GAP: f64 = 3.0;
/// Positions in single precision may pass a face by this share of its side.
const ROUNDING: f64 = 1e-6;
/// Gadget-4 divides a side by a power of two.
const MOST_HALVINGS: i32 = 10;

/// The sides that `count` particles within `gas` bear out, unless they are the header's own.
pub fn sides(stretching: Stretching, stated: Point, gas: &Bounds, count: u64) -> Option<Point> {
    let denominators: &[f64] = match stretching {
        Stretching::Recorded => return None,
        Stretching::SomeAxes => &[1.0],
        Stretching::AnyAxes => &[1.0, 2.0, 4.0, 5.0, 10.0],
    };
    let spacing = (gas.size().iter().product::<f64>() / count as f64).cbrt();
    let side_along = |axis: usize| {
        let reach = gas.max[axis] / stated[axis] * (1.0 - ROUNDING);
        let multiples = denominators
            .iter()
            .map(|denominator| (reach * denominator).ceil() / denominator);
        let halvings = (1..=MOST_HALVINGS)
            .rev()
            .map(|halvings| 0.5f64.powi(halvings))
            .find(|&ratio| ratio >= reach);
        let is_spanned = |side: &f64| {
            gas.min[axis] >= -ROUNDING * side && side - gas.size()[axis] <= (WIDEST_GAP * spacing).min(0.3 * side)
        };
        multiples.chain(halvings).map(|ratio| ratio * stated[axis]).find(is_spanned)
    };
    let sides = [side_along(0)?, side_along(1)?, side_along(2)?];
    let keeps_a_side = (0..3).any(|axis| sides[axis] == stated[axis]);
    (sides != stated && (keeps_a_side || stretching == Stretching::AnyAxes)).then_some(sides)
}
