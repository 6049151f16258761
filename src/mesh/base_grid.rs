//! Chooses the cells of the base grid: about one for each particle (the paper's section 2.3), and
//! cubic wherever the domain allows.

use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain, Point, per_axis};
use crate::params::{FEWEST_BASE_CELLS, MOST_BASE_CELLS, MeshParams, Threshold};

/// A side is a whole number of cells if it is within this many of one.
const WHOLE_CELL: f64 = 1e-4;
/// A thin domain may get up to this many times the usual cells along its longest side.
const MOST_STRETCH: u32 = 16;
/// The border at a non-periodic face is never refined. With fewer cells it would undo what a low threshold gains.
const FEWEST_WITH_BORDER: u32 = 32;
/// Exact cubes are worth up to this many times the wished cells along a side.
const MOST_FOR_CUBES: u32 = 4;
/// Cells whose sides differ by this share distort a kernel far less than the particles' noise does.
const SLIGHT_DISTORTION: f64 = 0.01;
/// The multigrid smoother takes cells for cubes, and still converges well up to here.
const MOST_DISTORTION: f64 = 0.1;

/// The power of two that gives about one base cell for each particle.
pub fn natural_cells(particles: u64) -> u32 {
    (1u32 << ((particles as f64).log2() / 3.0).round() as u32).clamp(FEWEST_BASE_CELLS, MOST_BASE_CELLS)
}

/// The base grid over `bounds`, for a number of particles.
pub fn domain_for(bounds: &Bounds, periodic: bool, params: &MeshParams, particles: u64) -> Result<Domain> {
    let shape = Shape::of(bounds);
    let is_finely_refined = params.refine_threshold.per_cell() < Threshold::OF_THE_PAPER.per_cell();
    let fewest = if is_finely_refined && !periodic {
        FEWEST_WITH_BORDER
    } else {
        FEWEST_BASE_CELLS
    };
    let natural = natural_cells(particles).max(fewest);
    let most = (MOST_STRETCH * natural).min(MOST_BASE_CELLS);
    let wished = params
        .base_cells
        .given()
        .unwrap_or(shape.cells_for_thin_side().clamp(natural, most));
    let domain = if periodic {
        shape.periodic_domain(shape.periodic_cells(wished, params.base_cells.given().is_some())?)
    } else {
        shape.open_domain(wished)
    };
    require_levels_fit(&domain, params).map(|()| domain)
}

pub fn require_levels_fit(domain: &Domain, params: &MeshParams) -> Result<()> {
    let deepest = domain.curve().finest_level();
    match params.max_levels.given() {
        Some(levels) if levels as usize > deepest => Err(bad_input!(
            "mesh.max_levels = {levels} is beyond the limit of {deepest} for {} base cells",
            domain.base_cells.into_iter().max().unwrap_or_default()
        )),
        _ => Ok(()),
    }
}

/// A cuboid that is to be cut into cells. Counts of cells are along its longest side.
struct Shape {
    origin: Point,
    sides: Point,
    longest: f64,
}

impl Shape {
    fn of(bounds: &Bounds) -> Self {
        Self {
            origin: bounds.min,
            sides: bounds.size(),
            longest: bounds.longest_side(),
        }
    }

    fn in_cubes(&self, cells: u32) -> Point {
        self.sides.map(|side| side / self.longest * f64::from(cells))
    }

    fn cells_for_thin_side(&self) -> u32 {
        let shortest = self.sides.into_iter().fold(self.longest, f64::min);
        (f64::from(FEWEST_BASE_CELLS) * self.longest / shortest - WHOLE_CELL).ceil() as u32
    }

    fn open_domain(&self, cells: u32) -> Domain {
        let needed = self.cells_for_thin_side();
        if cells < needed {
            log::warn!(
                "the domain is under {FEWEST_BASE_CELLS} cells thick, so the mesh and its sums reach beyond it; \
                 mesh.base_cells = {needed} would fit"
            );
        }
        let base_cells = self
            .in_cubes(cells)
            .map(|cubes| ((cubes - WHOLE_CELL).ceil() as i32).max(FEWEST_BASE_CELLS as i32));
        Domain::with_cubic_cells(self.origin, self.longest / f64::from(cells), base_cells, false)
    }

    fn periodic_domain(&self, cells: u32) -> Domain {
        let cubes = self.in_cubes(cells);
        let base_cells = cubes.map(|cubes| (cubes.round() as i32).max(1));
        let is_whole = |a: usize| (cubes[a] - f64::from(base_cells[a])).abs() < WHOLE_CELL;
        Domain {
            origin: self.origin,
            cell_size: self.longest / f64::from(cells),
            aspect: per_axis(|a| if is_whole(a) { 1.0 } else { cubes[a] / f64::from(base_cells[a]) }),
            base_cells,
            periodic: true,
        }
    }

    /// The largest share by which a side of the cells is off that of a cube.
    fn distortion(&self, cells: u32) -> f64 {
        self.periodic_domain(cells)
            .aspect
            .into_iter()
            .map(|aspect| (aspect - 1.0).abs())
            .fold(0.0, f64::max)
    }

    /// The count near `wished` that fits cubes, or else nearly cubic cells. A given count is kept or refused.
    fn periodic_cells(&self, wished: u32, is_given: bool) -> Result<u32> {
        let up_to = |times: u32| (times * wished).min(MOST_BASE_CELLS);
        let nearby = (wished / 2).max(FEWEST_BASE_CELLS)..=up_to(if is_given { 2 } else { MOST_FOR_CUBES });
        let cubic = nearby
            .filter(|&cells| self.distortion(cells) == 0.0)
            .min_by_key(|cells| cells.abs_diff(wished));
        if cubic.is_none() && is_given && self.distortion(wished) <= MOST_DISTORTION {
            return Ok(wished);
        }
        let excess = |cells: &u32| self.distortion(*cells).max(SLIGHT_DISTORTION);
        let nearly_cubic = (wished..=up_to(2)).min_by(|a, b| excess(a).total_cmp(&excess(b)));
        let best = cubic
            .or(nearly_cubic)
            .filter(|&cells| self.distortion(cells) <= MOST_DISTORTION);
        best.filter(|&cells| !is_given || cells == wished).ok_or_else(|| {
            let remedy =
                best.map_or("set domain.periodic = false".into(), |cells| format!("mesh.base_cells = {cells} would do"));
            bad_input!(
                "a periodic domain with the sides {:?} cannot be cut into cubic cells with mesh.base_cells = {wished}; {remedy}",
                self.sides
            )
        })
    }
}
