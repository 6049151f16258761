//! Convolution with a Gaussian of any width, on all levels.
//!
//! It is done on the grid where σ spans about two to four cells, and interpolated to the finer ones, so the
//! work for a cell and the ghost layers are bounded. Coarser levels are convolved on their own cells.

use crate::comm::Comm;
use crate::geometry::per_axis;
use crate::mesh::{Field, Hierarchy, LINEAR, MapOfLevel, Mesh, MeshField, Scalar, Taps, remap, spacing};

/// σ in cells of the working grid is from half of this up to it. Cubic interpolation from there
/// misses a filtered wave by at most 0.5% of its amplitude.
const WIDEST: f64 = 3.5;
/// In σ. The kernel is 4e-5 of its peak there.
const REACH: f64 = 4.5;
/// In cells. Below this σ, samples of a Gaussian have too small a variance.
const NARROWEST_SAMPLED: f64 = 0.7;
/// The σ, in fine cells, that keeps aliases out of a grid half as fine.
const ANTI_ALIAS: f64 = 1.2;
/// The points of the interpolation below the base grid, where wide stencils cost nothing.
const POINTS_BELOW_BASE: usize = 6;

/// What becomes of the part of the kernel that lies beyond a face.
#[derive(Clone, Copy, PartialEq)]
pub enum AtFace {
    /// It is dropped, and the rest scaled up.
    Renormalised,
    /// It is folded back, which conserves the integral.
    Reflected,
}

pub struct Gaussian<'a> {
    at_face: AtFace,
    mesh: &'a Mesh,
    grids: Hierarchy,
    /// In base cells.
    sigma: f64,
    /// The finest level that is convolved, or 0 if that happens below the base grid.
    pub working_level: usize,
    /// How much the input is smoothed already, in cells squared of each level.
    cell_variance: f64,
}

impl<'a> Gaussian<'a> {
    /// Collective. `sigma` is in base cells.
    pub fn new(comm: &Comm, mesh: &'a Mesh, sigma: f64, cell_variance: f64, at_face: AtFace) -> Self {
        let working_level = (0..mesh.levels.len())
            .take_while(|&level| sigma <= WIDEST * spacing(level))
            .last()
            .unwrap_or(0);
        Self {
            mesh,
            grids: Hierarchy::new(comm, mesh, sigma / WIDEST),
            sigma,
            working_level,
            cell_variance,
            at_face,
        }
    }

    /// Collective. Convolves `moments`, which are needed up to the working level, with covered cells filled in.
    /// `finish` turns the outcome in a cell of some level into the smooth values that go to the finer ones.
    pub fn apply<const POINTS: usize, const N: usize, S: Scalar, const M: usize>(
        &self,
        comm: &Comm,
        moments: &[Field<[S; N]>],
        finish: impl Fn(usize, [S; N]) -> [f32; M] + Sync,
    ) -> MeshField<M> {
        let mut smooth: MeshField<M> = Vec::new();
        if self.grids.below_base > 0 {
            let (coarsest, variance) = self.coarsened(comm, &moments[0]);
            let convolved = self.convolved::<POINTS, N, S, M>(comm, &[coarsest], variance, |value| finish(0, value));
            // Linear interpolation conserves the integral at faces too.
            let points = if self.at_face == AtFace::Reflected && !self.grids.periodic {
                LINEAR
            } else {
                POINTS_BELOW_BASE
            };
            smooth.push(
                (0..self.grids.below_base)
                    .fold(convolved, |coarse, grid| self.grids.interpolate(comm, points, grid, &coarse)),
            );
        }
        for level in smooth.len()..=self.working_level {
            let variance = [self.cell_variance * spacing(level).powi(2); 3];
            smooth.push(
                self.convolved::<POINTS, N, S, M>(comm, &moments[..=level], variance, |value| finish(level, value)),
            );
        }
        self.mesh.prolonged(comm, smooth)
    }

    /// Collective. A field of the base grid on the coarsest grid, and the variance by which it is then smoothed.
    fn coarsened<S: Scalar, const N: usize>(&self, comm: &Comm, base: &Field<[S; N]>) -> (Field<[S; N]>, [f64; 3]) {
        let Hierarchy { layouts, periodic, .. } = &self.grids;
        let mut variance = [self.cell_variance; 3];
        let mut coarse = None;
        for grid in (0..self.grids.below_base).rev() {
            let taps = |axis: usize, cell: i32| {
                let place = (f64::from(cell) + 0.5) * self.grids.ratio(grid + 1, grid, axis) - 0.5;
                let taps = Taps::gaussian(place, ANTI_ALIAS, REACH * ANTI_ALIAS);
                if *periodic { taps } else { taps.reflected(layouts[grid + 1].extent[axis]) }
            };
            coarse = Some(remap(
                comm,
                &layouts[grid + 1],
                coarse.as_ref().unwrap_or(base),
                &layouts[grid],
                taps,
            ));
            variance = per_axis(|a| variance[a] + (ANTI_ALIAS * self.grids.cell_sides(grid + 1)[a]).powi(2));
        }
        (coarse.unwrap_or_default(), variance)
    }

    /// Collective. Convolves the last of the grids that `moments` are on, which lacks only `variance` of σ².
    fn convolved<const POINTS: usize, const N: usize, S: Scalar, const M: usize>(
        &self,
        comm: &Comm,
        moments: &[Field<[S; N]>],
        variance: [f64; 3],
        finish: impl Fn([S; N]) -> [f32; M] + Sync,
    ) -> Field<[f32; M]> {
        let grid = moments.len() - 1;
        let layout = &self.grids.layouts[grid];
        comm.count_work(layout.own_cell_count());
        let kernels = per_axis(|a| {
            let missing = (self.sigma / self.mesh.domain.aspect[a]).powi(2) - variance[a];
            self.kernel(missing.max(0.0).sqrt() / self.grids.cell_sides(grid)[a])
        });
        let taps = |axis: usize, cell: i32| {
            let taps = Taps { first: cell + kernels[axis].first, ..kernels[axis].clone() };
            match self.at_face {
                _ if self.grids.periodic => taps,
                AtFace::Renormalised => taps.renormalised(layout.extent[axis]),
                AtFace::Reflected => taps.reflected(layout.extent[axis]),
            }
        };
        MapOfLevel::new(comm, &self.grids.layouts[..=grid], self.mesh.faces(), layout.own_boxes(), taps)
            .apply::<POINTS, N, S, _>(comm, moments, |tile| tile.map(&finish))
    }

    /// About cell 0, for `sigma` in cells.
    fn kernel(&self, sigma: f64) -> Taps {
        // On a uniform grid the kernel is the usual sampled one. Between levels, its width must agree.
        let must_have_variance = self.mesh.levels.len() > 1 || self.cell_variance > 0.0;
        if sigma < NARROWEST_SAMPLED && must_have_variance {
            let beside = 0.5 * (sigma * sigma) as f32;
            return Taps { first: -1, weights: vec![beside, 1.0 - 2.0 * beside, beside] };
        }
        // Only an axis that is down to a cell or two has a wider one, and it is then even.
        let sigma = sigma.min(2.0 * WIDEST);
        Taps::gaussian(0.0, sigma, REACH * sigma + 0.5)
    }
}
