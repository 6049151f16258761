//! The length of a fixed filter as a field, which is the same everywhere.

use super::step::Step;
use crate::error::Result;
use crate::geometry::CellBox;
use crate::mesh::Tile;
use crate::params::FilterMode;
use crate::params::fields::FILTER_LENGTH;
use crate::plan::{Plan, Setup};
use crate::state::Item::{self, AtSamples, OnMesh};
use crate::state::MeshState;
use crate::tasks;

pub struct FixedLength;

impl Step for FixedLength {
    fn name(&self) -> &'static str {
        "the filter"
    }

    fn needs(&self, _: &Setup) -> Vec<Item> {
        vec![Item::Samples]
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(FILTER_LENGTH), AtSamples(FILTER_LENGTH)]
    }

    fn applies(&self, setup: &Setup) -> bool {
        setup.filter.mode == FilterMode::Fixed
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let length = [(plan.filter_length / state.mesh.domain.cell_size) as f32];
        if state.is_wanted(OnMesh(FILTER_LENGTH)) {
            let filled = |&cell_box: &CellBox| Tile { cell_box, values: vec![length; cell_box.volume()] };
            let levels = state.mesh.levels.iter().map(|level| tasks::map(level.own_boxes(), filled));
            state.put_on_mesh(FILTER_LENGTH, levels.collect());
        }
        state.put(AtSamples(FILTER_LENGTH), vec![length; state.samples().masses.len()]);
        Ok(())
    }
}
