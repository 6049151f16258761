//! The volume that is analysed, and its base grid.

use super::{Bounds, Cell, Curve, Point, nearest_image, per_axis};

/// Inside the program, lengths are in base cells and positions start at `origin`.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    /// The low corner, in the snapshot's coordinates.
    pub origin: Point,
    /// The side of a base cell along the domain's longest axis, in the snapshot's units.
    pub cell_size: f64,
    /// A cell's side along each axis over `cell_size`. It is 1 unless no cubes fit a periodic box.
    pub aspect: Point,
    pub base_cells: Cell,
    /// Whether neighbour searches wrap around.
    pub periodic: bool,
}

impl Domain {
    pub const fn with_cubic_cells(origin: Point, cell_size: f64, base_cells: Cell, periodic: bool) -> Self {
        Self { origin, cell_size, aspect: [1.0; 3], base_cells, periodic }
    }

    /// Of a base cell, in the snapshot's units.
    pub fn cell_sides(&self) -> Point {
        self.aspect.map(|aspect| aspect * self.cell_size)
    }

    /// Of a base cell, in the snapshot's units.
    pub fn cell_volume(&self) -> f64 {
        self.cell_size.powi(3) * self.aspect.iter().product::<f64>()
    }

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
        per_axis(|a| self.origin[a] + 0.5 * self.extent()[a] * self.cell_sides()[a])
    }

    /// Bounds of the snapshot in base cells. They may pass the faces.
    pub fn bounds_in_cells(&self, bounds: &Bounds) -> Bounds {
        let in_cells = |corner: Point| per_axis(|a| (corner[a] - self.origin[a]) / self.cell_sides()[a]);
        Bounds { min: in_cells(bounds.min), max: in_cells(bounds.max) }
    }

    /// Takes a position in base cells to its nearest offset from a `centre` of the snapshot, in the snapshot's units.
    pub fn offsets_from(&self, centre: Point) -> impl Fn(Point) -> Point + Sync + use<> {
        let (origin, sides) = (self.origin, self.cell_sides());
        let period = self.periodic.then(|| per_axis(|a| self.extent()[a] * sides[a]));
        move |position| nearest_image(per_axis(|a| position[a] * sides[a] + origin[a] - centre[a]), period)
    }

    /// A position of the snapshot in base cells. One on a far face lands in the last cell.
    #[inline]
    pub fn to_cells(self, position: Point) -> Point {
        let extent = self.extent();
        let sides = self.cell_sides();
        per_axis(|a| ((position[a] - self.origin[a]) / sides[a]).clamp(0.0, extent[a].next_down()))
    }
}
