//! Rectangular sets of cells.

use super::{Bounds, per_axis};
use bytemuck::{Pod, Zeroable};

pub type Cell = [i32; 3];

/// The cells from `lo` up to, but without, `hi`. Arrays over a box have x fastest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct CellBox {
    pub lo: Cell,
    pub hi: Cell,
}

impl CellBox {
    pub fn of_size(size: Cell) -> Self {
        Self { lo: [0; 3], hi: size }
    }

    pub fn cube(lo: Cell, side: i32) -> Self {
        Self { lo, hi: lo.map(|low| low + side) }
    }

    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        per_axis(|a| (self.hi[a] - self.lo[a]).max(0) as usize)
    }

    #[inline(always)]
    pub fn volume(&self) -> usize {
        let [nx, ny, nz] = self.shape();
        nx * ny * nz
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        (0..3).any(|a| self.hi[a] <= self.lo[a])
    }

    #[inline(always)]
    pub fn contains(&self, cell: Cell) -> bool {
        (0..3).all(|a| self.lo[a] <= cell[a] && cell[a] < self.hi[a])
    }

    /// Where `cell` lies in an array over this box.
    #[inline(always)]
    pub fn offset(&self, cell: Cell) -> usize {
        assert!(!cfg!(test) || self.contains(cell), "{cell:?} is outside {self:?}");
        let [nx, ny, _] = self.shape();
        let [x, y, z] = per_axis(|a| (cell[a] - self.lo[a]) as usize);
        x + nx * (y + ny * z)
    }

    /// The array steps along x, y and z.
    #[inline(always)]
    pub fn strides(&self) -> [usize; 3] {
        let [nx, ny, _] = self.shape();
        [1, nx, nx * ny]
    }

    #[inline(always)]
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            lo: per_axis(|a| self.lo[a].max(other.lo[a])),
            hi: per_axis(|a| self.hi[a].min(other.hi[a])),
        }
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self {
            lo: per_axis(|a| self.lo[a].min(other.lo[a])),
            hi: per_axis(|a| self.hi[a].max(other.hi[a])),
        }
    }

    #[inline(always)]
    pub fn grown(&self, layers: i32) -> Self {
        Self {
            lo: self.lo.map(|low| low - layers),
            hi: self.hi.map(|high| high + layers),
        }
    }

    /// This box, with the range of `other` along one axis.
    pub fn with_range_of(mut self, other: &Self, axis: usize) -> Self {
        self.lo[axis] = other.lo[axis];
        self.hi[axis] = other.hi[axis];
        self
    }

    /// The cells that are not in `other`, as at most six boxes. Those with the longest rows come first.
    pub fn without(&self, other: &Self) -> impl Iterator<Item = Self> + use<> {
        let common = self.intersection(other);
        let mut slabs = [Self::default(); 6];
        let mut rest = *self;
        if common.is_empty() {
            slabs[0] = rest;
        } else {
            for (pair, axis) in slabs.chunks_exact_mut(2).zip([2, 1, 0]) {
                pair.fill(rest);
                pair[0].hi[axis] = common.lo[axis];
                pair[1].lo[axis] = common.hi[axis];
                rest = rest.with_range_of(&common, axis);
            }
        }
        slabs.into_iter().filter(|slab| !slab.is_empty())
    }

    pub fn shifted(&self, by: Cell) -> Self {
        Self {
            lo: per_axis(|a| self.lo[a] + by[a]),
            hi: per_axis(|a| self.hi[a] + by[a]),
        }
    }

    /// The same box in cells `ratio` times smaller.
    pub fn refined(&self, ratio: i32) -> Self {
        Self {
            lo: self.lo.map(|low| low * ratio),
            hi: self.hi.map(|high| high * ratio),
        }
    }

    /// The cells, `ratio` times larger, that cover this box.
    pub fn coarsened(&self, ratio: i32) -> Self {
        Self {
            lo: self.lo.map(|low| low.div_euclid(ratio)),
            hi: self.hi.map(|high| (high - 1).div_euclid(ratio) + 1),
        }
    }

    /// The first cell of each row along x, in array order.
    #[inline(always)]
    pub fn rows(&self) -> Rows {
        let first_z = if self.is_empty() { self.hi[2] } else { self.lo[2] };
        Rows { cell_box: *self, next: [self.lo[0], self.lo[1], first_z] }
    }

    /// Every cell, in array order.
    pub fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        let end = self.hi[0];
        self.rows().flat_map(move |[start, y, z]| (start..end).map(move |x| [x, y, z]))
    }

    /// The parts of this box within each cube of the lattice of spacing `side`.
    pub fn tiles(&self, side: i32) -> impl Iterator<Item = Self> + use<> {
        let whole = *self;
        let tiles = self.coarsened(side).cells();
        tiles.map(move |tile| Self::cube(tile, 1).refined(side).intersection(&whole))
    }

    /// The bounds of the cell centres, for cells of side `spacing`.
    pub fn centres(&self, spacing: f64) -> Bounds {
        Bounds {
            min: self.lo.map(|low| (f64::from(low) + 0.5) * spacing),
            max: self.hi.map(|high| (f64::from(high) - 0.5) * spacing),
        }
    }
}

pub struct Rows {
    cell_box: CellBox,
    next: Cell,
}

impl Iterator for Rows {
    type Item = Cell;

    #[inline(always)]
    fn next(&mut self) -> Option<Cell> {
        let row = self.next;
        if row[2] >= self.cell_box.hi[2] {
            return None;
        }
        self.next[1] += 1;
        if self.next[1] == self.cell_box.hi[1] {
            self.next = [row[0], self.cell_box.lo[1], row[2] + 1];
        }
        Some(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REGION: CellBox = CellBox { lo: [-3, 2, 7], hi: [6, 5, 9] };

    #[test]
    fn cells_come_in_array_order() {
        let offsets: Vec<usize> = REGION.cells().map(|cell| REGION.offset(cell)).collect();
        assert_eq!(offsets, (0..54).collect::<Vec<_>>());
        assert_eq!(REGION.grown(-1).cells().count(), 0);
    }

    #[test]
    fn coarsening_rounds_outwards_below_zero_too() {
        assert_eq!(REGION.coarsened(2), CellBox { lo: [-2, 1, 3], hi: [3, 3, 5] });
    }

    #[test]
    fn a_difference_holds_each_remaining_cell_once() {
        for other in REGION.grown(2).cells().map(|corner| CellBox::cube(corner, 2)) {
            for cell in REGION.grown(1).cells() {
                let holding = REGION.without(&other).filter(|slab| slab.contains(cell)).count();
                assert_eq!(holding, usize::from(REGION.contains(cell) && !other.contains(cell)));
            }
        }
    }

    #[test]
    fn tiles_hold_each_cell_once() {
        for cell in REGION.grown(1).cells() {
            let holding_ranks = REGION.tiles(4).filter(|tile| tile.contains(cell)).count();
            assert_eq!(holding_ranks, usize::from(REGION.contains(cell)));
        }
    }
}
