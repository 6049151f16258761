//! Squared distances in single bytes, from the cells of an octant to its candidates.
//!
//! A vector compares up to 64 of them at once. A few counts then bound each cell's kernel from above, and
//! a group's list need hold only the candidates within those bounds. The bounds do not change any value.
//!
//! An example, for a list that is complete within 4 cells and for kernels of 58 neighbours:
//!
//! 1. The radius squared is to be 254, so a cell squared is 254 / 16 = 15.875 units.
//! 2. A candidate at (1, 0.5, 2) cells from a centre has the squares 15.9, 3.97 and 63.5. They are rounded down to
//!    15, 3 and 63, whose sum of 81 stands for the true 83.3. No sum is short by 3 or more.
//! 3. A first count finds 45 candidates up to the trial 63. That is too few, so the next trial aims at 66 of
//!    them. Counts grow as the square to the power 3/2, which gives the trial 82.
//! 4. Say that 65 lie up to 82. Their true squares are below 85, and so is the kernel's: it is at most 2.3 cells long.
//! 5. A candidate whose true square is below 85 has bytes that add up to no more. So the group keeps those up to 85.

use super::candidates::{CHUNK, Candidates, LANES, LINE};
use super::lanes::square_ratio;
use crate::simd::Aligned;

use fearless_simd::{f32x8, i32x8, prelude::*, u64x8};

/// The cells of an octant along an axis.
const SIDE: usize = 4;
/// The square of the list's radius, in the bytes' unit. A byte of 255 stands for any more.
const RADIUS2: f32 = 254.0;
/// Each of the three squares is rounded down, so a true sum is less than this above that of the bytes.
const ROUNDED_OFF: f32 = 3.0;
/// The bytes up to a bound are, on average, the true squares up to this much more: half a unit is
/// lost along each axis, and the bound's own step takes another half.
const MEAN_ROUNDED_OFF: f32 = 2.0;
/// A kernel's limit over its bound. Half a unit covers the rounding of the floats.
const LIMIT_OVER_BOUND: f32 = ROUNDED_OFF + 0.5;
/// In even gas, the count within a squared distance grows with this power of it.
const COUNT_POWER: f32 = 1.5;
/// The count within the limit over that within the bound b is, to first order, (b + this) / (b + `MEAN_ROUNDED_OFF`).
const COUNT_SHIFT: f32 = MEAN_ROUNDED_OFF + COUNT_POWER * (LIMIT_OVER_BOUND - MEAN_ROUNDED_OFF);
/// A trial is rounded down, so with this much more it goes to the nearest whole number.
const TO_NEAREST: f32 = 0.5;
/// A count aims above the k neighbours by this share of them, and by this many more. Both are tuned for speed.
const SPARE_SHARE: f32 = 0.05;
const SPARE_CANDIDATES: f32 = 5.0;
/// The largest bound for which the list is complete. The unit to spare covers the rounding of the floats.
const LARGEST_BOUND: f32 = RADIUS2 - ROUNDED_OFF - 1.0;
/// Beyond any candidate, and still with a square that fits 16 bits.
const FAR: f32 = 128.0;
/// After this many counts, loose bounds will do.
const MOST_COUNTS: usize = 5;

/// For each axis and each cell along it, the squared offsets of a chunk of candidates.
type Squares = [[[u8; CHUNK]; SIDE]; 3];

#[derive(Default)]
pub struct RoughDistances {
    squares: Aligned<Squares>,
    chunks: usize,
    /// For each chunk and each cell of a group, a bit for each candidate within a bound.
    within: Aligned<[u64; LANES]>,
    /// The bytes' units in a cell squared.
    per_cell2: f32,
    /// The lines of the list, each with its candidates that the group in hand needs.
    needed: Vec<(u32, u16)>,
}

/// For each cell of a group, a squared distance within which its k nearest lie.
pub struct KernelBounds<S: Simd> {
    pub limit2: f32x8<S>,
    /// About how many lie within it.
    pub count: f32x8<S>,
    bytes: f32x8<S>,
}

impl RoughDistances {
    /// For `candidates` that are complete within `radius` of the octant whose first cell is centred at `first`.
    #[inline(always)]
    pub fn measure<S: Simd>(&mut self, simd: S, candidates: &Candidates, first: [f32; 3], radius: f32) {
        self.chunks = candidates.len().div_ceil(CHUNK);
        if self.squares.len() < self.chunks {
            self.squares.grow_to(2 * self.chunks);
            self.within.grow_to(2 * self.chunks);
            self.needed.resize(2 * self.chunks * CHUNK / LINE, (0, 0));
        }
        let scale = RADIUS2.sqrt() / radius;
        self.per_cell2 = scale * scale;
        let width = S::f32s::LEN;
        for (a, coordinates) in candidates.padded_coordinates::<CHUNK>().into_iter().enumerate() {
            for (squares, coordinates) in self.squares.iter_mut().zip(coordinates) {
                for place in (0..CHUNK).step_by(4 * width) {
                    let mut offsets = [S::f32s::splat(simd, 0.0); 4];
                    for (n, offset) in offsets.iter_mut().enumerate() {
                        let along = S::f32s::from_slice(simd, &coordinates[place + n * width..][..width]);
                        *offset = ((along - first[a]) * scale).min(FAR);
                    }
                    for (cell, bytes) in squares[a].iter_mut().enumerate() {
                        let mut whole = [S::i32s::splat(simd, 0); 4];
                        for (whole, &offset) in whole.iter_mut().zip(&offsets) {
                            let offset = offset - cell as f32 * scale;
                            *whole = (offset * offset).to_int();
                        }
                        let low: S::u16s = whole[0].saturating_narrow(whole[1]).bitcast();
                        let high: S::u16s = whole[2].saturating_narrow(whole[3]).bitcast();
                        low.saturating_narrow(high).store_slice(&mut bytes[place..place + 4 * width]);
                    }
                }
            }
        }
    }

    /// Bounds the kernels of the octant's `group`, starting from `guess2`. If the list is too short for
    /// that, the error is about how much wider it should be.
    #[inline(always)]
    pub fn bounds<S: Simd>(&mut self, simd: S, group: usize, k: usize, guess2: f32) -> Result<KernelBounds<S>, f32> {
        let needed = k as f32;
        // Aiming a little high saves a count, and only an excess of several candidates is worth one more.
        let spare = SPARE_SHARE * needed + SPARE_CANDIDATES;
        let enough_on_average = needed + 2.0 * spare;
        // No kernel is shorter than a cell.
        let least = (self.per_cell2 - ROUNDED_OFF).ceil().max(0.0);
        let mut low = f32x8::splat(simd, least);
        let mut high = f32x8::splat(simd, f32::INFINITY);
        let mut within = high;
        let mut trial = f32x8::splat(simd, guess2 * self.per_cell2);
        for counts in 1.. {
            trial = trial.floor().max(low).min(high.min(LARGEST_BOUND));
            let count = self.count_within(simd, group, trial);
            let enough = count.simd_ge(needed);
            high = enough.select(trial, high);
            within = enough.select(count, within);
            low = enough.select(low, trial + 1.0);
            if low.simd_gt(LARGEST_BOUND).any_true() {
                let growth2 = square_ratio(count, f32x8::splat(simd, needed + spare)) * (trial * (1.0 / LARGEST_BOUND));
                return Err(growth2.reduce_max().sqrt());
            }
            let is_bounded = high.simd_le(LARGEST_BOUND);
            let reducible = high.simd_gt(low).select(within, f32x8::splat(simd, needed));
            if reducible.reduce_sum() <= LANES as f32 * enough_on_average
                || counts >= MOST_COUNTS && is_bounded.all_true()
            {
                break;
            }
            let aim = is_bounded.select(
                f32x8::splat(simd, needed + spare),
                f32x8::splat(simd, needed + spare * counts as f32),
            );
            trial = (trial + MEAN_ROUNDED_OFF).mul_add(square_ratio(count, aim), TO_NEAREST - MEAN_ROUNDED_OFF);
            if counts >= MOST_COUNTS {
                trial = high;
            }
        }
        Ok(KernelBounds {
            limit2: (high + LIMIT_OVER_BOUND) * (1.0 / self.per_cell2),
            count: within * ((high + COUNT_SHIFT) / (high + MEAN_ROUNDED_OFF)),
            bytes: high + ROUNDED_OFF,
        })
    }

    #[inline(always)]
    fn count_within<S: Simd>(&mut self, simd: S, group: usize, bounds: f32x8<S>) -> f32x8<S> {
        let bounds = splat_each(simd, bounds);

        // Counting the bits in a pass of its own keeps them from being moved between registers one by one.
        let within = &mut self.within[..self.chunks];
        for (squares, within) in self.squares.iter().zip(within.iter_mut()) {
            let bytes: &mut [[u8; CHUNK / 8]; LANES] = bytemuck::cast_mut(within);
            for place in (0..CHUNK).step_by(S::u8s::LEN) {
                let distances2 = of_group(simd, squares, group, place);
                for lane in 0..LANES {
                    let bits = distances2[lane].simd_le(bounds[lane]).to_bitmask().to_le_bytes();
                    bytes[lane][place / 8..][..S::u8s::LEN / 8].copy_from_slice(&bits[..S::u8s::LEN / 8]);
                }
            }
        }
        let mut counts = u64x8::splat(simd, 0);
        for within in within {
            counts += u64x8::from_slice(simd, within).count_ones();
        }

        let (low, high) = counts.split();
        low.narrow(high).bitcast::<i32x8<S>>().to_float()
    }

    /// Makes `list` those of the octant's `candidates` that may be within the `bounds` of `group`.
    #[inline(always)]
    pub fn select<S: Simd>(
        &mut self,
        simd: S,
        group: usize,
        bounds: &KernelBounds<S>,
        candidates: &Candidates,
        list: &mut Candidates,
    ) {
        let bounds = splat_each(simd, bounds.bytes);
        let needed = &mut self.needed[..self.chunks * CHUNK / LINE];
        let mut line = 0;
        for (squares, needed) in self.squares.iter().zip(needed.as_chunks_mut::<{ CHUNK / LINE }>().0) {
            let mut near = 0;
            for place in (0..CHUNK).step_by(S::u8s::LEN) {
                let distances2 = of_group(simd, squares, group, place);
                let mut excess = distances2[0].saturating_sub(bounds[0]);
                for lane in 1..LANES {
                    excess = excess.min(distances2[lane].saturating_sub(bounds[lane]));
                }
                near |= excess.simd_eq(0).to_bitmask() << place;
            }
            for (n, needed) in needed.iter_mut().enumerate() {
                *needed = (line, (near >> (n * LINE)) as u16);
                line += 1;
            }
        }
        let [x, y, z] = candidates.padded_coordinates::<LINE>();
        let rows = candidates.padded_rows();
        list.fill(
            simd,
            needed,
            #[inline(always)]
            |line| ([&x[line], &y[line], &z[line]], &rows[line]),
        );
    }
}

/// Each of the whole numbers in `values`, in a vector of its own.
#[inline(always)]
fn splat_each<S: Simd>(simd: S, values: f32x8<S>) -> [S::u8s; LANES] {
    let mut vectors = [S::u8s::splat(simd, 0); LANES];
    for (vector, value) in vectors.iter_mut().zip(values.to_int::<i32x8<S>>().to_array()) {
        *vector = S::u8s::splat(simd, value as u8);
    }
    vectors
}

/// The squared distances from each cell of a group to one vector of candidates.
#[inline(always)]
fn of_group<S: Simd>(simd: S, squares: &Squares, group: usize, place: usize) -> [S::u8s; LANES] {
    let mut distances2 = [S::u8s::splat(simd, 0); LANES];
    for (lane, distance2) in distances2.iter_mut().enumerate() {
        for (a, squares) in squares.iter().enumerate() {
            let cell = 2 * (group >> a & 1) + (lane >> a & 1);
            let square = S::u8s::from_slice(simd, &squares[cell][place..place + S::u8s::LEN]);
            *distance2 = if a == 0 { square } else { distance2.saturating_add(square) };
        }
    }
    distances2
}

#[test]
fn bounds_hold_each_kernel_and_the_list_holds_all_within_them() {
    use super::candidates::Frame;
    use super::nearby_leaves::NearbyLeaves;
    use crate::geometry::{CellBox, Domain, distance2, per_axis};
    use crate::particles::Tree;
    use crate::testing::{check, sorted_points};
    let bounded = std::cell::Cell::new(0);
    check(
        200,
        (sorted_points(8), 1..30usize, 1.1..9.0f32, 0.5..99.0f32, 0..8usize),
        |(points, k, radius, guess2, group)| {
            let tree = Tree::new(&points, &Domain::with_cubic_cells([0.0; 3], 1.0, [8; 3], false));
            let octant = CellBox::cube([4, 0, 4], 4);
            let frame = Frame::new(octant.lo, 0);
            let mut leaves = NearbyLeaves::default();
            let mut rough = RoughDistances::default();
            let [mut candidates, mut list] = <[Candidates; 2]>::default();
            assert!(leaves.gather(&tree, &frame, &octant, radius));
            let limits2 = crate::simd::vectorised!(simd => {
                leaves.prune(simd, &tree, &frame, &octant, radius, &mut candidates);
                rough.measure(simd, &candidates, frame.cell_centre(octant.lo), radius);
                rough.bounds(simd, group, k, guess2).map(|bounds| {
                    rough.select(simd, group, &bounds, &candidates, &mut list);
                    bounds.limit2.to_array()
                })
            });
            let Ok(limits2) = limits2 else { return };
            bounded.set(bounded.get() + 1);
            for (lane, limit2) in limits2.into_iter().enumerate() {
                let centre =
                    per_axis(|a| f64::from(octant.lo[a]) + (2 * (group >> a & 1) + (lane >> a & 1)) as f64 + 0.5);
                let is_within = |row: &u32| distance2(centre, points[*row as usize]) <= limit2.into();
                let within: Vec<u32> = (0..points.len() as u32).filter(is_within).collect();
                assert!(within.len() >= k && limit2 >= 1.0);
                assert_eq!(within, list.rows().iter().copied().filter(is_within).collect::<Vec<_>>());
            }
        },
    );
    assert!(bounded.get() >= 50, "only {} lists were long enough", bounded.get());
}
