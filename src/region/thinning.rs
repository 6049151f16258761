//! Which particles around a region are loaded, and how many each stands for.
//!
//! All gas in the region and a margin is kept. Beyond it, space is cut into nested cubic shells, and
//! each shell into sectors. Each sector keeps a budget of particles, chosen at random, whose masses
//! and weights are multiplied by the inverse of that chance. So the spacing of the particles grows in
//! proportion to the distance, and gas that is sparse already is left alone.

use super::Region;
use crate::comm::Comm;
use crate::geometry::{Bounds, Point, per_axis};
use crate::snapshot::{Draw, GasSample};
use crate::tasks;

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
/// Bounds the memory that their counts take.
const REGIONS_AT_ONCE: usize = 256;

pub struct Thinning {
    pub region: Region,
    /// Along each axis it is then kept from `LEAST_MARGIN` of the half side to the longest half side.
    pub margin: f64,
    /// About how many particles lie in the region, and how many are kept in all.
    pub in_region: u64,
    pub kept: u64,
    /// The region with its margin.
    core: Region,
    /// For each shell and sector: one particle in 2 to this power is kept.
    halvings: Vec<u8>,
}

impl Thinning {
    /// Collective. For each of some `regions`, with the margin that the user has given it. `base_cell` is the side of the
    /// base cells of a run on the whole domain.
    pub fn plan(comm: &Comm, regions: &[(Region, Option<f64>)], sample: &GasSample, base_cell: f64) -> Vec<Self> {
        let positions = || sample.particles.iter().map(|particle| particle.position);
        let mut thinnings = Vec::new();
        for regions in regions.chunks(REGIONS_AT_ONCE) {
            let mut in_regions = tasks::map(regions, |(region, _)| {
                (positions().filter(|&position| region.contains(position)).count() as u64) << sample.halvings
            });
            comm.sum_in_place(&mut in_regions);
            let unthinned = |(&(region, margin), in_region)| Self::unthinned(region, margin, in_region, base_cell);
            let unthinned: Vec<Self> = regions.iter().zip(in_regions).map(unthinned).collect();
            let mut counts = tasks::map(&unthinned, |thinning| {
                let mut counts = [0; SHELLS * SECTORS];
                for sector in positions().filter_map(|position| thinning.sector(position)) {
                    counts[sector] += 1 << sample.halvings;
                }
                counts
            });
            comm.sum_in_place(counts.as_flattened_mut());
            let thinned = unthinned.into_iter().zip(&counts);
            thinnings.extend(thinned.map(|(thinning, counts)| thinning.for_counts(counts, sample.in_domain)));
        }
        thinnings
    }

    fn unthinned(region: Region, margin: Option<f64>, in_region: u64, base_cell: f64) -> Self {
        let spacing = (region.bounds().volume() / in_region.max(1) as f64).cbrt();
        let margin = margin.unwrap_or((MARGIN_IN_BASE_CELLS * base_cell).min(MARGIN_IN_SPACINGS * spacing));
        let widest = region.half_sides.into_iter().fold(0.0, f64::max);
        let half_sides = region.half_sides.map(|half| half + margin.clamp(LEAST_MARGIN * half, widest));
        Self {
            region,
            margin,
            in_region,
            kept: 0,
            core: Region { half_sides, ..region },
            halvings: Vec::new(),
        }
    }

    /// With the `counts` of particles in its sectors.
    fn for_counts(self, counts: &[u64], in_domain: u64) -> Self {
        let budget = LEAST_BUDGET.max(self.in_region / REGION_PER_BUDGET);
        let halvings: Vec<u8> = counts.iter().map(|count| (count / budget).max(1).ilog2() as u8).collect();
        let left_out = counts
            .iter()
            .zip(&halvings)
            .map(|(count, halvings)| count - (count >> halvings));
        Self { kept: in_domain - left_out.sum::<u64>(), halvings, ..self }
    }

    /// Bounds around the margin and around each sector, with the halvings there. They may pass a periodic face.
    pub(super) fn zones(&self) -> impl Iterator<Item = (Bounds, u8)> {
        let Region { centre, half_sides, period } = self.core;
        let of_sector = move |(sector, &halvings): (usize, &u8)| {
            let shell = sector / SECTORS;
            let [inner, outer] = [shell, shell + 1].map(|shell| (shell as f64).exp2().sqrt());
            let nearest = per_axis(|a| if a == sector / 8 % 3 { inner * half_sides[a] } else { 0.0 });
            let farthest =
                per_axis(|a| (outer * half_sides[a]).min(period.map_or(f64::INFINITY, |period| 0.5 * period[a])));
            let corner =
                |offset: Point| per_axis(|a| centre[a] + if sector >> a & 1 == 1 { -offset[a] } else { offset[a] });
            let exists = (0..3).all(|a| nearest[a] <= farthest[a] * (1.0 + 1e-9));
            exists.then(|| (Bounds::around(&[corner(nearest), corner(farthest)]), halvings))
        };
        self.halvings
            .iter()
            .enumerate()
            .filter_map(of_sector)
            .chain([(self.core.bounds(), 0)])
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
        u64::from(Draw::Thinning.keeps(index, halvings.into())) << halvings
    }

    pub fn leaves_any_out(&self) -> bool {
        self.halvings.iter().any(|&halvings| halvings > 0)
    }
}
