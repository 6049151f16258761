//! The box that a map shows, and its pixels.

use super::grids::Edge;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Point, dot, per_axis};

/// Lengths that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;
/// Of the gas's box. The coarsest grid of a smaller map might not hold a kernel.
const SMALLEST: f64 = 1e-7;

/// What is asked of the map, in the snapshot's coordinates.
pub struct FrameChoice {
    pub centre: Point,
    pub direction: Point,
    pub size: Option<f64>,
    pub depth: Option<f64>,
    pub pixels: u32,
    /// The box of the gas that is analysed.
    pub gas: Bounds,
    /// Whether that is a whole period.
    pub wraps: bool,
}

/// In the snapshot's coordinates.
#[derive(Clone, Copy)]
pub struct Frame {
    pub centre: Point,
    /// Along the first index, along the second, and along the line of sight.
    pub axes: [Point; 3],
    pub size: f64,
    pub depth: f64,
    pub pixels: usize,
    /// A particle counts with its image that is nearest to this.
    pub(super) centre_of_gas: Point,
    pub(super) edges: [Edge; 2],
    /// Whether any gas lies before the box or behind it.
    is_cut: bool,
    /// Whether the lengths that the user has given reach beyond the gas.
    pub passes_the_gas: bool,
}

fn normalised(vector: Point) -> Point {
    let largest = vector.into_iter().map(f64::abs).fold(0.0, f64::max);
    let scaled = vector.map(|along| along / largest);
    scaled.map(|along| along / dot(scaled, scaled).sqrt())
}

/// They are right-handed: x, y, z for a direction along z, and so on in cyclic order.
fn axes_about(direction: Point) -> [Point; 3] {
    let along = normalised(direction);
    let nearest = (0..3)
        .max_by(|&a, &b| along[a].abs().total_cmp(&along[b].abs()))
        .unwrap_or_default();
    let up = (nearest + 2) % 3;
    let second = normalised(per_axis(|a| f64::from(a == up) - along[up] * along[a]));
    let first = per_axis(|a| second[(a + 1) % 3] * along[(a + 2) % 3] - second[(a + 2) % 3] * along[(a + 1) % 3]);
    [first, second, along]
}

impl Frame {
    pub fn new(FrameChoice { centre, direction, size, depth, pixels, gas, wraps }: FrameChoice) -> Result<Self> {
        let axes = axes_about(direction);
        let centre_of_gas = if wraps { centre } else { gas.centre() };
        let shift = per_axis(|a| centre_of_gas[a] - centre[a]);
        let shadows = axes.map(|axis| dot(axis.map(f64::abs), gas.size()));
        let [width, height, length] = per_axis(|k| shadows[k] + 2.0 * dot(axes[k], shift).abs());
        let given = [size, size, depth].map(Option::unwrap_or_default);
        let (size, depth) = (size.unwrap_or(width.max(height)), depth.unwrap_or(length));
        let misses = |k: usize| 2.0 * dot(axes[k], shift).abs() >= shadows[k] + [size, size, depth][k];
        if (0..3).any(misses) {
            return Err(bad_input!(
                "the box of maps.center, maps.size and maps.depth lies outside the gas that is analysed, from {:?} to {:?}",
                gas.min,
                gas.max
            ));
        }
        if size < SMALLEST * gas.longest_side() {
            return Err(bad_input!(
                "maps.size must be at least {SMALLEST:e} of the side of the region or the domain"
            ));
        }
        let edge = |k: usize| match size / [width, height][k] {
            share if share < 1.0 - ROUNDING => Edge::Open,
            share if share < 1.0 + ROUNDING && wraps && axes[k].iter().any(|along| along.abs() == 1.0) => Edge::Wrapped,
            _ => Edge::Mirrored,
        };
        let span = |a: usize| dot(axes.map(|axis| axis[a].abs()), given) + 2.0 * shift[a].abs();
        Ok(Self {
            centre,
            axes,
            size,
            depth,
            pixels: pixels as usize,
            centre_of_gas,
            edges: [edge(0), edge(1)],
            is_cut: depth < length * (1.0 - ROUNDING),
            passes_the_gas: (0..3).any(|a| span(a) > gas.size()[a] * (1.0 + ROUNDING)),
        })
    }

    pub(super) fn pixel_size(&self) -> f64 {
        self.size / self.pixels as f64
    }

    /// In pixels from the map's corner, for an `offset` from the centre of the gas, unless that is beyond the depth.
    #[inline]
    pub(super) fn place_of(&self, offset: Point) -> Option<[f64; 2]> {
        let offset = per_axis(|a| offset[a] + (self.centre_of_gas[a] - self.centre[a]));
        let [first, second, along] = self.axes.map(|axis| dot(axis, offset));
        let place = |k: usize, across: f64| {
            let share = across / self.size + 0.5;
            self.pixels as f64 * if self.edges[k] == Edge::Open { share } else { share.clamp(0.0, 1.0) }
        };
        let is_within = !self.is_cut || (-self.depth..self.depth).contains(&(2.0 * along));
        is_within.then(|| [place(0, first), place(1, second)])
    }
}

#[test]
fn the_axes_are_right_handed_and_cyclic() {
    let [x, y, z] = per_axis(|axis| per_axis(|a| f64::from(a == axis)));
    assert_eq!(
        [z, x, y].map(|along| axes_about(along.map(|part| 1e-300 * part))),
        [[x, y, z], [y, z, x], [z, x, y]]
    );
    crate::testing::check(50, proptest::array::uniform3(-9.0..9.0f64), |direction| {
        let [first, second, along] = axes_about(direction);
        let normal = per_axis(|a| first[(a + 1) % 3] * second[(a + 2) % 3] - first[(a + 2) % 3] * second[(a + 1) % 3]);
        assert!(
            dot(first, second).abs() < 1e-12 && (dot(normal, along) - 1.0).abs() < 1e-12 && dot(along, direction) > 0.0
        );
    });
}
