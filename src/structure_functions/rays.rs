//! The pairs of points. A ray starts anywhere in the volume, has any direction, and gives a pair for each separation.
//!
//! The starts are independent, but are drawn in the order of a Morton curve, as the sums of exponential gaps. So a
//! bundle of rays is compact, and its points share few boxes of the mesh.

use crate::geometry::{Bounds, Domain, Point, per_axis};
use rand::{Rng, SeedableRng};
use rand_distr::{Exp1, Gamma, UnitSphere};
use rand_pcg::Pcg64Mcg;

/// The rays that share a seed, and a rank.
pub const RAYS_IN_A_BUNDLE: u64 = 1 << 11;
/// The curve has this many bits along each axis. A start lies anywhere in its cell of the curve.
const CURVE_BITS: u32 = 10;

pub struct Bundle {
    pub directions: Vec<[f32; 3]>,
    /// For each separation, the rays that are still within the volume there.
    pub within: Vec<Vec<u16>>,
}

/// In the snapshot's coordinates.
pub struct Sampling {
    pub volume: Bounds,
    /// Whether that is a whole periodic box, which no ray leaves.
    pub wraps: bool,
    /// They rise.
    pub separations: Vec<f64>,
    pub rays: u64,
}

/// The running sums of some `gaps` from 0 on, as shares of the last.
fn shares_after(gaps: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    gaps.for_each(|gap| sums.push(sums[sums.len() - 1] + gap));
    sums.iter().map(|sum| sum / sums[sums.len() - 1]).collect()
}

/// The cell at a `share` of the way along the curve.
fn cell_at(share: f64) -> [u32; 3] {
    let key = ((share * f64::from(1u32 << (3 * CURVE_BITS))) as u32).min((1 << (3 * CURVE_BITS)) - 1);
    per_axis(|a| (0..CURVE_BITS).map(|bit| (key >> (3 * bit + a as u32) & 1) << bit).sum())
}

impl Sampling {
    pub fn bundles(&self) -> u64 {
        self.rays.div_ceil(RAYS_IN_A_BUNDLE)
    }

    fn rays_of(&self, bundle: u64) -> usize {
        RAYS_IN_A_BUNDLE.min(self.rays - bundle * RAYS_IN_A_BUNDLE) as usize
    }

    /// Where the bundles meet, as shares of the way along the curve.
    pub(super) fn cuts(&self) -> Vec<f64> {
        let mut random = Pcg64Mcg::seed_from_u64(u64::MAX);
        let length = |bundle| Gamma::new(self.rays_of(bundle) as f64, 1.0).expect("a bundle has rays");
        shares_after((0..self.bundles()).map(|bundle| random.sample(length(bundle))))
    }

    /// With its points in base cells: the starts, and then the other ends for each separation.
    pub(super) fn bundle(&self, domain: &Domain, cuts: &[f64], number: usize) -> (Bundle, Vec<Point>) {
        let volume = domain.bounds_in_cells(&self.volume);
        let (extent, cell_sides) = (domain.extent(), domain.cell_sides());
        let mut random = Pcg64Mcg::seed_from_u64(number as u64);
        let shares = shares_after((0..self.rays_of(number as u64)).map(|_| random.sample(Exp1)));
        let curve_cell = volume.size().map(|side| side / f64::from(1 << CURVE_BITS));
        let ray = |share: &f64| {
            let cell = cell_at(cuts[number] + share * (cuts[number + 1] - cuts[number]));
            let start = per_axis(|a| volume.min[a] + (f64::from(cell[a]) + random.random::<f64>()) * curve_cell[a]);
            let direction: Point = random.sample(UnitSphere);
            let step = per_axis(|a| direction[a] / cell_sides[a]);
            let to_face =
                |a: usize| (if step[a] < 0.0 { volume.min[a] } else { volume.max[a] } - start[a]).abs() / step[a].abs();
            let room = if self.wraps {
                f64::INFINITY
            } else {
                (0..3).map(to_face).fold(f64::INFINITY, f64::min)
            };
            (direction.map(|along| along as f32), (start, step, room))
        };
        let (directions, rays): (_, Vec<_>) = shares[1..].iter().map(ray).unzip();

        let in_domain = |point: Point| {
            per_axis(|a| match point[a] {
                along if (0.0..extent[a]).contains(&along) => along,
                along if domain.periodic => along.rem_euclid(extent[a]).min(extent[a].next_down()),
                along => along.clamp(0.0, extent[a].next_down()),
            })
        };
        let mut points = Vec::with_capacity(rays.len() * (1 + self.separations.len()));
        points.extend(rays.iter().map(|&(start, ..)| in_domain(start)));
        let within = |&separation: &f64| {
            let mut kept = Vec::with_capacity(rays.len());
            for (number, (start, step, _)) in rays.iter().enumerate().filter(|(_, (.., room))| separation < *room) {
                points.push(in_domain(per_axis(|a| start[a] + separation * step[a])));
                kept.push(number as u16);
            }
            kept
        };
        (
            Bundle {
                directions,
                within: self.separations.iter().map(within).collect(),
            },
            points,
        )
    }
}
