//! Velocity assignment: from particles to cells (the paper's section 2.4), and back to the particles.
//!
//! A cell centre x has the kernel length h = max(distance to the k-th neighbour, cell size), and the
//! velocity Σ w v W(|x - x_i|, h) / Σ w W(|x - x_i|, h) (equation 3), or a polynomial fit with those weights.
//!
//! `neighbours` brings each rank the particles that its cells need, `kernels` evaluates the cells,
//! and `mesh_to_particles` interpolates the results back.

mod deposit;
mod kernels;
mod mesh_to_particles;
mod neighbours;
mod regrid;

pub use deposit::conservative_density;
pub use mesh_to_particles::MeshToParticles;
pub use regrid::regrid;

use crate::comm::Comm;
use crate::geometry::Domain;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField};
use crate::params::{AssignmentParams, CellScalar, FieldName};
use crate::particles::{Particles, Tree};
use neighbours::{WorkPartition, halo};

/// How many cells were assigned, and in how many the fit fell short.
#[derive(Clone, Copy, Default)]
pub struct FitCounts {
    pub cells: u64,
    pub below_linear: u64,
    pub below_quadratic: u64,
    /// The limiter changed the fit.
    pub limited: u64,
}

impl FitCounts {
    /// Collective.
    fn over_ranks(self, comm: &Comm) -> Self {
        let [cells, below_linear, below_quadratic, limited] =
            comm.sum([self.cells, self.below_linear, self.below_quadratic, self.limited]);
        Self { cells, below_linear, below_quadratic, limited }
    }
}

impl std::ops::AddAssign for FitCounts {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.below_linear += other.below_linear;
        self.below_quadratic += other.below_quadratic;
        self.limited += other.limited;
    }
}

/// What every cell is assigned from.
struct Sources<'a> {
    domain: &'a Domain,
    particles: &'a Particles,
    tree: &'a Tree<'a>,
    params: &'a AssignmentParams,
    scalars: &'a [CellScalar],
}

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    pub scalars: Vec<(FieldName, MeshField<1>)>,
}

impl Assigned {
    /// Adds a scalar, or replaces the one of this name.
    pub fn set(&mut self, name: FieldName, field: MeshField<1>) {
        self.scalars.retain(|(known, _)| *known != name);
        self.scalars.push((name, field));
    }

    /// Panics unless the run's plan asked for the field.
    pub fn scalar(&self, name: FieldName) -> &MeshField<1> {
        let (_, field) = self
            .scalars
            .iter()
            .find(|(known, _)| *known == name)
            .expect("the plan lists each scalar");
        field
    }
}

/// Collective. Fills every level of the mesh with the velocity and with those of `fields` that are
/// scalars of the assignment. `particles` must be sorted.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    particles: &mut Particles,
    params: &AssignmentParams,
    fields: &[FieldName],
) -> (Assigned, FitCounts) {
    let (names, scalars): (Vec<FieldName>, Vec<CellScalar>) =
        fields.iter().filter_map(|&name| Some((name, name.cell_scalar()?))).unzip();
    let (partition, own_rows) = comm.phase("neighbours", || {
        let (partition, around_own) = WorkPartition::new(comm, mesh, &particles.position);
        (
            partition,
            halo::fetch(comm, &mesh.domain, &around_own, particles, params.neighbours as usize),
        )
    });
    let tree = comm.phase("neighbours", || Tree::new(&particles.position, &mesh.domain));
    let sources = Sources {
        domain: &mesh.domain,
        particles,
        tree: &tree,
        params,
        scalars: &scalars,
    };
    let boxes = kernels::assign_boxes(comm, &sources, &partition.tasks);
    drop(tree);
    halo::drop_all_but(particles, own_rows);

    let mut counts = FitCounts::default();
    let mut velocity_tiles = Vec::new();
    let mut scalar_tiles = vec![Vec::new(); names.len()];
    for assigned_box in boxes {
        counts += assigned_box.counts;
        velocity_tiles.push(assigned_box.velocity);
        scalar_tiles
            .iter_mut()
            .zip(assigned_box.scalars)
            .for_each(|(tiles, tile)| tiles.push(tile));
    }
    let assigned = comm.phase("restriction", || {
        let mut velocity = partition.to_owners(comm, mesh, velocity_tiles);
        mesh.restrict::<CUBIC, 3>(comm, &mut velocity);
        let on_mesh = |tiles| {
            let mut field = partition.to_owners(comm, mesh, tiles);
            mesh.restrict::<LINEAR, 1>(comm, &mut field);
            field
        };
        Assigned {
            velocity,
            scalars: names.into_iter().zip(scalar_tiles.into_iter().map(on_mesh)).collect(),
        }
    });
    (assigned, counts.over_ranks(comm))
}
