//! Finds the box in whose leaf cells a point lies, through an octree of the lattice of tiles.

use super::{BLOCK, Mesh, TILE};
use crate::geometry::{Cell, CellBox, Point, per_axis};

const TILE_BITS: usize = TILE.ilog2() as usize;

/// One tile of one level.
#[derive(Clone, Default)]
struct Node {
    /// It is 0 where the next level has no box.
    children: [u32; 8],
    parent: u32,
    /// In cells of the finest level, and with their numbers among the boxes of all levels.
    boxes: Vec<(CellBox, u32)>,
}

pub struct Locator {
    base_tiles: CellBox,
    finest: usize,
    /// Those of the base grid come first.
    nodes: Vec<Node>,
}

/// Some leaf cells of one box.
#[derive(Default)]
pub struct Leaves {
    finest_cells: CellBox,
    number: u32,
    per_base_cell: f64,
    /// Of the box, in its own cells.
    corner: Point,
}

/// Without branches, which random points would mislead.
#[inline(always)]
fn holds(CellBox { lo, hi }: &CellBox, cell: Cell) -> bool {
    (0..3).fold(true, |holds, a| holds & (lo[a] <= cell[a]) & (cell[a] < hi[a]))
}

/// Which of its parent's children holds a `cell` that is some `levels` finer than they are.
#[inline(always)]
fn octant(cell: Cell, levels: usize) -> usize {
    let [x, y, z] = cell.map(|index| (index >> TILE_BITS >> levels & 1) as usize);
    x + 2 * y + 4 * z
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Self {
        let base_tiles = CellBox::of_size(mesh.domain.base_cells.map(|cells| (cells - 1) / TILE + 1));
        let finest = mesh.levels.len() - 1;
        let mut nodes = vec![Node::default(); base_tiles.volume()];
        for (number, (level, cell_box)) in mesh.boxes_with_levels().enumerate() {
            let mut node = base_tiles.offset(cell_box.lo.map(|low| low >> TILE_BITS >> level));
            for octant in (0..level).rev().map(|levels| octant(cell_box.lo, levels)) {
                if nodes[node].children[octant] == 0 {
                    nodes[node].children[octant] = nodes.len() as u32;
                    nodes.push(Node { parent: node as u32, ..Node::default() });
                }
                node = nodes[node].children[octant] as usize;
            }
            nodes[node].boxes.push((cell_box.refined(1 << (finest - level)), number as u32));
        }
        Self { base_tiles, finest, nodes }
    }

    /// For a point of the domain, in base cells: the box's number among those of all levels, coarsest first, and
    /// the point in that level's cells from the box's corner. It tries the `latest` leaves that it has found first.
    #[inline]
    pub fn find(&self, point: Point, latest: &mut Leaves) -> (u32, Point) {
        let cell = point.map(|along| (along * f64::from(1u32 << self.finest)) as i32);
        if !holds(&latest.finest_cells, cell) {
            *latest = self.leaves_around(cell);
        }
        (latest.number, per_axis(|a| point[a] * latest.per_base_cell - latest.corner[a]))
    }

    /// For a `cell` of the finest level.
    #[inline]
    fn leaves_around(&self, cell: Cell) -> Leaves {
        let mut levels = self.finest;
        let mut node = &self.nodes[self.base_tiles.offset(cell.map(|index| index >> TILE_BITS >> levels))];
        while let Some(child @ 1..) = levels.checked_sub(1).map(|below| node.children[octant(cell, below)]) {
            (node, levels) = (&self.nodes[child as usize], levels - 1);
        }
        // No finer tile meets half of this one.
        let cube_of = |cells: i32, levels: usize| {
            let side = 1 << (cells.ilog2() as usize + levels).min(30);
            CellBox::cube(cell.map(|index| index & -side), side)
        };
        let mut finest_cells = cube_of(TILE / 2, levels);
        loop {
            for &(cells, number) in &node.boxes {
                if holds(&cells, cell) {
                    return Leaves {
                        finest_cells: finest_cells.intersection(&cells),
                        number,
                        per_base_cell: f64::from(1u32 << (self.finest - levels)),
                        corner: cells.lo.map(|low| f64::from(low >> levels)),
                    };
                }
            }
            let block = cube_of(BLOCK, levels);
            let is_free = node.boxes.iter().all(|(cells, _)| cells.intersection(&block).is_empty());
            finest_cells = finest_cells.intersection(&if is_free { block } else { CellBox::cube(cell, 1) });
            (node, levels) = (&self.nodes[node.parent as usize], levels + 1);
        }
    }
}
