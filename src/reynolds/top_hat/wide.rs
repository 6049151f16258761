//! Mean velocities over wide spheres, interpolated from a coarser grid of the pyramid.

use super::pyramid::{Means, Pyramid, SHARED_RADII, SphereMean, WIDEST};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, per_axis};
use crate::mesh::{CopyPlan, Fetched, Field, Layout, Tile};
use fearless_simd::{f32x8, mask32x8, prelude::*};
use std::sync::LazyLock;

/// The radius of the smooth sphere with the same second moment as each shared one. Taking cells as
/// cubes and interpolating linearly widen it by a variance of a quarter of a cell.
static EFFECTIVE_RADII: LazyLock<[f32; SHARED_RADII.len()]> = LazyLock::new(|| {
    SHARED_RADII.map(|radius| {
        let squares = CellBox::cube([0; 3], 1)
            .grown(radius as i32)
            .cells()
            .map(|[x, y, z]| f64::from(x * x + y * y + z * z));
        let within: Vec<f64> = squares.filter(|&square| square <= radius * radius).collect();
        (5.0 * (within.iter().sum::<f64>() / (3 * within.len()) as f64 + 0.25)).sqrt() as f32
    })
});

/// A radius as one of the shared spheres and a share of the way to the next.
#[derive(Clone, Copy)]
pub struct RadiusWeights {
    pub sphere: usize,
    pub share: f32,
}

/// What the boxes of one level need from one coarser grid.
pub struct CoarseStage<'a> {
    plan: CopyPlan,
    means: &'a Field<Means>,
    /// Coarse cells for each cell of the level, along each axis.
    ratios: [f64; 3],
    /// The last coarse cell of each axis, unless the domain wraps around.
    last: Option<Cell>,
    /// The side of a coarse cell, in cells of the level.
    pub cell_size: f32,
    /// The largest radius of this stage, in cells of the level.
    pub widest: f64,
}

impl<'a> CoarseStage<'a> {
    /// Collective. The stages of `grid`, from the finest on.
    pub fn all(comm: &Comm, pyramid: &'a Pyramid, grid: usize) -> Vec<Self> {
        let fine = &pyramid.grids.layouts[grid];
        let coarser = (0..grid)
            .rev()
            .map_while(|coarse| Some((coarse, pyramid.shared[coarse].as_ref()?)));
        let stage = |(coarse, (layout, means)): (usize, &'a (Layout, Field<Means>))| {
            let ratios = per_axis(|a| f64::from(layout.extent[a]) / f64::from(fine.extent[a]));
            let last = (!pyramid.grids.periodic).then(|| layout.extent.map(|cells| cells - 1));
            let support = |cell_box: &CellBox| CellBox {
                lo: per_axis(|a| locate(cell_box.lo[a], a, ratios, last).0),
                hi: per_axis(|a| locate(cell_box.hi[a] - 1, a, ratios, last).0 + 2),
            };
            let plan = CopyPlan::new(comm, layout, fine.own_boxes().iter().map(support).collect());
            let cell_size = pyramid.grids.cell_size(coarse) / pyramid.grids.cell_size(grid);
            Self {
                plan,
                means,
                ratios,
                last,
                cell_size: cell_size as f32,
                widest: WIDEST * cell_size,
            }
        };
        let mut stages: Vec<Self> = coarser.map(stage).collect();
        if let Some(coarsest) = stages.last_mut() {
            coarsest.widest = f64::INFINITY;
        }
        stages
    }

    /// Collective.
    pub fn fetch(&self, comm: &Comm) -> Fetched<'_, Means> {
        self.plan.fetch(comm, self.means)
    }

    /// For a radius in cells of the level.
    #[inline(always)]
    pub fn between(&self, radius: f32) -> RadiusWeights {
        let radius = radius / self.cell_size;
        let radii = &*EFFECTIVE_RADII;
        let sphere = radii[1..radii.len() - 1].iter().filter(|&&next| next <= radius).count();
        RadiusWeights {
            sphere,
            share: ((radius - radii[sphere]) / (radii[sphere + 1] - radii[sphere])).min(1.0),
        }
    }

    /// Whether a sphere holds a shock that is `distance` coarse cells away. A coarse cell is flagged
    /// if any part of it is, which brings a shock nearer by about half of such a cell.
    #[inline(always)]
    pub fn holds_shock<S: Simd>(&self, radius: f64, distance: f32x8<S>) -> mask32x8<S> {
        distance.simd_le(WIDEST as f32) & ((distance + 0.5) * self.cell_size - 0.5).simd_le(radius as f32)
    }

    /// Prepares to interpolate `means`, which this stage fetched, to the cells of `cell_box`.
    pub fn sampler(&self, means: Tile<Means>, cell_box: CellBox) -> Sampler {
        let strides = means.cell_box.strides();
        let along = |a: usize, cell: i32| {
            let (first, share) = locate(cell, a, self.ratios, self.last);
            ((first - means.cell_box.lo[a]) as usize * strides[a], share)
        };
        Sampler {
            axes: per_axis(|a| (cell_box.lo[a]..cell_box.hi[a]).map(|cell| along(a, cell)).collect()),
            corner: cell_box.lo,
            means,
        }
    }
}

/// The coarse cell before a fine cell's centre, and the share of the way to the next. At a face
/// that share extrapolates.
fn locate(cell: i32, axis: usize, ratios: [f64; 3], last: Option<Cell>) -> (i32, f32) {
    let along = (f64::from(cell) + 0.5) * ratios[axis] - 0.5;
    let first = last.map_or(along.floor() as i32, |last| (along as i32).min(last[axis] - 1).max(0));
    (first, (along - f64::from(first)) as f32)
}

pub struct Sampler {
    means: Tile<Means>,
    corner: Cell,
    axes: [Vec<(usize, f32)>; 3],
}

impl Sampler {
    /// The means around a cell for `N / 4` of the shared spheres, from the `first` on.
    #[inline(always)]
    fn spheres<const N: usize>(&self, cell: Cell, first: usize) -> [f32; N] {
        let [(x, tx), (y, ty), (z, tz)] = per_axis(|a| self.axes[a][(cell[a] - self.corner[a]) as usize]);
        let [_, along_y, along_z] = self.means.cell_box.strides();
        let rows = [
            (0, (1.0 - ty) * (1.0 - tz)),
            (along_y, ty * (1.0 - tz)),
            (along_z, (1.0 - ty) * tz),
            (along_y + along_z, ty * tz),
        ];
        let mut sums = [[0.0; N]; 2];
        for (row, weight) in rows {
            for (sums, means) in sums.iter_mut().zip(&self.means.values[x + y + z + row..][..2]) {
                let means = &means[first..].as_flattened()[..N];
                for n in 0..N {
                    sums[n] += weight * means[n];
                }
            }
        }
        blend(sums[0], sums[1], tx)
    }

    #[inline(always)]
    pub fn all_spheres(&self, cell: Cell) -> Means {
        bytemuck::cast(self.spheres::<{ 4 * SHARED_RADII.len() }>(cell, 0))
    }

    #[inline(always)]
    pub fn mean(&self, cell: Cell, RadiusWeights { sphere, share }: RadiusWeights) -> SphereMean {
        let [inner, outer] = bytemuck::cast(self.spheres::<8>(cell, sphere));
        blend(inner, outer, share)
    }
}

#[inline(always)]
pub fn blend<const N: usize>(mut from: [f32; N], to: [f32; N], share: f32) -> [f32; N] {
    for n in 0..N {
        from[n] += share * (to[n] - from[n]);
    }
    from
}
