//! How well the two components and the mean add up to the field.

use crate::comm::Comm;
use crate::geometry::{Point, per_axis};
use crate::helmholtz::Decomposition;
use crate::mesh::{Mesh, MeshField, Tile, spacing};
use crate::particles::Scales;
use rayon::prelude::*;

pub struct Closure {
    /// In the snapshot's units.
    pub mean_velocity: Point,
    /// The rms residual over the rms field, by volume over the leaf cells.
    pub rms: f64,
}

/// Also turns the decomposed field into its residual.
pub fn measure(
    comm: &Comm,
    mesh: &Mesh,
    mut field: MeshField<3>,
    parts: &Decomposition,
    scales: &Scales,
) -> (Closure, MeshField<3>) {
    let sum = |tile: &Tile<[f32; 3]>| {
        tile.values.iter().fold([0.0; 3], |sum, value| per_axis(|a| sum[a] + f64::from(value[a])))
    };
    let mean = comm
        .exact_sum(&field[0].par_iter().map(sum).collect::<Vec<_>>())
        .map(|sum| sum / mesh.levels[0].cell_count() as f64);
    let offset = scales.velocity_offset.map(|offset| offset / scales.velocity);
    let mut squares = Vec::new();
    for (level, tiles) in field.iter_mut().enumerate() {
        let of_level = tiles.par_iter_mut().zip(&parts.compressive[level]).zip(&parts.solenoidal[level]).map(
            |((tile, compressive), solenoidal)| {
                let covered = mesh.covered(level, tile.region);
                let (mut residuals, mut totals) = (0.0, 0.0);
                for (((value, compressive), solenoidal), covered) in
                    tile.values.iter_mut().zip(&compressive.values).zip(&solenoidal.values).zip(covered.values)
                {
                    let total: f64 = per_axis(|a| (f64::from(value[a]) + offset[a]).powi(2)).iter().sum();
                    *value = per_axis(|a| value[a] - compressive[a] - solenoidal[a] - mean[a] as f32);
                    if covered == 0 {
                        totals += total;
                        residuals += value.iter().map(|&component| f64::from(component).powi(2)).sum::<f64>();
                    }
                }
                [residuals, totals].map(|sum| sum * spacing(level).powi(3))
            },
        );
        squares.par_extend(of_level);
    }
    let [residuals, totals] = comm.exact_sum(&squares);
    let rms = if totals == 0.0 { 0.0 } else { (residuals / totals).sqrt() };
    (Closure { mean_velocity: per_axis(|a| mean[a] * scales.velocity + scales.velocity_offset[a]), rms }, field)
}
