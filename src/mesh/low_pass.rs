//! Restriction through a low-pass filter, for spectra.
//!
//! The usual restriction keeps values at points, so a wave that is too short for the coarse cells
//! shows there as a long one. A windowed sinc takes such waves out first.

use super::separable::SeparableMap;
use super::{CUBIC, Ghosts, Mesh, MeshField, Taps, Tile};
use crate::comm::Comm;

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
    let outwards = weights();
    let weights: Vec<f32> = outwards.iter().rev().chain(&outwards).copied().collect();
    let taps = |_, coarse: i32| Taps {
        first: 2 * coarse + 1 - HALF_WIDTH as i32,
        weights: weights.clone(),
    };
    for level in (coarsest..mesh.levels.len() - 1).rev() {
        let fine_layout = &mesh.levels[level + 1];
        let boxes = fine_layout.own_boxes();
        let ghosts = Ghosts::new(comm, &mesh.levels[..=level + 1], boxes, HALF_WIDTH as i32 - 1, mesh.faces());
        let halved = ghosts.map::<CUBIC, N, _, Tile<_>>(comm, field, |number, fine| {
            SeparableMap::new(boxes[number].coarsened(2), taps).apply(fine)
        });
        mesh.restrictions[level].paste(comm, &halved, &mut field[level]);
    }
}
