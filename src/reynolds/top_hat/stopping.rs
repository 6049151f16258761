//! When the multi-scale search ends, for eight cells at once: δv changes by less than a tolerance, the
//! sphere holds a shocked cell or reaches a face, or the radii run out.

use super::discs::RUN;
use super::pyramid::{SphereMean, WIDEST};
use crate::mesh::spacing;
use crate::params::{Criterion, FilterMethod, FilterMode};
use fearless_simd::{f32x8, f32x16, i32x8, mask32x8, prelude::*};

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
    /// The fixed length, or the search's limit.
    pub longest: f64,
}

/// The radii that the cells of one level try in turn, in its cells, and when they have converged.
pub struct RadiusSchedule {
    pub radii: Vec<f64>,
    /// How many of them are summed on the level itself.
    pub near: usize,
    end: Stop,
    tolerance: f32,
    criterion: Criterion,
}

impl RadiusSchedule {
    pub fn new(params: &FilterMethod, level: usize, lengths: Lengths) -> Self {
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
            tolerance: params.tolerance as f32,
            criterion: params.criterion,
        }
    }
}

/// The search in a run of cells, one in each lane.
pub struct Lanes<S: Simd> {
    pub searching: mask32x8<S>,
    pub velocity: [f32x8<S>; 3],
    /// The whole cells between each cell and the nearest face.
    pub to_face: i32x8<S>,
    /// The last radius that each lane tried, and its mean there.
    pub length: f32x8<S>,
    pub bulk: [f32x8<S>; 3],
}

/// A vector for each of the four numbers of some means.
#[inline(always)]
pub fn by_component<S: Simd>(simd: S, means: &[SphereMean; RUN]) -> [f32x8<S>; 4] {
    let (first, second) = means.as_flattened().split_at(16);
    let (even, odd) = f32x16::from_slice(simd, first).deinterleave(f32x16::from_slice(simd, second));
    let (x, z) = even.split().0.deinterleave(even.split().1);
    let (y, w) = odd.split().0.deinterleave(odd.split().1);
    [x, y, z, w]
}

impl<S: Simd> Lanes<S> {
    /// Tries the radius of `step`, whose means are `new`, and counts the lanes that it ends in `stops`.
    #[inline(always)]
    pub fn try_radius(
        &mut self,
        schedule: &RadiusSchedule,
        step: usize,
        new: [f32x8<S>; 3],
        shocked: mask32x8<S>,
        stops: &mut [u64; STOPS],
    ) {
        let radius = schedule.radii[step];
        let converged = self.converged(schedule, new);
        self.length = self
            .searching
            .select(f32x8::splat(self.length.simd, radius as f32), self.length);
        for (bulk, new) in self.bulk.iter_mut().zip(new) {
            *bulk = self.searching.select(new, *bulk);
        }
        if step > 0 {
            self.end(shocked, Stop::Shock, stops);
            self.end(converged, Stop::Converged, stops);
        }
        self.end(self.to_face.simd_lt((radius + 0.5) as i32), Stop::Face, stops);
        if step + 1 == schedule.radii.len() {
            self.end(self.searching, schedule.end, stops);
        }
    }

    #[inline(always)]
    fn end(&mut self, lanes: mask32x8<S>, stop: Stop, stops: &mut [u64; STOPS]) {
        stops[stop as usize] += u64::from((self.searching & lanes).to_bitmask().count_ones());
        self.searching &= !lanes;
    }

    #[inline(always)]
    fn converged(&self, schedule: &RadiusSchedule, new: [f32x8<S>; 3]) -> mask32x8<S> {
        let mut change = new;
        let mut allowed = new;
        for a in 0..3 {
            change[a] = (new[a] - self.bulk[a]).abs();
            allowed[a] = (self.velocity[a] - self.bulk[a]).abs() * schedule.tolerance;
        }
        match schedule.criterion {
            Criterion::Component => {
                change[0].simd_le(allowed[0]) & change[1].simd_le(allowed[1]) & change[2].simd_le(allowed[2])
            }
            Criterion::Vector => norm2(change).simd_le(norm2(allowed)),
        }
    }
}

#[inline(always)]
fn norm2<S: Simd>([x, y, z]: [f32x8<S>; 3]) -> f32x8<S> {
    x * x + y * y + z * z
}
