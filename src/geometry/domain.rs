//! The region that is analysed, and its base grid.

use super::{Cell, Curve, Point, per_axis};

/// Inside the program, lengths are in base cells and positions start at `origin`.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    /// The low corner, in the snapshot's coordinates.
    pub origin: Point,
    /// The side of a base cell, in the snapshot's units.
    pub cell_size: f64,
    pub base_cells: Cell,
    /// Whether neighbour searches wrap around.
    pub periodic: bool,
}

impl Domain {
    pub fn curve(&self) -> Curve {
        Curve::new(self.base_cells)
    }

    pub fn cell_count(&self) -> u64 {
        self.base_cells.iter().map(|&cells| cells as u64).product()
    }

    /// The sides, in base cells.
    pub fn extent(&self) -> Point {
        self.base_cells.map(f64::from)
    }

    /// In the snapshot's coordinates.
    pub fn centre(&self) -> Point {
        per_axis(|a| self.origin[a] + 0.5 * self.extent()[a] * self.cell_size)
    }

    /// A position of the snapshot in base cells. One on a far face lands in the last cell.
    #[inline]
    pub fn to_cells(self, position: Point) -> Point {
        let extent = self.extent();
        per_axis(|a| ((position[a] - self.origin[a]) / self.cell_size).clamp(0.0, extent[a].next_down()))
    }
}
