//! A snapshot of particles.

use super::files::OutputFiles;
use super::job::Job;
use super::memory::require_for_loading;
use super::report;
use super::schedule::Schedule;
use super::source::{Outline, Source};
use crate::assign::assign;
use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::params::fields::VELOCITY;
use crate::params::{Params, Quantity};
use crate::particles::{LoadedParticles, Particles, ProgramUnits};
use crate::plan::{Geometry, Plan, RunSize, Setup, Shocks, rehearse, survey};
use crate::snapshot::{Assumptions, Header, Snapshot, Units};
use crate::state::{Item, MeshState};
use std::path::PathBuf;

/// A dry run reads the positions of up to this many particles on each rank, which takes a few seconds.
pub const MOST_READ_IN_DRY_RUN: u64 = 1 << 25;
/// It builds the mesh on up to this many base cells on each rank. With more, the refined ones hardly count.
const MOST_CELLS_IN_DRY_RUN: u64 = 1 << 26;

impl Source for Snapshot {
    type Loaded = LoadedParticles;
    type Meshed = (Particles, ProgramUnits);

    fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn header(&self) -> Header {
        self.header.clone()
    }

    fn units(&self) -> &Units {
        &self.units
    }

    fn assumptions(&self) -> &Assumptions {
        &self.assumptions
    }

    fn setup(&self, job: &Job) -> Result<Setup> {
        report::input(self);
        Setup::of_particles(self, &job.params, job.statistic_with_sound_speed())
    }

    fn require_weight(&self, quantity: Quantity, setting: &str) -> Result<()> {
        self.require_scalar(quantity, setting)
    }

    fn require(&self, schedule: &Schedule, setup: Setup) -> Result<Setup> {
        let is_checked = |quantity| quantity == Quantity::SoundSpeed && setup.acoustics.is_some();
        let mut scalars = schedule.scalars().into_iter().filter(|&(quantity, _)| !is_checked(quantity));
        scalars.try_for_each(|(quantity, item)| self.require_scalar(quantity, &schedule.user_of(item)))?;
        Ok(Setup { gamma: self.gamma(), ..setup })
    }

    fn outline(&self, comm: &Comm, params: &Params) -> Result<Outline> {
        if self.gas_count() > MOST_READ_IN_DRY_RUN * comm.size() as u64 {
            log::info!(
                "the estimates come from the headers alone, and are for clustered gas; on {} ranks the dry run would read the positions",
                self.gas_count().div_ceil(MOST_READ_IN_DRY_RUN)
            );
            let geometry = Geometry::guess(self, params)?;
            return Ok(Outline {
                size: RunSize::likely(&geometry),
                geometry,
                is_measured: false,
            });
        }
        let (geometry, loaded) = rehearse(comm, self, params)?;
        report::loaded(self, &geometry, &loaded.selection, params);
        // One particle in eight has the mesh of them all, in cells that are twice as wide.
        let plan = geometry.mesh.coarsened(1 << (loaded.halvings / 3));
        if plan.domain.cell_count() > MOST_CELLS_IN_DRY_RUN * comm.size() as u64 {
            return Ok(Outline {
                size: RunSize::likely(&geometry),
                geometry,
                is_measured: true,
            });
        }
        let cells_for_each = (1u64 << loaded.halvings) as f64;
        let (mesh, _) = Mesh::build(comm, &plan, &loaded.into_sorted_positions(comm, &plan.domain));
        let size = RunSize::measured(comm, &geometry, &mesh, cells_for_each);
        Ok(Outline { geometry, size, is_measured: true })
    }

    fn load(
        &self,
        comm: &Comm,
        params: &Params,
        setup: &Setup,
        schedule: &Schedule,
    ) -> Result<(Geometry, LoadedParticles)> {
        let loads_all = params.domain.min.is_none() && params.region.is_none() && params.input.select.is_empty();
        if loads_all {
            require_for_loading(comm, setup, schedule, self.gas_count())?;
        }
        let (geometry, loaded) = survey(comm, self, params, schedule.needs(setup, self.has_ids()))?;
        report::loaded(self, &geometry, &loaded.selection, params);
        Ok((geometry, loaded))
    }

    fn write_identities(&self, loaded: &LoadedParticles, files: &OutputFiles, plan: &Plan) -> Result<()> {
        files.result.write_identities(loaded, self.has_ids())?;
        let centre = plan.geometry.mesh.domain.centre();
        let mut legacy = files.legacy.iter();
        legacy.try_for_each(|legacy| legacy.write_input(loaded, centre, plan.setup.velocity_factor))
    }

    fn build_mesh(&self, comm: &Comm, loaded: LoadedParticles, plan: &Plan) -> (Mesh, Self::Meshed) {
        let Plan { setup, geometry, .. } = plan;
        let domain = &geometry.mesh.domain;
        let (particles, units) = comm.phase("sorting", || {
            let (particles, units) = loaded.into_particles(comm, domain);
            (particles.sorted(comm, &domain.curve(), geometry.particles), units)
        });
        let (mesh, unrefined) = comm.phase("mesh", || Mesh::build(comm, &geometry.mesh, &particles.position));
        report::unrefined(unrefined, geometry.particles);
        (mesh, (particles, units.with_velocities_times(setup.velocity_factor)))
    }

    fn fill_mesh<'a>(
        &self,
        comm: &'a Comm,
        mesh: &'a Mesh,
        (mut particles, units): Self::Meshed,
        plan: &Plan,
        items: &[Item],
    ) -> Result<MeshState<'a>> {
        if let Shocks::Viscosity { .. } = plan.setup.shocks
            && let Some(value) = particles.constant_value(comm, Quantity::Viscosity)
        {
            report::constant_viscosity(value * units.of(Quantity::Viscosity));
        }
        let fields = items.iter().filter_map(|item| item.field());
        let (fields, scalars): (Vec<_>, Vec<_>) = fields.filter_map(|field| Some((field, field.cell_scalar?))).unzip();
        let params = &plan.setup.assignment;
        let (assigned, counts) = comm.phase("assignment", || assign(comm, mesh, &mut particles, params, &scalars));
        report::assignment(counts, params);
        let mut state = MeshState::new(comm, mesh, units, items);
        state.put(Item::Particles, particles);
        state.put_on_mesh(VELOCITY, assigned.velocity);
        for (field, values) in fields.into_iter().zip(assigned.scalars) {
            state.put_on_mesh(field, values);
        }
        Ok(state)
    }
}
