//! Where most of the particles lie, before they are sorted.

use super::LoadedParticles;
use crate::comm::Comm;
use crate::geometry::{Bounds, CellBox, Domain, Point, per_axis};
use rayon::prelude::*;
use std::collections::BTreeMap;

impl LoadedParticles {
    /// Each with the number of particles that it stands for.
    fn positions(&self) -> impl ParallelIterator<Item = (Point, u64)> {
        self.batches.par_iter().flat_map_iter(|batch| {
            (0..batch.position.len())
                .map(|row| (batch.position[row], (batch.multiplicity(row) as u64) << self.halvings))
        })
    }

    /// Collective. The bounds that leave out at most `spared` particles beyond each face, to a
    /// thousandth of the sides of `bounds`, which hold them all.
    pub fn bulk(&self, comm: &Comm, bounds: &Bounds, spared: u64) -> Bounds {
        const BINS: usize = 1024;
        let widths = bounds.size().map(|side| side / BINS as f64);
        let count = |mut counts: Vec<u64>, (position, multiplicity): (Point, u64)| {
            for a in 0..3 {
                counts[a * BINS + (((position[a] - bounds.min[a]) / widths[a]) as usize).min(BINS - 1)] += multiplicity;
            }
            counts
        };
        let add = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let mut counts = self
            .positions()
            .fold(|| vec![0; 3 * BINS], count)
            .reduce(|| vec![0; 3 * BINS], add);
        comm.sum_in_place(&mut counts);
        let spared_length = |a: usize, counts: &mut dyn Iterator<Item = &u64>| {
            let so_far = counts.scan(0, |sum, count| {
                *sum += count;
                Some(*sum)
            });
            so_far.take_while(|&sum| sum <= spared).count() as f64 * widths[a]
        };
        let along = |a: usize| counts[a * BINS..][..BINS].iter();
        Bounds {
            min: per_axis(|a| bounds.min[a] + spared_length(a, &mut along(a))),
            max: per_axis(|a| bounds.max[a] - spared_length(a, &mut along(a).rev())),
        }
    }

    /// Collective. The particles in those base cells outside `interior` that hold at least `crowd`.
    pub fn crowded_outside(&self, comm: &Comm, domain: &Domain, interior: &CellBox, crowd: u64) -> u64 {
        let grid = CellBox::of_size(domain.base_cells);
        let mut cells: Vec<[u64; 2]> = (self.positions())
            .map(|(position, multiplicity)| (domain.to_cells(position).map(|along| along as i32), multiplicity))
            .filter(|&(cell, _)| !interior.contains(cell))
            // One particle that stands for many makes no crowd, as no refinement would part it.
            .map(|(cell, multiplicity)| [grid.offset(cell) as u64, multiplicity.min(crowd / 4)])
            .collect();
        cells.par_sort_unstable();
        let sum = |same: &[[u64; 2]]| same.iter().map(|[_, count]| count).sum::<u64>();
        let mut by_rank: BTreeMap<usize, Vec<[u64; 2]>> = BTreeMap::new();
        for same in cells.chunk_by(|a, b| a[0] == b[0]) {
            let rank = u128::from(same[0][0]) * comm.size() as u128 / u128::from(domain.cell_count());
            by_rank.entry(rank as usize).or_default().push([same[0][0], sum(same)]);
        }
        let arrived = comm.sparse_all_to_all(&by_rank.into_iter().collect());
        let mut counts: Vec<[u64; 2]> = arrived.into_iter().flat_map(|(_, counts)| counts).collect();
        counts.par_sort_unstable();
        let totals = counts.chunk_by(|a, b| a[0] == b[0]).map(sum);
        comm.sum([totals.filter(|&total| total >= crowd).sum()])[0]
    }
}
