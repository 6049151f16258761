//! The Fourier modes of a vector field, by a slab transform in single precision.
//!
//! Its rounding is that of the field itself, about 1e-14 of the power.

use super::FITS;
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox};
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use crate::scratch::Scratch;
use crate::simd::vectorised;
use crate::tasks;
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan32, R2CPlan, R2CPlan32};
use fftw::types::{Flag, Sign, c32};

/// A mode of each component.
type Modes = [[f32; 2]; 3];

/// Lines along z are transformed this many at a time, which share their cache lines.
const LINES_AT_ONCE: usize = 8;

/// Of the three components.
pub type Amplitudes = [c32; 3];

/// The modes of one kx and ky.
pub struct Line<'a> {
    kx_and_ky: [usize; 2],
    /// Among this rank's planes.
    pub plane: usize,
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
    padding: i32,
    /// Each own plane, and then the one that wraps around to it.
    boxes_to_planes: CopyPlan,
    z_planes_to_y_planes: CopyPlan,
    /// The modes along x that are kept.
    width: usize,
}

impl ModeTransform {
    /// Collective. For fields on `layout`, which covers its whole extent. The outer layers of `padding` wrap around, and
    /// are added to the others. Of the modes, this rank gets those with kx below `width` in the planes `own_ky`.
    pub fn new(comm: &Comm, layout: &Layout, padding: i32, width: i32, own_ky: impl Iterator<Item = i32>) -> Self {
        let extent @ [_, ny, nz] = layout.extent.map(|cells| cells - 2 * padding);
        let by_z = Layout::planes(comm, [width, ny, nz], 2);
        let padded_plane = |z: i32| CellBox::of_size(layout.extent).with_range_of(&CellBox::cube([z; 3], 1), 2);
        let own_z = by_z.own_boxes().iter().map(|plane| plane.lo[2] + padding);
        let wrapped = |z: i32| [z - nz, z + nz].into_iter().find(|z| (0..layout.extent[2]).contains(z));
        let pairs = own_z.flat_map(|z| [padded_plane(z), wrapped(z).map(padded_plane).unwrap_or_default()]);
        let plane = |ky: i32| CellBox { lo: [0, ky, 0], hi: [width, ky + 1, nz] };
        Self {
            extent,
            padding,
            boxes_to_planes: CopyPlan::new(comm, layout, pairs.collect()),
            z_planes_to_y_planes: CopyPlan::new(comm, &by_z, own_ky.map(plane).collect()),
            width: width as usize,
        }
    }

    /// Collective. Ends the transform that [`Self::along_x_and_y`] began. For each own plane of constant ky, folds its lines
    /// into a copy of `start`, from kx = 0 on for as long as their kx and ky are `wanted`.
    pub fn fold<A: Clone + Send + Sync>(
        &self,
        comm: &Comm,
        by_z: &Field<Modes>,
        wanted: impl Fn([usize; 2]) -> bool + Sync,
        start: &A,
        add: impl Fn(&mut A, Line) + Sync,
    ) -> Vec<A> {
        let [nx, _, nz] = CellBox::of_size(self.extent).shape();
        let width = self.width;
        let fetched = self.z_planes_to_y_planes.fetch(comm, by_z);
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
        let workspaces = Scratch::default();
        tasks::map(0..self.z_planes_to_y_planes.wanted().len(), |number| {
            workspaces.with(workspace, |(plan, lines, modes, plane)| {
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
                            plane: number,
                            copies: if kx == 0 || 2 * kx == nx { 1.0 } else { 2.0 },
                            components: modes.each_ref().map(|modes| &modes[..]),
                        };
                        add(&mut folded, line);
                    }
                }
                folded
            })
        })
    }

    /// Collective. Takes `field` less the `mean` times a `window` along each axis, and transforms it along x and y.
    pub fn along_x_and_y(
        &self,
        comm: &Comm,
        field: Field<[f32; 3]>,
        mean: [f32; 3],
        window: &[Vec<f32>; 3],
    ) -> Field<Modes> {
        let [nx, ny, nz] = CellBox::of_size(self.extent).shape();
        let per_cell = 1.0 / (nx * ny * nz) as f32;
        let fetched = self.boxes_to_planes.fetch(comm, &field);
        let padding = self.padding as usize;
        let mut window = window.clone();
        window.iter_mut().for_each(|along| wrap_around(along, 1, padding));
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
        let workspaces = Scratch::default();
        tasks::map((0..self.boxes_to_planes.wanted().len()).step_by(2), |number| {
            workspaces.with(workspace, |(plan, real, modes, plane)| {
                fetched.get(number).fill(plane);
                let z = plane.cell_box.lo[2];
                fetched.get(number + 1).for_each_row(|[x, y, _], values| {
                    add(plane.row_mut([x, y, z], values.len()).as_flattened_mut(), values.as_flattened());
                });
                let row_length = nx + 2 * padding;
                wrap_around(plane.values.as_flattened_mut(), 3 * row_length, padding);
                for (y, row) in plane.values.chunks_exact_mut(row_length).skip(padding).take(ny).enumerate() {
                    wrap_around(row.as_flattened_mut(), 3, padding);
                    let row = &row[padding..][..nx];
                    let [to_x, to_y, to_z] = real.each_mut().map(|real| &mut real[y * nx..][..nx]);
                    let along_x = &window[0][padding..][..nx];
                    let mean = mean.map(|mean| mean * window[1][y + padding] * window[2][z as usize]);
                    vectorised!(_ => for x in 0..nx {
                        to_x[x] = (row[x][0] - mean[0] * along_x[x]) * per_cell;
                        to_y[x] = (row[x][1] - mean[1] * along_x[x]) * per_cell;
                        to_z[x] = (row[x][2] - mean[2] * along_x[x]) * per_cell;
                    });
                }
                let z = z - self.padding;
                let cell_box = CellBox { lo: [0, 0, z], hi: [self.width as i32, ny as i32, z + 1] };
                real.iter_mut()
                    .zip(modes.iter_mut())
                    .for_each(|(real, modes)| plan.r2c(real, modes).expect(FITS));
                let mut values = Vec::with_capacity(cell_box.volume());
                for first in (0..ny).map(|y| y * (nx / 2 + 1)) {
                    let [x, y, z] = modes.each_ref().map(|modes| &modes[first..][..self.width]);
                    values.extend(
                        x.iter()
                            .zip(y)
                            .zip(z)
                            .map(|((x, y), z)| [[x.re, x.im], [y.re, y.im], [z.re, z.im]]),
                    );
                }
                Tile { cell_box, values }
            })
        })
    }
}

fn add(sums: &mut [f32], values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}

/// Adds the `padding` items at each end of a line, each of `length` numbers, to those within the other end.
fn wrap_around(line: &mut [f32], length: usize, padding: usize) {
    let (before, rest) = line.split_at_mut(padding * length);
    let (within, after) = rest.split_at_mut(rest.len() - before.len());
    add(within, after);
    let last = within.len() - before.len();
    add(&mut within[last..], before);
}
