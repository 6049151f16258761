//! The multi-scale search for each cell's filter length (the paper's section 2.5), and the bulk
//! velocity at given lengths.
//!
//! The radius grows until δv changes by less than a tolerance, or the sphere holds a shocked cell.

use super::pyramid::{Means, Pyramid, SHOCK_DISTANCE, SphereMean, WIDEST};
use super::spheres::{RUN, Spheres, Weighted, whole_square};
use super::wide::{CoarseStage, blend};
use crate::comm::{Comm, Progress};
use crate::geometry::{Cell, CellBox};
use crate::mesh::{Fetched, Field, Tile, spacing};
use crate::params::{Criterion, FilterMode, FilterParams};
use crate::simd::vectorised;

/// Why a search ended. Where several hold, the first counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Shock,
    Converged,
    Face,
    MaxLength,
    MaxIterations,
}

pub const STOPS: usize = 5;
/// In cells, as in the paper.
pub const FIRST_RADIUS: f64 = 3.0;

/// In base cells.
#[derive(Clone, Copy)]
pub struct Lengths {
    /// Finer cells count their radii in this length.
    pub resolution: f64,
    pub longest: f64,
}

/// The radii that the cells of one level try in turn, in its cells.
struct RadiusSchedule {
    radii: Vec<f64>,
    /// How many of them are summed on the level itself.
    near: usize,
    end: Stop,
}

impl RadiusSchedule {
    fn new(params: &FilterParams, level: usize, lengths: Lengths) -> Self {
        let longest = lengths.longest / spacing(level);
        let step = (lengths.resolution / spacing(level)).max(1.0);
        let first = if params.mode == FilterMode::Fixed {
            longest
        } else {
            longest.min(FIRST_RADIUS * step)
        };
        let grown =
            |&radius: &f64| (radius < longest).then(|| (params.growth * radius).max(radius + step).min(longest));
        let radii: Vec<f64> = std::iter::successors(Some(first), grown)
            .take(params.max_iterations as usize + 1)
            .collect();
        let end = if radii.last() == Some(&longest) {
            Stop::MaxLength
        } else {
            Stop::MaxIterations
        };
        Self {
            near: radii.partition_point(|&radius| radius <= WIDEST),
            radii,
            end,
        }
    }
}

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
    velocity: &'a Tile<[f32; 3]>,
    /// The squared distance from each cell to a shock, if shocks stop the search.
    to_shock: Option<&'a Tile<u8>>,
    /// The cells that have not stopped, each with its mean at the last radius.
    searching: Vec<(Cell, SphereMean)>,
    found: BoxLengths,
}

/// One level of the pyramid, with what its cells need to know to stop.
pub struct LevelSearch<'a> {
    pyramid: &'a Pyramid,
    grid: usize,
    schedule: RadiusSchedule,
    params: &'a FilterParams,
    progress: &'a Progress,
}

impl<'a> LevelSearch<'a> {
    pub fn new(
        pyramid: &'a Pyramid,
        level: usize,
        lengths: Lengths,
        params: &'a FilterParams,
        progress: &'a Progress,
    ) -> Self {
        Self {
            pyramid,
            grid: pyramid.grids.below_base + level,
            schedule: RadiusSchedule::new(params, level, lengths),
            params,
            progress,
        }
    }

    /// From a cell's centre, in cells.
    #[inline(always)]
    fn to_face(&self, cell: Cell) -> f64 {
        let extent = self.pyramid.grids.layouts[self.grid].extent;
        let nearest = (0..3).map(|a| cell[a].min(extent[a] - 1 - cell[a])).fold(i32::MAX, i32::min);
        if self.pyramid.grids.periodic {
            f64::INFINITY
        } else {
            f64::from(nearest) + 0.5
        }
    }

    /// Whether the search ends on `step`, where the bulk velocity went from `old` to `new`.
    #[inline(always)]
    fn stop(
        &self,
        step: usize,
        velocity: [f32; 3],
        [old, new]: [SphereMean; 2],
        shocked: bool,
        to_face: f64,
    ) -> Option<Stop> {
        let tolerance = self.params.tolerance as f32;
        let change: [f32; 3] = std::array::from_fn(|a| (new[a] - old[a]).abs());
        let allowed: [f32; 3] = std::array::from_fn(|a| tolerance * (velocity[a] - old[a]).abs());
        let norm2 = |[x, y, z]: [f32; 3]| x * x + y * y + z * z;
        let converged = match self.params.criterion {
            Criterion::Component => (change[0] <= allowed[0]) & (change[1] <= allowed[1]) & (change[2] <= allowed[2]),
            Criterion::Vector => norm2(change) <= norm2(allowed),
        };
        if (step > 0) & (shocked | converged) {
            Some(if shocked { Stop::Shock } else { Stop::Converged })
        } else if self.schedule.radii[step] >= to_face {
            Some(Stop::Face)
        } else {
            (step + 1 == self.schedule.radii.len()).then_some(self.schedule.end)
        }
    }

    /// Collective. The lengths of this rank's boxes.
    pub fn search(&self, comm: &Comm, velocity: &Field<[f32; 3]>) -> Vec<BoxLengths> {
        let spheres = Spheres::new(&self.schedule.radii[..self.schedule.near]);
        let stages = CoarseStage::all(comm, self.pyramid, self.grid);
        let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
        let regions = self.pyramid.grids.layouts[self.grid].own_boxes();
        self.pyramid
            .around(comm, self.grid, regions, &spheres, |number, weighted, to_shock| {
                let region = regions[number];
                let mut search = BoxSearch {
                    velocity: &velocity[number],
                    to_shock,
                    searching: Vec::new(),
                    found: BoxLengths {
                        bulk: Tile::zeroed(region),
                        length: Tile::zeroed(region),
                        stops: [0; STOPS],
                    },
                };
                self.search_near(&mut search, &spheres, weighted);
                self.search_wide(&mut search, &stages, &fetched, number);
                assert!(search.searching.is_empty(), "the pyramid reaches the last radius");
                self.progress.advance(region.volume());
                search.found
            })
    }

    /// Tries the radii that are summed on the level itself.
    fn search_near(&self, search: &mut BoxSearch, spheres: &Spheres, weighted: &Tile<Weighted>) {
        let region = search.velocity.region;
        let radii = &self.schedule.radii[..self.schedule.near];
        if radii.is_empty() {
            return search.searching.extend(region.cells().map(|cell| (cell, [0.0; 4])));
        }
        let squares: Vec<i32> = radii.iter().map(|&radius| whole_square(radius)).collect();
        spheres.visit(weighted, region, &mut |[first, y, z], means| {
            for (lane, x) in (first..region.hi[0]).take(RUN).enumerate() {
                let place = region.offset([x, y, z]);
                let velocity = search.velocity.values[place];
                let to_face = self.to_face([x, y, z]);
                let to_shock2 = search.to_shock.map_or(i32::MAX, |squares| squares.values[place].into());
                let ends = |step: usize| {
                    let pair = [means[step.max(1) - 1][lane], means[step][lane]];
                    Some((step, self.stop(step, velocity, pair, to_shock2 <= squares[step], to_face)?))
                };
                match (0..radii.len()).find_map(ends) {
                    Some((step, stop)) => search.found.record(place, radii[step], means[step][lane], stop),
                    None => search.searching.push(([x, y, z], means[radii.len() - 1][lane])),
                }
            }
        });
    }

    /// Tries the wider radii, on one coarser grid after another. `number` is that of the box.
    fn search_wide(&self, search: &mut BoxSearch, stages: &[CoarseStage], fetched: &[Fetched<Means>], number: usize) {
        let region = search.velocity.region;
        let radii = &self.schedule.radii;
        let mut next = self.schedule.near;
        for (stage, fetched) in stages.iter().zip(fetched) {
            if search.searching.is_empty() {
                break;
            }
            let steps: Vec<_> = (next..radii.len())
                .take_while(|&step| radii[step] <= stage.widest)
                .map(|step| (step, stage.between(radii[step] as f32)))
                .collect();
            next += steps.len();
            let sampler = stage.sampler(fetched.get(number).tile(), region);
            let cells = std::mem::take(&mut search.searching);
            vectorised!(_ => 'cells: for &(cell, mut old) in &cells {
                let place = region.offset(cell);
                let to_face = self.to_face(cell);
                let mut profile = sampler.at(cell);
                for &(step, between) in &steps {
                    let new = profile.mean(between);
                    let shocked = search.to_shock.is_some() && stage.holds_shock(radii[step], new[SHOCK_DISTANCE]);
                    if let Some(stop) = self.stop(step, search.velocity.values[place], [old, new], shocked, to_face) {
                        search.found.record(place, radii[step], new, stop);
                        continue 'cells;
                    }
                    old = new;
                }
                search.searching.push((cell, old));
            });
        }
    }

    /// Collective. The bulk velocity at `lengths`, which are in cells and within the schedule's range.
    pub fn bulk_at(&self, comm: &Comm, lengths: &Field<[f32; 1]>) -> Field<[f32; 3]> {
        let mut radii = self.schedule.radii[..self.schedule.near].to_vec();
        if self.schedule.near < self.schedule.radii.len() && radii.last().is_some_and(|&last| last < WIDEST) {
            radii.push(WIDEST);
        }
        let spheres = Spheres::new(&radii);
        let stages = CoarseStage::all(comm, self.pyramid, self.grid);
        let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
        let radii: Vec<f32> = radii.iter().map(|&radius| radius as f32).collect();
        let is_near = |length: f32| !radii.is_empty() && (length <= WIDEST as f32 || stages.is_empty());
        let regions: &[CellBox] = self.pyramid.grids.layouts[self.grid].own_boxes();
        self.pyramid.around(comm, self.grid, regions, &spheres, |number, weighted, _| {
            let region = regions[number];
            let lengths = &lengths[number];
            let mut bulk = Tile::<[f32; 3]>::zeroed(region);
            if lengths.values.iter().any(|&[length]| is_near(length)) {
                let needed = |column: CellBox| {
                    let rows = column.rows().flat_map(|start| lengths.row(start, column.shape()[0]));
                    let longest = rows.fold(
                        0.0,
                        |longest, &[length]| if length > longest && is_near(length) { length } else { longest },
                    );
                    if longest > 0.0 {
                        radii.len().min(radii.partition_point(|&radius| radius < longest) + 1)
                    } else {
                        0
                    }
                };
                spheres.visit_some(weighted, region, &needed, &mut |[first, y, z], means| {
                    for (lane, x) in (first..region.hi[0]).take(RUN).enumerate() {
                        let [length] = lengths[[x, y, z]];
                        let outer = radii.iter().filter(|&&radius| radius < length).count().min(radii.len() - 1);
                        let inner = outer.max(1) - 1;
                        let share = if inner == outer {
                            0.0
                        } else {
                            (length - radii[inner]) / (radii[outer] - radii[inner])
                        };
                        let [vx, vy, vz, _] = blend(means[inner][lane], means[outer][lane], share);
                        bulk[[x, y, z]] = [vx, vy, vz];
                    }
                });
            }
            let mut wide: Vec<Cell> = region
                .cells()
                .zip(&lengths.values)
                .filter(|(_, length)| !is_near(length[0]))
                .map(|(cell, _)| cell)
                .collect();
            for (stage, fetched) in stages.iter().zip(&fetched) {
                let here: Vec<Cell> = wide
                    .extract_if(.., |cell| f64::from(lengths[*cell][0]) <= stage.widest)
                    .collect();
                if !here.is_empty() {
                    let sampler = stage.sampler(fetched.get(number).tile(), region);
                    vectorised!(_ => for &cell in &here {
                        let [vx, vy, vz, _] = sampler.at(cell).mean(stage.between(lengths[cell][0]));
                        bulk[cell] = [vx, vy, vz];
                    });
                }
            }
            self.progress.advance(region.volume());
            bulk
        })
    }
}

impl BoxLengths {
    #[inline(always)]
    fn record(&mut self, place: usize, radius: f64, [x, y, z, _]: SphereMean, stop: Stop) {
        self.bulk.values[place] = [x, y, z];
        self.length.values[place] = [radius as f32];
        self.stops[stop as usize] += 1;
    }
}
