//! The refinement criterion (the paper's section 2.3): a cell is flagged if it holds enough particles,
//! unless it belongs to a connected group that is too small for a patch.
//!
//! Below one particle in each cell, the eight children of one parent are counted together, and each has that count.

use super::{CopyPlan, Field, Layout, MeshPlan, Tile};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Curve, Point, per_axis};
use crate::params::Threshold;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// What flags the cells of one level.
pub struct Criterion<'a> {
    pub plan: &'a MeshPlan,
    pub level: usize,
}

impl Criterion<'_> {
    /// The count that flags a cell. Away from a region the threshold is at least the paper's: the flow there
    /// matters only on large scales, and a lower one would spend most cells on it.
    fn least_count(&self, cell: Cell) -> u32 {
        let threshold = self.plan.threshold;
        match self.plan.focus {
            Some(focus) if !focus.is_near(&self.plan.domain, self.level, cell) => {
                threshold.particles.max(Threshold::OF_THE_PAPER.particles * threshold.cells())
            }
            _ => threshold.particles,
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
    tile: u32,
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
    let mut messages: BTreeMap<usize, Vec<CellCount>> = BTreeMap::new();
    let mut last: Option<usize> = None;
    let sizes: Vec<usize> = crowded.par_iter().map(|crowd| crowd.count(positions)).collect();
    for (crowd, size) in crowded.iter().zip(sizes) {
        if last.is_none_or(|number| !layout.boxes()[number].contains(crowd.cell)) {
            last = None;
            layout.overlaps(&CellBox::cube(crowd.cell, 1), |number, _, _| last = Some(number));
        }
        if let Some(number) = last {
            let (rank, tile) = layout.home(number);
            messages.entry(rank).or_default().push(CellCount {
                tile: tile as u32,
                cell: crowd.cell,
                count: size as u32,
            });
        }
    }
    let arrived: Vec<CellCount> = comm
        .sparse_all_to_all(&messages.into_iter().collect())
        .into_iter()
        .flat_map(|(_, counts)| counts)
        .collect();
    let mut counts: Field<u32> = layout.zeroed();
    for &CellCount { tile, cell, count } in &arrived {
        let total = &mut counts[tile as usize][cell];
        *total = total.saturating_add(count);
    }
    for &CellCount { tile, cell, .. } in &arrived {
        let tile = &mut counts[tile as usize];
        let total = tile[cell];
        let cells = CellBox::cube(cell, criterion.plan.threshold.side).intersection(&tile.cell_box);
        tile.fill(&cells, if total < criterion.least_count(cell) { 0 } else { total });
    }
    counts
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
    let outside = |flagged: Flagged| if refinable.contains(flagged.cell) { 0 } else { u64::from(flagged.count) };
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

/// A cell that is to be refined.
pub struct Flagged {
    cell: Cell,
    count: u32,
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
            let (cells, particles) = take_region(&mut counts, seed);
            let hull = cells
                .iter()
                .fold(CellBox::cube(seed, 1), |hull, &cell| hull.hull(&CellBox::cube(cell, 1)));
            let lacking = hull.shape().map(|side| (width - side as i32).max(0));
            if lacking == [0; 3] || particles >= dense_patch(seed) {
                let flagged = |cell: Cell| Flagged {
                    cell,
                    count: own[cell],
                    padded: CellBox {
                        lo: per_axis(|a| cell[a] - lacking[a] / 2),
                        hi: per_axis(|a| cell[a] + 1 + (lacking[a] + 1) / 2),
                    },
                };
                kept.extend(
                    cells
                        .into_iter()
                        .filter(|&cell| own.cell_box.contains(cell))
                        .map(flagged)
                        .map(&describe),
                );
            }
        }
        kept
    });
    kept.into_iter().flatten().collect()
}

/// Clears the flagged cells that are joined to `seed` by their faces, and returns them with their particles.
fn take_region(counts: &mut Tile<u32>, seed: Cell) -> (Vec<Cell>, u64) {
    let mut cells = vec![seed];
    let mut particles = u64::from(std::mem::take(&mut counts[seed]));
    let mut next = 0;
    while let Some(&cell) = cells.get(next) {
        for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let beside = per_axis(|a| cell[a] + if a == axis { step } else { 0 });
            if counts.cell_box.contains(beside) && counts[beside] > 0 {
                particles += u64::from(std::mem::take(&mut counts[beside]));
                cells.push(beside);
            }
        }
        next += 1;
    }
    (cells, particles)
}
