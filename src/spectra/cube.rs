//! The part of the domain whose spectra are taken, and the uniform grid that samples it.

use super::smoothing::OVERSAMPLING;
use crate::error::{Result, bad_input};
use crate::fft::quick_length;
use crate::geometry::{Bounds, Cell, Domain, Point, per_axis};
use crate::mesh::spacing;
use crate::params::Window;
use std::f64::consts::PI;

/// Lengths that differ by less than this share are the same.
const ROUNDING: f64 = 1e-6;

/// With fewer cells, smoothing saves no time, and its response changes too much between the modes that a window mixes.
const FEWEST_SMOOTHED_CELLS: i32 = 64;

/// The points on which a cube is transformed.
#[derive(Clone, Copy)]
pub struct Points {
    pub count: Cell,
    /// Those of a grid of this many cells are the modes that are kept.
    pub extent: Cell,
    pub is_smoothed: bool,
}

impl Points {
    pub(super) fn smoothed(extent: Cell) -> Self {
        let count = extent
            .map(|cells| quick_length((f64::from(cells.max(FEWEST_SMOOTHED_CELLS)) * OVERSAMPLING).ceil() as i32));
        Self { count, extent, is_smoothed: true }
    }

    pub fn volume(&self) -> f64 {
        self.count.into_iter().map(f64::from).product()
    }
}

/// What is asked of the cube, in the snapshot's coordinates.
pub struct CubeChoice {
    /// A centre and a side. They go before the region.
    pub given: Option<(Point, f64)>,
    pub region: Option<Bounds>,
    /// Along the longest side.
    pub cells: u32,
    pub window: Window,
}

/// Lengths are in base cells.
#[derive(Clone, Copy)]
pub struct Cube {
    pub(super) corner: Point,
    pub(super) cell_sides: Point,
    /// The cells that the user asks for, which set the Nyquist wave number.
    pub extent: Cell,
    /// Never auto.
    pub window: Window,
    /// Whether it is the whole periodic box, without a window.
    pub is_periodic: bool,
}

impl Cube {
    pub fn new(domain: &Domain, CubeChoice { given, region, cells, window }: CubeChoice) -> Result<Self> {
        let whole = domain.extent();
        let longest = whole.into_iter().fold(0.0, f64::max);
        let base_cell = domain.cell_sides();
        let (corner, sides) = match given {
            Some((centre, size)) => (
                per_axis(|a| (centre[a] - 0.5 * size - domain.origin[a]) / base_cell[a]),
                base_cell.map(|side| size / side),
            ),
            None => region.map_or(([0.0; 3], whole), |region| {
                let bounds = domain.bounds_in_cells(&region);
                let bounds = if domain.periodic {
                    bounds
                } else {
                    bounds.intersection(&Bounds { min: [0.0; 3], max: whole })
                };
                (bounds.min, bounds.size())
            }),
        };
        let slack = ROUNDING * longest;
        let corner = per_axis(|a| if domain.periodic { corner[a].rem_euclid(whole[a]) } else { corner[a] });
        let passes_a_face = |a: usize| corner[a] < -slack || corner[a] + sides[a] > whole[a] + slack;
        if (0..3).any(|a| sides[a] > whole[a] + slack || !domain.periodic && passes_a_face(a)) {
            return Err(bad_input!(
                "the cube of spectra.center and spectra.size does not lie within the domain"
            ));
        }
        let cell_size = sides.into_iter().fold(0.0, f64::max) / f64::from(cells);
        let wraps = domain.periodic && (0..3).all(|a| (sides[a] - whole[a]).abs() <= slack);
        // A box that wraps around must be taken whole, even if the cells are then not quite cubes.
        let is_taken_whole = wraps || given.is_some() || region.is_some();
        let rounding = if is_taken_whole { 0.5 } else { ROUNDING };
        let extent = sides.map(|side| ((side / cell_size + rounding) as i32).max(1));
        let cell_sides = per_axis(|a| if is_taken_whole { sides[a] / f64::from(extent[a]) } else { cell_size });
        let window = match window {
            Window::Auto if wraps => Window::None,
            Window::Auto => Window::Hann,
            Window::None | Window::Hann => window,
        };
        Ok(Self {
            corner,
            cell_sides,
            extent,
            window,
            is_periodic: wraps && window == Window::None,
        })
    }

    /// How much a `coordinate` along an `axis` counts for the spectra, which is 0 outside the cube.
    pub fn weight_at(&self, domain: &Domain, axis: usize, coordinate: f64) -> f64 {
        let offset = coordinate - self.corner[axis];
        let offset = if domain.periodic { offset.rem_euclid(domain.extent()[axis]) } else { offset };
        match offset / (self.cell_sides[axis] * f64::from(self.extent[axis])) {
            share if !(0.0..1.0).contains(&share) => 0.0,
            share if self.window == Window::Hann => (PI * share).sin().powi(4),
            _ => 1.0,
        }
    }

    /// Whether the cells are those of the base grid, so that the spectra are of its own values.
    pub fn is_base_grid(&self) -> bool {
        self.corner == [0.0; 3] && self.cell_sides == [1.0; 3]
    }

    /// The first of a mesh's `levels` that is at least as fine as the cube's cells, or else the last.
    pub fn level(&self, levels: usize) -> usize {
        let is_fine_enough =
            |&level: &usize| self.cell_sides.iter().all(|side| spacing(level) <= side * (1.0 + ROUNDING));
        (0..levels).find(is_fine_enough).unwrap_or(levels - 1)
    }

    /// So that the short waves of the level that is read are not aliased, they are as dense as its cells, or smoothed.
    pub fn points(&self, levels: usize) -> Points {
        let dense = Points {
            count: self.dense_points(levels),
            extent: self.extent,
            is_smoothed: false,
        };
        let smoothed = Points::smoothed(self.extent);
        // Smoothing would blur the jump at the faces of a cube that has no window.
        let is_continuous = self.is_periodic || self.window == Window::Hann;
        if is_continuous && smoothed.volume() < dense.volume() {
            smoothed
        } else {
            dense
        }
    }

    fn dense_points(&self, levels: usize) -> Cell {
        per_axis(|a| {
            let on_level = f64::from(self.extent[a]) * self.cell_sides[a] / spacing(self.level(levels));
            let is_whole = (on_level - on_level.round()).abs() < ROUNDING * on_level;
            match on_level.round() as i32 {
                _ if on_level < f64::from(self.extent[a]) => self.extent[a],
                whole if is_whole => whole,
                _ => quick_length(on_level.ceil() as i32),
            }
        })
    }
}
