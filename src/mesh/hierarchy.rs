//! The levels of a mesh, continued by ever coarser grids below its base grid.
//!
//! Work on a length of many cells is done on the grid where it spans a few, so that stencils and
//! ghost layers stay bounded. Grids are numbered from the coarsest.

use super::{BlockSet, Field, Layout, Mesh, Scalar, Taps, average, remap, spacing};
use crate::comm::Comm;
use crate::geometry::{Point, per_axis};

pub struct Hierarchy {
    /// The last ones are the mesh's levels.
    pub layouts: Vec<Layout>,
    pub below_base: usize,
    pub periodic: bool,
}

impl Hierarchy {
    /// Coarsens until the cells' side is at least `coarsest` base cells, or one cell is left.
    pub fn new(comm: &Comm, mesh: &Mesh, coarsest: f64) -> Self {
        let mut hierarchy = Self {
            layouts: mesh.levels.clone(),
            below_base: 0,
            periodic: mesh.domain.periodic,
        };
        while hierarchy.cell_size(0) < coarsest && hierarchy.layouts[0].cell_count() > 1 {
            let extent = hierarchy.layouts[0].extent.map(|cells| (cells + 1) / 2);
            hierarchy.layouts.insert(0, BlockSet::whole(extent).layout(comm));
            hierarchy.below_base += 1;
        }
        hierarchy
    }

    /// In base cells, along the longest axis.
    pub fn cell_size(&self, grid: usize) -> f64 {
        let longest = |grid: usize| f64::from(self.layouts[grid].extent.into_iter().max().unwrap_or(1));
        grid.checked_sub(self.below_base)
            .map_or_else(|| longest(self.below_base) / longest(grid), spacing)
    }

    /// In base cells. An odd side makes the cells below the base grid slightly unlike cubes.
    pub fn cell_sides(&self, grid: usize) -> Point {
        per_axis(|a| self.ratio(self.below_base, grid, a))
    }

    /// The cells of the grid `of` in one cell of the grid `per`, along an axis.
    pub fn ratio(&self, of: usize, per: usize, axis: usize) -> f64 {
        f64::from(self.layouts[of].extent[axis]) / f64::from(self.layouts[per].extent[axis])
    }

    /// Collective. Continues a field on the mesh's levels to the grids below them, by volume means.
    pub fn extended<S: Scalar, const N: usize>(
        &self,
        comm: &Comm,
        mut field: Vec<Field<[S; N]>>,
    ) -> Vec<Field<[S; N]>> {
        for grid in (0..self.below_base).rev() {
            field.insert(0, average(comm, &self.layouts[grid + 1], &field[0], &self.layouts[grid]));
        }
        field
    }

    /// Collective. Lagrange interpolation through `points` cells, from `grid` to the next finer one.
    /// Only more than two points extrapolate at a face, so two keep a positive field positive.
    pub fn interpolate<const N: usize>(
        &self,
        comm: &Comm,
        points: usize,
        grid: usize,
        field: &Field<[f32; N]>,
    ) -> Field<[f32; N]> {
        let taps = |axis: usize, cell: i32| {
            let place = (f64::from(cell) + 0.5) * self.ratio(grid, grid + 1, axis) - 0.5;
            let cells = (!self.periodic).then_some(self.layouts[grid].extent[axis]);
            let within = cells
                .filter(|_| points <= 2)
                .map_or(place, |cells| place.clamp(0.0, f64::from(cells - 1)));
            Taps::lagrange(points, within, cells)
        };
        remap(comm, &self.layouts[grid], field, &self.layouts[grid + 1], taps)
    }
}
