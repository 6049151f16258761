//! Finds the box in whose leaf cells a point lies, through an octree of the lattice of tiles.

use super::{Mesh, TILE};
use crate::geometry::{Cell, CellBox, Point, per_axis};

const TILE_BITS: usize = TILE.ilog2() as usize;

/// One tile of one level.
#[derive(Clone, Default)]
struct Node {
    /// It is 0 where the next level has no box.
    children: [u32; 8],
    parent: u32,
    /// With their numbers among the boxes of all levels.
    boxes: Vec<(CellBox, u32)>,
}

pub struct Locator {
    base_tiles: CellBox,
    finest: usize,
    /// Those of the base grid come first.
    nodes: Vec<Node>,
}

/// Which of its parent's children holds a `cell` that is some `levels` finer than they are.
#[inline(always)]
fn octant(cell: Cell, levels: usize) -> usize {
    let [x, y, z] = cell.map(|index| (index >> (TILE_BITS + levels) & 1) as usize);
    x + 2 * y + 4 * z
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Self {
        let base_tiles = CellBox::of_size(mesh.domain.base_cells.map(|cells| (cells - 1) / TILE + 1));
        let mut nodes = vec![Node::default(); base_tiles.volume()];
        let levels = mesh.levels.iter().enumerate();
        let boxes = levels.flat_map(|(level, layout)| layout.boxes().iter().map(move |cell_box| (level, cell_box)));
        for (number, (level, cell_box)) in boxes.enumerate() {
            let mut node = base_tiles.offset(cell_box.lo.map(|low| low >> (TILE_BITS + level)));
            for octant in (0..level).rev().map(|levels| octant(cell_box.lo, levels)) {
                if nodes[node].children[octant] == 0 {
                    nodes[node].children[octant] = nodes.len() as u32;
                    nodes.push(Node { parent: node as u32, ..Node::default() });
                }
                node = nodes[node].children[octant] as usize;
            }
            nodes[node].boxes.push((*cell_box, number as u32));
        }
        Self { base_tiles, finest: mesh.levels.len() - 1, nodes }
    }

    /// For a point of the domain, in base cells: the box's number among those of all levels, coarsest first, and
    /// the point in that level's cells from the box's corner.
    #[inline]
    pub fn find(&self, point: Point) -> (u32, Point) {
        let cell = point.map(|along| (along * f64::from(1u32 << self.finest)) as i32);
        let mut levels = self.finest;
        let mut node = &self.nodes[self.base_tiles.offset(cell.map(|index| index >> (TILE_BITS + levels)))];
        while let Some(child @ 1..) = levels.checked_sub(1).map(|below| node.children[octant(cell, below)]) {
            (node, levels) = (&self.nodes[child as usize], levels - 1);
        }
        loop {
            let cell = cell.map(|index| index >> levels);
            let holds = |CellBox { lo, hi }: &CellBox| {
                (0..3).fold(true, |holds, a| holds & (lo[a] <= cell[a]) & (cell[a] < hi[a]))
            };
            if let Some((cell_box, number)) = node.boxes.iter().find(|(cell_box, _)| holds(cell_box)) {
                let per_cell = f64::from(1u32 << (self.finest - levels));
                return (*number, per_axis(|a| point[a] * per_cell - f64::from(cell_box.lo[a])));
            }
            (node, levels) = (&self.nodes[node.parent as usize], levels + 1);
        }
    }
}
