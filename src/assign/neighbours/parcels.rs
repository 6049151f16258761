//! Cuts the cells around a rank's particles into parcels, and judges what each costs and where its neighbours lie.
//!
//! In even gas, the longest kernel of a cube is guessed from the counts of its octants. That is quick and tight, and
//! the few guesses that fall short are found after the assignment. Elsewhere a [`SearchRegion`] is sure to suffice.

use super::box_task::BlockTask;
use super::cost::{self, Surroundings};
use super::directory::RankDirectory;
use super::search_region::SearchRegion;
use crate::geometry::{Bounds, CellBox, Curve, Domain, Key, Point, larger, per_axis};
use crate::mesh::{BLOCK, TILE, spacing};
use crate::params::AssignmentParams;
use crate::particles::Tree;
use std::f64::consts::PI;
use std::ops::Range;

/// A guess allows for this many standard deviations of the counts, and for this much change of the density.
const DEVIATIONS: f64 = 4.2;
const GRADIENT_MARGIN: f64 = 1.03;
/// The least of eight Poisson counts lies this many standard deviations below their mean.
const LEAST_OF_EIGHT: f64 = 1.4;
/// A cube is even if its emptiest octant has this share of the mean, beyond the counts' noise.
const EVEN_SHARE: f64 = 0.4;
/// Octants with this many particles are better guessed one by one.
const ENOUGH_TO_SPLIT: usize = 128;
/// An octant with fewer particles than this may be so by chance.
const FEW_IN_OCTANT: f64 = 4.0;
/// With this much more gas within reach than its own density would give, a cube is not even.
const EVEN_CONTRAST: f64 = 2.0;
/// With this much more gas within reach than its own density would give, a block is in a void beside a clump.
const VOID_CONTRAST: f64 = 12.0;
/// In even gas, the hull of a sparse block's search region holds at most a third of this many kernels' particles.
const CLUMP_IN_NEIGHBOURS: usize = 150;
/// In cells. This far from a clump, neighbouring blocks are alike.
const FAR_FROM_CLUMP: f64 = 14.0;
/// Blocks share one search region if it holds at most this many particles for each cell.
const SPARSE_PER_CELL: f64 = 0.25;
/// A kernel from own particles that is shorter than this, in cells, needs no second opinion.
const NEAR_OWN_PARTICLES: f64 = BLOCK as f64;

pub struct Parcel {
    pub blocks: Vec<BlockTask>,
    pub search_region: SearchRegion,
    pub cost: f64,
    /// Present if it waits for the second halo: the place on the curve of the gas that it faces.
    pub facing: Option<Key>,
}

pub struct Surveyor<'a> {
    pub directory: &'a RankDirectory,
    pub tree: &'a Tree<'a>,
    pub domain: &'a Domain,
    pub curve: Curve,
    pub params: &'a AssignmentParams,
}

/// Of the kernels in a cube.
struct Estimate {
    search_region: SearchRegion,
    /// In cells.
    usual_length: f64,
    reach: f64,
    /// Where the farthest neighbours of its centre are. The nearest may be strays.
    neighbours_at: Point,
}

impl Surveyor<'_> {
    fn neighbours(&self) -> usize {
        self.params.neighbours as usize
    }

    /// For some `blocks` of one box.
    pub fn parcels(&self, blocks: Vec<BlockTask>) -> Vec<Parcel> {
        let mut parcels = Vec::new();
        if let Some(first) = blocks.first() {
            let tile = CellBox::cube(first.cells.block.map(|low| low - low % TILE), TILE);
            let level = first.level as usize;
            let start = self.curve.start(tile.lo, level);
            let all = 0..self.tree.positions.len();
            let rows = self.row_of(start, all.clone())..self.row_of(start + self.curve.length(TILE, level), all);
            self.survey(tile, rows, blocks, &mut parcels);
        }
        parcels
    }

    /// The first row `within` some whose particle is not before the `key`.
    fn row_of(&self, key: Key, within: Range<usize>) -> usize {
        within.start + self.tree.positions[within].partition_point(|&position| self.curve.key(position) < key)
    }

    /// Those of an aligned cube with some `rows`, along the curve, each with its own rows.
    fn octants(&self, cube: &CellBox, level: usize, mut rows: Range<usize>) -> Vec<(CellBox, Range<usize>)> {
        let side = (cube.hi[0] - cube.lo[0]) / 2;
        let with_rows = |octant: CellBox| {
            let end = self.row_of(
                self.curve.start(octant.lo, level) + self.curve.length(side, level),
                rows.clone(),
            );
            (octant, std::mem::replace(&mut rows.start, end)..end)
        };
        cube.tiles(side).map(with_rows).collect()
    }

    fn survey(&self, cube: CellBox, rows: Range<usize>, mut blocks: Vec<BlockTask>, parcels: &mut Vec<Parcel>) {
        let Some(first) = blocks.first() else { return };
        let level = first.level as usize;
        let side = cube.hi[0] - cube.lo[0];
        let is_block = side == BLOCK;
        let octants = self.octants(&cube, level, rows.clone());
        let centres = BlockTask::hull(&blocks).centres(spacing(level));
        let cells: usize = blocks.iter().map(|block| block.cells.cell_count()).sum();

        let least = octants.iter().map(|(_, rows)| rows.len()).min().unwrap_or(0);
        let is_worth_splitting = !is_block && rows.len() >= 8 * ENOUGH_TO_SPLIT.max(self.neighbours());
        let emptiest = (least as f64 + FEW_IN_OCTANT) / f64::from(side / 2).powi(3);
        let judged = |estimate: Estimate| (self.surroundings(centres, level, &estimate, emptiest), estimate);
        let guess = (!is_worth_splitting)
            .then(|| self.guess(centres, level, side, rows.len(), least))
            .flatten();
        let guess = guess.map(judged).filter(|(around, _)| around.contrast < EVEN_CONTRAST);
        let bound = || {
            let bound = (is_block || rows.len() < self.neighbours()).then(|| judged(self.bound(centres, level)));
            let is_thin = |around: &Surroundings| {
                around.contrast < EVEN_CONTRAST && around.count <= SPARSE_PER_CELL * cells as f64
            };
            bound.filter(|(around, estimate)| {
                let is_far =
                    side == 2 * BLOCK && estimate.usual_length >= FAR_FROM_CLUMP && around.contrast >= VOID_CONTRAST;
                is_block || is_thin(around) || is_far
            })
        };
        if let Some((around, estimate)) = guess.or_else(bound) {
            let is_beside_clump = around.contrast >= VOID_CONTRAST
                || is_block && rows.len() < self.neighbours() && self.reaches_clump(&estimate);
            // Among this rank's own particles it needs no halo at all.
            let waits = is_beside_clump && self.directory.reaches_other_ranks(&estimate.search_region);
            blocks
                .iter_mut()
                .for_each(|block| block.reach = if waits { 0.0 } else { estimate.reach });
            let within_domain = per_axis(|a| estimate.neighbours_at[a].rem_euclid(self.domain.base_cells[a].into()));
            let cost = cost::of_cells(self.params, cells, self.density_for(estimate.usual_length), around);
            let in_one_parcel = if is_beside_clump { 1 } else { blocks.len() };
            return parcels.extend(blocks.chunks(in_one_parcel).map(|some| Parcel {
                blocks: some.into(),
                search_region: estimate.search_region,
                cost: cost * some.len() as f64 / blocks.len() as f64,
                facing: waits.then(|| self.curve.key(within_domain)),
            }));
        }
        for (octant, rows) in octants {
            let within = blocks.iter().filter(|block| octant.contains(block.cells.block));
            self.survey(octant, rows, within.copied().collect(), parcels);
        }
    }

    /// Whether a sparse block's search region would have to be narrowed.
    fn reaches_clump(&self, estimate: &Estimate) -> bool {
        let hull = estimate.search_region.hull();
        self.count_within(hull) > (CLUMP_IN_NEIGHBOURS * self.neighbours()) as f64
    }

    fn count_within(&self, bounds: &Bounds) -> f64 {
        self.tree.count_within(bounds) + self.directory.count_of_others_within(bounds)
    }

    /// In particles a cell, for a kernel of `length` cells.
    fn density_for(&self, length: f64) -> f64 {
        self.neighbours() as f64 / (4.0 / 3.0 * PI * length.powi(3))
    }

    /// For a cube of `count` particles with the `least` in one octant. It has none unless that is even.
    fn guess(&self, centres: Bounds, level: usize, side: i32, count: usize, least: usize) -> Option<Estimate> {
        let mean = count as f64 / 8.0;
        let lowest = mean.min(least as f64 + LEAST_OF_EIGHT * mean.sqrt());
        if count < self.neighbours() || lowest < EVEN_SHARE * mean {
            return None;
        }
        let length_for = |in_octant: f64| (self.density_for(1.0) / in_octant).cbrt() * f64::from(side / 2);
        // A length goes as the cube root of a count.
        let noise = (1.0 / self.neighbours() as f64 + 1.0 / lowest).sqrt() / 3.0;
        let reach = length_for(lowest).mul_add(DEVIATIONS * noise, length_for(lowest)).max(1.0) * GRADIENT_MARGIN;
        Some(Estimate {
            search_region: SearchRegion::within(centres, spacing(level), reach),
            usual_length: length_for(mean),
            neighbours_at: centres.centre(),
            reach,
        })
    }

    /// From this rank's particles where they are near, and else from the outlines of all ranks.
    fn bound(&self, centres: Bounds, level: usize) -> Estimate {
        let spacing = spacing(level);
        let centre = centres.centre();
        let estimate = |search_region, length2: f64, neighbours_at| Estimate {
            search_region,
            neighbours_at,
            // Coincident particles may lie at the very centre.
            usual_length: (length2.sqrt() / spacing).max(0.1),
            reach: f64::INFINITY,
        };
        let nearest = self.tree.nearest(centre, self.neighbours());
        let own = (nearest.len() == self.neighbours()).then(|| {
            let (length2, farthest) = nearest
                .iter()
                .fold(nearest[0], |far, &near| if near.0 > far.0 { near } else { far });
            estimate(SearchRegion::around_points(centres, spacing, &nearest), length2, farthest)
        });
        match own {
            Some(own) if own.usual_length < NEAR_OWN_PARTICLES => own,
            _ => {
                let known = self.directory.known_neighbours(centre, self.neighbours());
                let length2 = known.iter().map(|bounds| bounds.farthest2(centre)).fold(0.0, larger);
                let rough = estimate(
                    SearchRegion::around_bounds(centres, spacing, &known),
                    length2,
                    known[known.len() - 1].centre(),
                );
                own.filter(|own| own.usual_length < rough.usual_length).unwrap_or(rough)
            }
        }
    }

    /// `emptiest` is the density of the emptiest part of the cells.
    fn surroundings(&self, centres: Bounds, level: usize, estimate: &Estimate, emptiest: f64) -> Surroundings {
        let around = centres.grown(estimate.usual_length.max(1.0) * spacing(level));
        let count = self.count_within(&around);
        let cells = around.volume() / spacing(level).powi(3);
        Surroundings {
            count,
            contrast: count / (cells * self.density_for(estimate.usual_length).min(emptiest)),
        }
    }
}
