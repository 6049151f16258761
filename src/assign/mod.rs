//! From particles to cells, and from cells back to particles.

mod candidates;
mod exact;
mod filler;
mod fit;
mod halo;
mod kernel;
mod lanes;
mod readback;
mod real;
mod shares;
mod sums;
mod target;

pub use readback::ReadBack;
pub use shares::Shares;

use crate::comm::{Comm, Progress};
use crate::geometry::CellBox;
use crate::mesh::{CUBIC, Field, Gather, LINEAR, Mesh, MeshField, Tile, restrict};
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

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    pub extras: Vec<(Extra, MeshField<1>)>,
    /// Over all ranks.
    pub counts: FitCounts,
}

/// Fills every level of the mesh. `particles` must have been cut by `shares`.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    shares: &Shares,
    particles: &mut Particles,
    params: &AssignmentParams,
    extras: &[Extra],
) -> Assigned {
    let own = comm
        .phase("neighbours", || halo::fetch(comm, &mesh.domain, &shares.jobs, particles, params.neighbours as usize));
    let tree = comm.phase("neighbours", || Tree::new(&particles.position, &mesh.domain));
    let sources = filler::Sources { domain: &mesh.domain, particles, tree: &tree, params, extras };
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
        let mut assigned = Assigned { velocity: shares.to_owners(comm, mesh, velocity), extras: Vec::new(), counts };
        for &extra in extras {
            let tiles = scalars.iter_mut().filter_map(Iterator::next).collect();
            assigned.extras.push((extra, shares.to_owners(comm, mesh, tiles)));
        }
        for level in (1..mesh.levels.len()).rev() {
            let restriction = Restriction::new(comm, mesh, level - 1);
            restriction.apply::<CUBIC, 3>(comm, &mut assigned.velocity);
            assigned.extras.iter_mut().for_each(|(_, field)| restriction.apply::<LINEAR, 1>(comm, field));
        }
        assigned
    })
}

/// Gives the covered cells of a level their values from the finer one. A cubic needs finer cells
/// on all sides, so at the rim of the finer level the assigned value stays.
struct Restriction {
    level: usize,
    /// For each own box, which of its cells and their neighbours are covered.
    covered: Vec<Tile<u8>>,
    children: Gather,
}

impl Restriction {
    fn new(comm: &Comm, mesh: &Mesh, level: usize) -> Self {
        let boxes = mesh.levels[level].own_boxes();
        let children = |region: &CellBox| {
            let mut parts = Vec::new();
            mesh.levels[level + 1].overlaps(&region.refined(2), |_, part, _| parts.push(part));
            parts.into_iter().reduce(|hull, part| hull.hull(&part)).map_or(CellBox::default(), |hull| hull.grown(1))
        };
        let children = Gather::new(comm, &mesh.levels[level + 1], boxes.iter().map(children).collect());
        let covered = children.wanted().par_iter().map(|fine| mesh.covered(level, fine.coarsened(2))).collect();
        Self { level, covered, children }
    }

    fn apply<const POINTS: usize, const N: usize>(&self, comm: &Comm, field: &mut MeshField<N>) {
        let Ok([coarse, fine]) = field.get_disjoint_mut([self.level, self.level + 1]) else { return };
        let fine: &Field<[f32; N]> = fine;
        self.children.zip(comm, fine, coarse, |children, tile| {
            let region = children.region().grown(-1).coarsened(2);
            if children.region().is_empty() {
                return;
            }
            let restricted = restrict::<POINTS, _, _>(&children.tile(), region);
            let covered = &self.covered[children.number];
            let surrounded = (POINTS == CUBIC).then(|| shares::surrounded(covered));
            let (taken, length) = (surrounded.as_ref().unwrap_or(covered), region.shape()[0]);
            for start in region.rows() {
                let from = restricted.row(start, length).iter().zip(taken.row(start, length));
                tile.row_mut(start, length)
                    .iter_mut()
                    .zip(from)
                    .filter(|(_, (_, taken))| **taken != 0)
                    .for_each(|(value, (new, _))| *value = *new);
            }
        });
    }
}
