//! The Fourier modes of a vector field, by a slab transform in single precision.
//!
//! Its rounding is that of the field itself, about 1e-14 of the power.

use super::FITS;
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox};
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use crate::simd::vectorised;
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan32, R2CPlan, R2CPlan32};
use fftw::types::{Flag, Sign, c32};
use rayon::prelude::*;

/// A mode of each component.
type Modes = [[f32; 2]; 3];

/// Lines along z are transformed this many at a time, which share their cache lines.
const LINES_AT_ONCE: usize = 8;
/// The planes for which one thread makes its plans and arrays.
const PLANES_AT_ONCE: usize = 16;

/// Of the three components.
pub type Amplitudes = [c32; 3];

/// The modes of one kx and ky.
pub struct Line<'a> {
    kx_and_ky: [usize; 2],
    /// How many modes each of these stands for, as those of negative kx are not stored.
    pub copies: f64,
    components: [&'a [c32]; 3],
}

impl Line<'_> {
    /// Each with its place along the three axes.
    #[inline]
    pub fn modes(&self) -> impl Iterator<Item = ([usize; 3], Amplitudes)> {
        let [kx, ky] = self.kx_and_ky;
        let [x, y, z] = self.components;
        let amplitudes = x.iter().zip(y).zip(z).map(|((&x, &y), &z)| [x, y, z]);
        amplitudes.enumerate().map(move |(kz, amplitudes)| ([kx, ky, kz], amplitudes))
    }
}

pub struct ModeTransform {
    extent: Cell,
    boxes_to_planes: CopyPlan,
    z_planes_to_y_planes: CopyPlan,
    /// Kept for the next field, as fresh memory costs as much as a transform.
    by_z: Field<Modes>,
}

impl ModeTransform {
    /// Collective. For fields on `layout`, which covers its whole extent.
    pub fn new(comm: &Comm, layout: &Layout) -> Self {
        let [nx, ny, nz] = layout.extent;
        let of_modes = |axis: usize| Layout::planes(comm, [nx / 2 + 1, ny, nz], axis);
        Self {
            extent: layout.extent,
            boxes_to_planes: CopyPlan::new(comm, layout, Layout::planes(comm, layout.extent, 2).own_boxes().to_vec()),
            z_planes_to_y_planes: CopyPlan::new(comm, &of_modes(2), of_modes(1).own_boxes().to_vec()),
            by_z: Vec::new(),
        }
    }

    /// Collective. Ends the transform of the loaded field. For each own plane of constant ky, folds its lines
    /// into a copy of `start`, from kx = 0 on for as long as their kx and ky are `wanted`.
    pub fn fold<A: Clone + Send + Sync>(
        &self,
        comm: &Comm,
        wanted: impl Fn([usize; 2]) -> bool + Sync,
        start: &A,
        add: impl Fn(&mut A, Line) + Sync,
    ) -> Vec<A> {
        let [nx, _, nz] = CellBox::of_size(self.extent).shape();
        let width = nx / 2 + 1;
        let fetched = self.z_planes_to_y_planes.fetch(comm, &self.by_z);
        let workspace = || {
            let plan = C2CPlan32::aligned(&[nz], Sign::Forward, Flag::ESTIMATE | Flag::DESTROYINPUT)
                .expect("FFTW plans any size");
            let lines: Vec<AlignedVec<c32>> = (0..3 * LINES_AT_ONCE).map(|_| AlignedVec::new(nz)).collect();
            (
                plan,
                lines,
                [(); 3].map(|()| AlignedVec::<c32>::new(nz)),
                Tile::<Modes>::default(),
            )
        };
        let planes = (0..self.z_planes_to_y_planes.wanted().len())
            .into_par_iter()
            .with_min_len(PLANES_AT_ONCE);
        let folded = planes.map_init(workspace, |(plan, lines, modes, plane), number| {
            let ky = fetched.get(number).cell_box().lo[1] as usize;
            let end = (0..width).take_while(|&kx| wanted([kx, ky])).count();
            let mut folded = start.clone();
            if end > 0 {
                fetched.get(number).fill(plane);
            }
            for first in (0..end).step_by(LINES_AT_ONCE) {
                let columns = first..end.min(first + LINES_AT_ONCE);
                for (line, part) in lines.iter_mut().zip(3 * first..3 * columns.end) {
                    for (value, row) in line.iter_mut().zip(plane.values.as_flattened().chunks_exact(3 * width)) {
                        *value = c32::new(row[part][0], row[part][1]);
                    }
                }
                for (components, kx) in lines.chunks_exact_mut(3).zip(columns) {
                    for (line, modes) in components.iter_mut().zip(modes.iter_mut()) {
                        plan.c2c(line, modes).expect(FITS);
                    }
                    let line = Line {
                        kx_and_ky: [kx, ky],
                        copies: if kx == 0 || 2 * kx == nx { 1.0 } else { 2.0 },
                        components: modes.each_ref().map(|modes| &modes[..]),
                    };
                    add(&mut folded, line);
                }
            }
            folded
        });
        folded.collect()
    }

    /// Collective. Takes `field` less its `mean`, times a `window` along each axis, and transforms it along x and y.
    pub fn load(&mut self, comm: &Comm, field: Field<[f32; 3]>, mean: [f32; 3], window: &[Vec<f32>; 3]) {
        let [nx, ny, nz] = CellBox::of_size(self.extent).shape();
        let per_cell = 1.0 / (nx * ny * nz) as f32;
        let fetched = self.boxes_to_planes.fetch(comm, &field);
        let workspace = || {
            let plan = R2CPlan32::aligned(&[ny, nx], Flag::ESTIMATE | Flag::DESTROYINPUT).expect("FFTW plans any size");
            let modes = [(); 3].map(|()| AlignedVec::<c32>::new((nx / 2 + 1) * ny));
            (
                plan,
                [(); 3].map(|()| AlignedVec::<f32>::new(nx * ny)),
                modes,
                Tile::<[f32; 3]>::default(),
            )
        };
        self.by_z.resize_with(self.boxes_to_planes.wanted().len(), Tile::default);
        let planes = self.by_z.par_iter_mut().enumerate().with_min_len(PLANES_AT_ONCE);
        planes.for_each_init(workspace, |(plan, real, modes, plane), (number, transformed)| {
            fetched.get(number).fill(plane);
            let mut cell_box = plane.cell_box;
            cell_box.hi[0] = self.extent[0] / 2 + 1;
            let along_z = window[2][cell_box.lo[2] as usize] * per_cell;
            for (y, row) in plane.values.chunks_exact(nx).enumerate() {
                let [to_x, to_y, to_z] = real.each_mut().map(|real| &mut real[y * nx..][..nx]);
                let along_x = &window[0][..nx];
                let across = window[1][y] * along_z;
                vectorised!(_ => for x in 0..nx {
                    let weight = along_x[x] * across;
                    to_x[x] = (row[x][0] - mean[0]) * weight;
                    to_y[x] = (row[x][1] - mean[1]) * weight;
                    to_z[x] = (row[x][2] - mean[2]) * weight;
                });
            }
            real.iter_mut()
                .zip(modes.iter_mut())
                .for_each(|(real, modes)| plan.r2c(real, modes).expect(FITS));
            let together = modes[0].iter().zip(modes[1].iter()).zip(modes[2].iter());
            transformed.cell_box = cell_box;
            transformed.values.clear();
            transformed
                .values
                .extend(together.map(|((x, y), z)| [[x.re, x.im], [y.re, y.im], [z.re, z.im]]));
        });
    }
}
