//! The counts from which the memory and the disk space of a run follow.

use super::geometry::Geometry;
use crate::mesh::{Layout, Mesh};
use crate::params::Threshold;

/// Over all ranks.
pub struct RunSize {
    pub particles: f64,
    /// What the sums run over: the particles of the result, or else the leaf cells.
    pub samples: f64,
    /// The cells of each level.
    pub levels: Vec<f64>,
}

impl RunSize {
    pub fn with_levels(geometry: &Geometry, levels: Vec<f64>) -> Self {
        let leaves = levels.iter().sum::<f64>() - levels[1..].iter().sum::<f64>() / 8.0;
        Self {
            particles: geometry.particles as f64,
            samples: if geometry.particles > 0 { geometry.in_result as f64 } else { leaves },
            levels,
        }
    }

    pub fn of(geometry: &Geometry, mesh: &Mesh) -> Self {
        Self::with_levels(
            geometry,
            mesh.levels.iter().map(|level| Layout::cell_count(level) as f64).collect(),
        )
    }

    /// What is sure before there is a mesh.
    pub fn least(geometry: &Geometry) -> Self {
        Self::with_levels(geometry, vec![geometry.mesh.domain.cell_count() as f64])
    }

    /// Clustered gas gets about one refined cell for each particle at the paper's threshold, and as many
    /// times more as the threshold is lower. They spread over a few levels.
    pub fn likely(geometry: &Geometry) -> Self {
        const AT_THE_PAPERS: f64 = 1.25;
        const LEVELS: usize = 3;
        let finer = (Threshold::OF_THE_PAPER.per_cell() / geometry.mesh.threshold.per_cell()).max(1.0);
        let on_each = AT_THE_PAPERS * finer * geometry.particles as f64 / LEVELS as f64;
        let mut levels = Self::least(geometry).levels;
        levels.resize(1 + LEVELS.min(geometry.mesh.deepest_level), on_each);
        Self::with_levels(geometry, levels)
    }

    pub fn cells(&self) -> f64 {
        self.levels.iter().sum()
    }
}
