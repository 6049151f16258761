//! The mesh of a run on a region: a coarse base grid, with levels that give the region
//! the cells that a run on the whole domain would have.

use super::base_grid::domain_for;
use super::spacing;
use crate::error::Result;
use crate::geometry::{Bounds, Cell, CellBox, Domain, nearest_image, per_axis};
use crate::params::{Auto, FEWEST_BASE_CELLS, MeshParams};

/// Along the longest side. The thinned gas has about one particle for each such cell.
const COARSE_BASE_CELLS: i32 = 32;

/// A level's rim is less accurate than the rest, so it is kept this far from the region.
const SURROUNDING_CELLS: i32 = 3;

/// On each side of the region, as a share of its size. No gas within it is thinned.
const MARGIN: f64 = 0.125;

/// Bounds are in base cells, and may pass a periodic face.
#[derive(Clone, Copy)]
pub struct Focus {
    /// Sums over cells cover this alone.
    pub region: Bounds,

    /// The levels that cover the region whatever it holds. The last is as fine as the whole run's base grid.
    pub added_levels: usize,
}

impl Focus {
    /// Coarsens the base grid of a run on the `whole` domain, if it is to `coarsen`. The region
    /// is in the snapshot's coordinates.
    pub fn new(whole: Domain, params: &MeshParams, region: &Bounds, coarsen: bool) -> Result<(Domain, Self)> {
        let longest = whole.base_cells.into_iter().max().unwrap_or(1);
        let shortest = whole.base_cells.into_iter().min().unwrap_or(1);
        let room = (longest / COARSE_BASE_CELLS).min(shortest / FEWEST_BASE_CELLS as i32).max(1);
        let halvings = if coarsen { room.ilog2() } else { 0 };
        let ratio = 1 << halvings;
        let domain = if whole.periodic && whole.base_cells.iter().any(|cells| cells % ratio != 0) {
            let max = per_axis(|a| whole.origin[a] + whole.extent()[a] * whole.cell_sides()[a]);
            let few_particles = (COARSE_BASE_CELLS as u64).pow(3);
            domain_for(
                &Bounds { min: whole.origin, max },
                true,
                &MeshParams { base_cells: Auto::Auto, max_levels: Auto::Auto, ..*params },
                few_particles,
            )?
        } else {
            let base_cells = CellBox::of_size(whole.base_cells).coarsened(ratio).hi;
            Domain {
                cell_size: whole.cell_size * f64::from(ratio),
                base_cells,
                ..whole
            }
        };
        let added_levels = (domain.cell_size / whole.cell_size).log2().ceil() as usize;
        Ok((domain, Self { region: domain.bounds_in_cells(region), added_levels }))
    }

    /// The cells of `level` in and around the region. They may pass a periodic face.
    pub(super) fn cells_around(&self, domain: &Domain, level: usize) -> CellBox {
        let cells = CellBox {
            lo: self.region.min.map(|low| (low / spacing(level)).floor() as i32),
            hi: self.region.max.map(|high| (high / spacing(level)).ceil() as i32),
        }
        .grown(SURROUNDING_CELLS);
        if domain.periodic {
            cells
        } else {
            cells.intersection(&CellBox::of_size(domain.base_cells).refined(1 << level))
        }
    }

    /// In its own sides, from the centre of a cell of `level` to the region's margin, along the axis on which that is farthest.
    pub(super) fn distance(&self, domain: &Domain, level: usize, cell: Cell) -> f64 {
        let side = spacing(level);
        let centre = self.region.centre();
        let offset = per_axis(|a| (f64::from(cell[a]) + 0.5) * side - centre[a]);
        let offset = nearest_image(offset, domain.periodic.then(|| domain.extent()));
        let gaps = per_axis(|a| offset[a].abs() - (0.5 + MARGIN) * self.region.size()[a]);
        gaps.into_iter().fold(0.0, f64::max) / side
    }

    /// For each axis, the share of each cell of a box of `level` that lies in the region.
    pub(super) fn shares(&self, domain: &Domain, level: usize, cells: &CellBox) -> [Vec<f64>; 3] {
        let side = spacing(level);
        let images = if domain.periodic { -1..=1 } else { 0..=0 };
        per_axis(|a| {
            let overlap =
                |low: f64| ((low + side).min(self.region.max[a]) - low.max(self.region.min[a])).max(0.0) / side;
            let share = |cell: i32| {
                images
                    .clone()
                    .map(|image| overlap(f64::from(cell) * side + f64::from(image) * domain.extent()[a]))
                    .sum()
            };
            (cells.lo[a]..cells.hi[a]).map(share).collect()
        })
    }
}
