//! Weighted means over spheres of several radii, around every cell of a box.
//!
//! A sphere is a stack of discs along x, and the same few discs serve all radii and all places in the stack.
//! Each disc is the one before plus a ring, and the rows on either side of its centre are added up in pairs
//! beforehand. All spheres up to ten cells thus take about 300 additions a cell. No sum is ever subtracted
//! from another, so steep mass weights cost no digits.

use super::discs::{Discs, RUN, Weighted};
use super::slab_sums::SlabSums;
use crate::geometry::{Cell, CellBox};
use crate::mesh::Tile;
use crate::scratch::Scratch;
use crate::simd::vectorised;

type Visitor<'a> = &'a mut dyn FnMut(Cell, &[[[f32; 4]; RUN]]);

pub struct Spheres {
    pub discs: Discs,
    sums: Scratch<SlabSums>,
}

/// `cell_box`, lengthened along x to whole runs.
fn in_runs(mut cell_box: CellBox) -> CellBox {
    cell_box.hi[0] = cell_box.lo[0] + cell_box.shape()[0].next_multiple_of(RUN) as i32;
    cell_box
}

impl Spheres {
    pub fn new(radii: &[f64]) -> Self {
        Self { discs: Discs::new(radii), sums: Scratch::default() }
    }

    pub fn count(&self) -> usize {
        self.discs.squares.len()
    }

    /// The cells that the first `count` spheres around the runs of `cell_box` reach.
    pub fn support(&self, cell_box: CellBox, count: usize) -> CellBox {
        self.discs.squares[..count]
            .last()
            .map_or(CellBox::default(), |widest| in_runs(cell_box).grown(widest.isqrt()))
    }

    /// Those of all the spheres, for each of `boxes`.
    pub fn supports(&self, boxes: &[CellBox]) -> Vec<CellBox> {
        boxes.iter().map(|&cell_box| self.support(cell_box, self.count())).collect()
    }

    /// Calls `visit` with the first cell of each run of `cell_box`, and the run's mean velocities for
    /// each radius. `tile` holds their [`Self::support`].
    pub fn visit(&self, tile: &Tile<Weighted>, cell_box: CellBox, visit: Visitor) {
        self.visit_some(tile, cell_box, self.count(), &|_| self.count(), visit);
    }

    /// Like [`Self::visit`], for the first few radii alone: as many as are `needed` in each slab of constant y.
    /// The `most` that any slab needs is at least one.
    pub fn visit_some(
        &self,
        tile: &Tile<Weighted>,
        cell_box: CellBox,
        most: usize,
        needed: &dyn Fn(CellBox) -> usize,
        visit: Visitor,
    ) {
        let runs = in_runs(cell_box);

        let mut means = vec![[[0.0; 4]; RUN]; self.count()];
        self.sums.with(SlabSums::default, |sums| {
            sums.load(&self.discs, most, tile, runs);
            vectorised!(simd => {
                for y in cell_box.lo[1]..cell_box.hi[1] {
                    let count = needed(cell_box.with_range_of(&CellBox::cube([y; 3], 1), 1));
                    let Some(&widest) = self.discs.squares[..count].last() else { continue };
                    sums.sum_discs(simd, y, widest);
                    for z in cell_box.lo[2]..cell_box.hi[2] {
                        for x in (runs.lo[0]..runs.hi[0]).step_by(RUN) {
                            sums.stack_discs(simd, x, z, &mut means[..count]);
                            visit([x, y, z], &means);
                        }
                    }
                }
            });
        });
    }
}

#[test]
fn means_equal_plain_sums_over_the_cells_within_each_radius() {
    use rand::{Rng, SeedableRng};
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let radii = [0.4, 3.0, 4.7, 10.0];
    let cell_box = CellBox { lo: [-2, 3, 0], hi: [9, 5, 3] };
    let tile: Tile<Weighted> = Tile::from_fn(in_runs(cell_box).grown(10), |_| {
        std::array::from_fn(|_| rng.random_range(0.1..1.0))
    });
    let mut runs = 0;
    Spheres::new(&radii).visit(&tile, cell_box, &mut |[x, y, z], means| {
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
