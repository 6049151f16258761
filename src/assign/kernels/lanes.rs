//! The distance to the k-th nearest neighbour, for the eight cells of a group at once, one in each SIMD lane.
//!
//! Regula falsi on the count of candidates within a radius brackets that distance, and one pass of
//! insertion sort then picks it out.

use super::candidates::{Candidates, LANES};
use super::sums::Neighbours;
use crate::simd::Aligned;
use fearless_simd::{f32x8, f32x16, i32x8, i32x16, mask32x8, prelude::*, u32x8, u32x16};

/// Once the k-th distance is among this many beyond a known one, a single pass picks it out.
const WINDOW: usize = 5;
/// Tied distances can keep a bracket from closing; after this many passes a lane is sorted.
const MOST_PASSES: usize = 28;
/// Candidates are taken in pairs, which fill sixteen lanes, and four pairs hide the latency of an addition.
const UNROLL: usize = 8;
/// Single precision loses the weights where even the nearest particle is near the kernel's edge.
pub const FARTHEST_NEAREST2: f32 = 0.64;

/// About how much a squared radius must grow for `count` to become `aim`: their ratio to the power 2/3.
#[inline(always)]
pub fn square_ratio<S: Simd>(count: f32x8<S>, aim: f32x8<S>) -> f32x8<S> {
    (count + aim * 5.0) / (count * 5.0 + aim)
}

pub struct LaneDistances<S: Simd> {
    simd: S,
    /// From each candidate, then infinite up to a multiple of [`UNROLL`].
    distances2: Aligned<[f32; LANES]>,
    weights: Aligned<[f32; LANES]>,
    padded: usize,
    centres: [f32x8<S>; 3],
    pub nearest2: f32x8<S>,
}

impl<S: Simd> LaneDistances<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = f32x8::splat(simd, 0.0);
        Self {
            simd,
            distances2: Aligned::default(),
            weights: Aligned::default(),
            padded: 0,
            centres: [zero; 3],
            nearest2: zero,
        }
    }

    /// Works out the distances from the group whose first cell is centred at `first`.
    #[inline(always)]
    pub fn measure(&mut self, candidates: &Candidates, first: [f32; 3]) {
        let infinite = [f32::INFINITY; LANES];
        self.padded = candidates.len().next_multiple_of(UNROLL);
        if self.distances2.len() < candidates.len() + UNROLL {
            self.distances2.grow_to(candidates.len() + 16 * UNROLL);
            self.weights.grow_to(self.distances2.len());
        }
        self.centres = [
            f32x8::from_slice(self.simd, &[0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0]) + first[0],
            f32x8::from_slice(self.simd, &[0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0]) + first[1],
            f32x8::from_slice(self.simd, &[0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]) + first[2],
        ];
        let [xs, ys, zs] = candidates.coordinates();
        let centres = self.centres;
        let mut nearest2: i32x8<S> = f32x8::splat(self.simd, f32::INFINITY).bitcast();
        for (((stored, &x), &y), &z) in self.distances2.iter_mut().zip(xs).zip(ys).zip(zs) {
            let x = centres[0] - x;
            let y = centres[1] - y;
            let z = centres[2] - z;
            let distance2 = x.mul_add(x, y.mul_add(y, z * z));
            *stored = distance2.to_array();
            nearest2 = nearest2.min(distance2.bitcast::<i32x8<S>>());
        }
        self.nearest2 = nearest2.bitcast();
        self.distances2[candidates.len()..][..UNROLL].fill(infinite);
    }

    #[inline(always)]
    pub fn farthest2(&self, candidates: &Candidates) -> f32x8<S> {
        let mut farthest2 = self.nearest2;
        for distance2 in &self.distances2[..candidates.len()] {
            farthest2 = farthest2.max(f32x8::from_slice(self.simd, distance2));
        }
        farthest2
    }

    /// Distances are not negative, so their bits order as whole numbers, which compare faster.
    #[inline(always)]
    pub fn count_within(&self, limit2: f32x8<S>) -> f32x8<S> {
        let limit: i32x16<S> = limit2.combine(limit2).bitcast();
        // A step that the compiler cannot see stays one masked addition.
        let step = i32x16::splat(self.simd, std::hint::black_box(-1));
        let mut beyond = [i32x16::splat(self.simd, 0); UNROLL / 2];
        for distances2 in self.distances2[..self.padded].as_chunks::<UNROLL>().0 {
            for n in 0..UNROLL / 2 {
                let distances2: i32x16<S> =
                    f32x16::from_slice(self.simd, distances2[2 * n..2 * n + 2].as_flattened()).bitcast();
                beyond[n] = distances2.simd_gt(limit).select(beyond[n] + step, beyond[n]);
            }
        }
        let (even, odd) = (beyond[0] + beyond[1] + beyond[2] + beyond[3]).split();
        (even + odd + self.padded as i32).to_float()
    }

    /// The squared kernel lengths of the lanes that are `wanted`: the `k`th smallest distance, or
    /// one cell. At least `k` candidates, about `count` in fact, must lie within `limit2`.
    #[inline(always)]
    pub fn lengths2(&self, k: usize, limit2: f32x8<S>, count: f32x8<S>, wanted: mask32x8<S>) -> f32x8<S> {
        let zero = f32x8::splat(self.simd, 0.0);
        let one = f32x8::splat(self.simd, 1.0);
        let needed = k as f32;
        let aim = (k as f32 - 0.5 * (WINDOW + 1) as f32).max(0.5);
        let mut low = zero;
        let mut below = zero;
        let mut high = limit2;
        let mut within = count;
        let mut open = wanted & high.simd_gt(one);
        for _ in 0..MOST_PASSES {
            if open.all_false() {
                break;
            }
            // Counts grow as the cube of the distance; between two known ones a line is as good.
            let shrunk = high * square_ratio(within, f32x8::splat(self.simd, aim));
            let between = (high - low).mul_add((-below + aim) / (within - below), low);
            let trial = below.simd_eq(zero).select(shrunk.max(between), between).max(one);
            let count = self.count_within(trial);

            let enough = count.simd_ge(needed);
            low = (open & !enough).select(trial, low);
            below = (open & !enough).select(count, below);
            high = (open & enough).select(trial, high);
            within = (open & enough).select(count, within);
            open &= high.simd_gt(one) & (below.simd_lt(needed - WINDOW as f32) | low.simd_eq(zero));
        }
        let mut lengths2 = one;
        let longer = wanted & high.simd_gt(one);
        if longer.any_true() {
            lengths2 = longer.select(self.next_beyond(low, -below + needed), one);
        }
        if open.any_true() {
            lengths2 = f32x8::from_slice(self.simd, &self.sort_out(k, open.to_bitmask(), lengths2.to_array()));
        }
        lengths2
    }

    /// The `nth` smallest of the distances beyond `low2`, for `nth` up to [`WINDOW`].
    #[inline(always)]
    fn next_beyond(&self, low2: f32x8<S>, nth: f32x8<S>) -> f32x8<S> {
        // The subtraction wraps the distances up to `low2` around to the top of the range.
        let first = low2.bitcast::<u32x8<S>>() + 1;
        let firsts = first.combine(first);
        let mut of_pairs = [u32x16::splat(self.simd, u32::MAX); WINDOW];
        for distances2 in self.distances2[..self.padded].as_chunks::<2>().0 {
            let mut sinking = f32x16::from_slice(self.simd, distances2.as_flattened()).bitcast::<u32x16<S>>() - firsts;
            for kept in &mut of_pairs {
                (*kept, sinking) = (kept.min(sinking), kept.max(sinking));
            }
        }
        let mut smallest = [first; WINDOW];
        for (kept, both) in smallest.iter_mut().zip(of_pairs) {
            *kept = both.split().0;
        }
        for (place, both) in of_pairs.into_iter().enumerate() {
            let mut sinking = both.split().1;
            for kept in &mut smallest[place..] {
                (*kept, sinking) = (kept.min(sinking), kept.max(sinking));
            }
        }
        let mut chosen = smallest[0];
        for (n, &next) in smallest.iter().enumerate().skip(1) {
            chosen = nth.simd_gt(n as f32).select(next, chosen);
        }
        (chosen + first).bitcast()
    }

    #[cold]
    fn sort_out(&self, k: usize, lanes: u64, mut lengths2: [f32; LANES]) -> [f32; LANES] {
        for lane in crate::assign::neighbours::bits(lanes) {
            let mut distances2: Vec<u32> =
                self.distances2[..self.padded].iter().map(|all| all[lane].to_bits()).collect();
            lengths2[lane] = f32::from_bits(*distances2.select_nth_unstable(k - 1).1).max(1.0);
        }
        lengths2
    }

    #[inline(always)]
    pub fn neighbours<'a>(&'a mut self, candidates: &'a Candidates, length2: f32x8<S>) -> Neighbours<'a, f32x8<S>> {
        let count = candidates.len();
        Neighbours {
            rows: candidates.rows(),
            distances2: &self.distances2[..count],
            weights: &mut self.weights[..count],
            length2,
            coordinates: candidates.coordinates(),
            centres: self.centres,
        }
    }
}
