//! The multi-scale search for each cell's filter length (the paper's section 2.5). The radius grows from
//! the spheres that are summed on the cell's own level to those that are interpolated from coarser grids.

use super::discs::{RUN, Weighted};
use super::pyramid::{Means, Pyramid, SHARED_RADII, SHOCK_DISTANCE};
use super::spheres::Spheres;
use super::stopping::{Lanes, RadiusSchedule, STOPS, by_component};
use super::wide::{CoarseStage, RadiusWeights};
use crate::comm::{Comm, Progress};
use crate::geometry::Cell;
use crate::mesh::{Fetched, Field, Tile};
use crate::simd::vectorised;
use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*};

/// The outcome for one box.
#[derive(Default)]
pub struct BoxLengths {
    pub bulk: Tile<[f32; 3]>,
    /// In cells of the level.
    pub length: Tile<[f32; 1]>,
    pub stops: [u64; STOPS],
}

/// The search in one box.
struct BoxSearch<'a> {
    schedule: &'a RadiusSchedule,
    /// The cells of the level, unless it wraps around.
    within_faces: Option<Cell>,
    velocity: &'a Tile<[f32; 3]>,
    /// The cells that have not stopped. `found` holds their means at the last radius.
    searching: Vec<Cell>,
    found: BoxLengths,
}

/// Collective. The lengths of this rank's boxes on one grid of the pyramid. Their bulk velocities are
/// empty unless it `keeps_bulk`.
pub fn search(
    comm: &Comm,
    pyramid: &Pyramid,
    grid: usize,
    schedule: &RadiusSchedule,
    velocity: &Field<[f32; 3]>,
    keeps_bulk: bool,
    progress: &Progress,
) -> Vec<BoxLengths> {
    let spheres = Spheres::new(&schedule.radii[..schedule.near]);
    let stages = CoarseStage::all(comm, pyramid, grid);
    let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
    let layout = &pyramid.grids.layouts[grid];
    let boxes = layout.own_boxes();
    pyramid.around(comm, grid, boxes, &spheres.supports(boxes), |number, weighted, to_shock| {
        let cell_box = boxes[number];
        let mut search = BoxSearch {
            schedule,
            within_faces: (!pyramid.grids.periodic).then_some(layout.extent),
            velocity: &velocity[number],
            searching: Vec::with_capacity(cell_box.volume()),
            found: BoxLengths {
                bulk: Tile::zeroed(cell_box),
                length: Tile::zeroed(cell_box),
                stops: [0; STOPS],
            },
        };
        search.near(&spheres, weighted, to_shock);
        search.wide(&stages, &fetched, number, pyramid.has_shocks());
        assert!(search.searching.is_empty(), "the pyramid reaches the last radius");
        progress.advance(cell_box.volume());
        if !keeps_bulk {
            search.found.bulk = Tile::default();
        }
        search.found
    })
}

impl BoxSearch<'_> {
    /// Tries the radii that are summed on the level itself. `to_shock` holds the squared distance from each cell to a shock.
    fn near(&mut self, spheres: &Spheres, weighted: &Tile<Weighted>, to_shock: Option<&Tile<u8>>) {
        let cell_box = self.velocity.cell_box;
        if spheres.count() == 0 {
            return self.searching.extend(cell_box.cells());
        }
        spheres.visit(weighted, cell_box, &mut |[first, y, z], means| {
            let cells: [Cell; RUN] = std::array::from_fn(|lane| [first + lane as i32, y, z]);
            let cells = &cells[..RUN.min((cell_box.hi[0] - first) as usize)];
            let mut to_shock2 = [i32::MAX; RUN];
            if let Some(to_shock) = to_shock {
                let row = to_shock.row(cells[0], cells.len());
                to_shock2.iter_mut().zip(row).for_each(|(lane, &square)| *lane = square.into());
            }
            vectorised!(simd => {
                let mut lanes = self.load(simd, cells);
                for (step, (means, &square)) in means.iter().zip(&spheres.discs.squares).enumerate() {
                    let [x, y, z, _] = by_component(simd, means);
                    let shocked = i32x8::from_slice(simd, &to_shock2).simd_le(square);
                    lanes.try_radius(self.schedule, step, [x, y, z], shocked, &mut self.found.stops);
                }
                self.store(cells, &lanes);
            });
        });
    }

    /// Tries the wider radii, on one coarser grid after another. `number` is that of the box.
    fn wide(&mut self, stages: &[CoarseStage], fetched: &[Fetched<Means>], number: usize, has_shocks: bool) {
        let radii = &self.schedule.radii;
        let mut next = self.schedule.near;
        for (stage, fetched) in stages.iter().zip(fetched) {
            if self.searching.is_empty() {
                break;
            }
            let steps: Vec<_> = (next..radii.len())
                .take_while(|&step| radii[step] <= stage.widest)
                .map(|step| (step, stage.between(radii[step] as f32)))
                .collect();
            next += steps.len();
            let sampler = stage.sampler(fetched.get(number).tile(), self.velocity.cell_box);
            let searching = std::mem::take(&mut self.searching);
            let mut shared = [[[0.0; 4]; RUN]; SHARED_RADII.len()];
            vectorised!(simd => {
                for cells in searching.chunks(RUN) {
                    for (lane, &cell) in cells.iter().enumerate() {
                        for (run, mean) in shared.iter_mut().zip(sampler.all_spheres(cell)) {
                            run[lane] = mean;
                        }
                    }
                    let mut lanes = self.load(simd, cells);
                    for &(step, RadiusWeights { sphere, share }) in &steps {
                        let mut new = by_component(simd, &shared[sphere]);
                        for (inner, outer) in new.iter_mut().zip(by_component(simd, &shared[sphere + 1])) {
                            *inner += (outer - *inner) * share;
                        }
                        let shocked = if has_shocks {
                            stage.holds_shock(radii[step], new[SHOCK_DISTANCE])
                        } else {
                            mask32x8::splat(simd, false)
                        };
                        lanes.try_radius(self.schedule, step, [new[0], new[1], new[2]], shocked, &mut self.found.stops);
                        if lanes.searching.all_false() {
                            break;
                        }
                    }
                    self.store(cells, &lanes);
                }
            });
        }
    }

    /// Takes up the search in at most a run of `cells`.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, cells: &[Cell]) -> Lanes<S> {
        let mut velocity = [[0.0; RUN]; 3];
        let mut bulk = velocity;
        let mut indices = [[0; RUN]; 3];
        for (lane, &cell) in cells.iter().enumerate().take(RUN) {
            let place = self.velocity.cell_box.offset(cell);
            for a in 0..3 {
                velocity[a][lane] = self.velocity.values[place][a];
                bulk[a][lane] = self.found.bulk.values[place][a];
                indices[a][lane] = cell[a];
            }
        }
        let zero = f32x8::splat(simd, 0.0);
        let mut lanes = Lanes {
            searching: mask32x8::from_bitmask(simd, (1 << cells.len()) - 1),
            velocity: [zero; 3],
            to_face: i32x8::splat(simd, i32::MAX),
            length: zero,
            bulk: [zero; 3],
        };
        for a in 0..3 {
            lanes.velocity[a] = f32x8::from_slice(simd, &velocity[a]);
            lanes.bulk[a] = f32x8::from_slice(simd, &bulk[a]);
            if let Some(extent) = self.within_faces {
                let index = i32x8::from_slice(simd, &indices[a]);
                lanes.to_face = lanes.to_face.min(index).min(-index + (extent[a] - 1));
            }
        }
        lanes
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, cells: &[Cell], lanes: &Lanes<S>) {
        let [x, y, z] = [lanes.bulk[0].to_array(), lanes.bulk[1].to_array(), lanes.bulk[2].to_array()];
        let length = lanes.length.to_array();
        let searching = lanes.searching.to_bitmask();
        let mut count = self.searching.len();
        self.searching.resize(count + RUN, [0; 3]);
        for (lane, &cell) in cells.iter().enumerate().take(RUN) {
            let place = self.velocity.cell_box.offset(cell);
            self.found.bulk.values[place] = [x[lane], y[lane], z[lane]];
            self.found.length.values[place] = [length[lane]];
            // The next cell overwrites one that has stopped, which spares a branch.
            self.searching[count] = cell;
            count += (searching >> lane & 1) as usize;
        }
        self.searching.truncate(count);
    }
}
