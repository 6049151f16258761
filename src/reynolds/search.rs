//! The search for each cell's filter length, and the bulk velocity at given lengths.

use super::pyramid::{Pyramid, WIDEST};
use super::spheres::{RUN, Spheres, whole_square};
use super::wide::{Stage, blend};
use crate::comm::{Comm, Progress};
use crate::geometry::{Cell, CellBox};
use crate::mesh::{Field, Tile, spacing};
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

/// The radii that the cells of one level try in turn, in its cells.
struct Ladder {
    radii: Vec<f64>,
    /// How many of them are summed on the level itself.
    near: usize,
    end: Stop,
}

impl Ladder {
    fn new(params: &FilterParams, longest: f64) -> Self {
        let first = if params.mode == FilterMode::Fixed { longest } else { longest.min(3.0) };
        let grown = |&radius: &f64| (radius < longest).then(|| (params.growth * radius).max(radius + 1.0).min(longest));
        let radii: Vec<f64> =
            std::iter::successors(Some(first), grown).take(params.max_iterations as usize + 1).collect();
        let end = if radii.last() == Some(&longest) { Stop::MaxLength } else { Stop::MaxIterations };
        Self { near: radii.partition_point(|&radius| radius <= WIDEST), radii, end }
    }
}

/// The outcome for one box.
#[derive(Default)]
pub struct Found {
    pub bulk: Tile<[f32; 3]>,
    /// In cells of the level.
    pub length: Tile<[f32; 1]>,
    pub stops: [u64; STOPS],
}

/// One level of the pyramid, with what its cells need to know to stop.
pub struct Level<'a> {
    pyramid: &'a Pyramid,
    grid: usize,
    ladder: Ladder,
    params: &'a FilterParams,
    progress: &'a Progress,
}

impl<'a> Level<'a> {
    /// For a level of the mesh, and lengths of up to `longest` base cells.
    pub fn new(
        pyramid: &'a Pyramid,
        level: usize,
        longest: f64,
        params: &'a FilterParams,
        progress: &'a Progress,
    ) -> Self {
        Self {
            pyramid,
            grid: pyramid.below_base + level,
            ladder: Ladder::new(params, longest / spacing(level)),
            params,
            progress,
        }
    }

    /// From a cell's centre, in cells.
    #[inline(always)]
    fn to_face(&self, cell: Cell) -> f64 {
        let extent = self.pyramid.layouts[self.grid].extent;
        let nearest = (0..3).map(|a| cell[a].min(extent[a] - 1 - cell[a])).fold(i32::MAX, i32::min);
        if self.pyramid.periodic { f64::INFINITY } else { f64::from(nearest) + 0.5 }
    }

    /// Whether the search ends on `rung`, where the bulk velocity went from `old` to `new`.
    #[inline(always)]
    fn stop(
        &self,
        rung: usize,
        velocity: [f32; 3],
        [old, new]: [[f32; 4]; 2],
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
        if (rung > 0) & (shocked | converged) {
            Some(if shocked { Stop::Shock } else { Stop::Converged })
        } else if self.ladder.radii[rung] >= to_face {
            Some(Stop::Face)
        } else {
            (rung + 1 == self.ladder.radii.len()).then_some(self.ladder.end)
        }
    }

    pub fn search(&self, comm: &Comm, velocity: &Field<[f32; 3]>) -> Vec<Found> {
        let (radii, near) = (&self.ladder.radii, self.ladder.near);
        let (spheres, stages) = (Spheres::new(&radii[..near]), Stage::all(comm, self.pyramid, self.grid));
        let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
        let squares: Vec<i32> = radii[..near].iter().map(|&radius| whole_square(radius)).collect();
        let regions = self.pyramid.layouts[self.grid].own_boxes();
        self.pyramid.around(comm, self.grid, regions, &spheres, |number, weighted, to_shock| {
            let (region, velocity) = (regions[number], &velocity[number].values);
            let mut found = Found { bulk: Tile::zeroed(region), length: Tile::zeroed(region), stops: [0; STOPS] };
            let mut searching: Vec<(Cell, [f32; 4])> = Vec::new();
            spheres.visit(weighted, region, &mut |[first, y, z], means| {
                for (lane, x) in (first..region.hi[0]).take(RUN).enumerate() {
                    let (place, to_face) = (region.offset([x, y, z]), self.to_face([x, y, z]));
                    let to_shock2 = to_shock.map_or(i32::MAX, |squares| squares.values[place].into());
                    let pair = |rung: usize| [means[rung.max(1) - 1][lane], means[rung][lane]];
                    let ends = |rung: usize| {
                        Some((rung, self.stop(rung, velocity[place], pair(rung), to_shock2 <= squares[rung], to_face)?))
                    };
                    match (0..near).find_map(ends) {
                        Some((rung, stop)) => found.record(place, radii[rung], means[rung][lane], stop),
                        None => searching.push(([x, y, z], means[near - 1][lane])),
                    }
                }
            });
            let mut next = near;
            for (stage, fetched) in stages.iter().zip(&fetched) {
                let rungs: Vec<_> = (next..radii.len())
                    .take_while(|&rung| radii[rung] <= stage.widest)
                    .map(|rung| (rung, stage.between(radii[rung] as f32)))
                    .collect();
                next += rungs.len();
                if searching.is_empty() {
                    break;
                }
                let sampler = stage.sampler(fetched.get(number).tile(), region);
                vectorised!(_ => {
                    let mut still_searching = Vec::new();
                    'cells: for &(cell, mut old) in &searching {
                        let (place, to_face, mut profile) = (region.offset(cell), self.to_face(cell), sampler.at(cell));
                        for &(rung, between) in &rungs {
                            let new = profile.mean(between);
                            let shocked = to_shock.is_some() && stage.holds_shock(radii[rung], new[3]);
                            if let Some(stop) = self.stop(rung, velocity[place], [old, new], shocked, to_face) {
                                found.record(place, radii[rung], new, stop);
                                continue 'cells;
                            }
                            old = new;
                        }
                        still_searching.push((cell, old));
                    }
                    searching = still_searching;
                });
            }
            assert!(searching.is_empty(), "the pyramid reaches the last radius");
            self.progress.advance(region.volume());
            found
        })
    }

    /// The bulk velocity at `lengths`, which are in cells and within the ladder's range.
    pub fn bulk_at(&self, comm: &Comm, lengths: &Field<[f32; 1]>) -> Field<[f32; 3]> {
        let mut radii = self.ladder.radii[..self.ladder.near].to_vec();
        if self.ladder.near < self.ladder.radii.len() && radii.last().is_some_and(|&last| last < WIDEST) {
            radii.push(WIDEST);
        }
        let (spheres, stages) = (Spheres::new(&radii), Stage::all(comm, self.pyramid, self.grid));
        let fetched: Vec<_> = stages.iter().map(|stage| stage.fetch(comm)).collect();
        let radii: Vec<f32> = radii.iter().map(|&radius| radius as f32).collect();
        let is_near = |length: f32| !radii.is_empty() && (length <= WIDEST as f32 || stages.is_empty());
        let regions: &[CellBox] = self.pyramid.layouts[self.grid].own_boxes();
        self.pyramid.around(comm, self.grid, regions, &spheres, |number, weighted, _| {
            let (region, lengths) = (regions[number], &lengths[number]);
            let mut bulk = Tile::<[f32; 3]>::zeroed(region);
            if lengths.values.iter().any(|&[length]| is_near(length)) {
                spheres.visit(weighted, region, &mut |[first, y, z], means| {
                    for (lane, x) in (first..region.hi[0]).take(RUN).enumerate() {
                        let [length] = lengths[[x, y, z]];
                        let outer = radii.iter().filter(|&&radius| radius < length).count().min(radii.len() - 1);
                        let inner = outer.max(1) - 1;
                        let share =
                            if inner == outer { 0.0 } else { (length - radii[inner]) / (radii[outer] - radii[inner]) };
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
                let here: Vec<Cell> =
                    wide.extract_if(.., |cell| f64::from(lengths[*cell][0]) <= stage.widest).collect();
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

impl Found {
    #[inline(always)]
    fn record(&mut self, place: usize, radius: f64, [x, y, z, _]: [f32; 4], stop: Stop) {
        (self.bulk.values[place], self.length.values[place]) = ([x, y, z], [radius as f32]);
        self.stops[stop as usize] += 1;
    }
}
