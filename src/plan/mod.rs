//! Every decision of a run, made once and before the work. Later steps only read it.
//!
//! The [`Setup`] follows from the input's headers, and tells what has to be read. The [`Geometry`] follows from
//! where the gas lies. Neither holds an "auto" or an optional length.

mod acoustics;
mod geometry;
mod record;
mod setup;
mod size;
mod survey;

pub use geometry::{Geometry, PlacedRegion};
pub use setup::{Setup, Shocks};
pub use size::RunSize;
pub use survey::{choose_domain, rehearse, survey, thin_around};

use crate::params::{FilterMode, FilterParams};

/// The search's longest radius, as a share of the shortest side of what is analysed, unless the user sets it.
const LONGEST_RADIUS: f64 = 0.25;

/// Lengths are in the snapshot's units.
pub struct Plan {
    pub setup: Setup,
    pub geometry: Geometry,
    /// The fixed length or the search's limit, and 0 without a filter.
    pub filter_length: f64,
    /// The search counts its radii in this length, or in cells where those are larger.
    pub filter_resolution: f64,
}

impl Plan {
    pub fn new(setup: Setup, geometry: Geometry, filter: &FilterParams) -> Self {
        let filter_length = match filter.method.mode {
            FilterMode::Off => 0.0,
            FilterMode::Fixed => filter.length.unwrap_or_default(),
            FilterMode::Multiscale => filter
                .max_length
                .unwrap_or(LONGEST_RADIUS * geometry.analysed().shortest_side()),
        };
        Self {
            setup,
            geometry,
            filter_length,
            filter_resolution: filter.resolution.unwrap_or(0.0),
        }
    }
}
