//! A rigorous bound on where the k nearest neighbours of some cells can lie.

use crate::geometry::{Bounds, Point, distance2, larger, per_axis};
use crate::mesh::BLOCK;
use crate::particles::Tree;
use bytemuck::{Pod, Zeroable};
use fearless_simd::{f64x8, prelude::*};

/// Holds every neighbour of every cell centre within some bounds.
///
/// Take any k particles, here called the known neighbours, and around each corner the ball that holds them all. A
/// particle outside all eight balls is farther than each known neighbour from every corner, and so from
/// every point between the corners. Unlike one large ball this stays tight for cells far from the
/// gas, as in a zoom-in.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SearchRegion {
    centres: Bounds,
    radii2: [f64; 8],
    /// The kernel is never shorter than a cell.
    shortest2: f64,
    hull: Bounds,
}

impl SearchRegion {
    /// `farthest2` gives the squared distance from a point to the farthest known neighbour.
    fn new(centres: Bounds, spacing: f64, farthest2: impl Fn(Point) -> f64) -> Self {
        // Single-precision distances from the frame's centre may be off by this much.
        let padded = |radius: f64| radius + 1e-6 * (radius + f64::from(2 * BLOCK) * spacing);
        let radii: [f64; 8] = std::array::from_fn(|corner| padded(farthest2(centres.corner(corner)).sqrt()));
        let balls = radii
            .iter()
            .enumerate()
            .map(|(corner, &radius)| Bounds::at(centres.corner(corner)).grown(radius));
        let hull = balls.fold(centres.grown(padded(spacing)), |hull, ball| hull.hull(&ball));
        Self {
            centres,
            radii2: radii.map(|radius| radius * radius),
            shortest2: padded(spacing).powi(2),
            hull,
        }
    }

    /// For kernels of at most `reach` cells.
    pub fn within(centres: Bounds, spacing: f64, reach: f64) -> Self {
        // Kernel lengths have single precision.
        let radius = (reach * (1.0 + 1e-5) + 1e-5 * f64::from(BLOCK)) * spacing;
        Self {
            centres,
            radii2: [-1.0; 8],
            shortest2: radius * radius,
            hull: centres.grown(radius),
        }
    }

    pub fn around_points(centres: Bounds, spacing: f64, known_neighbours: &[(f64, Point)]) -> Self {
        Self::new(centres, spacing, |corner| {
            known_neighbours
                .iter()
                .map(|&(_, neighbour)| distance2(corner, neighbour))
                .fold(0.0, larger)
        })
    }

    /// Better known neighbours than the `nearest` ones, for cells in a void. A stray at nearly a clump's distance but
    /// in another direction would widen some corner's ball until it holds the whole clump.
    pub fn without_strays(tree: &Tree, centres: &Bounds, nearest: Vec<(f64, Point)>) -> Vec<(f64, Point)> {
        let count = nearest.len();
        let corners: [Point; 8] = std::array::from_fn(|corner| centres.corner(corner));
        let with_excess = |mut particles: Vec<(f64, Point)>| {
            // The middle one of the outer half is in the clump, unless strays outnumber those from it.
            let outer = particles.len() * 3 / 4;
            let (_, &mut (_, in_clump), _) = particles.select_nth_unstable_by(outer, |a, b| a.0.total_cmp(&b.0));
            let reach2 = corners.map(|corner| distance2(corner, in_clump));
            for (excess, position) in &mut particles {
                *excess = (0..8)
                    .map(|n| distance2(corners[n], *position) - reach2[n])
                    .fold(f64::MIN, larger);
            }
            particles
        };
        let nearest = with_excess(nearest);
        // Those of the clump exceed by far less than the cells' width times their distance.
        let harmless =
            0.1 * (distance2(centres.min, centres.max) * distance2(centres.centre(), nearest[count * 3 / 4].1)).sqrt();
        let strays = nearest.iter().filter(|(excess, _)| *excess > harmless).count();
        if strays == 0 {
            return nearest;
        }
        let mut more = with_excess(tree.nearest(centres.centre(), count + strays));
        more.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        more.truncate(count);
        more
    }

    /// For known neighbours that are known only to lie within some bounds.
    pub fn around_bounds(centres: Bounds, spacing: f64, known_neighbours: &[Bounds]) -> Self {
        Self::new(centres, spacing, |corner| {
            known_neighbours
                .iter()
                .map(|bounds| bounds.farthest2(corner))
                .fold(0.0, f64::max)
        })
    }

    pub fn hull(&self) -> &Bounds {
        &self.hull
    }

    #[inline(always)]
    pub fn touches(&self, bounds: &Bounds) -> bool {
        self.hull.gap2(bounds) <= 0.0 && (self.is_in_a_ball(bounds) || self.centres.gap2(bounds) <= self.shortest2)
    }

    /// A bit for each of at most 64 `points`, moved by `shift`, that it holds.
    #[inline(always)]
    pub fn holds<S: Simd>(&self, simd: S, points: &[Point], shift: Point) -> u64 {
        let mut held = 0;
        for (points, first) in points.chunks(8).zip((0..).step_by(8)) {
            let mut ends2 = [[f64x8::splat(simd, 0.0); 2]; 3];
            let mut gap2 = f64x8::splat(simd, 0.0);
            for (a, ends2) in ends2.iter_mut().enumerate() {
                let mut along = [0.0; 8];
                for (lane, along) in along.iter_mut().enumerate() {
                    *along = points[lane.min(points.len() - 1)][a];
                }
                let along = f64x8::from_slice(simd, &along) + shift[a];
                let past_low = along - self.centres.min[a];
                let past_high = along - self.centres.max[a];
                let gap = (-past_low).max(past_high).max(0.0);
                gap2 += gap * gap;
                *ends2 = [past_low * past_low, past_high * past_high];
            }
            let [x, y, z] = ends2;
            let mut is_held = gap2.simd_le(self.shortest2);
            for corner in 0..8 {
                is_held |= (x[corner & 1] + y[corner >> 1 & 1] + z[corner >> 2]).simd_le(self.radii2[corner]);
            }
            held |= (is_held.to_bitmask() & ((1 << points.len()) - 1)) << first;
        }
        held
    }

    #[inline(always)]
    fn is_in_a_ball(&self, bounds: &Bounds) -> bool {
        let gap2 = |a: usize, x: f64| larger(larger(bounds.min[a] - x, x - bounds.max[a]), 0.0).powi(2);
        let [x, y, z] = per_axis(|a| [gap2(a, self.centres.min[a]), gap2(a, self.centres.max[a])]);
        (0..8).fold(false, |any, corner| {
            any | (x[corner & 1] + y[corner >> 1 & 1] + z[corner >> 2] <= self.radii2[corner])
        })
    }
}

#[test]
fn it_holds_the_kernel_of_every_cell_whichever_particles_are_known() {
    use crate::testing::{cell_boxes, check, sorted_points};
    check(
        200,
        (sorted_points(32), cell_boxes(0..60, 4), 1..40usize),
        |(points, cells, k)| {
            let known: Vec<(f64, Point)> = points.iter().take(k).map(|&point| (0.0, point)).collect();
            let search_region = SearchRegion::around_points(cells.centres(0.5), 0.5, &known);
            for centre in cells.cells().map(|cell| cell.map(|index| (f64::from(index) + 0.5) * 0.5)) {
                let mut distances2: Vec<f64> = points.iter().map(|&point| distance2(centre, point)).collect();
                let length2 = distances2.select_nth_unstable_by(known.len() - 1, f64::total_cmp).1.max(0.25);
                let mut neighbours = points.iter().filter(|&&point| distance2(centre, point) <= length2);
                assert!(neighbours.all(|&point| search_region.touches(&Bounds::at(point))
                    && crate::simd::vectorised!(simd => search_region.holds(simd, &[point], [0.0; 3])) == 1));
            }
        },
    );
}
