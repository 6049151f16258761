//! The grids on which particles are spread. The first is the pixels, and each further one has cells up to twice as wide.

use std::ops::Range;

/// On its grid, a particle's spline has a standard deviation of at least this many cells, and of at most `WIDEST`.
const NARROWEST: f64 = 0.6;
pub const WIDEST: f64 = 1.6;
/// The widest cells are this many doublings beyond the whole map.
const GRIDS_BEYOND_THE_MAP: usize = 24;

/// What becomes of the weight that a kernel spreads beyond the map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edge {
    /// It is lost, and gas outside spreads some in.
    Open,
    /// There is no gas outside, so it comes back.
    Mirrored,
    Wrapped,
}

/// One direction of a grid. Cell 0 starts at the map's corner, and indices go on beyond both edges.
#[derive(Clone, Copy)]
pub struct Axis {
    pub cells: i32,
    /// Of a cell, in pixels.
    pub width: f64,
    /// The variance that the way down to the pixels adds, in pixels squared.
    pub blur: f64,
    edge: Edge,
}

impl Axis {
    fn coarser(self) -> Self {
        let cells = (self.cells + 1) / 2;
        let width = match self.edge {
            Edge::Open if self.cells == 1 => 2.0 * self.width,
            _ => self.width * f64::from(self.cells) / f64::from(cells),
        };
        // A mean over the cell, and a linear interpolation.
        Self {
            cells,
            width,
            blur: self.blur + width * width * (1.0 / 12.0 + 1.0 / 6.0),
            ..self
        }
    }

    /// Cells for which this is equal hold the same values.
    pub fn folded(&self, cell: i32) -> i32 {
        match self.edge {
            Edge::Open => cell,
            Edge::Wrapped => cell.rem_euclid(self.cells),
            Edge::Mirrored => cell.rem_euclid(2 * self.cells).min((-1 - cell).rem_euclid(2 * self.cells)),
        }
    }

    /// The cells of the next `coarser` axis that reach some of these `cells`.
    pub fn parents(&self, coarser: &Self, cells: &Range<i32>) -> Range<i32> {
        let [low, high] = [cells.start, cells.end].map(|face| f64::from(face) * self.width / coarser.width);
        (low - 0.5).floor() as i32..(high + 0.5).ceil() as i32
    }

    /// The share that a `cell` gets of each of its parents, in a linear interpolation.
    pub fn shares(&self, coarser: &Self, cell: i32) -> Vec<(i32, f64)> {
        let below = |face: i32, parent: i32| {
            let offset = (f64::from(face) * self.width / coarser.width - f64::from(parent) - 0.5).clamp(-1.0, 1.0);
            offset * (1.0 - 0.5 * offset.abs())
        };
        let parents = self.parents(coarser, &(cell..cell + 1));
        parents
            .map(|parent| (parent, below(cell + 1, parent) - below(cell, parent)))
            .collect()
    }
}

pub struct Grids {
    /// Of each grid, along the rows' index and the columns'.
    pub axes: Vec<[Axis; 2]>,
    /// The least variance of a kernel on each grid but the first, in pixels squared.
    thresholds: Vec<f64>,
}

impl Grids {
    pub fn new(pixels: usize, edges: [Edge; 2]) -> Self {
        let finest = edges.map(|edge| Axis { cells: pixels as i32, width: 1.0, blur: 0.0, edge });
        let count = 1 + pixels.next_power_of_two().ilog2() as usize + GRIDS_BEYOND_THE_MAP;
        let axes: Vec<_> = std::iter::successors(Some(finest), |axes| Some(axes.map(Axis::coarser)))
            .take(count)
            .collect();
        let threshold = |axes: &[Axis; 2]| {
            let [first, second] = axes.map(|axis| axis.blur + (NARROWEST * axis.width).powi(2));
            first.max(second)
        };
        Self { thresholds: axes[1..].iter().map(threshold).collect(), axes }
    }

    /// For a kernel with a standard `deviation` in pixels.
    #[inline]
    pub fn grid_of(&self, deviation: f32) -> usize {
        let variance = f64::from(deviation).powi(2);
        self.thresholds.iter().take_while(|&&least| least <= variance).count()
    }

    /// Along one `direction`, the cells of each grid that some `pixels` take.
    pub fn cells_for(&self, direction: usize, pixels: Range<i32>) -> Vec<Range<i32>> {
        let mut cells = vec![pixels];
        for (grid, pair) in self.axes.windows(2).enumerate() {
            cells.push(pair[0][direction].parents(&pair[1][direction], &cells[grid]));
        }
        cells
    }
}
