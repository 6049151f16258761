//! `[scales]`: the bulk and the sub-filter energy for a list of lengths.

use super::statistic::{Bytes, Request, Statistic};
use crate::assign::MeshToParticles;
use crate::error::Result;
use crate::mesh::{CUBIC, Mesh, spacing, zip_to_new};
use crate::params::fields::{DENSITY, VELOCITY};
use crate::params::{Exponents, Reader};
use crate::plan::{Plan, RunSize, Setup};
use crate::reynolds::{MassMoments, VARIANCE_OF_A_CELL, energies_by_scale, moments_of};
use crate::state::Item::{self, OnMesh};
use crate::state::{MeshState, Sink};
use crate::table::{Column, Table};

/// The longest default length, as a share of the shortest side of what is analysed.
const LONGEST: f64 = 0.25;

#[derive(Clone)]
enum Lengths {
    Given(Vec<f64>),
    /// Doubling up to this one, from at least the finest cell.
    UpTo(f64),
}

impl Lengths {
    fn on(&self, mesh: &Mesh) -> Vec<f64> {
        match self {
            Self::Given(lengths) => lengths.clone(),
            Self::UpTo(longest) => {
                let finest_cell = mesh.domain.cell_size * spacing(mesh.levels.len() - 1);
                let halved = |length: &f64| Some(0.5 * length).filter(|&half| half >= 0.999 * finest_cell);
                let mut lengths: Vec<f64> = std::iter::successors(Some(*longest), halved).collect();
                lengths.reverse();
                lengths
            }
        }
    }
}

struct ScaleRequest {
    lengths: Option<Vec<f64>>,
}

struct EnergyByScale {
    lengths: Lengths,
    /// The bulk and the sub-filter one for each length, in the program's units.
    energies: Vec<[f64; 2]>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&["scales.lengths"]);
    let are_lengths = |lengths: &Vec<f64>| !lengths.is_empty() && lengths.iter().all(|&length| length > 0.0);
    let lengths = reader.checked("scales.lengths", "one or more positive lengths", are_lengths);
    reader.has_section("scales").then(|| Box::new(ScaleRequest { lengths }) as _)
}

impl Request for ScaleRequest {
    fn name(&self) -> &'static str {
        "scales"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        vec![vec![
            if setup.has_particles { Item::Particles } else { OnMesh(DENSITY) },
            OnMesh(VELOCITY),
        ]]
    }

    fn plan(&self, plan: &Plan) -> Result<Box<dyn Statistic>> {
        let usual = Lengths::UpTo(LONGEST * plan.geometry.analysed().shortest_side());
        Ok(Box::new(EnergyByScale {
            lengths: self.lengths.clone().map_or(usual, Lengths::Given),
            energies: Vec::new(),
        }))
    }
}

/// Collective. The particles bring their own masses, as in the energy budget, so the two parts add up to its total.
fn of_particles(state: &MeshState) -> MassMoments {
    let MeshState { comm, mesh, units, .. } = *state;
    let particles = state.particles();
    let (to_particles, order) = MeshToParticles::new(comm, mesh, &particles.position, |_| true);
    let velocities = to_particles.interpolate::<CUBIC, 3>(comm, state.on_mesh(VELOCITY));
    let velocity_mass = order.with_arrivals(&particles.velocity_mass);
    let moments = |n: usize| moments_of(velocity_mass[order.rows.0[n] as usize][3], velocities[n]);
    MassMoments {
        in_cells: to_particles.deposit(comm, mesh, moments),
        cell_variance: VARIANCE_OF_A_CELL,
        offset: units.offset_in_program_units(),
    }
}

fn of_cells(state: &MeshState) -> MassMoments {
    let moments = |[density]: [f32; 1], velocity| moments_of(density, velocity);
    MassMoments {
        in_cells: zip_to_new(state.on_mesh(DENSITY), state.on_mesh(VELOCITY), moments),
        cell_variance: 0.0,
        offset: state.units.offset_in_program_units(),
    }
}

impl Sink for EnergyByScale {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        let sigmas: Vec<f64> = self
            .lengths
            .on(mesh)
            .iter()
            .map(|length| length / mesh.domain.cell_size)
            .collect();
        self.energies = comm.phase("scales", || {
            let moments = if items.contains(&Item::Particles) {
                of_particles(state)
            } else {
                of_cells(state)
            };
            energies_by_scale(comm, mesh, moments, &sigmas)
        });
        Ok(())
    }
}

impl Statistic for EnergyByScale {
    fn record(&self, mesh: &Mesh) -> toml::Table {
        let lengths = self.lengths.on(mesh);
        toml::toml! {
            [scales]
            lengths = lengths
        }
    }

    /// The particles' places and velocities, and five moments in double precision, which pass through fixed point level by level.
    fn bytes(&self, size: &RunSize) -> Bytes {
        let largest_level = size.levels.iter().map(|level| level.cells).fold(0.0, f64::max);
        Bytes {
            working: 28.0 * size.particles + 40.0 * (size.cells() + largest_level),
            ..Bytes::default()
        }
    }

    fn finish(self: Box<Self>, state: &MeshState) -> Table {
        let energies = |part: usize| self.energies.iter().map(|parts| parts[part] * state.units.energy()).collect();
        Table::new("scales").with_columns([
            Column::new(
                "length",
                "The Gaussian's standard deviation",
                Exponents::LENGTH,
                self.lengths.on(state.mesh),
            ),
            Column::new(
                "energy_bulk",
                "The kinetic energy of the local mean by mass",
                Exponents::KINETIC_ENERGY,
                energies(0),
            ),
            Column::new(
                "energy_subfilter",
                "The kinetic energy of all motion within the Gaussian about its mean by mass, with any smooth shear and infall",
                Exponents::KINETIC_ENERGY,
                energies(1),
            ),
            Column::new(
                "energy_turbulent",
                "Another name for energy_subfilter; it is not the attribute energy_turbulent of /run, which is that of velocity_turbulent",
                Exponents::KINETIC_ENERGY,
                energies(1),
            ),
        ])
    }
}
