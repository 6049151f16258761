//! An input, on its way to the mesh.

use super::field_writer;
use super::files::OutputFiles;
use super::job::Job;
use super::schedule::Schedule;
use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::{Params, Quantity};
use crate::plan::{Geometry, Plan, RunSize, Setup};
use crate::snapshot::{Assumptions, Header, Units};
use crate::state::{Item, MeshState};
use std::path::PathBuf;

/// What a dry run finds out.
pub struct Outline {
    pub geometry: Geometry,
    pub size: RunSize,
    /// False if the geometry is a guess from the headers.
    pub is_measured: bool,
}

/// A snapshot of particles, or a grid. Methods with a `comm` are collective, and come in the order in which a run calls them.
pub trait Source {
    /// The gas before there is a mesh, and once there is.
    type Loaded;
    type Meshed;

    fn files(&self) -> &[PathBuf];

    fn header(&self) -> Header;

    fn units(&self) -> &Units;

    fn assumptions(&self) -> &Assumptions;

    /// Logs what the input is, and refuses settings that do not suit it.
    fn setup(&self, job: &Job) -> Result<Setup>;

    /// Fails unless it has a `quantity` that a statistic weighs by, as a `setting` asks.
    fn require_weight(&self, quantity: Quantity, setting: &str) -> Result<()>;

    /// Fails unless it has what the `schedule` takes from it. That completes the `setup`.
    fn require(&self, schedule: &Schedule, setup: Setup) -> Result<Setup>;

    fn prepare(&self, job: &Job) -> Result<(Setup, Schedule)> {
        let setup = self.setup(job)?;
        let schedule = Schedule::new(&setup, field_writer::readings(&setup.output), &job.statistics)?;
        schedule.require_settings(&job.params)?;
        job.weights()
            .try_for_each(|(quantity, setting)| self.require_weight(quantity, setting))?;
        Ok((self.require(&schedule, setup)?, schedule))
    }

    /// In place of all that follows.
    fn outline(&self, comm: &Comm, params: &Params) -> Result<Outline>;

    fn load(
        &self,
        comm: &Comm,
        params: &Params,
        setup: &Setup,
        schedule: &Schedule,
    ) -> Result<(Geometry, Self::Loaded)>;

    /// Collective. What tells the particles apart is written while they are still in input order.
    fn write_identities(&self, loaded: &Self::Loaded, files: &OutputFiles, plan: &Plan) -> Result<()>;

    fn build_mesh(&self, comm: &Comm, loaded: Self::Loaded, plan: &Plan) -> (Mesh, Self::Meshed);

    /// With the `items` that the schedule takes from the input.
    fn fill_mesh<'a>(
        &self,
        comm: &'a Comm,
        mesh: &'a Mesh,
        meshed: Self::Meshed,
        plan: &Plan,
        items: &[Item],
    ) -> Result<MeshState<'a>>;
}
