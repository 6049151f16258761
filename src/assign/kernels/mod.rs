//! The values of cells from the particles around them: kernel means and moving least squares.
//! Nothing here crosses ranks.

mod assigned_box;
mod box_assigner;
mod candidates;
mod double_precision;
mod fit;
mod lanes;
mod nearby_leaves;
mod real;
mod rough_distances;
mod shapes;
mod sums;

pub(super) use box_assigner::assign_boxes;

use super::{FitCounts, Sources};
