//! Boxes of cells, bounds in space, the space-filling curve and the domain.

mod bounds;
mod cell_box;
mod curve;
mod domain;
mod hull_tree;

pub use bounds::{Bounds, Point, distance2, dot, larger, nearest_image, plus};
pub use cell_box::{Cell, CellBox};
pub use curve::{CURVE_BITS, Curve, Key, morton_key};
pub use domain::Domain;
pub use hull_tree::HullTree;

/// A triple built axis by axis.
#[inline(always)]
pub fn per_axis<T>(mut value: impl FnMut(usize) -> T) -> [T; 3] {
    [value(0), value(1), value(2)]
}
