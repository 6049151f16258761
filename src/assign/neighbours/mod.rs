//! Which rank assigns which cells, and the halo of particles that it needs for them.
//!
//! Three ranks may take part for one parcel of cells. Its holder, whose particles surround it, judges what it costs
//! and where its neighbours lie. Its worker assigns it. The ranks whose particles lie there send them to the worker.
//!
//! Blocks in a void beside a clump wait for a second halo. Their search regions are found by the few ranks that hold the
//! clump's surface, while the others assign the rest. That halo also serves the blocks whose first one proved too thin.

mod box_task;
mod cell_groups;
mod cost;
mod dealing;
mod delivery;
mod directory;
pub mod halo;
mod narrowing;
mod parcels;
mod partition;
mod requests;
mod search_region;

pub use box_task::{BlockTask, BoxTask};
pub use cell_groups::{ALL_LANES, CellGroups, bits};
pub use delivery::Delivery;
pub use narrowing::Narrower;
pub use partition::WorkPartition;
pub use requests::Server;
pub use search_region::SearchRegion;
