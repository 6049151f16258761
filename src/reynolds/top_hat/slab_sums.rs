//! The sums over the discs and the spheres around the cells of a box, one slab of constant y at a time.

use super::discs::{Discs, RUN, Weighted};
use crate::geometry::CellBox;
use crate::mesh::Tile;
use crate::simd::Aligned;
use fearless_simd::{f32x16, prelude::*};

/// The cells along x of one vector.
const QUAD: usize = 4;
/// Discs at this many places along z are summed at once, which hides the latency of an addition.
const LAYERS: usize = 4;

type Quad = [f32; 4 * QUAD];

/// Its memory serves one box after another.
#[derive(Default)]
pub struct SlabSums {
    runs: CellBox,
    /// The largest radius, in whole cells.
    reach: i32,
    /// The cells within that reach, with z fastest and x slowest, which is the order in which they are read.
    quads: Aligned<Quad>,
    /// For one quad along x: the sums of the two rows at each |y|, along z.
    pairs: Aligned<Quad>,
    pairs_along_z: usize,
    /// For each z and each disc, a row along x.
    discs: Aligned<Quad>,
    row_length: usize,
    /// As in [`Discs`], with places in `pairs` and among the numbers of `discs`.
    rings: Vec<(i32, Vec<u32>)>,
    stacks: Vec<Vec<u32>>,
}

impl SlabSums {
    /// Prepares for the first `count` of `spheres` around `runs`, whose support `tile` holds.
    pub fn load(&mut self, spheres: &Discs, count: usize, tile: &Tile<Weighted>, runs: CellBox) {
        let widest = spheres.squares[count - 1];
        let reach = widest.isqrt();
        let support = runs.grown(reach);
        let [nx, ny, nz] = support.shape();
        let layers = runs.shape()[2].next_multiple_of(LAYERS);
        let pairs_along_z = layers + 2 * reach as usize;
        // An odd number of cache lines spreads the rows over the cache's sets.
        let row_length = nx.div_ceil(QUAD) | 1;
        let in_pairs = |&[y, z]: &[i32; 2]| (y * pairs_along_z as i32 + z + reach) as u32;
        let in_discs = |&(x, disc): &(i32, usize)| 4 * ((disc * row_length * QUAD) as u32 + (x + reach) as u32);
        let rings = spheres.rings.iter().take_while(|(square, _)| *square <= widest);
        self.rings = rings
            .map(|(square, ring)| (*square, ring.iter().map(in_pairs).collect()))
            .collect();
        self.stacks = spheres.stacks[..count]
            .iter()
            .map(|stack| stack.iter().map(in_discs).collect())
            .collect();
        self.runs = runs;
        self.reach = reach;
        self.pairs_along_z = pairs_along_z;
        self.row_length = row_length;
        self.pairs.grow_to((reach as usize + 1) * pairs_along_z);
        self.discs.grow_to(layers * self.rings.len() * row_length);
        self.quads.grow_to(nx.div_ceil(QUAD) * ny * nz);

        let quads = &mut self.quads[..];
        for (y, z) in (0..ny).flat_map(|y| (0..nz).map(move |z| (y, z))) {
            let row = tile.row([support.lo[0], support.lo[1] + y as i32, support.lo[2] + z as i32], nx);
            let (whole, rest) = row.as_flattened().as_chunks();
            for (x, &quad) in whole.iter().enumerate() {
                quads[(x * ny + y) * nz + z] = quad;
            }
            if !rest.is_empty() {
                quads[(whole.len() * ny + y) * nz + z][..rest.len()].copy_from_slice(rest);
            }
        }
    }

    /// For the spheres whose squared radius is at most `widest`.
    #[inline(always)]
    pub fn sum_discs<S: Simd>(&mut self, simd: S, y: i32, widest: i32) {
        let support = self.runs.grown(self.reach);
        for (quad, x) in (support.lo[0]..support.hi[0]).step_by(QUAD).enumerate() {
            let beyond = (self.runs.lo[0] + 1 - QUAD as i32 - x).max(x + 1 - self.runs.hi[0]).max(0);
            let widest = widest - beyond * beyond;
            if widest >= 0 {
                self.pair_rows(simd, quad, (y - support.lo[1]) as usize, widest);
                self.add_rings(simd, quad, widest);
            }
        }
    }

    #[inline(always)]
    fn pair_rows<S: Simd>(&mut self, simd: S, quad: usize, y: usize, widest: i32) {
        let [_, ny, nz] = self.runs.grown(self.reach).shape();
        let plane = &self.quads[quad * ny * nz..][..ny * nz];
        let rows = self.pairs.chunks_exact_mut(self.pairs_along_z);
        for (pairs, away) in rows.zip(0..widest.isqrt() as usize + 1) {
            let unused = (self.reach - (widest - (away * away) as i32).isqrt()) as usize;
            let used = unused..nz - unused;
            let south = &plane[(y - away) * nz..][used.clone()];
            let north = &plane[(y + away) * nz..][used.clone()];
            if away == 0 {
                pairs[used].copy_from_slice(south);
                continue;
            }
            for ((pair, south), north) in pairs[used].iter_mut().zip(south).zip(north) {
                *pair = (f32x16::from_slice(simd, south) + f32x16::from_slice(simd, north)).to_array();
            }
        }
    }

    #[inline(always)]
    fn add_rings<S: Simd>(&mut self, simd: S, quad: usize, widest: i32) {
        let rings = &self.rings[..self.rings.partition_point(|(square, _)| *square <= widest)];
        let layer_length = self.rings.len() * self.row_length;

        let pairs = &self.pairs[..];
        for layer in (0..self.runs.shape()[2]).step_by(LAYERS) {
            let discs = &mut self.discs[layer * layer_length..];
            let pairs = &pairs[layer..];
            let mut sums = [f32x16::splat(simd, 0.0); LAYERS];
            for (disc, (_, ring)) in rings.iter().enumerate() {
                for &first in ring {
                    for (sum, pair) in sums.iter_mut().zip(&pairs[first as usize..first as usize + LAYERS]) {
                        *sum += f32x16::from_slice(simd, pair);
                    }
                }
                for (layer, sum) in sums.iter().enumerate() {
                    discs[layer * layer_length + disc * self.row_length + quad] = sum.to_array();
                }
            }
        }
    }

    /// The means over the first spheres, for the run that begins at `x` and `z`.
    #[inline(always)]
    pub fn stack_discs<S: Simd>(&self, simd: S, x: i32, z: i32, means: &mut [[[f32; 4]; RUN]]) {
        let layer = (z - self.runs.lo[2]) as usize * self.rings.len() * self.row_length;
        let discs = &self.discs[layer..].as_flattened()[4 * (x - self.runs.lo[0]) as usize..];
        for (mean, stack) in means.iter_mut().zip(&self.stacks) {
            let mut sums = [f32x16::splat(simd, 0.0); RUN / QUAD];
            for &first in stack {
                let run = &discs[first as usize..first as usize + 4 * RUN];
                for (sum, quad) in sums.iter_mut().zip(run.chunks_exact(4 * QUAD)) {
                    *sum += f32x16::from_slice(simd, quad);
                }
            }
            for (quad, sum) in mean.as_flattened_mut().chunks_exact_mut(4 * QUAD).zip(sums) {
                let [_, _, _, a, _, _, _, b, _, _, _, c, _, _, _, d] = sum.to_array();
                (sum / f32x16::from_slice(simd, &[a, a, a, a, b, b, b, b, c, c, c, c, d, d, d, d])).store_slice(quad);
            }
        }
    }
}
