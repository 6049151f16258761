//! Input that is on a grid already.

use super::files::OutputFiles;
use super::job::Job;
use super::schedule::Schedule;
use super::source::{Outline, Source};
use crate::assign::regrid;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::CellBox;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, largest, map_to_new};
use crate::params::fields::{DENSITY, MACH, VELOCITY};
use crate::params::{Params, Quantity, word};
use crate::particles::{ProgramUnits, power_of_two};
use crate::plan::{Geometry, Plan, RunSize, Setup};
use crate::snapshot::{Assumptions, GridInput, GridQuantity, Header, Units};
use crate::state::Item::{self, OnMesh};
use crate::state::MeshState;
use std::path::PathBuf;

impl Source for GridInput {
    type Loaded = ();
    type Meshed = ();

    fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn header(&self) -> Header {
        GridInput::header(self)
    }

    fn units(&self) -> &Units {
        &self.units
    }

    fn assumptions(&self) -> &Assumptions {
        &self.assumptions
    }

    fn setup(&self, job: &Job) -> Result<Setup> {
        let patches: usize = self.levels[1..].iter().map(Vec::len).sum();
        log::info!(
            "input: {} ({}, with {patches} patches)",
            self.files[0].display(),
            word(self.format)
        );
        Setup::of_grid(self, &job.params)
    }

    fn require_weight(&self, _: Quantity, setting: &str) -> Result<()> {
        let has_density = self.has(GridQuantity::Density);
        has_density
            .then_some(())
            .ok_or_else(|| self.lacks(format_args!("density for {setting}")))
    }

    fn require(&self, schedule: &Schedule, setup: Setup) -> Result<Setup> {
        let is_there = |item: Item| match item.field() {
            Some(field) if field == MACH => self.has(GridQuantity::Mach),
            field => field == Some(VELOCITY) || field == Some(DENSITY),
        };
        let lacking = schedule.from_input.iter().find(|&&item| !is_there(item));
        lacking.map_or(Ok(setup), |item| Err(self.lacks(item)))
    }

    fn outline(&self, comm: &Comm, params: &Params) -> Result<Outline> {
        let geometry = Geometry::of_grid(self, params)?;
        let size = RunSize::measured(comm, &geometry, &mesh_of(comm, self, &geometry), 1.0);
        Ok(Outline { geometry, size, is_measured: true })
    }

    fn load(&self, _: &Comm, params: &Params, _: &Setup, _: &Schedule) -> Result<(Geometry, ())> {
        Ok((Geometry::of_grid(self, params)?, ()))
    }

    fn write_identities(&self, (): &(), _: &OutputFiles, _: &Plan) -> Result<()> {
        Ok(())
    }

    fn build_mesh(&self, comm: &Comm, (): (), plan: &Plan) -> (Mesh, ()) {
        (comm.phase("mesh", || mesh_of(comm, self, &plan.geometry)), ())
    }

    fn fill_mesh<'a>(&self, comm: &'a Comm, mesh: &'a Mesh, (): (), _: &Plan, items: &[Item]) -> Result<MeshState<'a>> {
        comm.phase("reading", || {
            let mut velocity = regrid::<CUBIC, 3>(comm, mesh, self, [0, 1, 2].map(GridQuantity::Velocity))?;
            mesh.restrict::<CUBIC, 3>(comm, &mut velocity);
            let scalar = |quantity| regrid::<LINEAR, 1>(comm, mesh, self, [quantity]);
            let density = match self.has(GridQuantity::Density) {
                true => scalar(GridQuantity::Density)?,
                false => map_to_new(&velocity, |_, _| [1.0]),
            };
            let (velocity, velocity_unit) = normalised(comm, velocity);
            let (density, density_unit) = normalised(comm, density);
            let units = ProgramUnits::new([0.0; 3], velocity_unit, density_unit * mesh.domain.cell_volume());
            let mut state = MeshState::new(comm, mesh, units, items);
            state.put_on_mesh(VELOCITY, velocity);
            state.put_on_mesh(DENSITY, density);
            if state.is_wanted(OnMesh(MACH)) {
                state.put_on_mesh(MACH, scalar(GridQuantity::Mach)?);
            }
            Ok(state)
        })
    }
}

/// Collective.
fn mesh_of(comm: &Comm, grid: &GridInput, geometry: &Geometry) -> Mesh {
    let refined = grid.levels[1..].iter().take(geometry.mesh.deepest_level);
    let refined: Vec<&[CellBox]> = refined.map(Vec::as_slice).collect();
    Mesh::with_boxes(comm, geometry.mesh.domain, &refined)
}

/// Collective. A field with values near 1, and its unit. The rest of the program relies on that size.
fn normalised<const N: usize>(comm: &Comm, field: MeshField<N>) -> (MeshField<N>, f64) {
    let unit = power_of_two(largest(comm, &field));
    (
        map_to_new(&field, |_, values| values.map(|value| (f64::from(value) / unit) as f32)),
        unit,
    )
}
