//! The refinement criterion (the paper's section 2.3): a cell is flagged if it holds enough particles,
//! unless it belongs to a connected group that is too small for a patch.
//!
//! Below one particle in each cell, the eight children of one parent are counted together, and each has that count.

use super::{CopyPlan, Field, Layout, MeshPlan, Tile};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Curve, Point, per_axis};
use crate::params::Threshold;
use crate::tasks;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

const CELLS_IN_A_TASK: usize = 1 << 11;
/// In its own sides, from a region's margin. Far cells are then about a twentieth of their distance wide, as thinned gas is.
const FARTHEST_REFINED: f64 = 10.0;

/// What flags the cells of one level.
pub struct Criterion<'a> {
    pub plan: &'a MeshPlan,
    pub level: usize,
}

impl Criterion<'_> {
    /// The count that flags a cell. Away from a region the threshold is at least the paper's: the flow there
    /// matters only on large scales, and a lower one would spend most cells on it. So would the other halos of a box.
    fn least_count(&self, cell: Cell) -> u32 {
        let threshold = self.plan.threshold;
        match self
            .plan
            .focus
            .map_or(0.0, |focus| focus.distance(&self.plan.domain, self.level, cell))
        {
            ..=0.5 => threshold.particles,
            ..=FARTHEST_REFINED => threshold.particles.max(Threshold::OF_THE_PAPER.particles * threshold.cells()),
            _ => u32::MAX,
        }
    }
}

/// This rank's particles in one cell, or in the cells that are counted together.
pub struct CrowdedCell {
    /// The first of them.
    pub cell: Cell,
    pub rows: Range<usize>,
}

impl CrowdedCell {
    /// Coincident particles count once, as no refinement would part them. They are on one rank.
    fn count(&self, positions: &[Point]) -> usize {
        1 + positions[self.rows.clone()]
            .windows(2)
            .filter(|pair| pair[0] != pair[1])
            .count()
    }
}

/// The cells of `level`, within `parents`, that reach the threshold or may do so with the
/// particles of a neighbouring rank.
pub fn crowded_cells(
    positions: &[Point],
    parents: &[CrowdedCell],
    curve: &Curve,
    level: usize,
    threshold: Threshold,
) -> Vec<CrowdedCell> {
    let first_cell = |position: &Point| curve.cell(*position, level).map(|index| index & -threshold.side);
    let crowd = |members: &[Point]| {
        let start = (members.as_ptr().addr() - positions.as_ptr().addr()) / size_of::<Point>();
        let rows = start..start + members.len();
        let is_shared = rows.start == 0 || rows.end == positions.len();
        (rows.len() >= threshold.particles as usize || is_shared)
            .then(|| CrowdedCell { cell: first_cell(&members[0]), rows })
    };
    let same_cell = |a: &Point, b: &Point| {
        let [a, b] = [first_cell(a), first_cell(b)];
        (a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) == 0
    };
    match parents {
        [all] => positions[all.rows.clone()].par_chunk_by(same_cell).filter_map(crowd).collect(),
        _ => parents
            .par_iter()
            .flat_map_iter(|parent| positions[parent.rows.clone()].chunk_by(same_cell).filter_map(crowd))
            .collect(),
    }
}

/// Tells a cell's owner how many particles this rank has in it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct CellCount {
    /// Of its box.
    number: u32,
    cell: Cell,
    count: u32,
}

/// Collective. The particles in each cell that reaches the threshold, and 0 in the others.
pub fn count_field(
    comm: &Comm,
    layout: &Layout,
    crowded: &[CrowdedCell],
    positions: &[Point],
    criterion: &Criterion,
) -> Field<u32> {
    let of_some = |crowded: &[CrowdedCell]| {
        let mut last: Option<usize> = None;
        let mut counts = Vec::with_capacity(crowded.len());
        for crowd in crowded {
            if last.is_none_or(|number| !layout.boxes()[number].contains(crowd.cell)) {
                last = None;
                layout.overlaps(&CellBox::cube(crowd.cell, 1), |number, _, _| last = Some(number));
            }
            let count = |number: usize| CellCount {
                number: number as u32,
                cell: crowd.cell,
                count: crowd.count(positions) as u32,
            };
            counts.extend(last.map(count));
        }
        counts
    };
    let own = tasks::map(crowded.chunks(CELLS_IN_A_TASK), of_some);
    let mut staying = Vec::new();
    let mut leaving: BTreeMap<usize, Vec<CellCount>> = BTreeMap::new();
    for of_box in own.iter().flat_map(|counts| counts.chunk_by(|a, b| a.number == b.number)) {
        match layout.home(of_box[0].number as usize) {
            (rank, _) if rank == comm.rank() => staying.push(of_box),
            (rank, _) => leaving.entry(rank).or_default().extend(of_box),
        }
    }
    let arrived = comm.sparse_all_to_all(&leaving.into_iter().collect());
    let arrived = arrived
        .iter()
        .flat_map(|(_, counts)| counts.chunk_by(|a, b| a.number == b.number));
    let mut of_boxes = vec![Vec::new(); layout.owned().len()];
    for counts in staying.into_iter().chain(arrived) {
        of_boxes[counts[0].number as usize - layout.owned().start].push(counts);
    }
    tasks::map(layout.own_boxes().iter().zip(of_boxes), |(&cell_box, lists)| {
        let mut tile = Tile::<u32>::zeroed(cell_box);
        for &CellCount { cell, count, .. } in lists.iter().copied().flatten() {
            tile[cell] = tile[cell].saturating_add(count);
        }
        for &CellCount { cell, .. } in lists.iter().copied().flatten() {
            let total = tile[cell];
            let cells = CellBox::cube(cell, criterion.plan.threshold.side).intersection(&cell_box);
            tile.fill(&cells, if total < criterion.least_count(cell) { 0 } else { total });
        }
        tile
    })
}

fn reaches_outside(tile: &Tile<u32>, cell_box: &CellBox) -> bool {
    tile.cell_box.intersection(cell_box) != tile.cell_box
}

pub fn clear_outside(counts: &mut Field<u32>, refinable: &CellBox) {
    counts
        .par_iter_mut()
        .filter(|tile| reaches_outside(tile, refinable))
        .for_each(|tile| {
            let cells = tile.values.iter_mut().zip(tile.cell_box.cells());
            cells
                .filter(|(count, cell)| **count > 0 && !refinable.contains(*cell))
                .for_each(|(count, _)| *count = 0);
        });
}

/// Collective. The particles in cells that would be refined if they were within `refinable`.
pub fn particles_outside(
    comm: &Comm,
    layout: &Layout,
    counts: &Field<u32>,
    criterion: &Criterion,
    refinable: &CellBox,
) -> u64 {
    let outside = |flagged: Flagged| {
        let cells = flagged.cells.cells().zip(flagged.counts);
        cells
            .filter(|(cell, _)| !refinable.contains(*cell))
            .map(|(_, &count)| u64::from(count))
            .sum::<u64>()
    };
    let counts = cells_to_refine(
        comm,
        layout,
        counts,
        criterion,
        |tile| reaches_outside(tile, refinable),
        outside,
    );
    comm.sum([counts.iter().sum()])[0] / u64::from(criterion.plan.threshold.cells())
}

/// A row of cells that are to be refined.
pub struct Flagged<'a> {
    cells: CellBox,
    counts: &'a [u32],
    /// With the cells that make a thin group as thick as a patch.
    pub padded: CellBox,
}

/// Collective. Describes the flagged cells of this rank's `wanted` boxes, without the groups that
/// are both thin and light.
pub fn cells_to_refine<T: Send>(
    comm: &Comm,
    layout: &Layout,
    counts: &Field<u32>,
    criterion: &Criterion,
    wanted: impl Fn(&Tile<u32>) -> bool,
    describe: impl Fn(Flagged) -> T + Sync,
) -> Vec<T> {
    let width = criterion.plan.cells_across_patch as i32;
    let dense_patch = |cell: Cell| u64::from(criterion.least_count(cell)) * (width as u64).pow(3);
    let tiles: Vec<&Tile<u32>> = counts
        .iter()
        .filter(|tile| wanted(tile) && tile.values.iter().any(|&count| count > 0))
        .collect();
    // A group is traced this far beyond each box, which is enough to see whether it is thin.
    let traced = CopyPlan::new(comm, layout, tiles.iter().map(|tile| tile.cell_box.grown(2 * width)).collect());
    let kept = traced.map(comm, counts, |view| {
        let mut counts = view.tile();
        let mut kept = Vec::new();
        let own = tiles[view.number];
        let rows = own.cell_box.rows().zip(own.values.chunks_exact(own.cell_box.shape()[0]));
        let crowded = rows.flat_map(|([first, y, z], row)| {
            (first..).zip(row).filter(|(_, count)| **count > 0).map(move |(x, _)| [x, y, z])
        });
        for seed in crowded {
            if counts[seed] == 0 {
                continue;
            }
            let (runs, particles) = take_region(&mut counts, seed);
            let hull = runs.iter().fold(runs[0], |hull, run| hull.hull(run));
            let lacking = hull.shape().map(|side| (width - side as i32).max(0));
            if lacking == [0; 3] || particles >= dense_patch(seed) {
                let flagged = |cells: CellBox| Flagged {
                    cells,
                    counts: own.row(cells.lo, cells.volume()),
                    padded: CellBox {
                        lo: per_axis(|a| cells.lo[a] - lacking[a] / 2),
                        hi: per_axis(|a| cells.hi[a] + (lacking[a] + 1) / 2),
                    },
                };
                let within = runs
                    .iter()
                    .map(|run| run.intersection(&own.cell_box))
                    .filter(|run| !run.is_empty());
                kept.extend(within.map(flagged).map(&describe));
            }
        }
        kept
    });
    kept.into_iter().flatten().collect()
}

/// Clears the flagged cells that are joined to `seed` by their faces. Returns them as runs along x, and their particles.
fn take_region(counts: &mut Tile<u32>, seed: Cell) -> (Vec<CellBox>, u64) {
    let CellBox { lo, hi } = counts.cell_box;
    let mut particles = 0;
    let mut take_runs = |[from, y, z]: Cell, to: i32, runs: &mut Vec<CellBox>| {
        let row = counts.row_mut([lo[0], y, z], (hi[0] - lo[0]) as usize);
        let mut x = (from - lo[0]) as usize;
        while let Some(skipped) = row
            .get(x..(to - lo[0]) as usize)
            .and_then(|rest| rest.iter().position(|&count| count > 0))
        {
            let start = row[..x + skipped]
                .iter()
                .rposition(|&count| count == 0)
                .map_or(0, |gap| gap + 1);
            x = start + row[start..].iter().take_while(|&&count| count > 0).count();
            particles += row[start..x]
                .iter_mut()
                .map(|count| u64::from(std::mem::take(count)))
                .sum::<u64>();
            runs.push(CellBox {
                lo: [lo[0] + start as i32, y, z],
                hi: [lo[0] + x as i32, y + 1, z + 1],
            });
        }
    };
    let mut runs = Vec::new();
    take_runs(seed, seed[0] + 1, &mut runs);
    let mut next = 0;
    while let Some(&CellBox { lo: [x, y, z], hi: [end, ..] }) = runs.get(next) {
        for [y, z] in [[y - 1, z], [y + 1, z], [y, z - 1], [y, z + 1]] {
            if (lo[1]..hi[1]).contains(&y) && (lo[2]..hi[2]).contains(&z) {
                take_runs([x, y, z], end, &mut runs);
            }
        }
        next += 1;
    }
    (runs, particles)
}
