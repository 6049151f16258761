//! The pairs of points. A ray starts anywhere in the volume, has any direction, and gives a pair for each separation.

use crate::geometry::{Bounds, Domain, Point, per_axis};
use rand::{Rng, SeedableRng};
use rand_distr::UnitSphere;
use rand_pcg::Pcg64Mcg;

/// The rays that share a seed, and a rank.
pub const RAYS_IN_A_BUNDLE: u64 = 1 << 11;

#[derive(Clone, Copy)]
pub struct Ray {
    pub direction: [f32; 3],
    /// The separations at which it is still within the volume.
    pub pairs: u32,
}

/// In the snapshot's coordinates.
#[derive(Clone)]
pub struct Sampling {
    pub volume: Bounds,
    /// Whether that is a whole periodic box, which no ray leaves.
    pub wraps: bool,
    /// They rise.
    pub separations: Vec<f64>,
    pub rays: u64,
}

impl Sampling {
    pub fn bundles(&self) -> u64 {
        self.rays.div_ceil(RAYS_IN_A_BUNDLE)
    }

    /// Its rays, and for each the start and then the other point of each pair, in base cells.
    pub(super) fn bundle(&self, domain: &Domain, number: u64) -> (Vec<Ray>, Vec<Point>) {
        let volume = domain.bounds_in_cells(&self.volume);
        let (extent, cell_sides) = (domain.extent(), domain.cell_sides());
        let in_domain = |point: Point| {
            per_axis(|a| match point[a] {
                along if (0.0..extent[a]).contains(&along) => along,
                along if domain.periodic => along.rem_euclid(extent[a]).min(extent[a].next_down()),
                along => along.clamp(0.0, extent[a].next_down()),
            })
        };
        let count = RAYS_IN_A_BUNDLE.min(self.rays - number * RAYS_IN_A_BUNDLE) as usize;
        let mut random = Pcg64Mcg::seed_from_u64(number);
        let mut points = Vec::with_capacity(count * (1 + self.separations.len()));
        let ray = |_| {
            let start = per_axis(|a| volume.min[a] + random.random::<f64>() * volume.size()[a]);
            let direction: Point = random.sample(UnitSphere);
            let step = per_axis(|a| direction[a] / cell_sides[a]);
            let to_face =
                |a: usize| (if step[a] < 0.0 { volume.min[a] } else { volume.max[a] } - start[a]).abs() / step[a].abs();
            let room = if self.wraps {
                f64::INFINITY
            } else {
                (0..3).map(to_face).fold(f64::INFINITY, f64::min)
            };
            let within = &self.separations[..self.separations.partition_point(|&separation| separation < room)];
            points.push(in_domain(start));
            points.extend(
                within
                    .iter()
                    .map(|separation| in_domain(per_axis(|a| start[a] + separation * step[a]))),
            );
            Ray {
                direction: direction.map(|along| along as f32),
                pairs: within.len() as u32,
            }
        };
        ((0..count).map(ray).collect(), points)
    }
}
