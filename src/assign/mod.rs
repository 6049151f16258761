//! From particles to cells, and from cells back to particles.

mod kernels;
mod mesh_to_particles;
mod neighbours;
mod regrid;

pub use mesh_to_particles::MeshToParticles;
pub use regrid::regrid;

use crate::comm::{Comm, Progress};
use crate::geometry::Domain;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, Restriction};
use crate::params::AssignmentParams;
use crate::particles::{Particles, Tree};
use neighbours::{WorkPartition, halo};
use rayon::prelude::*;

/// A scalar that the assignment can give besides the velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellScalar {
    /// The mass within the kernel over its volume.
    Density,
    KernelLength,
    Mach,
    Viscosity,
}

/// The cells that were assigned, those short of a whole linear fit, those short of a whole
/// quadratic fit, and those that the limiter changed.
#[derive(Clone, Copy, Default)]
pub struct FitCounts(pub [u64; 4]);

impl std::ops::AddAssign for FitCounts {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}

/// What every cell is assigned from.
struct Sources<'a> {
    domain: &'a Domain,
    particles: &'a Particles,
    tree: &'a Tree<'a>,
    params: &'a AssignmentParams,
    extras: &'a [CellScalar],
}

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    pub extras: Vec<(CellScalar, MeshField<1>)>,
}

impl Assigned {
    pub fn extra(&self, wanted: CellScalar) -> Option<&MeshField<1>> {
        self.extras.iter().find(|(extra, _)| *extra == wanted).map(|(_, field)| field)
    }
}

/// Fills every level of the mesh. `particles` must be sorted.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    particles: &mut Particles,
    params: &AssignmentParams,
    extras: &[CellScalar],
) -> (Assigned, FitCounts) {
    let (partition, held) = comm.phase("neighbours", || WorkPartition::new(comm, mesh, &particles.position));
    let own = comm.phase("neighbours", || {
        halo::fetch(comm, &mesh.domain, &{ held }, particles, params.neighbours as usize)
    });
    let tree = comm.phase("neighbours", || Tree::new(&particles.position, &mesh.domain));
    let sources = Sources { domain: &mesh.domain, particles, tree: &tree, params, extras };
    let cells = partition.tasks.iter().map(|task| task.cell_count()).sum();
    comm.count_work(cells);
    let progress = Progress::new("assigning", cells);
    let assigned_box: Vec<_> = (partition.tasks.par_iter().with_max_len(1))
        .map(|task| {
            let assigned_box = kernels::assign_box(&sources, task);
            progress.advance(task.cell_count());
            assigned_box
        })
        .collect();
    drop((progress, tree));
    halo::drop_all_but(particles, own);
    let mut counts = FitCounts::default();
    assigned_box.iter().for_each(|assigned_box| counts += assigned_box.counts);
    let counts = FitCounts(comm.sum(counts.0));

    let (velocity, mut scalars): (Vec<_>, Vec<_>) = assigned_box
        .into_iter()
        .map(|assigned_box| (assigned_box.velocity, assigned_box.extras.into_iter()))
        .unzip();
    comm.phase("restriction", || {
        let mut assigned = Assigned {
            velocity: partition.to_owners(comm, mesh, velocity),
            extras: Vec::new(),
        };
        for &extra in extras {
            let tiles = scalars.iter_mut().filter_map(Iterator::next).collect();
            assigned.extras.push((extra, partition.to_owners(comm, mesh, tiles)));
        }
        let restriction = Restriction::new(comm, mesh);
        restriction.apply::<CUBIC, 3>(comm, &mut assigned.velocity);
        assigned
            .extras
            .iter_mut()
            .for_each(|(_, field)| restriction.apply::<LINEAR, 1>(comm, field));
        (assigned, counts)
    })
}
