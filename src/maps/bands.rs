//! Brings the tiles' rows to the ranks whose bands of pixels take them, and adds up the grids there, coarsest first.

use super::deposit::{TILE, TilePlace, Tiles};
use super::grids::{Axis, Grids};
use crate::comm::{Comm, by_rank};
use crate::tasks;
use std::collections::BTreeMap;
use std::ops::Range;

/// Narrower bands would consist mostly of what they share with their neighbours on the coarser grids.
const FEWEST_ROWS: usize = 8;

/// Names a row of a tile, and the row of its grid that it adds to. Rows are added in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Label {
    grid: u32,
    target: i32,
    tile: u32,
    row: u32,
}

/// Some rows of the map, with the lanes of each pixel side by side.
pub struct Band {
    pub first_row: usize,
    pub rows: Vec<Vec<f64>>,
}

fn pixel_rows(comm: &Comm, pixels: i32, rank: usize) -> Range<i32> {
    let share = comm.even_share((pixels as u64).div_ceil(FEWEST_ROWS as u64), rank);
    let [start, end] = [share.start, share.end].map(|bands| (bands as i32 * FEWEST_ROWS as i32).min(pixels));
    start..end
}

/// The rank and the row that each row of this rank's tiles goes to, with its sums.
fn outgoing<'a>(comm: &Comm, grids: &Grids, tiles: &'a Tiles, lanes: usize) -> Vec<(usize, (Label, &'a [i64]))> {
    let mut takers: BTreeMap<(usize, i32), Vec<(usize, i32)>> = BTreeMap::new();
    for rank in 0..comm.size() {
        let rows = pixel_rows(comm, grids.axes[0][0].cells, rank);
        let of_grids = if rows.is_empty() { Vec::new() } else { grids.cells_for(0, rows) };
        for (grid, rows) in of_grids.into_iter().enumerate() {
            rows.for_each(|row| {
                takers
                    .entry((grid, grids.axes[grid][0].folded(row)))
                    .or_default()
                    .push((rank, row))
            });
        }
    }
    let mut messages = Vec::new();
    for (tile, (&TilePlace { grid, corner, .. }, sums)) in tiles.places.iter().zip(&tiles.sums).enumerate() {
        let rows = sums.chunks_exact(TILE * lanes).enumerate();
        for (row, sums) in rows.filter(|(_, sums)| sums.iter().step_by(lanes).any(|&weight| weight != 0)) {
            let label = |target| Label {
                grid: grid as u32,
                target,
                tile: tile as u32,
                row: row as u32,
            };
            let takers = takers.get(&(grid, grids.axes[grid][0].folded(corner[0] + row as i32)));
            messages.extend(
                takers
                    .into_iter()
                    .flatten()
                    .map(|&(rank, target)| (rank, (label(target), sums))),
            );
        }
    }
    messages
}

fn add_times(sums: &mut [f64], values: &[f64], factor: f64) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// The part of one grid that a band takes.
struct Strip<'a> {
    axes: &'a [Axis; 2],
    rows: Range<i32>,
    columns: Range<i32>,
    lanes: usize,
    values: Vec<Vec<f64>>,
}

impl Strip<'_> {
    fn interpolate(&mut self, coarser: &Self) {
        let lanes = self.lanes;
        let across: Vec<_> = self
            .columns
            .clone()
            .map(|column| self.axes[1].shares(&coarser.axes[1], column))
            .collect();
        self.values = tasks::map(self.rows.clone(), |row| {
            let mut parents = vec![0.0; coarser.columns.len() * lanes];
            for (parent, share) in self.axes[0].shares(&coarser.axes[0], row) {
                add_times(&mut parents, &coarser.values[(parent - coarser.rows.start) as usize], share);
            }
            let mut values = vec![0.0; across.len() * lanes];
            for (cell, shares) in values.chunks_exact_mut(lanes).zip(&across) {
                for &(parent, share) in shares {
                    add_times(cell, &parents[(parent - coarser.columns.start) as usize * lanes..], share);
                }
            }
            values
        });
    }

    /// `pieces` are sorted.
    fn add(&mut self, places: &[TilePlace], pieces: &[(Label, &[i64])]) {
        let (lanes, axis) = (self.lanes, self.axes[1]);
        let mut takers: BTreeMap<i32, Vec<usize>> = BTreeMap::new();
        for (place, column) in self.columns.clone().enumerate() {
            takers.entry(axis.folded(column)).or_default().push(place);
        }
        tasks::for_each(self.rows.clone().zip(&mut self.values), |(row, values)| {
            let [first, end] = [row, row + 1].map(|row| pieces.partition_point(|(label, _)| label.target < row));
            for of_ranks in pieces[first..end].chunk_by(|a, b| a.0 == b.0) {
                let mut sums = vec![0; TILE * lanes];
                for (_, of_rank) in of_ranks {
                    sums.iter_mut().zip(*of_rank).for_each(|(sum, term)| *sum += term);
                }
                let TilePlace { corner, unit, .. } = places[of_ranks[0].0.tile as usize];
                for (column, sums) in (corner[1]..).zip(sums.chunks_exact(lanes)).filter(|(_, sums)| sums[0] != 0) {
                    for place in takers.get(&axis.folded(column)).into_iter().flatten() {
                        let cell = values[place * lanes..].iter_mut();
                        cell.zip(sums).for_each(|(value, &sum)| *value += sum as f64 * unit);
                    }
                }
            }
        });
    }
}

impl Band {
    /// Collective.
    pub fn of(comm: &Comm, grids: &Grids, tiles: Tiles, lanes: usize) -> Self {
        let mut leaving = outgoing(comm, grids, &tiles, lanes);
        let mut pieces: Vec<_> = leaving
            .extract_if(.., |(rank, _)| *rank == comm.rank())
            .map(|(_, piece)| piece)
            .collect();
        let labels = comm.sparse_all_to_all(&by_rank(leaving.iter().map(|&(rank, (label, _))| (rank, label))));
        let sums = by_rank(leaving.into_iter().map(|(rank, (_, sums))| (rank, sums)));
        let sums = comm.sparse_all_to_all(&tasks::map(sums, |(rank, rows)| (rank, rows.concat())));
        for ((_, labels), (_, sums)) in labels.into_iter().zip(&sums) {
            pieces.extend(labels.into_iter().zip(sums.chunks_exact(TILE * lanes)));
        }
        pieces.sort_unstable_by_key(|(label, _)| *label);

        let pixels = grids.axes[0][0].cells;
        let own = pixel_rows(comm, pixels, comm.rank());
        let first_row = own.start as usize;
        let coarsest = pieces.last().map_or(0, |(label, _)| label.grid as usize);
        let parts = grids.cells_for(0, own).into_iter().zip(grids.cells_for(1, 0..pixels));
        let mut coarser = None;
        for (grid, (rows, columns)) in parts.enumerate().take(coarsest + 1).rev() {
            let mut strip = Strip {
                axes: &grids.axes[grid],
                rows,
                columns,
                lanes,
                values: Vec::new(),
            };
            match &coarser {
                Some(coarser) => strip.interpolate(coarser),
                None => strip.values = vec![vec![0.0; strip.columns.len() * lanes]; strip.rows.len()],
            }
            strip.add(
                &tiles.places,
                &pieces.split_off(pieces.partition_point(|(label, _)| (label.grid as usize) < grid)),
            );
            coarser = Some(strip);
        }
        Self {
            first_row,
            rows: coarser.map(|finest| finest.values).unwrap_or_default(),
        }
    }
}
