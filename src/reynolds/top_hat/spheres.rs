//! Weighted means over spheres of several radii, around every cell of a box.
//!
//! A sphere is a stack of discs, and the same few discs serve all radii and heights. Each disc is
//! the one before plus a ring, so all spheres up to ten cells take about 430 additions a cell. No
//! sum is ever subtracted from another, so steep mass weights cost no digits.

use crate::geometry::{Cell, CellBox};
use crate::mesh::Tile;
use crate::simd::vectorised;
use fearless_simd::{f32x16, prelude::*};

/// The weight times the velocity, and the weight.
pub type Weighted = [f32; 4];

/// Cells along x that are summed at once.
pub const RUN: usize = 8;
const VECTORS: usize = RUN / 4;

type Visitor<'a> = &'a mut dyn FnMut(Cell, &[[[f32; 4]; RUN]]);

pub struct Spheres {
    /// The largest radius, in whole cells.
    pub ghost_width: i32,
    /// Of the radii, which rise.
    squares: Vec<i32>,
    /// For each disc, its squared radius and the cells that it has beyond the disc before.
    rings: Vec<(i32, Vec<[i32; 2]>)>,
    /// For each sphere, the height and the number of each of its discs.
    stacks: Vec<Vec<(i32, usize)>>,
}

/// The largest squared distance between cell centres that counts as within `radius`.
pub fn whole_square(radius: f64) -> i32 {
    (radius * radius * (1.0 + 1e-9)) as i32
}

/// `region`, lengthened along x to whole runs.
pub fn in_runs(mut region: CellBox) -> CellBox {
    region.hi[0] = region.lo[0] + region.shape()[0].next_multiple_of(RUN) as i32;
    region
}

impl Spheres {
    pub fn new(radii: &[f64]) -> Self {
        let squares: Vec<i32> = radii.iter().map(|&radius| whole_square(radius)).collect();
        let ghost_width = squares.iter().max().map_or(0, |square| square.isqrt());
        let heights = |square: i32| -square.isqrt()..=square.isqrt();
        let mut discs: Vec<i32> = squares
            .iter()
            .flat_map(|&square| heights(square).map(move |z| square - z * z))
            .collect();
        discs.sort_unstable();
        discs.dedup();
        let mut rings: Vec<(i32, Vec<[i32; 2]>)> = discs.iter().map(|&square| (square, Vec::new())).collect();
        for [x, y] in (-ghost_width..=ghost_width).flat_map(|y| (-ghost_width..=ghost_width).map(move |x| [x, y])) {
            if let Some((_, ring)) = rings.iter_mut().find(|(square, _)| x * x + y * y <= *square) {
                ring.push([x, y]);
            }
        }
        let stack = |&square: &i32| {
            heights(square)
                .map(|z| (z, discs.partition_point(|&disc| disc < square - z * z)))
                .collect()
        };
        Self {
            ghost_width,
            rings,
            stacks: squares.iter().map(stack).collect(),
            squares,
        }
    }

    /// Calls `visit` with the first cell of each run of `region`, and the run's mean velocities for
    /// each radius. `tile` holds [`in_runs`] of the region, with `ghost_width` ghost layers.
    pub fn visit(&self, tile: &Tile<Weighted>, region: CellBox, visit: Visitor) {
        self.visit_some(tile, region, &|_| self.stacks.len(), visit);
    }

    /// Like [`Self::visit`], for the first few radii alone: as many as are `needed` in each column of runs along z.
    pub fn visit_some(
        &self,
        tile: &Tile<Weighted>,
        region: CellBox,
        needed: &dyn Fn(CellBox) -> usize,
        visit: Visitor,
    ) {
        vectorised!(simd => self.visit_with(simd, tile, region, needed, visit));
    }

    #[inline(always)]
    fn visit_with<S: Simd>(
        &self,
        simd: S,
        tile: &Tile<Weighted>,
        region: CellBox,
        needed: &dyn Fn(CellBox) -> usize,
        visit: Visitor,
    ) {
        let [_, along_y, _] = tile.region.strides();
        let ghost_width = self.ghost_width;
        let count = self.rings.len();
        // From the corner of the square around a run, so that no offset is negative.
        let offset = |&[x, y]: &[i32; 2]| 4 * ((x + ghost_width) as usize + (y + ghost_width) as usize * along_y);
        let rings: Vec<(i32, Vec<usize>)> = self
            .rings
            .iter()
            .map(|(square, ring)| (*square, ring.iter().map(offset).collect()))
            .collect();
        let stacks: Vec<Vec<usize>> = self
            .stacks
            .iter()
            .map(|stack| {
                stack
                    .iter()
                    .map(|&(z, disc)| (z + ghost_width) as usize * count + disc)
                    .collect()
            })
            .collect();
        let zero = [f32x16::splat(simd, 0.0); VECTORS];

        let mut discs = vec![zero; (region.shape()[2] + 2 * ghost_width as usize) * count];
        let mut means = vec![[[0.0; 4]; RUN]; stacks.len()];
        for x in (region.lo[0]..region.hi[0]).step_by(RUN) {
            for y in region.lo[1]..region.hi[1] {
                let column = CellBox {
                    lo: [x, y, region.lo[2]],
                    hi: [region.hi[0].min(x + RUN as i32), y + 1, region.hi[2]],
                };
                let stacks = &stacks[..needed(column)];
                let Some(&widest) = self.squares[..stacks.len()].last() else { continue };
                for (of_plane, z) in discs.chunks_exact_mut(count).zip(region.lo[2] - ghost_width..) {
                    let values =
                        tile.values[tile.region.offset([x - ghost_width, y - ghost_width, z])..].as_flattened();
                    let mut sums = zero;
                    let beyond = (region.lo[2] - z).max(z + 1 - region.hi[2]).max(0);
                    for (disc, (square, ring)) in of_plane.iter_mut().zip(&rings) {
                        if square + beyond * beyond > widest {
                            break;
                        }
                        // All but the centre come in fours, by symmetry.
                        let (fours, centre) = ring.as_chunks::<4>();
                        for &offset in centre {
                            for (n, sum) in sums.iter_mut().enumerate() {
                                *sum += f32x16::from_slice(simd, &values[offset + 16 * n..][..16]);
                            }
                        }
                        for &[a, b, c, d] in fours {
                            let [a, b, c, d] = [
                                &values[a..a + 4 * RUN],
                                &values[b..b + 4 * RUN],
                                &values[c..c + 4 * RUN],
                                &values[d..d + 4 * RUN],
                            ];
                            for (n, sum) in sums.iter_mut().enumerate() {
                                let part = 16 * n..16 * (n + 1);
                                *sum += (f32x16::from_slice(simd, &a[part.clone()])
                                    + f32x16::from_slice(simd, &b[part.clone()]))
                                    + (f32x16::from_slice(simd, &c[part.clone()]) + f32x16::from_slice(simd, &d[part]));
                            }
                        }
                        *disc = sums;
                    }
                }
                for (height, z) in (region.lo[2]..region.hi[2]).enumerate() {
                    let around = &discs[height * count..];
                    for (mean, stack) in means.iter_mut().zip(stacks) {
                        let mut sums = zero;
                        for &disc in stack {
                            for (sum, &part) in sums.iter_mut().zip(&around[disc]) {
                                *sum += part;
                            }
                        }
                        for (four, sum) in mean.as_flattened_mut().chunks_exact_mut(16).zip(sums) {
                            let [_, _, _, a, _, _, _, b, _, _, _, c, _, _, _, d] = sum.to_array();
                            (sum / f32x16::from_slice(simd, &[a, a, a, a, b, b, b, b, c, c, c, c, d, d, d, d]))
                                .store_slice(four);
                        }
                    }
                    visit([x, y, z], &means);
                }
            }
        }
    }
}

#[test]
fn means_equal_plain_sums_over_the_cells_within_each_radius() {
    use rand::{Rng, SeedableRng};
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let radii = [0.4, 3.0, 4.7, 10.0];
    let region = CellBox { lo: [-2, 3, 0], hi: [9, 5, 3] };
    let tile: Tile<Weighted> = Tile::from_fn(in_runs(region).grown(10), |_| {
        std::array::from_fn(|_| rng.random_range(0.1..1.0))
    });
    let mut runs = 0;
    Spheres::new(&radii).visit(&tile, region, &mut |[x, y, z], means| {
        runs += 1;
        for (radius, (lane, mean)) in radii
            .iter()
            .zip(means)
            .flat_map(|(radius, run)| run.iter().enumerate().map(move |lane| (radius, lane)))
        {
            let within = CellBox::cube([0; 3], 1)
                .grown(10)
                .cells()
                .filter(|d| f64::from(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]) <= radius * radius);
            let values: Vec<Weighted> = within.map(|d| tile[[x + lane as i32 + d[0], y + d[1], z + d[2]]]).collect();
            let sum = |n: usize| values.iter().map(|value| f64::from(value[n])).sum::<f64>();
            assert!((0..3).all(|n| (f64::from(mean[n]) / (sum(n) / sum(3)) - 1.0).abs() < 1e-5));
        }
    });
    assert_eq!(runs, 2 * 2 * 3);
}
