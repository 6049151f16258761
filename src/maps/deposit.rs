//! Spreads a rank's particles over tiles of the grids, in fixed point, so that neither their order nor their ranks matter.
//!
//! A cell holds its lanes side by side: Σ w, and then Σ w u and Σ w u² for each part of the flow. Each tile has its own
//! scale, so a bright core costs the faint outskirts no digits.

use super::grids::{Axis, Grids, WIDEST};
use crate::comm::Comm;
use crate::simd::vectorised;
use crate::tasks;
use rayon::prelude::*;
use std::sync::Mutex;

/// A tile takes the particles in a square of this many cells, and has a rim for what they spread beyond it.
const SIDE: i32 = 32;
const RIM: i32 = 5;
const _: () = assert!(3.0 * WIDEST <= RIM as f64);
pub const TILE: usize = (SIDE + 2 * RIM) as usize;
const MOST_CELLS: usize = 2 * RIM as usize + 1;
/// Particles that are farther than this many cells outside the map do not reach it.
const OUTSIDE: i32 = 8;
/// Lanes are added this many at a time, up to the next multiple.
const VECTOR: usize = 8;
const MOST_LANES: usize = 2 * VECTOR;
const PARTICLES_IN_A_TASK: usize = 1 << 13;
/// Adding 1.5 × 2⁵² leaves a smaller number, rounded to a whole one, in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Shares are multiples of 2⁻¹⁴, so they add up to exactly 1, and none is too small for the sums' digits.
const SHARE_ROUNDER: f64 = ROUNDER / (1 << 14) as f64;
const NO_TILE: u32 = u32::MAX;

/// A particle, in pixels.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    pub place: [f32; 2],
    pub deviation: f32,
    pub weight: f32,
}

/// The velocities of the parts, each with a unit that keeps them below 1.
pub struct Moments<'a> {
    velocities: &'a [Vec<f32>],
    pub units: Vec<f64>,
}

impl<'a> Moments<'a> {
    /// Collective.
    pub fn new(comm: &Comm, footprints: &[Footprint], velocities: &'a [Vec<f32>]) -> Self {
        assert!(2 * velocities.len() < MOST_LANES, "a cell has room for all parts");
        let unit = |velocities: &Vec<f32>| {
            let largest_of = |(velocities, footprints): (&[f32], &[Footprint])| {
                let seen = velocities
                    .iter()
                    .zip(footprints)
                    .filter(|(_, footprint)| footprint.weight > 0.0);
                seen.map(|(velocity, _)| velocity.abs()).fold(0.0, f32::max)
            };
            let of_chunks = tasks::map(velocities.chunks(1 << 16).zip(footprints.chunks(1 << 16)), largest_of);
            let [largest] = comm.max([of_chunks.into_iter().fold(f32::MIN_POSITIVE, f32::max).into()]);
            2f64.powi(largest.log2().floor() as i32 + 1)
        };
        Self { velocities, units: velocities.iter().map(unit).collect() }
    }
}

/// Where a tile lies, and what its sums mean.
#[derive(Clone, Copy)]
pub struct TilePlace {
    pub grid: usize,
    /// The first cell of its rim.
    pub corner: [i32; 2],
    /// The weight that a sum of 1 stands for. It is 0 if no rank has a particle there.
    pub unit: f64,
}

pub struct Tiles {
    /// Of all tiles of all grids.
    pub places: Vec<TilePlace>,
    /// Row by row. They are empty where this rank has no particle.
    pub sums: Vec<Vec<i64>>,
}

fn tiles_along(axis: &Axis) -> i32 {
    (axis.cells + 2 * OUTSIDE - 1) / SIDE + 1
}

/// Collective.
pub fn spread(comm: &Comm, grids: &Grids, footprints: &[Footprint], moments: &Moments) -> Tiles {
    let mut places = Vec::new();
    let mut first_tiles = Vec::new();
    for (grid, [axis, _]) in grids.axes.iter().enumerate() {
        first_tiles.push(places.len());
        let count = tiles_along(axis);
        let corner = |tile: i32| [tile / count, tile % count].map(|along| along * SIDE - OUTSIDE - RIM);
        places.extend((0..count * count).map(|tile| TilePlace { grid, corner: corner(tile), unit: 0.0 }));
    }
    let tile_of = |&Footprint { place, deviation, weight }: &Footprint| {
        let grid = grids.grid_of(deviation);
        let axes = &grids.axes[grid];
        let [row, column] = [0, 1].map(|k| f64::from(place[k]) / axes[k].width + f64::from(OUTSIDE));
        let near = 0.0..f64::from(axes[0].cells + 2 * OUTSIDE);
        match weight > 0.0 && near.contains(&row) && near.contains(&column) {
            true => {
                first_tiles[grid] as u32 + (row as i32 / SIDE * tiles_along(&axes[0]) + column as i32 / SIDE) as u32
            }
            false => NO_TILE,
        }
    };
    let mut members = vec![Vec::new(); places.len()];
    let mut heaviest = vec![0u32; places.len()];
    let tiles: Vec<u32> = footprints.par_iter().map(tile_of).collect();
    for (row, tile) in tiles.into_iter().enumerate().filter(|(_, tile)| *tile != NO_TILE) {
        members[tile as usize].push(row as u32);
        heaviest[tile as usize] = heaviest[tile as usize].max(footprints[row].weight.to_bits());
    }
    comm.count_work(members.iter().map(Vec::len).sum());
    set_units(comm, &mut places, &members, &heaviest);

    let sums: Vec<Mutex<Vec<i64>>> = places.iter().map(|_| Mutex::default()).collect();
    let parts = members
        .iter()
        .enumerate()
        .flat_map(|(tile, rows)| rows.chunks(PARTICLES_IN_A_TASK).map(move |rows| (tile, rows)));
    tasks::for_each(parts, |(tile, rows)| {
        let own = spread_in_tile(&grids.axes[places[tile].grid], &places[tile], rows, footprints, moments);
        let mut sums = sums[tile].lock().expect("a panic ends the job");
        match sums.is_empty() {
            true => *sums = own,
            false => sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own),
        }
    });
    let sums = sums
        .into_iter()
        .map(|sums| sums.into_inner().expect("a panic ends the job"))
        .collect();
    Tiles { places, sums }
}

/// Collective. A term must fit the rounder, and the sum of a tile's terms on all ranks 63 bits.
/// `heaviest` holds the bits of each tile's largest weight.
fn set_units(comm: &Comm, places: &mut [TilePlace], members: &[Vec<u32>], heaviest: &[u32]) {
    let mut counts: Vec<u64> = members.iter().map(|rows| rows.len() as u64).collect();
    comm.sum_in_place(&mut counts);
    let mut lightness: Vec<u8> = heaviest.iter().map(|bits| u8::MAX - (bits >> 23) as u8).collect();
    comm.least_in_place(&mut lightness);
    for ((place, count), lightness) in places
        .iter_mut()
        .zip(counts)
        .zip(lightness)
        .filter(|((_, count), _)| *count > 0)
    {
        let exponent_above_all = i32::from(u8::MAX - lightness) - 126;
        place.unit = 2f64.powi(exponent_above_all - (61 - count.ilog2() as i32).min(50));
    }
}

/// A particle's shares of some cells of a tile along one axis: the integrals of a quadratic B-spline over them.
struct Shares {
    first: usize,
    count: usize,
    of_cells: [f64; MOST_CELLS],
}

impl Shares {
    #[inline(always)]
    fn new(axis: &Axis, corner: i32, place: f32, deviation: f32) -> Self {
        let per_cell = 1.0 / axis.width;
        let variance = (f64::from(deviation).powi(2) - axis.blur) * per_cell * per_cell;
        let deviation = variance.clamp(1e-12, WIDEST * WIDEST).sqrt();
        let centre = f64::from(place) * per_cell - f64::from(corner);
        let [first, last] = [-3.0, 3.0].map(|reach| ((centre + reach * deviation) as usize).min(TILE - 1));
        let per_knot = 0.5 / deviation;
        let mut below = [0.0; 2 * VECTOR];
        for (face, below) in below.iter_mut().enumerate() {
            let offset = (first as f64 - centre + face as f64) * per_knot;
            let cube = |knot: f64| {
                let depth = knot - offset.abs();
                if depth > 0.0 { depth * depth * depth } else { 0.0 }
            };
            let within = 0.5 - (cube(1.5) - 3.0 * cube(0.5)) * (1.0 / 6.0);
            *below = within.copysign(offset) + SHARE_ROUNDER;
        }
        Self {
            first,
            count: last + 1 - first,
            of_cells: std::array::from_fn(|cell| below[cell + 1] - below[cell]),
        }
    }
}

fn spread_in_tile(
    axes: &[Axis; 2],
    tile: &TilePlace,
    rows: &[u32],
    footprints: &[Footprint],
    moments: &Moments,
) -> Vec<i64> {
    let lanes = 1 + 2 * moments.units.len();
    let mut sums = vec![0i64; TILE * TILE * lanes + VECTOR];
    let per_weight = 1.0 / tile.unit;
    let per_velocities: Vec<f64> = moments.units.iter().map(|unit| 1.0 / unit).collect();
    let mut line = [0.0; (MOST_CELLS + 1) * MOST_LANES];
    vectorised!(_ => for &row in rows {
        let Footprint { place, deviation, weight } = footprints[row as usize];
        let down = Shares::new(&axes[0], tile.corner[0], place[0], deviation);
        let across = Shares::new(&axes[1], tile.corner[1], place[1], deviation);
        let mut terms = [0.0; MOST_LANES];
        let weight = f64::from(weight) * per_weight;
        terms[0] = weight;
        for (part, (velocities, per_velocity)) in moments.velocities.iter().zip(&per_velocities).enumerate() {
            let velocity = f64::from(velocities[row as usize]) * per_velocity;
            terms[2 * part + 1] = weight * velocity;
            terms[2 * part + 2] = weight * velocity * velocity;
        }
        for (cell, share) in across.of_cells[..across.count].iter().enumerate() {
            line[cell * lanes..][..MOST_LANES].copy_from_slice(&terms.map(|term| term * share));
        }
        let length = across.count * lanes;
        line[length..][..VECTOR].fill(0.0);
        let (line, _) = line[..length.next_multiple_of(VECTOR)].as_chunks::<VECTOR>();
        for (cell, share) in down.of_cells[..down.count].iter().enumerate() {
            let (sums, _) = sums[((down.first + cell) * TILE + across.first) * lanes..].as_chunks_mut::<VECTOR>();
            for (sums, terms) in sums.iter_mut().zip(line) {
                let rounded = terms.map(|term| (term * share + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64);
                *sums = std::array::from_fn(|lane| sums[lane].wrapping_add(rounded[lane]));
            }
        }
    });
    sums.truncate(TILE * TILE * lanes);
    sums
}
