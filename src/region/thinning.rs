//! Which particles around a region are loaded, and how many each stands for.
//!
//! All gas in the region and a margin is kept. Beyond it, space is cut into nested cubic shells, and
//! each shell into sectors. Each sector keeps a budget of particles, chosen at random, whose masses
//! and weights are multiplied by the inverse of that chance. So the spacing of the particles grows in
//! proportion to the distance, and gas that is sparse already is left alone.

use super::Region;
use crate::comm::Comm;
use crate::geometry::{Point, per_axis};
use crate::snapshot::{Draw, GasSample};

/// Each shell is √2 times as wide as the one within it, so these span more than any mesh can.
const SHELLS: usize = 64;
/// A quarter of each face of the cube, so that a clump cannot take a whole shell's budget.
const SECTORS: usize = 24;
/// A sector keeps from once to twice its budget. With this one the particles are about a twentieth of
/// their distance apart.
const LEAST_BUDGET: u64 = 1000;
/// A budget of this share of the region's particles keeps the error in step with the resolution.
const REGION_PER_BUDGET: u64 = 400;
/// The margin is at least this share of a half side, and at most a whole one.
const LEAST_MARGIN: f64 = 0.25;
/// Between those it spans the cells from which refinement can reach into the region ...
const MARGIN_IN_BASE_CELLS: f64 = 6.0;
/// ... unless the gas is so dense that such cells are no more than this many particle spacings.
const MARGIN_IN_SPACINGS: f64 = 16.0;

pub struct Thinning {
    pub region: Region,
    /// Along each axis it is then kept from `LEAST_MARGIN` of the half side to the longest half side.
    pub margin: f64,
    /// About how many particles are kept in all.
    pub kept: u64,
    /// The region with its margin.
    core: Region,
    /// For each shell and sector: one particle in 2 to this power is kept.
    halvings: Vec<u32>,
}

impl Thinning {
    /// Collective. `base_cell` is the side of the base cells of a run on the whole domain.
    pub fn plan(comm: &Comm, region: Region, sample: &GasSample, margin: Option<f64>, base_cell: f64) -> Self {
        let in_region = sample.estimate(comm, |position| region.contains(position));
        let spacing = (region.bounds().volume() / in_region.max(1) as f64).cbrt();
        let margin = margin.unwrap_or((MARGIN_IN_BASE_CELLS * base_cell).min(MARGIN_IN_SPACINGS * spacing));
        let widest = region.half_sides.into_iter().fold(0.0, f64::max);
        let half_sides = region.half_sides.map(|half| half + margin.clamp(LEAST_MARGIN * half, widest));
        let mut thinning = Self {
            region,
            margin,
            kept: 0,
            core: Region { half_sides, ..region },
            halvings: Vec::new(),
        };
        let mut counts = vec![0; SHELLS * SECTORS];
        for sector in sample
            .particles
            .iter()
            .filter_map(|particle| thinning.sector(particle.position))
        {
            counts[sector] += 1 << sample.halvings;
        }
        comm.sum_in_place(&mut counts);
        let budget = LEAST_BUDGET.max(in_region / REGION_PER_BUDGET);
        thinning.halvings = counts.iter().map(|count| (count / budget).max(1).ilog2()).collect();
        let left_out = counts
            .iter()
            .zip(&thinning.halvings)
            .map(|(count, halvings)| count - (count >> halvings));
        thinning.kept = sample.estimate(comm, |_| true) - left_out.sum::<u64>();
        thinning
    }

    /// Absent within the margin.
    #[inline]
    fn sector(&self, position: Point) -> Option<usize> {
        let offset = self.core.offset(position);
        let [x, y, z] = per_axis(|a| (offset[a] / self.core.half_sides[a]).powi(2));
        let (distance2, axis) = if x >= y && x >= z {
            (x, 0)
        } else if y >= z {
            (y, 1)
        } else {
            (z, 2)
        };
        let octant: usize = (0..3).map(|a| usize::from(offset[a] < 0.0) << a).sum();
        (distance2 > 1.0).then(|| ((distance2 as u64).ilog2() as usize * 3 + axis) * 8 + octant)
    }

    /// How many particles the one with this `index` stands for, or 0 if it is left out.
    #[inline]
    pub fn multiplicity(&self, index: u64, position: Point) -> u64 {
        let halvings = self.sector(position).map_or(0, |sector| self.halvings[sector]);
        u64::from(Draw::Thinning.keeps(index, halvings)) << halvings
    }

    pub fn leaves_any_out(&self) -> bool {
        self.halvings.iter().any(|&halvings| halvings > 0)
    }
}
