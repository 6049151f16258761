//! The distributed Fourier transform of a uniform grid, in slabs.
//!
//! Ranks first own planes of constant z, which they transform along x and y, and then planes of
//! constant ky, which they transform along z. FFTW always sees one plane or one line, with an
//! estimated plan, so the result does not depend on timing or on the number of ranks.

mod laplace;
mod modes;

pub use laplace::solve_laplace;
pub use modes::{Amplitudes, Line, ModeTransform};

use crate::comm::Comm;
use crate::geometry::{Cell, CellBox};
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use crate::scratch::Scratch;
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan64, C2RPlan, C2RPlan64, R2CPlan, R2CPlan64};
use fftw::types::{Flag, Sign, c64};

type Complex = [f64; 2];

/// Lines along z are transformed this many at a time, which share their cache lines.
const LINES_AT_ONCE: usize = 8;
const FITS: &str = "the arrays are those that FFTW planned for";

/// What fills a line between the end of the grid and the length of the transform.
#[derive(Clone, Copy, PartialEq)]
enum Padding {
    Zeros,
    /// The values at negative indices, of a function that is even about index 0.
    Mirror,
}

impl Padding {
    /// Fills `line` beyond its first `used` items, each of which is `width` values.
    fn apply<T: Copy + Default>(self, line: &mut [T], used: usize, width: usize) {
        line[used * width..].fill(T::default());
        if self == Self::Mirror {
            for index in 1..used {
                line.copy_within(index * width..(index + 1) * width, line.len() - index * width);
            }
        }
    }
}

/// The next length without a prime factor above 7.
pub fn quick_length(least: i32) -> i32 {
    let without = |mut rest: i32, factor: i32| {
        while rest % factor == 0 {
            rest /= factor;
        }
        rest
    };
    (least..2 * least)
        .find(|&length| [2, 3, 5, 7].into_iter().fold(length, without) == 1)
        .unwrap_or(least)
}

/// One thread's plans and aligned arrays.
struct Workspace {
    real_plane: AlignedVec<f64>,
    complex_plane: AlignedVec<c64>,
    lines: Vec<AlignedVec<c64>>,
    modes: AlignedVec<c64>,
    plane_forward: R2CPlan64,
    plane_backward: C2RPlan64,
    line_forward: C2CPlan64,
    line_backward: C2CPlan64,
}

impl Workspace {
    fn new([nx, ny, nz]: [usize; 3]) -> fftw::error::Result<Self> {
        let flags = || Flag::ESTIMATE | Flag::DESTROYINPUT;
        Ok(Self {
            real_plane: AlignedVec::new(nx * ny),
            complex_plane: AlignedVec::new((nx / 2 + 1) * ny),
            lines: (0..LINES_AT_ONCE).map(|_| AlignedVec::new(nz)).collect(),
            modes: AlignedVec::new(nz),
            plane_forward: R2CPlan64::aligned(&[ny, nx], flags())?,
            plane_backward: C2RPlan64::aligned(&[ny, nx], flags())?,
            line_forward: C2CPlan64::aligned(&[nz], Sign::Forward, flags())?,
            line_backward: C2CPlan64::aligned(&[nz], Sign::Backward, flags())?,
        })
    }

    /// Transforms each line of a plane of constant ky along z, and shows `visit` its kx and modes.
    /// If `and_back`, the plane gets what `visit` leaves in them.
    fn along_z(
        &mut self,
        plane: &mut Tile<Complex>,
        padding: Padding,
        and_back: bool,
        mut visit: impl FnMut(usize, &mut [c64]),
    ) {
        let [width, _, used] = plane.cell_box.shape();
        for first in (0..width).step_by(LINES_AT_ONCE) {
            let columns = first..width.min(first + LINES_AT_ONCE);
            for (z, row) in plane.values.chunks_exact(width).enumerate() {
                self.lines
                    .iter_mut()
                    .zip(&row[columns.clone()])
                    .for_each(|(line, &[re, im])| line[z] = c64::new(re, im));
            }
            for (line, kx) in self.lines.iter_mut().zip(columns.clone()) {
                padding.apply(line, used, 1);
                self.line_forward.c2c(line, &mut self.modes).expect(FITS);
                visit(kx, &mut self.modes);
                if and_back {
                    self.line_backward.c2c(&mut self.modes, line).expect(FITS);
                }
            }
            for (z, row) in plane.values.chunks_exact_mut(width).enumerate().filter(|_| and_back) {
                self.lines
                    .iter()
                    .zip(&mut row[columns.clone()])
                    .for_each(|(line, value)| *value = [line[z].re, line[z].im]);
            }
        }
    }
}

pub struct SlabFft {
    extent: Cell,
    /// Of the transform, which pads the grid where they exceed its extent.
    lengths: Cell,
    boxes_to_planes: CopyPlan,
    z_planes_to_y_planes: CopyPlan,
    y_planes_to_z_planes: CopyPlan,
    planes_to_boxes: CopyPlan,
    workspaces: Scratch<Workspace>,
}

impl SlabFft {
    /// Collective. For fields on `layout`, which covers its whole extent. Ranks may be left without a plane.
    pub fn new(comm: &Comm, layout: &Layout) -> Self {
        Self::with_lengths(comm, layout, layout.extent)
    }

    /// Collective. With the grid padded to twice its extent, so that convolutions do not wrap around.
    pub fn zero_padded(comm: &Comm, layout: &Layout) -> Self {
        Self::with_lengths(comm, layout, layout.extent.map(|cells| 2 * quick_length(cells)))
    }

    fn with_lengths(comm: &Comm, layout: &Layout, lengths: Cell) -> Self {
        let planes = |extent: Cell, axis: usize| Layout::planes(comm, extent, axis);
        let [nx, ny, nz] = layout.extent;
        let real = planes([nx, ny, nz], 2);
        let by_z = planes([lengths[0] / 2 + 1, lengths[1], nz], 2);
        let by_y = planes([lengths[0] / 2 + 1, lengths[1], nz], 1);
        Self {
            extent: layout.extent,
            lengths,
            boxes_to_planes: CopyPlan::onto(comm, layout, &real),
            z_planes_to_y_planes: CopyPlan::onto(comm, &by_z, &by_y),
            y_planes_to_z_planes: CopyPlan::onto(comm, &by_y, &by_z),
            planes_to_boxes: CopyPlan::onto(comm, &real, layout),
            workspaces: Scratch::default(),
        }
    }

    fn with_workspace<T>(&self, task: impl FnOnce(&mut Workspace) -> T) -> T {
        let new = || Workspace::new(CellBox::of_size(self.lengths).shape()).expect("FFTW plans any size");
        self.workspaces.with(new, task)
    }

    /// Collective.
    fn along_x_and_y(&self, comm: &Comm, field: Field<f32>, padding: Padding) -> Field<Complex> {
        let [nx, ny, _] = CellBox::of_size(self.extent).shape();
        let row_length = self.lengths[0] as usize;
        self.boxes_to_planes.map(comm, &field, |plane| {
            let mut cell_box = plane.cell_box();
            cell_box.hi[0] = self.lengths[0] / 2 + 1;
            cell_box.hi[1] = self.lengths[1];
            self.with_workspace(|work| {
                plane.for_each_row(|[x, y, _], values| {
                    let row = &mut work.real_plane[y as usize * row_length + x as usize..];
                    row.iter_mut().zip(values).for_each(|(to, &from)| *to = from.into());
                });
                work.real_plane
                    .chunks_exact_mut(row_length)
                    .take(ny)
                    .for_each(|row| padding.apply(row, nx, 1));
                padding.apply(&mut work.real_plane, ny, row_length);
                work.plane_forward
                    .r2c(&mut work.real_plane, &mut work.complex_plane)
                    .expect(FITS);
                Tile {
                    cell_box,
                    values: work.complex_plane.iter().map(|mode| [mode.re, mode.im]).collect(),
                }
            })
        })
    }

    /// Collective. The transform of a convolution kernel that is even along each axis, and is given
    /// at the offsets from 0 up to the extent. The result is a `factor` for [`Self::filter`].
    pub fn even_kernel(&self, comm: &Comm, kernel: Field<f32>) -> impl Fn([usize; 3]) -> f64 + Sync + use<> {
        let [width, _, length] = CellBox::of_size(self.lengths).shape();
        let stored = length / 2 + 1;
        let by_z = self.along_x_and_y(comm, kernel, Padding::Mirror);
        let planes = self.z_planes_to_y_planes.map(comm, &by_z, |plane| {
            let mut spectrum = Vec::with_capacity((width / 2 + 1) * stored);
            let keep = |_, modes: &mut [c64]| spectrum.extend(modes[..stored].iter().map(|mode| mode.re as f32));
            self.with_workspace(|work| work.along_z(&mut plane.tile(), Padding::Mirror, false, keep));
            spectrum
        });
        let first_ky = self
            .z_planes_to_y_planes
            .wanted()
            .first()
            .map_or(0, |plane| plane.lo[1] as usize);
        move |[kx, ky, kz]| planes[ky - first_ky][kx * stored + kz.min(length - kz)].into()
    }

    /// Collective. Multiplies each Fourier mode of `field` by `factor` of its indices, which run from 0 up to
    /// the extent.
    pub fn filter(&self, comm: &Comm, field: Field<f32>, factor: impl Fn([usize; 3]) -> f64 + Sync) -> Field<f64> {
        let by_z = self.along_x_and_y(comm, field, Padding::Zeros);
        let per_cell = 1.0 / CellBox::of_size(self.lengths).volume() as f64;
        let by_y = self.z_planes_to_y_planes.map(comm, &by_z, |plane| {
            let ky = plane.cell_box().lo[1] as usize;
            let mut plane = plane.tile();
            let multiply = |kx: usize, modes: &mut [c64]| {
                modes
                    .iter_mut()
                    .enumerate()
                    .for_each(|(kz, mode)| *mode *= per_cell * factor([kx, ky, kz]))
            };
            self.with_workspace(|work| work.along_z(&mut plane, Padding::Zeros, true, multiply));
            plane
        });
        drop(by_z);
        let real = self.y_planes_to_z_planes.map(comm, &by_y, |plane| {
            let mut cell_box = plane.cell_box();
            cell_box.hi[0] = self.extent[0];
            cell_box.hi[1] = self.extent[1];
            self.with_workspace(|work| {
                plane.for_each_row(|start, modes| {
                    let row = &mut work.complex_plane[plane.cell_box().offset(start)..];
                    row.iter_mut().zip(modes).for_each(|(to, &[re, im])| *to = c64::new(re, im));
                });
                work.plane_backward
                    .c2r(&mut work.complex_plane, &mut work.real_plane)
                    .expect(FITS);
                let [nx, ny, _] = cell_box.shape();
                let rows = work.real_plane.chunks_exact(self.lengths[0] as usize).take(ny);
                Tile {
                    cell_box,
                    values: rows.map(|row| &row[..nx]).collect::<Vec<_>>().concat(),
                }
            })
        });
        drop(by_y);
        self.planes_to_boxes.map(comm, &real, |result| result.tile())
    }
}

#[test]
fn modes_and_filtering_equal_those_of_a_plain_transform() {
    use crate::geometry::per_axis;
    let value = |[x, y, z]: Cell| ((x * 7 + y * y * 3 + z * 5 + x * z) % 11) as f32 - 4.0;
    crate::comm::under_mpirun(3, |comm| {
        crate::testing::check(20, proptest::array::uniform3(1..10), |extent| {
            let grid = CellBox::of_size(extent);
            let wave = |mode: Cell, cell: Cell| {
                let turns: f64 = (0..3).map(|a| f64::from(mode[a] * cell[a]) / f64::from(extent[a])).sum();
                c64::from_polar(1.0, std::f64::consts::TAU * turns)
            };
            let amplitudes: Vec<c64> = (grid.cells())
                .map(|mode| {
                    grid.cells()
                        .map(|cell| wave(mode, cell).conj() * f64::from(value(cell)))
                        .sum::<c64>()
                        / grid.volume() as f64
                })
                .collect();
            let factor = |mode: Cell| {
                1.0 / f64::from(1 + (0..3).map(|a| (a as i32 + 1) * mode[a].min(extent[a] - mode[a])).sum::<i32>())
            };
            let as_cell = |mode: [usize; 3]| per_axis(|a| mode[a] as i32);

            let layout = crate::mesh::BlockSet::whole(extent).layout(comm);
            let field = || {
                layout
                    .own_boxes()
                    .iter()
                    .map(|&cell_box| Tile::from_fn(cell_box, value))
                    .collect()
            };
            let fft = SlabFft::new(comm, &layout);
            let vectors = layout
                .own_boxes()
                .iter()
                .map(|&cell_box| Tile::from_fn(cell_box, |cell| [1.0, 2.0, -2.0].map(|factor| factor * value(cell))))
                .collect();
            let window = extent.map(|cells| vec![1.0; cells as usize]);
            let own_ky = (0..extent[1]).filter(|&ky| ky as usize % comm.size() == comm.rank());
            let transform = ModeTransform::new(comm, &layout, 0, extent[0] / 2 + 1, own_ky);
            let planes = transform.along_x_and_y(comm, vectors, [0.0; 3], &window);
            let modes = transform.fold(
                comm,
                &planes,
                |_| true,
                &0.0,
                |modes, line| {
                    for (mode, found) in line.modes() {
                        let plain = amplitudes[grid.offset(as_cell(mode))];
                        for (found, factor) in found.into_iter().zip([1.0, 2.0, -2.0]) {
                            assert!((c64::new(found.re.into(), found.im.into()) - factor * plain).norm() < 1e-5);
                        }
                        *modes += line.copies;
                    }
                },
            );
            assert_eq!(comm.sum([modes.iter().sum::<f64>() as u64]), [grid.volume() as u64]);
            for filtered in fft.filter(comm, field(), |mode| factor(as_cell(mode))) {
                for cell in filtered.cell_box.cells() {
                    let plain: c64 = grid
                        .cells()
                        .zip(&amplitudes)
                        .map(|(mode, amplitude)| amplitude * factor(mode) * wave(mode, cell))
                        .sum();
                    assert!((filtered[cell] - plain.re).abs() < 1e-10);
                }
            }
        });
    });
}
