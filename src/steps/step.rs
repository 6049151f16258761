//! What a step declares. The order of a run, its freeing of memory, its refusals and its estimate follow from that.

use crate::error::Result;
use crate::params::{FieldName, Params};
use crate::plan::{Plan, RunSize, Setup};
use crate::state::{Item, MeshState};

/// It runs if something needs any of what it makes, and gets the latest values of what it needs.
pub trait Step: Sync {
    /// For messages, as in "there is no gas viscosity, which flagging shocks needs".
    fn name(&self) -> &'static str;

    fn needs(&self, setup: &Setup) -> Vec<Item>;

    /// All that it can make. The output may name each of these fields.
    fn makes(&self) -> Vec<Item>;

    /// The setting without which it does not make `field`, if the `params` lack one.
    fn lacking_setting(&self, _params: &Params, _field: FieldName) -> Option<&'static str> {
        None
    }

    /// If it does not, an earlier step or the input gives what it would make.
    fn applies(&self, _setup: &Setup) -> bool {
        true
    }

    /// The most that it holds at once, over all ranks, besides what was there before. It is to make the `wanted` items.
    fn bytes(&self, _plan: &Plan, size: &RunSize, wanted: &[Item]) -> f64 {
        wanted.iter().map(|item| item.bytes(size)).sum()
    }

    /// Collective.
    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()>;
}
