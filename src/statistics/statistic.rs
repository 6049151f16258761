//! What a statistic declares and gives.

use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::Quantity;
use crate::plan::{Plan, RunSize, Setup};
use crate::state::{Item, MeshState, Sink};
use crate::table::Table;

/// A statistic as the user has asked for it.
pub trait Request {
    /// Its section of the parameters, or else a name for messages.
    fn name(&self) -> &'static str;

    /// The groups of items that it is to read. It gets each group at once, and nothing is kept for it after that.
    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>>;

    /// Whether it would compare velocities with the sound speed. The setup then has its acoustics, if the gas allows.
    fn takes_sound_speed(&self) -> bool {
        false
    }

    /// What the input must have for its weights, with the setting that asks for them.
    fn weights(&self) -> Option<(&'static [Quantity], &'static str)> {
        None
    }

    /// Decides each of its centres and lengths, or refuses.
    fn plan(&self, plan: &Plan) -> Result<Box<dyn Statistic>>;
}

/// Over all ranks, besides the items that it reads.
#[derive(Clone, Copy, Default)]
pub struct Bytes {
    /// From its first reading to the end of the run.
    pub kept: f64,
    /// More, during a reading.
    pub working: f64,
    /// More, while it makes its table.
    pub finishing: f64,
    /// In the result, if that is more than a small table.
    pub written: f64,
}

impl Bytes {
    pub fn of_each(statistics: &[Box<dyn Statistic>], size: &RunSize) -> Vec<Self> {
        statistics.iter().map(|statistic| statistic.bytes(size)).collect()
    }
}

/// A statistic with nothing left to decide.
pub trait Statistic: Sink {
    /// Its section of the parameters that repeat the run.
    fn record(&self, _mesh: &Mesh) -> toml::Table {
        toml::Table::new()
    }

    fn bytes(&self, _size: &RunSize) -> Bytes {
        Bytes::default()
    }

    /// Collective.
    fn finish(self: Box<Self>, state: &MeshState) -> Table;
}
