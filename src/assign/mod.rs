//! Velocity assignment: from particles to cells (the paper's section 2.4), and back to the particles.
//!
//! A cell centre x has the kernel length h = max(distance to the k-th neighbour, cell size), and the
//! velocity Σ w v W(|x - x_i|, h) / Σ w W(|x - x_i|, h) (equation 3), or a polynomial fit with those weights.
//!
//! `neighbours` brings each rank the particles that its cells need, `kernels` evaluates the cells,
//! and `mesh_to_particles` interpolates the results back.

mod density;
mod deposit;
mod kernels;
mod mesh_to_particles;
mod neighbours;
mod regrid;

pub use density::conservative_density;
pub use kernels::FitCounts;
pub use mesh_to_particles::MeshToParticles;
pub use regrid::regrid;

use crate::comm::Comm;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField};
use crate::params::{AssignmentParams, CellScalar};
use crate::particles::{Particles, Tree};
use kernels::Sources;
use neighbours::{WorkPartition, halo};

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    /// In the order in which they were asked for.
    pub scalars: Vec<MeshField<1>>,
}

/// Collective. Fills every level of the mesh with the velocity and the `scalars`. `particles` must be sorted.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    particles: &mut Particles,
    params: &AssignmentParams,
    scalars: &[CellScalar],
) -> (Assigned, FitCounts) {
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
        scalars,
    };
    let boxes = kernels::assign_boxes(comm, &sources, &partition.tasks);
    drop(tree);
    halo::drop_all_but(particles, own_rows);

    let mut counts = FitCounts::default();
    let mut velocity_tiles = Vec::new();
    let mut scalar_tiles = vec![Vec::new(); scalars.len()];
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
            scalars: scalar_tiles.into_iter().map(on_mesh).collect(),
        }
    });
    (assigned, counts.over_ranks(comm))
}
