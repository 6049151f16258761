//! Sums and lists over the leaf cells, which are those that no finer level covers.

use super::sums::weighted_sum;
use super::{Mesh, MeshField, Tile, cell_volume, spacing};
use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};
use crate::tasks;

impl Mesh {
    /// Collective. Sums `term` of each leaf cell's value, with the same bits on any ranks. A cell counts
    /// with `weight_of` its level, and with its share in the region.
    pub fn sum_over_leaves<const M: usize, const N: usize>(
        &self,
        comm: &Comm,
        field: &MeshField<M>,
        weight_of: impl Fn(usize) -> f64 + Sync,
        term: impl Fn([f32; M]) -> [f64; N] + Sync,
    ) -> [f64; N] {
        let of_tile = |(level, tile): (usize, &Tile<[f32; M]>)| {
            self.sum_over_tile(level, tile, &term).map(|sum| sum * weight_of(level))
        };
        comm.exact_sum(&tasks::map(tiles_with_levels(field), of_tile))
    }

    /// Collective. The integral of a scalar over the leaf cells of each level, within the region.
    pub fn integrals_by_level(&self, comm: &Comm, field: &MeshField<1>) -> Vec<f64> {
        let of_tile = |(level, tile): (usize, &Tile<[f32; 1]>)| {
            (
                level,
                self.sum_over_tile(level, tile, |[value]| [f64::from(value) * cell_volume(level)]),
            )
        };
        let sums = tasks::map(tiles_with_levels(field), of_tile);
        comm.exact_sums_by_bin(sums.len(), field.len(), |tile| Some(sums[tile]))
            .into_flattened()
    }

    /// Collective. The mean by volume over the leaf cells, of a value that comes with a weight. `along` gives a further
    /// weight for an axis and a coordinate in base cells.
    pub fn weighted_mean(&self, comm: &Comm, field: &MeshField<2>, along: &(dyn Fn(usize, f64) -> f64 + Sync)) -> f64 {
        let of_tile = |(level, tile): (usize, &Tile<[f32; 2]>)| {
            let CellBox { lo, hi } = tile.cell_box;
            let factors = per_axis(|a| {
                (lo[a]..hi[a])
                    .map(|cell| along(a, (f64::from(cell) + 0.5) * spacing(level)))
                    .collect()
            });
            let shares = self.leaves_times(level, tile.cell_box, Some(factors));
            let term = |[value, weight]: [f32; 2]| [weight * value, weight].map(f64::from);
            weighted_sum(&tile.values, |place| shares[place], term).map(|sum| sum * cell_volume(level))
        };
        let [sum, weight] = comm.exact_sum(&tasks::map(tiles_with_levels(field), of_tile));
        if weight > 0.0 { sum / weight } else { 0.0 }
    }

    fn sum_over_tile<const M: usize, const N: usize>(
        &self,
        level: usize,
        tile: &Tile<[f32; M]>,
        term: impl Fn([f32; M]) -> [f64; N],
    ) -> [f64; N] {
        let in_region = self
            .focus
            .as_ref()
            .map(|focus| focus.shares(&self.domain, level, &tile.cell_box));
        let shares = self.leaves_times(level, tile.cell_box, in_region);
        weighted_sum(&tile.values, |place| shares[place], term)
    }

    /// For each cell, 0 if it is covered, and else the product of its `factors` along the axes.
    fn leaves_times(&self, level: usize, cell_box: CellBox, factors: Option<[Vec<f64>; 3]>) -> Vec<f64> {
        let mut shares = self.covered(level, cell_box).map(|covered| f64::from(1 - covered)).values;
        if let Some([along_x, along_y, along_z]) = factors {
            let of_rows = along_z.iter().flat_map(|z| along_y.iter().map(move |y| y * z));
            for (row, of_row) in shares.chunks_exact_mut(along_x.len()).zip(of_rows) {
                row.iter_mut().zip(&along_x).for_each(|(share, x)| *share *= x * of_row);
            }
        }
        shares
    }

    /// The values of this rank's leaf cells, each changed with its level, in a fixed order.
    pub fn leaf_values<const N: usize, T: Send>(
        &self,
        field: &MeshField<N>,
        change: impl Fn(usize, [f32; N]) -> T + Sync,
    ) -> Vec<T> {
        let of_tiles = tasks::map(tiles_with_levels(field), |(level, tile)| {
            let cells = tile.values.iter().zip(self.covered(level, tile.cell_box).values);
            let leaves = cells.filter(|(_, covered)| *covered == 0);
            leaves.map(|(&value, _)| change(level, value)).collect::<Vec<T>>()
        });
        let mut values = Vec::with_capacity(of_tiles.iter().map(Vec::len).sum());
        of_tiles.into_iter().for_each(|of_tile| values.extend(of_tile));
        values
    }
}

fn tiles_with_levels<const N: usize>(field: &MeshField<N>) -> impl Iterator<Item = (usize, &Tile<[f32; N]>)> {
    let levels = field.iter().enumerate();
    levels.flat_map(|(level, tiles)| tiles.iter().map(move |tile| (level, tile)))
}
