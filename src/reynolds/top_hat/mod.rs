//! The paper's top-hat filter: ⟨v⟩ = ∫ w v dV / ∫ w dV over a sphere around each cell (equation 10),
//! with w = 1 or the density. The radius is fixed, or grows until δv = v - ⟨v⟩ converges.

mod discs;
mod given_lengths;
mod pyramid;
mod search;
mod slab_sums;
mod spheres;
mod stopping;
mod wide;

pub use pyramid::bytes_of_shared_means;
pub use stopping::{Lengths, STOPS};

use super::{Filtered, Search};
use crate::comm::{Comm, Progress};
use crate::mesh::{Ghosts, LINEAR, Mesh, MeshField, Tile, largest, map_to_new, spacing};
use crate::params::{FilterMethod, FilterMode};
use pyramid::Pyramid;
use stopping::{FIRST_RADIUS, RadiusSchedule};

/// Collective.
pub fn filter(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    weighted: MeshField<4>,
    shocked: Option<MeshField<1>>,
    params: &FilterMethod,
    lengths: Lengths,
) -> Filtered {
    let longest = lengths.longest;
    let searches = params.mode == FilterMode::Multiscale;
    let mut pyramid = Pyramid::new(
        comm,
        mesh,
        weighted,
        shocked.filter(|flags| searches && largest(comm, flags) > 0.0),
        longest,
    );

    let schedule = |level: usize| RadiusSchedule::new(params, level, lengths);
    let base = pyramid.grids.below_base;
    let passes = 1 + usize::from(searches && params.smooth_length);
    let progress = Progress::new(
        "filtering",
        passes * mesh.levels.iter().map(|layout| layout.own_cell_count()).sum::<usize>(),
    );
    let mut bulk = Vec::new();
    let mut in_cells = Vec::new();
    let mut stops = None;
    if searches {
        let mut counts = [0; STOPS];
        for (level, velocity) in velocity.iter().enumerate() {
            let found = search::search(
                comm,
                &pyramid,
                base + level,
                &schedule(level),
                velocity,
                !params.smooth_length,
                &progress,
            );
            found
                .iter()
                .for_each(|found| counts.iter_mut().zip(found.stops).for_each(|(count, more)| *count += more));
            let (of_bulk, of_length) = found.into_iter().map(|found| (found.bulk, found.length)).unzip();
            bulk.push(of_bulk);
            in_cells.push(of_length);
        }
        stops = Some(comm.sum(counts));
    } else {
        in_cells = map_to_new(velocity, |level, _| [(longest / spacing(level)) as f32]);
    }
    if !searches || params.smooth_length {
        if searches {
            bulk.clear();
            in_cells = smoothed(comm, mesh, &in_cells, longest);
        }
        pyramid.forget_shocks();
        bulk.extend(in_cells.iter().enumerate().map(|(level, radii)| {
            given_lengths::bulk_at(comm, &pyramid, base + level, &schedule(level), radii, &progress)
        }));
    }
    drop(pyramid);
    let length = || map_to_new(&in_cells, |level, [cells]| [cells * spacing(level) as f32]);
    Filtered {
        bulk,
        search: stops.map(|stops| Search { length: length(), stops }),
    }
}

/// Collective. Smooths the logarithm of lengths, which are in cells of their level, with a binomial filter
/// whose standard deviation is one cell.
fn smoothed(comm: &Comm, mesh: &Mesh, in_cells: &MeshField<1>, longest: f64) -> MeshField<1> {
    let logarithms = map_to_new(in_cells, |level, [cells]| [cells.log2() - level as f32]);
    let of_level = |level: usize| {
        let boxes = mesh.levels[level].own_boxes();
        let faces = mesh.faces();
        let longest = (longest / spacing(level)) as f32;
        Ghosts::new(comm, &mesh.levels[..=level], boxes, 2, faces).map::<LINEAR, 1, _, Tile<_>>(
            comm,
            &logarithms,
            |number, padded| {
                let mut tile = padded.map(|[value]| value);
                for step in padded.cell_box.strides() {
                    // Steps that run off a row's end spoil only ghost cells.
                    let from = tile.values.clone();
                    let length = from.len() - 4 * step;
                    let [a, b, c, d, e] = std::array::from_fn(|n| &from[n * step..][..length]);
                    for (n, value) in tile.values[2 * step..][..length].iter_mut().enumerate() {
                        *value = (a[n] + e[n] + 4.0 * (b[n] + d[n]) + 6.0 * c[n]) / 16.0;
                    }
                }
                tile.part(boxes[number])
                    .map(|logarithm| [(logarithm + level as f32).exp2().max(FIRST_RADIUS as f32).min(longest)])
            },
        )
    };
    (0..mesh.levels.len()).map(of_level).collect()
}
