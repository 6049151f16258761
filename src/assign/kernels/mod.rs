//! The values of cells from the particles around them: kernel means and moving least squares.
//! Nothing here crosses ranks.

mod assigned_box;
mod box_assigner;
mod candidates;
mod double_precision;
mod fit;
mod fit_counts;
mod lanes;
mod nearby_leaves;
mod real;
mod rough_distances;
mod shapes;
mod sources;
mod sums;

pub(super) use assigned_box::AssignedBox;
pub(super) use box_assigner::assign_boxes;
pub use fit_counts::FitCounts;
pub(super) use sources::Sources;
