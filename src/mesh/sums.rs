//! Sums and extremes over all cells of a field.

use super::field::{Field, MeshField, Tile};
use super::layout::Layout;
use crate::comm::Comm;
use crate::simd::vectorised;
use crate::tasks;

/// Separate sums fill a vector, and hide the latency of an addition.
const LANES: usize = 8;

/// Σ share × term, in an order that depends on the number of values alone. `share` gets a value's place.
#[inline(always)]
pub fn weighted_sum<const M: usize, const N: usize>(
    values: &[[f32; M]],
    share: impl Fn(usize) -> f64,
    term: impl Fn([f32; M]) -> [f64; N],
) -> [f64; N] {
    let (runs, rest) = values.as_chunks::<LANES>();
    let mut sums = vectorised!(_ => {
        let mut sums = [[0.0; LANES]; N];
        for (run, values) in runs.iter().enumerate() {
            let shares: [f64; LANES] = std::array::from_fn(|lane| share(run * LANES + lane));
            for lane in 0..LANES {
                let terms = term(values[lane]);
                for n in 0..N {
                    sums[n][lane] += shares[lane] * terms[n];
                }
            }
        }
        sums
    });
    for (&value, place) in rest.iter().zip(runs.len() * LANES..) {
        sums.iter_mut()
            .zip(term(value))
            .for_each(|(sums, term)| sums[0] += share(place) * term);
    }
    sums.map(|lanes| lanes.iter().sum())
}

/// Collective. The mean of a field over all cells of its layout.
pub fn mean<const N: usize>(comm: &Comm, layout: &Layout, field: &Field<[f32; N]>) -> [f64; N] {
    mean_of(comm, layout, field, |value| value.map(f64::from))
}

/// Collective. The same for a `term` of each cell's value.
pub fn mean_of<const M: usize, const N: usize>(
    comm: &Comm,
    layout: &Layout,
    field: &Field<[f32; M]>,
    term: impl Fn([f32; M]) -> [f64; N] + Sync,
) -> [f64; N] {
    let of_tile = |tile: &Tile<[f32; M]>| {
        let (runs, rest) = tile.values.as_chunks::<LANES>();
        let add = |sum: [f64; N], terms: [f64; N]| std::array::from_fn(|n| sum[n] + terms[n]);
        let of_runs = weighted_sum(runs.as_flattened(), |_| 1.0, &term);
        rest.iter().map(|&value| term(value)).fold(of_runs, add)
    };
    comm.exact_sum(&tasks::map(field, of_tile))
        .map(|sum| sum / layout.cell_count() as f64)
}

/// Collective. The largest magnitude of any component in any cell.
pub fn largest<const N: usize>(comm: &Comm, field: &MeshField<N>) -> f64 {
    let of_tile = |tile: &Tile<[f32; N]>| {
        tile.values
            .as_flattened()
            .iter()
            .fold(0f32, |largest, value| largest.max(value.abs()))
    };
    comm.max([tasks::map(field.iter().flatten(), of_tile)
        .into_iter()
        .fold(0.0, f32::max)
        .into()])[0]
}
