//! From particles to cells, and from cells back to particles.

mod candidates;
mod directory;
mod exact;
mod filler;
mod fit;
mod halo;
mod kernel;
mod lanes;
mod readback;
mod real;
mod regrid;
mod requests;
mod shares;
mod sums;
mod target;

pub use readback::ReadBack;
pub use regrid::regrid;

use crate::comm::{Comm, Progress};
use crate::geometry::Domain;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, Restriction};
use crate::params::AssignmentParams;
use crate::particles::{Particles, Tree};
use rayon::prelude::*;

/// A scalar that the assignment can give besides the velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extra {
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
    extras: &'a [Extra],
}

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    pub extras: Vec<(Extra, MeshField<1>)>,
}

impl Assigned {
    pub fn extra(&self, wanted: Extra) -> Option<&MeshField<1>> {
        self.extras.iter().find(|(extra, _)| *extra == wanted).map(|(_, field)| field)
    }
}

/// Fills every level of the mesh. `particles` must be sorted.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    particles: &mut Particles,
    params: &AssignmentParams,
    extras: &[Extra],
) -> (Assigned, FitCounts) {
    let (shares, held) = comm.phase("neighbours", || shares::Shares::new(comm, mesh, &particles.position));
    let own =
        comm.phase("neighbours", || halo::fetch(comm, &mesh.domain, &{ held }, particles, params.neighbours as usize));
    let tree = comm.phase("neighbours", || Tree::new(&particles.position, &mesh.domain));
    let sources = Sources { domain: &mesh.domain, particles, tree: &tree, params, extras };
    let cells = shares.jobs.iter().map(|job| job.cell_count()).sum();
    comm.count_work(cells);
    let progress = Progress::new("assigning", cells);
    let filled: Vec<filler::Filled> = (shares.jobs.par_iter().with_max_len(1))
        .map(|job| {
            let filled = filler::fill(&sources, job);
            progress.advance(job.cell_count());
            filled
        })
        .collect();
    drop((progress, tree));
    halo::drop_all_but(particles, own);
    let mut counts = FitCounts::default();
    filled.iter().for_each(|filled| counts += filled.counts);
    let counts = FitCounts(comm.sum(counts.0));

    let (velocity, mut scalars): (Vec<_>, Vec<_>) =
        filled.into_iter().map(|filled| (filled.velocity, filled.extras.into_iter())).unzip();
    comm.phase("restriction", || {
        let mut assigned = Assigned { velocity: shares.to_owners(comm, mesh, velocity), extras: Vec::new() };
        for &extra in extras {
            let tiles = scalars.iter_mut().filter_map(Iterator::next).collect();
            assigned.extras.push((extra, shares.to_owners(comm, mesh, tiles)));
        }
        let restriction = Restriction::new(comm, mesh);
        restriction.apply::<CUBIC, 3>(comm, &mut assigned.velocity);
        assigned.extras.iter_mut().for_each(|(_, field)| restriction.apply::<LINEAR, 1>(comm, field));
        (assigned, counts)
    })
}
