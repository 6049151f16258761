//! Velocity assignment: from particles to cells (the paper's section 2.4), and back to the particles.
//!
//! A cell centre x has the kernel length h = max(distance to the k-th neighbour, cell size), and the
//! velocity Σ w v W(|x - x_i|, h) / Σ w W(|x - x_i|, h) (equation 3), or a polynomial fit with those weights.
//!
//! `neighbours` brings each rank the particles that its cells need, `kernels` evaluates the cells,
//! and `mesh_to_particles` interpolates the results back.

mod density;
mod deposit;
mod kernels;
mod lagrange;
mod mesh_to_particles;
mod neighbours;
mod particles_to_mesh;
mod probes;
mod regrid;
mod sample_order;

pub use density::conservative_density;
pub use kernels::FitCounts;
pub use mesh_to_particles::MeshToParticles;
pub use particles_to_mesh::assign;
pub use probes::Probes;
pub use regrid::regrid;
