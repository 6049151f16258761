//! Flags the shocked cells, at which the multi-scale filter stops.

use super::step::Step;
use crate::error::Result;
use crate::helmholtz;
use crate::mesh::{Layout, MeshField};
use crate::params::fields::{MACH, SHOCKED, VELOCITY, VISCOSITY};
use crate::plan::{Plan, RunSize, Setup, Shocks};
use crate::reynolds::shocks;
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;

pub struct ShockFlags;

impl Step for ShockFlags {
    fn name(&self) -> &'static str {
        "flagging shocks"
    }

    fn needs(&self, setup: &Setup) -> Vec<Item> {
        match setup.shocks {
            Shocks::None => Vec::new(),
            Shocks::Stored { .. } | Shocks::Found { .. } => vec![OnMesh(MACH)],
            Shocks::Viscosity { .. } => vec![OnMesh(VISCOSITY), OnMesh(VELOCITY)],
        }
    }

    fn makes(&self) -> Vec<Item> {
        vec![OnMesh(SHOCKED)]
    }

    /// The flags twice, or the four derivatives twice.
    fn bytes(&self, Plan { setup, .. }: &Plan, size: &RunSize, _: &[Item]) -> f64 {
        size.cells() * if let Shocks::Viscosity { .. } = setup.shocks { 32.0 } else { 8.0 }
    }

    fn run(&self, plan: &Plan, state: &mut MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let flags = comm.phase("filter", || match plan.setup.shocks {
            Shocks::None => mesh.levels.iter().map(Layout::zeroed).collect(),
            Shocks::Stored { mach } | Shocks::Found { mach } => {
                let flags = shocks::by_mach(comm, mesh, state.on_mesh(MACH), (mach / state.unit_of(MACH)) as f32);
                reported(state, flags, if plan.setup.shocks.are_found() { "gas" } else { "mach" })
            }
            Shocks::Viscosity { viscosity, divergence } => {
                let flags = shocks::by_viscosity(
                    comm,
                    mesh,
                    state.on_mesh(VISCOSITY),
                    &helmholtz::derivatives(comm, mesh, state.on_mesh(VELOCITY)),
                    (viscosity / state.unit_of(VISCOSITY)) as f32,
                    (divergence * mesh.domain.cell_size / state.units.velocity) as f32,
                );
                reported(state, flags, "viscosity")
            }
        });
        state.put_on_mesh(SHOCKED, flags);
        Ok(())
    }
}

/// Collective.
fn reported(state: &MeshState, flags: MeshField<1>, method: &str) -> MeshField<1> {
    let [flagged, all] = state
        .mesh
        .sum_over_leaves(state.comm, &flags, |_| 1.0, |[flag]| [flag.into(), 1.0]);
    log::info!(
        "shocks: {:.2}% of the leaf cells are flagged, by {method}",
        100.0 * flagged / all
    );
    if flagged > 0.9 * all {
        log::warn!("nearly every cell is flagged as shocked; check the thresholds in [filter.shocks]");
    }
    flags
}
