//! The number of particles that flags a cell for refinement.

use super::values::Setting;
use super::{AssignmentParams, Kernel};
use serde::{Serialize, Serializer};
use std::f64::consts::PI;
use toml::Value;

/// One particle would flag its cell on every level.
const FEWEST_PARTICLES: u32 = 2;
/// In standard deviations of the kernel. With such cells, the parts of real clusters are within 5% of converged ones.
const LARGEST_CELL: f64 = 1.8;
/// A quadratic fit converges like a kernel mean that is this many times as wide. A linear fit smooths like the mean.
const QUADRATIC_SHARE: f64 = 0.75;

/// A cell is flagged if the cube of `side`³ cells that it belongs to holds this many `particles`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    pub particles: u32,
    /// 1, or 2 for a threshold below one particle in each cell.
    pub side: i32,
}

impl Threshold {
    pub const OF_THE_PAPER: Self = Self { particles: 8, side: 1 };

    pub fn cells(self) -> u32 {
        self.side.pow(3) as u32
    }

    pub fn per_cell(self) -> f64 {
        f64::from(self.particles) / f64::from(self.cells())
    }

    /// The threshold at which the cells resolve the kernel or the fit. It is never above the paper's.
    pub fn resolving(assignment: &AssignmentParams) -> Self {
        let resolution = if assignment.order == 2 { QUADRATIC_SHARE } else { 1.0 } * assignment.kernel.deviation();
        let cell_over_sphere = (LARGEST_CELL * resolution).powi(3) / (4.0 / 3.0 * PI);
        let per_cell = f64::from(assignment.neighbours) * cell_over_sphere;
        if per_cell.round() >= FEWEST_PARTICLES.into() {
            let particles = (per_cell.round() as u32).min(Self::OF_THE_PAPER.particles);
            Self { particles, side: 1 }
        } else {
            Self::in_eight_cells(per_cell)
        }
    }

    fn in_eight_cells(per_cell: f64) -> Self {
        Self {
            particles: ((8.0 * per_cell) as u32).clamp(FEWEST_PARTICLES, 7),
            side: 2,
        }
    }
}

impl Kernel {
    /// The standard deviation along one axis, over the kernel's length (Dehnen and Aly 2012, table 1).
    pub fn deviation(self) -> f64 {
        let length_over_two_deviations = match self {
            Self::M4 => 1.825_742,
            Self::M5 => 2.018_932,
            Self::M6 => 2.195_775,
            Self::C4 => 2.207_940,
            Self::C6 => 2.449_490,
        };
        0.5 / length_over_two_deviations
    }
}

impl Setting for Threshold {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let in_cell = u32::from_toml(value).ok().map(|particles| Self { particles, side: 1 });
        let fraction = f64::from_toml(value).ok().filter(|fraction| (0.25..1.0).contains(fraction));
        let in_eight = fraction.map(Self::in_eight_cells);
        in_cell
            .filter(|threshold| threshold.particles >= FEWEST_PARTICLES)
            .or(in_eight)
            .ok_or_else(|| format!("a whole number of at least 2, or a fraction from 0.25 to below 1, not {value}"))
    }
}

impl Serialize for Threshold {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.side {
            1 => self.particles.serialize(serializer),
            _ => self.per_cell().serialize(serializer),
        }
    }
}
