//! Energy spectra E(k) = 2π k² P(k), in shells one fundamental mode wide.
//!
//! P(k) is a shell's power over its volume 4π k² Δk, so the sum of E Δk over all shells is half the
//! variance of the velocity.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::fft::SlabFft;
use crate::geometry::{Cell, CellBox, Domain, Point, per_axis};
use crate::mesh::{Mesh, MeshField, Resampler, Tile, mean};
use crate::params::{SpectraParams, Window};
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// The region that is transformed, in base cells.
pub struct Cube {
    corner: Point,
    cell_size: f64,
    pub extent: Cell,
    /// Never auto.
    pub window: Window,
}

impl Cube {
    pub fn new(domain: &Domain, params: &SpectraParams) -> Result<Self> {
        let whole = domain.extent();
        let longest = whole.into_iter().fold(0.0, f64::max);
        let (corner, sides) = match params.center.zip(params.size) {
            Some((centre, size)) => (
                per_axis(|a| (centre[a] - 0.5 * size - domain.origin[a]) / domain.cell_size),
                [size / domain.cell_size; 3],
            ),
            None => ([0.0; 3], whole),
        };
        let slack = 1e-6 * longest;
        let corner = per_axis(|a| if domain.periodic { corner[a].rem_euclid(whole[a]) } else { corner[a] });
        if (0..3).any(|a| {
            sides[a] > whole[a] + slack
                || !domain.periodic && (corner[a] < -slack || corner[a] + sides[a] > whole[a] + slack)
        }) {
            return Err(bad_input!("the cube of spectra.center and spectra.size does not lie within the domain"));
        }
        let cell_size = sides.into_iter().fold(0.0, f64::max) / params.cells.map_or(longest, f64::from);
        let extent = sides.map(|side| ((side / cell_size + 1e-6) as i32).max(1));
        let wraps = domain.periodic && (0..3).all(|a| (f64::from(extent[a]) * cell_size - whole[a]).abs() <= slack);
        let window = match params.window {
            Window::Auto if wraps => Window::None,
            Window::Auto => Window::Hann,
            given => given,
        };
        Ok(Self { corner, cell_size, extent, window })
    }
}

/// The spectra so far, in the snapshot's units.
pub struct Spectra {
    /// The wave number of the first shell, which is also the width of each.
    pub fundamental: f64,
    pub nyquist: f64,
    pub modes: Vec<u64>,
    pub energies: Vec<(&'static str, Vec<f64>)>,
}

pub struct Analyser {
    resampler: Resampler,
    fft: SlabFft,
    /// Along each axis, scaled to keep the variance.
    window: [Vec<f32>; 3],
    /// For each axis and mode, its squared wave number in fundamentals.
    squares: [Vec<f64>; 3],
    velocity_unit: f64,
    pub spectra: Spectra,
}

impl Analyser {
    pub fn new(comm: &Comm, mesh: &Mesh, cube: &Cube, velocity_unit: f64) -> Self {
        let resampler = Resampler::new(comm, mesh, cube.corner, cube.cell_size, cube.extent);
        let longest = f64::from(cube.extent.into_iter().max().unwrap_or(1));
        let squares = cube.extent.map(|cells| {
            (0..cells).map(|mode| (f64::from(mode.min(cells - mode)) * longest / f64::from(cells)).powi(2)).collect()
        });
        let window = cube.extent.map(|cells| {
            let hann = |cell: i32| (PI * (f64::from(cell) + 0.5) / f64::from(cells)).sin().powi(2);
            let weights: Vec<f64> =
                (0..cells).map(|cell| if cube.window == Window::Hann { hann(cell) } else { 1.0 }).collect();
            let rms = (weights.iter().map(|weight| weight * weight).sum::<f64>() / f64::from(cells)).sqrt();
            weights.iter().map(|weight| (weight / rms) as f32).collect()
        });
        let cell_size = cube.cell_size * mesh.domain.cell_size;
        let spectra = Spectra {
            fundamental: TAU / (longest * cell_size),
            nyquist: PI / cell_size,
            modes: Vec::new(),
            energies: Vec::new(),
        };
        Self { fft: SlabFft::new(comm, &resampler.layout), resampler, window, squares, velocity_unit, spectra }
    }

    fn shell(&self, [x, y, z]: [usize; 3]) -> usize {
        ((self.squares[0][x] + self.squares[1][y] + self.squares[2][z]).sqrt() + 0.5) as usize
    }

    pub fn add(&mut self, comm: &Comm, name: &'static str, velocity: &MeshField<3>) {
        let (layout, extent) = (&self.resampler.layout, CellBox::of_size(self.resampler.layout.extent).shape());
        comm.count_work(layout.own_cell_count());
        let cube = self.resampler.apply(comm, velocity);
        // The window would spread the mean over the first shells.
        let mean = mean(comm, layout, &cube);
        let shells = self.shell(extent.map(|cells| cells / 2)) + 1;
        let mut sums = vec![[0.0; 2]; shells];
        for axis in 0..3 {
            let windowed = |tile: &Tile<[f32; 3]>| {
                let weight = |cell: Cell| (0..3).map(|a| self.window[a][cell[a] as usize]).product::<f32>();
                Tile::from_fn(tile.region, |cell| (tile[cell][axis] - mean[axis] as f32) * weight(cell))
            };
            let of_planes = self.fft.fold_power(
                comm,
                cube.par_iter().map(windowed).collect(),
                &vec![[0.0; 2]; shells],
                |sums, mode, copies, power| {
                    let [modes, total] = &mut sums[self.shell(mode)];
                    (*modes, *total) = (*modes + copies, *total + copies * power);
                },
            );
            // Adding the planes in their order keeps the bits the same on any ranks.
            for plane in comm.all_gather(&of_planes.concat()).chunks_exact(shells) {
                sums.iter_mut().zip(plane).for_each(|(sum, [modes, power])| *sum = [sum[0] + modes, sum[1] + power]);
            }
        }
        let scale = 0.5 * self.velocity_unit.powi(2) / self.spectra.fundamental;
        self.spectra.modes = sums[1..].iter().map(|[modes, _]| *modes as u64 / 3).collect();
        self.spectra.energies.push((name, sums[1..].iter().map(|[_, power]| scale * power).collect()));
    }
}
