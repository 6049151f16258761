//! The domain decomposition of one level: its boxes in curve order, cut into one range for each rank.

use super::field::{Field, Tile, Value};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, HullTree, per_axis};
use crate::tasks;
use std::ops::Range;
use std::sync::Arc;

/// Some cells of one of a rank's own tiles, as a message names them.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct TilePart {
    pub tile: u32,
    pub part: CellBox,
}

impl TilePart {
    /// For the `part` of a tile's image that lies `shift` away.
    pub fn new(tile: usize, part: CellBox, shift: Cell) -> Self {
        Self { tile: tile as u32, part: part.shifted(shift.map(|by| -by)) }
    }
}

/// Disjoint boxes in an order that keeps neighbours close. Every rank holds the whole list.
struct Boxes {
    list: Vec<CellBox>,
    hulls: HullTree<CellBox>,
    /// The cells in all earlier boxes, and last the total.
    cells_before: Vec<u64>,
}

impl Boxes {
    fn new(list: Vec<CellBox>) -> Self {
        let mut cells_before = vec![0];
        for (number, cell_box) in list.iter().enumerate() {
            cells_before.push(cells_before[number] + cell_box.volume() as u64);
        }
        let hulls = HullTree::new(&list, CellBox { lo: [i32::MAX; 3], hi: [i32::MIN; 3] }, CellBox::hull);
        Self { list, hulls, cells_before }
    }
}

/// Each rank owns one range of the boxes, which may be empty.
#[derive(Clone)]
pub struct Layout {
    /// The cells along each side of the domain, at this level's resolution.
    pub extent: Cell,
    boxes: Arc<Boxes>,
    starts: Vec<usize>,
    rank: usize,
}

/// Stencils and smoothers work on about two layers of ghost cells too.
fn cost(cell_box: &CellBox) -> usize {
    cell_box.grown(2).volume()
}

/// Cuts items into `parts` ranges of nearly equal cost. Returns where each starts, and the end.
fn cut_by_cost(costs: &[u64], parts: usize) -> Vec<usize> {
    let total: u128 = costs.iter().map(|&cost| u128::from(cost)).sum();
    let mut starts = vec![0];
    let mut before = 0;
    for (item, &cost) in costs.iter().enumerate() {
        let part = (2 * before + u128::from(cost)) * parts as u128 / (2 * total + 1);
        starts.resize(part as usize + 1, item);
        before += u128::from(cost);
    }
    starts.resize(parts + 1, costs.len());
    starts
}

impl Layout {
    /// Shares the boxes out by their cells with ghosts, among as many ranks as get `least_cells`.
    pub fn balanced(comm: &Comm, extent: Cell, list: Vec<CellBox>, least_cells: u64) -> Self {
        let costs: Vec<u64> = list.iter().map(|cell_box| cost(cell_box) as u64).collect();
        let boxes = Boxes::new(list);
        let sharers = (boxes.cells_before[boxes.list.len()] / least_cells.max(1)).clamp(1, comm.size() as u64) as usize;
        let cuts = cut_by_cost(&costs, sharers);
        // Few sharers are spread over all ranks, so that each stays near the finer data that it serves.
        // Grids of one sharer are all on the same rank, so they need no messages between them.
        let starts = (0..=comm.size()).map(|rank| cuts[rank * sharers / comm.size()]).collect();

        Self { extent, boxes: Arc::new(boxes), starts, rank: comm.rank() }
    }

    /// The same boxes with the same owners, in the cells of the next coarser level.
    pub fn coarsened(&self) -> Self {
        let list = self.boxes().iter().map(|cell_box| cell_box.coarsened(2)).collect();
        Self {
            extent: self.extent.map(|cells| cells / 2),
            boxes: Arc::new(Boxes::new(list)),
            ..self.clone()
        }
    }

    /// The same boxes with the same owners in a domain so large that none meets a periodic image.
    pub fn isolated(&self) -> Self {
        Self {
            extent: self
                .extent
                .map(|cells| (cells as u32 + 8).next_power_of_two().min(i32::MAX as u32 / 4 * 3) as i32),
            ..self.clone()
        }
    }

    /// The own boxes, as if there were no others.
    pub(super) fn own_part(&self) -> Self {
        Self {
            extent: self.extent,
            boxes: Arc::new(Boxes::new(self.own_boxes().into())),
            starts: vec![0, self.owned().len()],
            rank: 0,
        }
    }

    /// A whole grid, as its planes across one axis.
    pub fn planes(comm: &Comm, extent: Cell, axis: usize) -> Self {
        let plane = |index: i32| CellBox::of_size(extent).with_range_of(&CellBox::cube([index; 3], 1), axis);
        Self::balanced(comm, extent, (0..extent[axis]).map(plane).collect(), 1)
    }

    pub fn boxes(&self) -> &[CellBox] {
        &self.boxes.list
    }

    pub fn cell_count(&self) -> u64 {
        self.boxes.cells_before[self.boxes.list.len()]
    }

    /// The cells in the boxes of lower ranks.
    pub fn cells_before_own(&self) -> u64 {
        self.boxes.cells_before[self.owned().start]
    }

    /// The own cells with their share of the ghost cells, which is what the ranks' shares balance.
    pub fn own_cost(&self) -> usize {
        self.own_boxes().iter().map(cost).sum()
    }

    pub fn owned(&self) -> Range<usize> {
        self.starts[self.rank]..self.starts[self.rank + 1]
    }

    pub fn own_boxes(&self) -> &[CellBox] {
        &self.boxes.list[self.owned()]
    }

    pub fn own_cell_count(&self) -> usize {
        self.own_boxes().iter().map(CellBox::volume).sum()
    }

    /// The owner of a box, and the box's place in that rank's fields.
    pub fn home(&self, number: usize) -> (usize, usize) {
        let rank = self.starts.partition_point(|&start| start <= number) - 1;
        (rank, number - self.starts[rank])
    }

    pub fn zeroed<T: Value>(&self) -> Field<T> {
        tasks::map(self.own_boxes(), |&cell_box| Tile::zeroed(cell_box))
    }

    /// Visits, in order and with their owners, the boxes of other ranks that are `wanted` along with all hulls around them.
    pub(super) fn search_of_others(&self, wanted: impl Fn(&CellBox) -> bool, mut visit: impl FnMut(usize, &CellBox)) {
        for numbers in [0..self.owned().start, self.owned().end..self.boxes().len()] {
            self.boxes
                .hulls
                .search_among(numbers, &wanted, |number| visit(self.home(number).0, &self.boxes()[number]));
        }
    }

    /// Whether any box or its image overlaps `cell_box`.
    pub fn meets(&self, cell_box: &CellBox) -> bool {
        self.images(cell_box)
            .any(|(unshifted, _)| self.boxes.hulls.any(|hull| !hull.intersection(&unshifted).is_empty(), |_| true))
    }

    /// Each image of `cell_box` that meets the domain, with the shift that brings it back.
    fn images(&self, cell_box: &CellBox) -> impl Iterator<Item = (CellBox, Cell)> {
        let images = match cell_box.is_empty() {
            true => CellBox::default(),
            false => CellBox {
                lo: per_axis(|a| cell_box.lo[a].div_euclid(self.extent[a])),
                hi: per_axis(|a| (cell_box.hi[a] - 1).div_euclid(self.extent[a]) + 1),
            },
        };
        let shifts = images.cells().map(|image| per_axis(|a| image[a] * self.extent[a]));
        shifts.map(|shift| (cell_box.shifted(shift.map(|by| -by)), shift))
    }

    /// Calls `visit` with each box that overlaps `cell_box`, the overlap, and the shift by whole
    /// domains that brings the box there.
    pub fn overlaps(&self, cell_box: &CellBox, mut visit: impl FnMut(usize, CellBox, Cell)) {
        for (unshifted, shift) in self.images(cell_box) {
            self.boxes.hulls.search(
                |hull| !hull.intersection(&unshifted).is_empty(),
                |number| visit(number, self.boxes.list[number].intersection(&unshifted).shifted(shift), shift),
            );
        }
    }
}

#[test]
fn cuts_fall_where_the_cost_is_halved() {
    assert_eq!(cut_by_cost(&[1, 1, 1, 1, 4], 2), [0, 4, 5]);
    assert_eq!(cut_by_cost(&[5], 3), [0, 0, 1, 1]);
    assert_eq!(cut_by_cost(&[], 2), [0, 0, 0]);
}
