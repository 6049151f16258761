//! Scatters the particles' mass and its moments onto the mesh, so that the cells hold all of it.
//!
//! Sums are in fixed point, so they do not depend on which rank or thread adds a particle.

use crate::comm::{Comm, by_rank};
use crate::mesh::{Field, Layout, Tile, TilePart};
use crate::tasks;
use std::sync::Mutex;

/// The factor that makes whole numbers of terms whose magnitudes add up to `total`.
pub fn fixed_point_scale(total: f64) -> f64 {
    if total > 0.0 { 2f64.powi(61 - total.log2().ceil() as i32) } else { 1.0 }
}

/// Collective. Adds the cells of this rank's `tiles` that `layout` has to their owners' sums, and
/// clears them. Tiles wrap around the domain.
pub fn add_to_owners<const N: usize>(comm: &Comm, layout: &Layout, tiles: &mut [Tile<[i64; N]>]) -> Field<[i64; N]> {
    let own_rank = comm.rank();
    let cut_up = |tile: &mut Tile<[i64; N]>| {
        let mut parts = Vec::new();
        let cell_box = tile.cell_box;
        layout.overlaps(&cell_box, |number, part, shift| {
            let (rank, place) = layout.home(number);
            parts.push((rank, TilePart::new(place, part, shift), tile.part(part).values));
            tile.fill(&part, [0; N]);
        });
        parts
    };
    let mut sums: Field<[i64; N]> = layout.zeroed();
    let of_boxes: Vec<Mutex<&mut Tile<_>>> = sums.iter_mut().map(Mutex::new).collect();
    let add = |TilePart { tile, part }: TilePart, values: &[[i64; N]]| {
        let mut sums = of_boxes[tile as usize].lock().expect("a panic ends the job");
        let length = part.shape()[0];
        for (start, values) in part.rows().zip(values.chunks_exact(length)) {
            let row = sums.row_mut(start, length).as_flattened_mut();
            row.iter_mut().zip(values.as_flattened()).for_each(|(sum, value)| *sum += value);
        }
    };
    let leaving = tasks::map(tiles, |tile| {
        let mut parts = cut_up(tile);
        for (_, piece, values) in parts.extract_if(.., |(rank, ..)| *rank == own_rank) {
            add(piece, &values);
        }
        parts
    });
    let leaving: Vec<_> = leaving.into_iter().flatten().collect();
    let pieces = comm.sparse_all_to_all(&by_rank(leaving.iter().map(|&(rank, piece, _)| (rank, piece))));
    let values = by_rank(leaving.into_iter().map(|(rank, _, values)| (rank, values)));
    let values = comm.sparse_all_to_all(&tasks::map(values, |(rank, of_pieces)| (rank, of_pieces.concat())));
    tasks::for_each(pieces.into_iter().zip(values), |((_, pieces), (_, values))| {
        let mut rest = &values[..];
        for piece in pieces {
            add(piece, rest.split_off(..piece.part.volume()).unwrap_or_default());
        }
    });
    sums
}
