//! How well the mesh stands for the particles.

use super::statistic::{Request, Statistic};
use crate::error::Result;
use crate::geometry::{dot, plus};
use crate::mesh::cell_volume;
use crate::params::fields::{DENSITY, VELOCITY};
use crate::params::{Exponents, Quantity, Reader};
use crate::plan::{Plan, Setup};
use crate::state::{Item, MeshState, Sink};
use crate::table::{Attribute, RUN, Table};

/// In the program's units.
#[derive(Default)]
struct ParticleChecks {
    mass_on_mesh: f64,
    /// Σ m, Σ m v², Σ m (v_mesh - v)² and Σ m v, for the particles' own velocities v. A grid has none.
    sums: Option<[f64; 6]>,
}

pub fn read(_: &mut Reader) -> Option<Box<dyn Request>> {
    Some(Box::<ParticleChecks>::default())
}

impl Request for ParticleChecks {
    fn name(&self) -> &'static str {
        "checks"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        if !setup.has_particles {
            return Vec::new();
        }
        vec![
            vec![Item::OnMesh(DENSITY)],
            vec![Item::Own(Quantity::Velocity), Item::AtSamples(VELOCITY)],
        ]
    }

    fn plan(&self, _: &Plan) -> Result<Box<dyn Statistic>> {
        Ok(Box::<Self>::default())
    }
}

impl Sink for ParticleChecks {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        comm.phase("sums", || {
            if items == [Item::OnMesh(DENSITY)] {
                [self.mass_on_mesh] =
                    mesh.sum_over_leaves(comm, state.on_mesh(DENSITY), cell_volume, |[density]| [density.into()]);
                return;
            }
            let masses = &state.samples().masses;
            let own = state.own(Quantity::Velocity);
            let on_mesh = state.at_samples(VELOCITY);
            self.sums = Some(comm.exact_sum_over(masses.len(), |row| {
                let own @ [x, y, z] = own[row].map(f64::from);
                let miss = plus(on_mesh[row].map(f64::from), [-x, -y, -z]);
                [1.0, dot(own, own), dot(miss, miss), x, y, z].map(|term| f64::from(masses[row]) * term)
            }));
        });
        Ok(())
    }
}

impl Statistic for ParticleChecks {
    fn finish(self: Box<Self>, state: &MeshState) -> Table {
        let Some([mass, squares, misses, momentum @ ..]) = self.sums else {
            return Table::new(RUN);
        };
        let offset = state.units.offset_in_program_units();
        let energy = (0.5 * squares + dot(momentum, offset) + 0.5 * mass * dot(offset, offset)) * state.units.energy();
        let variation = squares - dot(momentum, momentum) / mass;
        let error = if variation > 0.0 { (misses / variation).sqrt() } else { 0.0 };
        let mass_ratio = if mass > 0.0 { self.mass_on_mesh / mass } else { 1.0 };
        log::info!("checks against the particles:");
        log::info!("  energy_particles  {energy:>12.4e}  from the snapshot's own velocities");
        log::info!("  velocity_error_rms{error:>12.4}  the mesh's velocities against them, over their dispersion");
        log::info!("  mass_ratio        {mass_ratio:>12.4}  the mass on the mesh over the particles'");
        Table::new(RUN)
            .with_measure("energy_particles", Exponents::KINETIC_ENERGY, Attribute::Number(energy))
            .with_numbers([("velocity_error_rms", error), ("mass_ratio", mass_ratio)])
    }
}
