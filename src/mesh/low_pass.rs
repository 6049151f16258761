//! Restriction through a low-pass filter, for spectra.
//!
//! The usual restriction keeps values at points, so a wave that is too short for the coarse cells
//! shows there as a long one. A windowed sinc takes such waves out first.

use super::{CUBIC, Ghosts, Mesh, MeshField, Tile};
use crate::comm::Comm;
use crate::geometry::CellBox;
use std::f64::consts::PI;

/// The fine cells that the filter takes on each side of a coarse cell's centre.
const HALF_WIDTH: usize = 8;
/// Over the coarse Nyquist wave number. Waves up to 0.8 of that then pass, and those from 1.4 on are stopped.
const CUTOFF: f64 = 1.1;

/// From the centre outwards: a sinc in a Hamming window.
fn weights() -> [f32; HALF_WIDTH] {
    let weights: [f64; HALF_WIDTH] = std::array::from_fn(|n| {
        let distance = n as f64 + 0.5;
        (0.5 * PI * CUTOFF * distance).sin() / distance * (0.54 + 0.46 * (PI * distance / HALF_WIDTH as f64).cos())
    });
    weights.map(|weight| (0.5 * weight / weights.iter().sum::<f64>()) as f32)
}

/// Collective. Gives the covered cells of `coarsest` and the finer levels low-passed values.
pub fn restrict_low_passed<const N: usize>(comm: &Comm, mesh: &Mesh, coarsest: usize, field: &mut MeshField<N>) {
    let weights = weights();
    for level in (coarsest..mesh.levels.len() - 1).rev() {
        let fine_layout = &mesh.levels[level + 1];
        let boxes = fine_layout.own_boxes();
        let ghosts = Ghosts::new(comm, &mesh.levels[..=level + 1], boxes, HALF_WIDTH as i32 - 1, mesh.faces());
        let halved = ghosts.map::<CUBIC, N, Tile<_>>(comm, field, |number, fine| {
            let target = boxes[number].coarsened(2);
            let along_z = halve(fine, &target, 2, &weights);
            halve(&halve(&along_z, &target, 1, &weights), &target, 0, &weights)
        });
        super::CopyPlan::new(comm, &fine_layout.coarsened(), mesh.levels[level].own_boxes().to_vec()).zip(
            comm,
            &halved,
            &mut field[level],
            |halved, tile| halved.paste(tile),
        );
    }
}

fn halve<const N: usize>(
    fine: &Tile<[f32; N]>,
    target: &CellBox,
    axis: usize,
    weights: &[f32; HALF_WIDTH],
) -> Tile<[f32; N]> {
    let mut coarse = Tile::<[f32; N]>::zeroed(fine.region.with_range_of(target, axis));
    let stride = fine.region.strides()[axis];
    let along_row = if axis == 0 { 2 } else { 1 };
    let length = coarse.region.shape()[0];
    for (mut start, row) in coarse.region.rows().zip(coarse.values.chunks_exact_mut(length)) {
        start[axis] *= 2;
        let first = fine.region.offset(start);
        for (n, weight) in weights.iter().enumerate() {
            let below = fine.values[first - n * stride..].iter().step_by(along_row);
            let above = fine.values[first + (n + 1) * stride..].iter().step_by(along_row);
            for (sum, (below, above)) in row.iter_mut().zip(below.zip(above)) {
                *sum = std::array::from_fn(|c| sum[c] + weight * (below[c] + above[c]));
            }
        }
    }
    coarse
}
