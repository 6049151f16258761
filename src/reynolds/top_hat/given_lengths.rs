//! The bulk velocity at lengths that are known already: a fixed one, or the search's once they are smoothed.

use super::discs::{RUN, Weighted};
use super::pyramid::{Pyramid, WIDEST};
use super::spheres::Spheres;
use super::stopping::RadiusSchedule;
use super::wide::{CoarseStage, blend};
use crate::comm::{Comm, Progress};
use crate::geometry::CellBox;
use crate::mesh::{Field, Tile};
use crate::simd::vectorised;
use crate::tasks;

/// The spheres that are summed on the level itself, between which its shorter lengths are interpolated.
struct NearSpheres {
    spheres: Spheres,
    radii: Vec<f32>,
    /// Longer lengths are left to the coarser grids.
    longest: f32,
}

impl NearSpheres {
    fn new(schedule: &RadiusSchedule, has_coarser: bool) -> Self {
        let mut radii = schedule.radii[..schedule.near].to_vec();
        if schedule.near < schedule.radii.len() && radii.last().is_some_and(|&last| last < WIDEST) {
            radii.push(WIDEST);
        }
        let longest = match (radii.is_empty(), has_coarser) {
            (true, _) => 0.0,
            (false, true) => WIDEST as f32,
            (false, false) => f32::INFINITY,
        };
        Self {
            spheres: Spheres::new(&radii),
            radii: radii.iter().map(|&radius| radius as f32).collect(),
            longest,
        }
    }

    /// The first sphere that is at least as wide as `length`, or else the last.
    fn outer(&self, length: f32) -> usize {
        self.radii[..self.radii.len() - 1]
            .iter()
            .filter(|&&radius| radius < length)
            .count()
    }

    /// How many spheres the cells of `part` need.
    fn needed(&self, lengths: &Tile<[f32; 1]>, part: CellBox) -> usize {
        // Lengths are positive, so their bits order as whole numbers, whose maximum vectorises.
        let near = |&[length]: &[f32; 1]| if length <= self.longest { length.to_bits() as i32 } else { 0 };
        let of_row = |start| lengths.row(start, part.shape()[0]).iter().map(near).fold(0, i32::max);
        match part.rows().map(of_row).fold(0, i32::max) {
            0 => 0,
            longest => self.outer(f32::from_bits(longest as u32)) + 1,
        }
    }

    /// `needed` is that of the whole box.
    fn fill(&self, bulk: &mut Tile<[f32; 3]>, weighted: &Tile<Weighted>, lengths: &Tile<[f32; 1]>, needed: usize) {
        let cell_box = bulk.cell_box;
        self.spheres.visit_some(
            weighted,
            cell_box,
            needed,
            &|slab| self.needed(lengths, slab),
            &mut |first, means| {
                let count = RUN.min((cell_box.hi[0] - first[0]) as usize);
                let cells = bulk.row_mut(first, count).iter_mut().zip(lengths.row(first, count));
                for (lane, (bulk, &[length])) in cells.enumerate() {
                    let outer = self.outer(length);
                    let inner = outer.max(1) - 1;
                    let share = if inner == outer {
                        0.0
                    } else {
                        (length - self.radii[inner]) / (self.radii[outer] - self.radii[inner])
                    };
                    let [x, y, z, _] = blend(means[inner][lane], means[outer][lane], share);
                    *bulk = [x, y, z];
                }
            },
        );
    }
}

/// Collective. For `lengths` on one grid of the pyramid, which are in its cells and within the schedule's range.
pub fn bulk_at(
    comm: &Comm,
    pyramid: &Pyramid,
    grid: usize,
    schedule: &RadiusSchedule,
    lengths: &Field<[f32; 1]>,
    progress: &Progress,
) -> Field<[f32; 3]> {
    let stages = CoarseStage::all(comm, pyramid, grid);
    let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
    let near = NearSpheres::new(schedule, !stages.is_empty());
    let needed = tasks::map(lengths, |lengths| near.needed(lengths, lengths.cell_box));
    let support = |(lengths, &needed): (&Tile<[f32; 1]>, &usize)| near.spheres.support(lengths.cell_box, needed);
    let supports: Vec<CellBox> = lengths.iter().zip(&needed).map(support).collect();
    pyramid.around(
        comm,
        grid,
        pyramid.grids.layouts[grid].own_boxes(),
        &supports,
        |number, weighted, _| {
            let lengths = &lengths[number];
            let cell_box = lengths.cell_box;
            let mut bulk = Tile::zeroed(cell_box);
            if needed[number] > 0 {
                near.fill(&mut bulk, weighted, lengths, needed[number]);
            }
            let mut done = f64::from(near.longest);
            for (stage, fetched) in stages.iter().zip(&fetched) {
                let is_here = |length: f32| (f64::from(length) > done) & (f64::from(length) <= stage.widest);
                if lengths.values.iter().any(|&[length]| is_here(length)) {
                    let sampler = stage.sampler(fetched.get(number).tile(), cell_box);
                    let row_length = cell_box.shape()[0];
                    vectorised!(_ => {
                        for start @ [first, y, z] in cell_box.rows() {
                            let cells = bulk.row_mut(start, row_length).iter_mut().zip(lengths.row(start, row_length));
                            for (x, (bulk, &[length])) in (first..).zip(cells) {
                                if is_here(length) {
                                    let [vx, vy, vz, _] = sampler.mean([x, y, z], stage.between(length));
                                    *bulk = [vx, vy, vz];
                                }
                            }
                        }
                    });
                }
                done = stage.widest;
            }
            progress.advance(cell_box.volume());
            bulk
        },
    )
}
