//! The places that the sums run over: the particles of the result, or else the leaf cells.

use crate::assign::MeshToParticles;
use crate::comm::Comm;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, NEAREST};
use crate::params::Interpolation;
use crate::particles::InputOrder;

pub struct Samples<'a> {
    pub masses: Vec<f32>,
    /// Absent if they are cells.
    pub to_particles: Option<MeshToParticles>,
    /// Present if any field is written on the particles.
    pub input_order: Option<InputOrder<'a>>,
}

impl Samples<'_> {
    /// Collective.
    pub(super) fn of<const N: usize>(
        &self,
        comm: &Comm,
        mesh: &Mesh,
        field: &MeshField<N>,
        interpolation: Interpolation,
    ) -> Vec<[f32; N]> {
        let Some(to_particles) = &self.to_particles else {
            return mesh.leaf_values(field, |_, value| value);
        };
        comm.phase("read-back", || match interpolation {
            Interpolation::Nearest => to_particles.interpolate::<NEAREST, N>(comm, field),
            Interpolation::Linear => to_particles.interpolate::<LINEAR, N>(comm, field),
            Interpolation::Cubic => to_particles.interpolate::<CUBIC, N>(comm, field),
        })
    }
}
