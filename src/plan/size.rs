//! The counts from which the memory and the disk space of a run follow.

use super::geometry::Geometry;
use crate::comm::Comm;
use crate::geometry::CellBox;
use crate::mesh::{BlockSet, Mesh};
use crate::params::Threshold;

#[derive(Clone, Copy)]
pub struct LevelSize {
    pub cells: f64,
    /// Those in the blocks under and beside the next finer level, which the solver and the top hat keep values for.
    pub near_finer: f64,
}

/// Over all ranks.
pub struct RunSize {
    pub particles: f64,
    /// What the sums run over: the particles of the result, or else the leaf cells.
    pub samples: f64,
    pub levels: Vec<LevelSize>,
}

impl RunSize {
    /// The base grid, and the `refined` levels. Each has `near_each` coarser cells near it for each of its own.
    fn with_refined(geometry: &Geometry, refined: Vec<f64>, near_each: f64) -> Self {
        let leaves = geometry.mesh.domain.cell_count() as f64 + 7.0 / 8.0 * refined.iter().sum::<f64>();
        let cells = [vec![geometry.mesh.domain.cell_count() as f64], refined, vec![0.0]].concat();
        let level = |pair: &[f64]| LevelSize { cells: pair[0], near_finer: pair[0].min(near_each * pair[1]) };
        Self {
            particles: geometry.particles as f64,
            samples: if geometry.particles > 0 { geometry.in_result as f64 } else { leaves },
            levels: cells.windows(2).map(level).collect(),
        }
    }

    /// What is sure before there is a mesh.
    pub fn least(geometry: &Geometry) -> Self {
        Self::with_refined(geometry, Vec::new(), 0.0)
    }

    /// What is sure once there is.
    pub fn least_with(geometry: &Geometry, mesh: &Mesh) -> Self {
        Self::scaled(geometry, mesh, 1.0)
    }

    fn scaled(geometry: &Geometry, mesh: &Mesh, times: f64) -> Self {
        let refined = mesh.levels[1..].iter().map(|level| times * level.cell_count() as f64);
        Self::with_refined(geometry, refined.collect(), 1.0 / 8.0)
    }

    /// Collective. For a `mesh` whose refined cells each stand for some `times` as many.
    pub fn measured(comm: &Comm, geometry: &Geometry, mesh: &Mesh, times: f64) -> Self {
        let mut size = Self::scaled(geometry, mesh, times);
        for (level, pair) in size.levels.iter_mut().zip(mesh.levels.windows(2)) {
            let extent = pair[0].extent;
            let mut blocks = BlockSet::new(extent, (!mesh.domain.periodic).then(|| CellBox::of_size(extent)));
            blocks.cover_on_all_ranks(comm, pair[1].own_boxes(), |cell_box| cell_box.coarsened(2).grown(1));
            level.near_finer = level.cells.min(times * blocks.layout(comm).cell_count() as f64);
        }
        size
    }

    /// Clustered gas gets about one refined cell for each particle at the paper's threshold, and as many
    /// times more as the threshold is lower. They spread over a few levels.
    pub fn likely(geometry: &Geometry) -> Self {
        const AT_THE_PAPERS: f64 = 1.25;
        const LEVELS: usize = 3;
        const NEAR_EACH: f64 = 0.4;
        let finer = (Threshold::OF_THE_PAPER.per_cell() / geometry.mesh.threshold.per_cell()).max(1.0);
        let on_each = AT_THE_PAPERS * finer * geometry.particles as f64 / LEVELS as f64;
        Self::with_refined(geometry, vec![on_each; LEVELS.min(geometry.mesh.deepest_level)], NEAR_EACH)
    }

    pub fn cells(&self) -> f64 {
        self.levels.iter().map(|level| level.cells).sum()
    }
}
