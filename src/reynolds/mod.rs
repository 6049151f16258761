//! The Reynolds decomposition v = ⟨v⟩ + δv into a bulk and a turbulent velocity (the paper's section
//! 2.5, equation 9). The filter's kernel defines the local mean ⟨v⟩.

mod gaussian;
mod moments;
pub mod shocks;
mod top_hat;

pub use moments::{MassMoments, VARIANCE_OF_A_CELL, dispersion, energies_by_scale, moments_of};
pub use top_hat::{Lengths, STOPS, bytes_of_shared_means};

use crate::comm::Comm;
use crate::geometry::per_axis;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, map_to_new, zip_in_place, zip_to_new};
use crate::params::{FilterKernel, FilterMethod};

/// Keeps the mean defined where all particles are massless.
const LEAST_WEIGHT: f32 = 1e-25;

pub struct Filtered {
    pub bulk: MeshField<3>,
    /// Absent if the length is fixed.
    pub search: Option<Search>,
}

pub struct Search {
    /// The sphere's radius, in base cells.
    pub length: MeshField<1>,
    /// The cells of all ranks and levels that stopped at a shock, on converging, at a face, at the
    /// longest length and at the last iteration.
    pub stops: [u64; STOPS],
}

/// Collective. `density` is the weight, if any.
pub fn filter(
    comm: &Comm,
    mesh: &Mesh,
    velocity: &MeshField<3>,
    density: Option<&MeshField<1>>,
    shocked: Option<MeshField<1>>,
    params: &FilterMethod,
    lengths: Lengths,
) -> Filtered {
    let pass = |velocity: &MeshField<3>, shocked| match params.kernel {
        FilterKernel::Tophat => top_hat::filter(
            comm,
            mesh,
            velocity,
            weighted(comm, mesh, velocity, density),
            shocked,
            params,
            lengths,
        ),
        FilterKernel::Gaussian => Filtered {
            bulk: moments::mean(comm, mesh, velocity, density, lengths.longest),
            search: None,
        },
    };
    let mut filtered = pass(velocity, shocked);
    for _ in 1..params.passes {
        let remainder = zip_to_new(velocity, &filtered.bulk, |total, bulk| per_axis(|a| total[a] - bulk[a]));
        filtered.bulk = zip_in_place(filtered.bulk, &pass(&remainder, None).bulk, |bulk, more| {
            per_axis(|a| bulk[a] + more[a])
        });
    }
    filtered
}

/// Collective. The bulk and the turbulent velocity, whose covered cells agree with their children.
///
/// The filter works on each level by itself. If the levels' outcomes differed, the coarser ones would
/// decompose another field, and give the finer ones wrong boundary values.
pub fn separate(
    comm: &Comm,
    mesh: &Mesh,
    velocity: MeshField<3>,
    bulk: MeshField<3>,
    kernel: FilterKernel,
) -> [MeshField<3>; 2] {
    let mut turbulent = zip_in_place(bulk, &velocity, |bulk, total| per_axis(|a| total[a] - bulk[a]));
    match kernel {
        FilterKernel::Gaussian => mesh.restrict::<CUBIC, 3>(comm, &mut turbulent),
        // Its spheres differ from level to level.
        FilterKernel::Tophat => mesh.restrict_with_rims(comm, &mut turbulent),
    }
    let bulk = zip_in_place(velocity, &turbulent, |total, turbulent| per_axis(|a| total[a] - turbulent[a]));
    [bulk, turbulent]
}

/// Collective. The weight times the velocity, and the weight. Covered cells hold their children's mean.
fn weighted(comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>, density: Option<&MeshField<1>>) -> MeshField<4> {
    let mut weighted = match density {
        None => map_to_new(velocity, |_, [x, y, z]| [x, y, z, 1.0]),
        Some(density) => zip_to_new(velocity, density, |[x, y, z], [density]| {
            [x, y, z, 1.0].map(|value| value * density.max(LEAST_WEIGHT))
        }),
    };
    mesh.restrict::<LINEAR, 4>(comm, &mut weighted);
    weighted
}
