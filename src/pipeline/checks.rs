//! How a run checks itself: the mesh against the particles, and the parts against their sum.

use super::energies::{dot, plus};
use crate::comm::Comm;
use crate::geometry::{CellBox, Point, distance2, per_axis};
use crate::helmholtz::{Decomposition, harmonic_part};
use crate::mesh::{CopyPlan, Mesh, MeshField, cell_volume, spacing, zip_in_place};
use crate::output::ParticleChecks;
use crate::params::Boundary;
use crate::particles::ProgramUnits;
use crate::tasks;
use rayon::prelude::*;
use std::cell::LazyCell;

/// The root of a ratio of sums of squares, which is 0 for a field that does not vary.
pub fn rms_ratio(squares: f64, reference: f64) -> f64 {
    if reference > 0.0 { (squares / reference).sqrt() } else { 0.0 }
}

/// Collective. The mass in the leaf cells of the levels that are `wanted`, in the program's units.
pub fn mesh_mass(comm: &Comm, mesh: &Mesh, density: &MeshField<1>, wanted: impl Fn(usize) -> bool + Sync) -> f64 {
    let volume = |level: usize| if wanted(level) { cell_volume(level) } else { 0.0 };
    mesh.sum_over_leaves(comm, density, volume, |density| density.map(f64::from))[0]
}

/// Collective. If much of the mass lies in cells larger than `length`: its share, and a length that would do. Both are in base cells.
pub fn unresolved_by(comm: &Comm, mesh: &Mesh, density: &MeshField<1>, length: f64) -> Option<(f64, f64)> {
    const TOLERATED_SHARE: f64 = 0.1;
    let all = LazyCell::new(|| mesh_mass(comm, mesh, density, |_| true));
    let share_in_larger_cells = |length: f64| mesh_mass(comm, mesh, density, |level| spacing(level) > length) / *all;
    let share = (length < 1.0)
        .then(|| share_in_larger_cells(length))
        .filter(|&share| share > TOLERATED_SHARE)?;
    let mut sizes = (0..mesh.levels.len()).rev().map(spacing).filter(|&size| size > length);
    Some((
        share,
        sizes
            .find(|&size| share_in_larger_cells(size) <= TOLERATED_SHARE)
            .unwrap_or(1.0),
    ))
}

/// Collective. `own` holds the particles' velocities and masses, and `on_mesh` the mesh's velocities at them.
pub fn against_particles(
    comm: &Comm,
    scales: ProgramUnits,
    own: &[[f32; 4]],
    on_mesh: &[[f32; 3]],
    mesh_mass: f64,
) -> ParticleChecks {
    let [mass, x, y, z, squares, misses] = comm.exact_sum_over(own.len(), |row| {
        let [x, y, z, mass] = own[row].map(f64::from);
        let miss = plus(on_mesh[row].map(f64::from), [-x, -y, -z]);
        [1.0, x, y, z, dot([x, y, z], [x, y, z]), dot(miss, miss)].map(|term| mass * term)
    });
    let momentum = [x, y, z];
    let offset = scales.offset_in_program_units();
    ParticleChecks {
        energy: (0.5 * squares + dot(momentum, offset) + 0.5 * mass * dot(offset, offset)) * scales.energy(),
        velocity_error_rms: rms_ratio(misses, squares - dot(momentum, momentum) / mass),
        mass_ratio: if mass > 0.0 { mesh_mass / mass } else { 1.0 },
    }
}

/// Collective. Σ m |v|², and the same about the mean by mass.
pub fn squares_by_mass(comm: &Comm, masses: &[f32], samples: &[[f32; 3]]) -> (f64, f64) {
    let [mass, squares, momentum @ ..] = comm.exact_sum_over(masses.len(), |row| {
        let [x, y, z] = samples[row].map(f64::from);
        [1.0, x * x + y * y + z * z, x, y, z].map(|term| term * f64::from(masses[row]))
    });
    (squares, if mass > 0.0 { squares - dot(momentum, momentum) / mass } else { 0.0 })
}

/// Collective. The value that all particles have, if they do to single precision.
pub fn constant_value(comm: &Comm, values: &[f32]) -> Option<f64> {
    let extreme = |sign: f64| values.iter().map(|&value| sign * f64::from(value)).fold(f64::MIN, f64::max);
    let [highest, minus_lowest] = comm.max([extreme(1.0), extreme(-1.0)]);
    (highest + minus_lowest <= 1e-6 * highest.abs()).then_some(highest)
}

/// The paper's measure (equation 14): each component's relative error, weighted by its share of the
/// squared speed. For a particle at rest it is 1, or 0 if the mesh is at rest there too.
pub fn interpolation_errors(scales: ProgramUnits, own: &[[f32; 4]], on_mesh: &[[f32; 3]]) -> Vec<[f32; 1]> {
    let error = |(own, on_mesh): (&[f32; 4], &[f32; 3])| {
        // Rounded as the snapshot has it, a particle at rest stays at rest.
        let velocity =
            per_axis(|a| f64::from((f64::from(own[a]) * scales.velocity + scales.velocity_offset[a]) as f32));
        let miss = per_axis(|a| f64::from(on_mesh[a] - own[a]) * scales.velocity);
        let speed2 = dot(velocity, velocity);
        let weighted = per_axis(|a| velocity[a] * miss[a] / speed2);
        [if speed2 == 0.0 {
            f32::from(miss != [0.0; 3])
        } else {
            dot(weighted, weighted).sqrt() as f32
        }]
    };
    own.par_iter().zip(on_mesh).map(error).collect()
}

pub struct Closure {
    /// Present with open boundaries.
    pub harmonic: Option<MeshField<3>>,
    pub residual: MeshField<3>,
    /// The rms residual over the rms of the field about its mean, by volume over the leaf cells.
    pub rms: f64,
}

/// Collective. The integrals of a field's square over the leaf cells: as it is, and about its mean there.
fn squares(comm: &Comm, mesh: &Mesh, field: &MeshField<3>, guess_of_mean: Point) -> (f64, f64) {
    let [volume, squares, sums @ ..] = mesh.sum_over_leaves(comm, field, cell_volume, |value| {
        let [x, y, z] = per_axis(|a| f64::from(value[a]) - guess_of_mean[a]);
        [1.0, x * x + y * y + z * z, x, y, z]
    });
    (squares, squares - dot(sums, sums) / volume)
}

/// Collective. Turns the decomposed field, whose volume `mean` is given, into its harmonic part, if it has one, and its residual.
pub fn closure(
    comm: &Comm,
    mesh: &Mesh,
    mut field: MeshField<3>,
    mean: Point,
    parts: &Decomposition,
    boundary: Boundary,
) -> Closure {
    let minus = |value: [f32; 3], part: [f32; 3]| per_axis(|a| value[a] - part[a]);

    let (_, variation) = squares(comm, mesh, &field, mean);
    let rounded_mean = mean.map(|along| along as f32);
    for ((total, compressive), solenoidal) in field.iter_mut().zip(&parts.compressive).zip(&parts.solenoidal) {
        tasks::for_each(
            total.iter_mut().zip(compressive).zip(solenoidal),
            |((total, compressive), solenoidal)| {
                for ((value, &compressive), &solenoidal) in
                    total.values.iter_mut().zip(&compressive.values).zip(&solenoidal.values)
                {
                    *value = minus(minus(minus(*value, compressive), solenoidal), rounded_mean);
                }
            },
        );
    }
    let mut residual = field;
    let harmonic =
        (boundary == Boundary::Open).then(|| comm.phase("harmonic part", || harmonic_part(comm, mesh, &residual)));
    if let Some(harmonic) = &harmonic {
        residual = zip_in_place(residual, harmonic, minus);
    }
    let (missed, _) = squares(comm, mesh, &residual, [0.0; 3]);
    Closure { harmonic, residual, rms: rms_ratio(missed, variation) }
}

/// Collective. The rms difference between opposite faces, over the rms of the base grid about its mean.
pub fn jump_across_faces(comm: &Comm, mesh: &Mesh, field: &MeshField<3>, mean: Point) -> f64 {
    let layout = &mesh.levels[0];
    let [variance] = crate::mesh::mean_of(comm, layout, &field[0], |value| [distance2(value.map(f64::from), mean)]);
    // Two planes of cells, on either side of a low face.
    let across = |cell_box: &CellBox, axis: usize| cell_box.with_range_of(&CellBox::cube([-1; 3], 2), axis);
    let pairs = layout
        .own_boxes()
        .iter()
        .flat_map(|cell_box| (0..3).filter(|&axis| cell_box.lo[axis] == 0).map(|axis| across(cell_box, axis)));
    let jumps = CopyPlan::new(comm, layout, pairs.collect()).map(comm, &field[0], |pair| {
        let tile = pair.tile();
        let beyond = tile.cell_box.cells().filter(|cell| cell.contains(&-1));
        [beyond
            .map(|cell| distance2(tile[cell].map(f64::from), tile[cell.map(|index| index.max(0))].map(f64::from)))
            .sum()]
    });
    let [jumps] = comm.exact_sum(&jumps);
    let [nx, ny, nz] = mesh.domain.extent();
    rms_ratio(jumps / (nx * ny + ny * nz + nz * nx), variance)
}
