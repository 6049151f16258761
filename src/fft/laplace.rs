//! Laplace's equation on a uniform grid, with Dirichlet values on its faces.
//!
//! Sine transforms along x and y diagonalise the seven-point Laplacian, and leave one tridiagonal
//! system along z for each mode, which the Thomas algorithm solves.

use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use fftw::array::AlignedVec;
use fftw::plan::{R2RPlan, R2RPlan32};
use fftw::types::{Flag, R2RKind};
use std::f32::consts::PI;

type Vector = [f32; 3];

/// Collective. The harmonic field that equals `field` on the faces of the grid.
pub fn solve_laplace(comm: &Comm, layout: &Layout, field: &Field<Vector>) -> Field<Vector> {
    let by_z = Layout::planes(comm, layout.extent, 2);
    let by_y = Layout::planes(comm, layout.extent, 1);
    let sources = CopyPlan::padded(comm, layout, 1).map(comm, field, |padded| face_sources(&padded.tile(), layout));
    let modes = CopyPlan::onto(comm, layout, &by_z)
        .map(comm, &sources, |plane| sine_transform(plane.tile(), R2RKind::FFTW_RODFT10));
    drop(sources);
    let solved =
        CopyPlan::onto(comm, &by_z, &by_y).map(comm, &modes, |plane| solve_along_z(plane.tile(), layout.extent[1]));
    drop(modes);
    let planes = CopyPlan::onto(comm, &by_y, &by_z)
        .map(comm, &solved, |plane| sine_transform(plane.tile(), R2RKind::FFTW_RODFT01));
    drop(solved);
    CopyPlan::onto(comm, &by_z, layout).map(comm, &planes, |own| own.tile())
}

/// A ghost cell is twice the face's value less the cell within, so that value enters as a source.
/// It is extrapolated from the last two cells.
fn face_sources(padded: &Tile<Vector>, layout: &Layout) -> Tile<Vector> {
    let mut sources = Tile::<Vector>::zeroed(padded.cell_box.grown(-1));
    for axis in 0..3 {
        for (layer, inwards) in [(0, 1), (layout.extent[axis] - 1, -1)] {
            let face = CellBox::of_size(layout.extent).with_range_of(&CellBox::cube([layer; 3], 1), axis);
            for cell in face.intersection(&sources.cell_box).cells() {
                let within = padded[per_axis(|a| cell[a] + if a == axis { inwards } else { 0 })];
                sources[cell] = per_axis(|c| sources[cell][c] + 3.0 * padded[cell][c] - within[c]);
            }
        }
    }
    sources
}

/// Along x and y, in a plane of constant z. Each line is a transform of its own.
fn sine_transform(mut plane: Tile<Vector>, kind: R2RKind) -> Tile<Vector> {
    let [nx, ny, _] = plane.cell_box.shape();
    for (length, step, lines, line_step) in [(nx, 1, ny, nx), (ny, nx, nx, 1)] {
        let mut line = AlignedVec::<f32>::new(length);
        let mut modes = AlignedVec::<f32>::new(length);
        let mut plan = R2RPlan32::aligned(&[length], kind, Flag::ESTIMATE).expect("FFTW plans any size");
        for first in (0..lines).map(|number| number * line_step) {
            for component in 0..3 {
                let values = plane.values[first..].iter().step_by(step);
                line.iter_mut().zip(values).for_each(|(to, from)| *to = from[component]);
                plan.r2r(&mut line, &mut modes).expect(super::FITS);
                let values = plane.values[first..].iter_mut().step_by(step);
                values.zip(modes.iter()).for_each(|(to, &from)| to[component] = from);
            }
        }
    }
    plane
}

/// Solves -∇²u = source for the modes in a plane of constant ky, and undoes the transforms' factors.
fn solve_along_z(mut plane: Tile<Vector>, ny: i32) -> Tile<Vector> {
    let [nx, _, nz] = plane.cell_box.shape();
    let eigenvalue = |mode: usize, cells: usize| 4.0 * (0.5 * PI * (mode + 1) as f32 / cells as f32).sin().powi(2);
    let along_y = eigenvalue(plane.cell_box.lo[1] as usize, ny as usize);
    let diagonals: Vec<f32> = (0..nx).map(|kx| 2.0 + eigenvalue(kx, nx) + along_y).collect();
    let scale = 0.25 / (nx as f32 * ny as f32);
    let values = &mut plane.values;
    let mut inverse_pivots = vec![0.0; nx * nz];
    for z in 0..nz {
        let at_face = f32::from(z == 0) + f32::from(z + 1 == nz);
        for (place, diagonal) in (z * nx..).zip(&diagonals) {
            let (pivot_before, value_before) = if z == 0 {
                (0.0, [0.0; 3])
            } else {
                (inverse_pivots[place - nx], values[place - nx])
            };
            inverse_pivots[place] = 1.0 / (diagonal + at_face - pivot_before);
            values[place] = per_axis(|c| (scale * values[place][c] + value_before[c]) * inverse_pivots[place]);
        }
    }
    for place in (0..nx * (nz - 1)).rev() {
        values[place] = per_axis(|c| values[place][c] + inverse_pivots[place] * values[place + nx][c]);
    }
    plane
}
