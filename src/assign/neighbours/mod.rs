//! Which rank assigns which cells, and the halo of particles that it needs for them.

mod cell_groups;
mod directory;
pub mod halo;
mod halo_planner;
mod partition;
mod search_region;

pub use cell_groups::{ALL_LANES, CellGroups, bits};
pub use partition::{BoxTask, WorkPartition};
pub use search_region::SearchRegion;
