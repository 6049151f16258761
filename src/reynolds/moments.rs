//! The velocity's local mean, dispersion and energies under a Gaussian kernel G.
//!
//! With the weight w, ⟨v⟩ = G∗(w v) / G∗w, and the dispersion is √(⟨v²⟩ - ⟨v⟩²). Second moments are in
//! double precision and pass only through positive weights, so a fast bulk flow cancels exactly.

use super::gaussian::{AtFace, Gaussian};
use super::{LEAST_WEIGHT, weighted};
use crate::comm::Comm;
use crate::geometry::{Point, distance2, per_axis};
use crate::mesh::{CUBIC, Field, LINEAR, Mesh, MeshField, cell_volume, map_to_new, spacing, zip_to_new};

/// The weight w, w v and w v², for each volume of a base cell.
pub type Moments = [f64; 5];

/// A deposit smooths like a kernel of this variance, in cells squared.
pub const VARIANCE_OF_A_CELL: f64 = 1.0 / 12.0;

pub fn moments_of(weight: f32, velocity: [f32; 3]) -> Moments {
    let [x, y, z] = velocity.map(f64::from);
    [1.0, x, y, z, x * x + y * y + z * z].map(|moment| moment * f64::from(weight))
}

/// The weight, the mean velocity and the variance about it.
fn central([weight, x, y, z, square]: Moments) -> (f64, Point, f64) {
    if weight <= 0.0 {
        return (0.0, [0.0; 3], 0.0);
    }
    let mean = [x, y, z].map(|moment| moment / weight);
    (weight, mean, (square / weight - distance2([0.0; 3], mean)).max(0.0))
}

/// Collective. `density` is the weight, if any, and `sigma` is in base cells.
pub fn mean(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    density: Option<&MeshField<1>>,
    sigma: f64,
) -> MeshField<3> {
    let gaussian = Gaussian::new(comm, mesh, sigma, 0.0, AtFace::Renormalised);
    let mut mean = match density {
        None => gaussian.apply::<CUBIC, 3, _, 3>(comm, velocity, |_, mean| mean),
        Some(_) => gaussian.apply::<LINEAR, 4, _, 3>(comm, &weighted(comm, mesh, velocity, density), |_, sums| {
            per_axis(|a| sums[a] / sums[3])
        }),
    };
    // Finer levels were interpolated from the coarser ones, and agree with them already.
    mesh.restrict::<CUBIC, 3>(comm, &mut mean[..=gaussian.working_level]);
    mean
}

/// Collective. With the arguments of [`mean`].
pub fn dispersion(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    density: Option<&MeshField<1>>,
    sigma: f64,
) -> MeshField<1> {
    let mut moments = match density {
        None => map_to_new(velocity, |_, velocity| moments_of(1.0, velocity)),
        Some(density) => zip_to_new(density, velocity, |[density], velocity| {
            moments_of(density.max(LEAST_WEIGHT), velocity)
        }),
    };
    mesh.restrict::<LINEAR, 5>(comm, &mut moments);
    let mut variance = Gaussian::new(comm, mesh, sigma, 0.0, AtFace::Renormalised).apply::<LINEAR, 5, _, 1>(
        comm,
        &moments,
        |_, moments| [central(moments).2 as f32],
    );
    mesh.restrict::<LINEAR, 1>(comm, &mut variance);
    map_to_new(&variance, |_, [variance]| [variance.max(0.0).sqrt()])
}

/// The moments of the mass in the leaf cells.
pub struct MassMoments {
    pub in_cells: Vec<Field<Moments>>,
    /// How much they are smoothed, in cells squared.
    pub cell_variance: f64,
    /// The velocity that they lack.
    pub offset: Point,
}

/// Collective. ½ ∫ G∗ρ ⟨v⟩² dV and ½ ∫ G∗ρ (⟨v²⟩ - ⟨v⟩²) dV over the region, for each of `sigmas` in base cells.
pub fn energies_by_scale(comm: &Comm, mesh: &Mesh, mut moments: MassMoments, sigmas: &[f64]) -> Vec<[f64; 2]> {
    mesh.restrict::<LINEAR, 5>(comm, &mut moments.in_cells);
    let MassMoments { in_cells, cell_variance, offset } = &moments;
    let of_length = |&sigma: &f64| {
        let energies = |level: usize, moments: Moments| {
            let (density, mean, variance) = central(moments);
            // Motion within a cell that is wider than the kernel is partly bulk flow.
            let below_sigma = (sigma.powi(2) / (cell_variance * spacing(level).powi(2))).min(1.0);
            let bulk = distance2(mean, offset.map(|along| -along)) + (1.0 - below_sigma) * variance;
            [bulk, below_sigma * variance].map(|square| (0.5 * density * square) as f32)
        };
        let energies = Gaussian::new(comm, mesh, sigma, *cell_variance, AtFace::Reflected)
            .apply::<LINEAR, 5, _, 2>(comm, in_cells, energies);
        mesh.sum_over_leaves(comm, &energies, cell_volume, |energies| energies.map(f64::from))
    };
    sigmas.iter().map(of_length).collect()
}
