//! Preconditioners that approximately invert the seven-point Laplacian on one level: a cell-centred
//! geometric multigrid V-cycle, or successive over-relaxation (SOR) alone, as in the paper's section 2.1.

use super::operators::Four;
use super::relaxation::{EXACT_GHOSTS, MultigridLevel, SMOOTHING_GHOSTS, SWEEPS};
use crate::comm::Comm;
use crate::geometry::{CellBox, Key, morton_key, per_axis};
use crate::mesh::{BoxView, CopyPlan, Field, LINEAR, Layout, Tile, coarse_support, prolong, restrict};
use crate::params::Method;
use crate::simd::vectorised;
use fearless_simd::{f32x4, prelude::*};
use std::collections::BTreeMap;

/// Found by trial, together with the weights below.
const SMOOTHING_OMEGA: f32 = 1.2;
/// The fourth-order Laplacian is between 1 and 4/3 times the seven-point one, and the most for short waves. Those
/// are the smoother's, so this factor on the first coarse correction brings the long ones into the same range.
const COARSE_WEIGHT: f32 = 1.2;
/// The inverses of the Chebyshev nodes from 1.04 to 1.45, which is about how much a V-cycle then overshoots.
const CHEBYSHEV_WEIGHTS: [f32; 4] = [0.756, 0.947, 0.697, 0.857];
/// Centres the range from 1 to 4/3 on 1.
const SOR_WEIGHT: [f32; 1] = [6.0 / 7.0];
/// Coarsened boxes merge within cubes of this side.
const COARSE_TILE: i32 = 16;
/// Coarse grids go to as few ranks as have this many cells each.
const LEAST_CELLS_PER_RANK: u64 = 2048;

/// The next coarser grid, and the ways there and back.
struct Coarser {
    grid: MultigridLevel,
    down: CopyPlan,
    up: CopyPlan,
    seams: Seams,
    /// Brings the finer grid its ghost cells, which `up` cannot do across a seam.
    across_seams: Option<CopyPlan>,
}

/// The axes along which a grid has an odd number of cells and wraps around.
///
/// The last plane has no coarse cells of its own, as the coarse grid wraps around before it. It counts
/// as a second copy of plane 0, both ways. To drop it would leave a net source where the fine grid
/// has none, and the coarse grid's answer to that grows without bound.
#[derive(Clone, Copy)]
struct Seams {
    /// The finer grid's cells along each such axis.
    cells: [Option<i32>; 3],
}

impl Seams {
    /// Collective.
    fn of(comm: &Comm, fine: &Layout, inside: &Field<u8>) -> Self {
        let has_seam = |axis: usize| {
            let cells = fine.extent[axis];
            let is_in_plane = |index: i32| {
                let plane = CellBox::of_size(fine.extent).with_range_of(&CellBox::cube([index; 3], 1), axis);
                inside
                    .iter()
                    .any(|tile| tile.cell_box.intersection(&plane).cells().any(|cell| tile[cell] == 1))
            };
            if cells == 1 || cells % 2 == 0 {
                return false;
            }
            let [first, last_but_one, last] =
                comm.sum([0, cells - 2, cells - 1].map(|index| is_in_plane(index).into()));
            // Without the last plane, the coarse grid would join the two on either side of it.
            last > 0 || first > 0 && last_but_one > 0
        };
        Self {
            cells: per_axis(|axis| has_seam(axis).then_some(fine.extent[axis])),
        }
    }

    fn any(&self) -> bool {
        self.cells.iter().any(Option::is_some)
    }

    /// The fine cells that make up a coarse box.
    fn children(&self, coarse: &CellBox) -> CellBox {
        let mut children = coarse.refined(2);
        for a in (0..3).filter(|&a| self.cells[a].is_some() && coarse.lo[a] == 0) {
            children.lo[a] = -1;
        }
        children
    }

    /// Leaves out each plane -1 of [`Self::children`]. Plane 0 stays inside only where both are.
    fn fold(mut children: Tile<u8>) -> Tile<u8> {
        for axis in 0..3 {
            let mut rest = children.cell_box;
            if rest.lo[axis] >= 0 {
                continue;
            }
            rest.lo[axis] = 0;
            for cell in rest.with_range_of(&CellBox::cube([0; 3], 1), axis).cells() {
                let before = per_axis(|a| cell[a] - i32::from(a == axis));
                children[cell] = children[cell].min(children[before]);
            }
            children = children.part(rest);
        }
        children
    }

    /// Keeps the mean of a folded source that of the fine one.
    fn dilution(&self) -> f32 {
        self.cells
            .iter()
            .flatten()
            .map(|&cells| (cells - 1) as f32 / cells as f32)
            .product()
    }
}

enum Scheme {
    Multigrid(Vec<Coarser>),
    Sor {
        padded: CopyPlan,
        omega: f32,
        relaxations: usize,
    },
}

pub struct Preconditioner {
    finest: MultigridLevel,
    scheme: Scheme,
}

impl Preconditioner {
    /// Collective.
    pub fn new(comm: &Comm, layout: &Layout, method: Method) -> Self {
        let inside: Field<u8> = layout
            .own_boxes()
            .iter()
            .map(|&cell_box| Tile { cell_box, values: vec![1; cell_box.volume()] })
            .collect();
        let ghosts = if method == Method::Sor { EXACT_GHOSTS } else { SMOOTHING_GHOSTS };
        let finest = MultigridLevel::new(comm, layout.clone(), &inside, 1.0, ghosts);
        let scheme = match method {
            Method::Multigrid => Scheme::Multigrid(coarser_grids(comm, layout.clone(), inside)),
            Method::Sor => {
                // The optimum for a cube, which a level's thick parts exceed.
                let side = 1.5 * finest.thickness(comm);
                let omega = (2.0 / (1.0 + (std::f64::consts::PI / (side + 1.0)).sin())) as f32;
                Scheme::Sor {
                    padded: CopyPlan::padded(comm, layout, ghosts),
                    omega,
                    relaxations: (0.5 * side) as usize / SWEEPS + 1,
                }
            }
        };
        Self { finest, scheme }
    }

    /// The factors for successive solutions, in turn, with which they best invert the fourth-order Laplacian.
    pub fn weights(&self) -> &'static [f32] {
        match self.scheme {
            Scheme::Multigrid(_) => &CHEBYSHEV_WEIGHTS,
            Scheme::Sor { .. } => &SOR_WEIGHT,
        }
    }

    /// Collective. Returns the solution for `source`, and the cycles or sweeps that it took: at most `budget`,
    /// rounded up to a whole relaxation.
    pub fn apply(&self, comm: &Comm, source: &Field<Four<f32>>, budget: usize) -> (Field<Four<f32>>, usize) {
        match &self.scheme {
            Scheme::Multigrid(coarser) => (v_cycle(comm, &self.finest, coarser, source, COARSE_WEIGHT), 1),
            Scheme::Sor { padded, omega, relaxations } => {
                let relaxations = budget.div_ceil(SWEEPS).min(*relaxations);
                let mut solution = self.finest.layout.zeroed();
                for _ in 0..relaxations {
                    let so_far = padded.fetch(comm, &solution);
                    solution = self.finest.relax(comm, source, *omega, |number, _| so_far.get(number).tile());
                }
                (solution, relaxations * SWEEPS)
            }
        }
    }
}

/// Collective. Smooths on the way up only: from a start at zero, that needs one exchange on each grid.
fn v_cycle(
    comm: &Comm,
    grid: &MultigridLevel,
    coarser: &[Coarser],
    source: &Field<Four<f32>>,
    coarse_weight: f32,
) -> Field<Four<f32>> {
    let Some((next, rest)) = coarser.split_first() else {
        return grid.relax(comm, source, SMOOTHING_OMEGA, |_, cell_box| Tile::zeroed(cell_box));
    };
    // Cells twice as large make the source four times as large.
    let factor = 4.0 * next.seams.dilution() * coarse_weight;
    let coarse_source = next.down.map(comm, source, |fine| {
        summed_children(&fine, next.grid.layout.own_boxes()[fine.number], factor / 8.0)
    });
    let coarse = v_cycle(comm, &next.grid, rest, &coarse_source, 1.0);
    if let Some(padded) = &next.across_seams {
        let boxes = grid.layout.own_boxes();
        let start = next.up.map(comm, &coarse, |coarse| {
            prolong::<LINEAR, _, _>(&coarse.tile(), boxes[coarse.number])
        });
        let start = padded.fetch(comm, &start);
        return grid.relax(comm, source, SMOOTHING_OMEGA, |number, _| start.get(number).tile());
    }
    let coarse = next.up.fetch(comm, &coarse);
    grid.relax(comm, source, SMOOTHING_OMEGA, |number, cell_box| {
        prolong::<LINEAR, _, _>(&coarse.get(number).tile(), cell_box)
    })
}

/// `factor` times the sum of the `fine` cells in each cell of `cell_box`. Plane -1 of a seam counts as plane 0.
fn summed_children(fine: &BoxView<Four<f32>>, cell_box: CellBox, factor: f32) -> Tile<Four<f32>> {
    let mut sums = Tile::<Four<f32>>::zeroed(cell_box);
    vectorised!(simd => {
        fine.for_each_row(
            #[inline(always)]
            |start, row| {
                let first = cell_box.offset(start.map(|index| index.max(0) / 2));
                // A row may begin with the second child of a cell, or with plane -1.
                let (head, rest) = row.split_at((start[0] & 1) as usize);
                let (pairs, tail) = rest.as_chunks::<2>();
                if let [value] = head {
                    add(&mut sums.values[first], f32x4::from_slice(simd, value), factor);
                }
                let sums = &mut sums.values[first + usize::from(start[0] > 0) * head.len()..];
                for (sum, [a, b]) in sums.iter_mut().zip(pairs) {
                    add(sum, f32x4::from_slice(simd, a) + f32x4::from_slice(simd, b), factor);
                }
                if let [value] = tail {
                    add(&mut sums[pairs.len()], f32x4::from_slice(simd, value), factor);
                }
            },
        )
    });
    sums
}

#[inline(always)]
fn add<S: Simd>(sum: &mut Four<f32>, value: f32x4<S>, factor: f32) {
    *sum = (value * factor + f32x4::from_slice(value.simd, sum)).to_array();
}

/// Collective. Coarsens until no cell is left whose children are all inside, or the domain is two cells wide.
fn coarser_grids(comm: &Comm, mut fine: Layout, mut inside: Field<u8>) -> Vec<Coarser> {
    let mut grids = Vec::new();
    let mut has_cells = Vec::new();
    while fine.extent.iter().any(|&cells| cells > 2) {
        let layout = coarsened(comm, &fine);
        let seams = Seams::of(comm, &fine, &inside);
        let down = CopyPlan::for_boxes_of(comm, &fine, &layout, |cell_box| seams.children(cell_box));
        inside = down.map(comm, &inside, |children| {
            let children = Seams::fold(children.tile()).map(|inside| [f32::from(inside)]);
            restrict::<LINEAR, _, _>(&children, children.cell_box.coarsened(2)).map(|[share]| u8::from(share == 1.0))
        });
        has_cells.push(inside.iter().any(|tile| tile.values.contains(&1)).into());
        let support = |cell_box: &CellBox| coarse_support::<LINEAR>(&cell_box.grown(SMOOTHING_GHOSTS));
        let up = CopyPlan::for_boxes_of(comm, &layout, &fine, support);
        let across_seams = seams.any().then(|| CopyPlan::padded(comm, &fine, SMOOTHING_GHOSTS));
        let coarsening = 2f32.powi(grids.len() as i32 + 1);
        grids.push(Coarser {
            grid: MultigridLevel::new(comm, layout.clone(), &inside, coarsening, SMOOTHING_GHOSTS),
            down,
            up,
            seams,
            across_seams,
        });
        fine = layout;
    }
    // The empty grids are tiny, so it is cheaper to make them than to ask all ranks at each.
    comm.sum_in_place(&mut has_cells);
    grids.truncate(has_cells.partition_point(|&ranks| ranks > 0));
    grids
}

/// An odd side loses its last plane, so that a level which wraps around still does.
fn coarsened(comm: &Comm, fine: &Layout) -> Layout {
    let extent = fine.extent.map(|cells| (cells / 2).max(1));
    let mut hulls: BTreeMap<Key, CellBox> = BTreeMap::new();
    let boxes = fine
        .boxes()
        .iter()
        .map(|cell_box| cell_box.coarsened(2).intersection(&CellBox::of_size(extent)));
    for part in boxes
        .filter(|cell_box| !cell_box.is_empty())
        .flat_map(|cell_box| cell_box.tiles(COARSE_TILE))
    {
        hulls
            .entry(morton_key(part.coarsened(COARSE_TILE).lo))
            .and_modify(|hull| *hull = hull.hull(&part))
            .or_insert(part);
    }
    Layout::balanced(comm, extent, hulls.into_values().collect(), LEAST_CELLS_PER_RANK)
}
