//! What the compressive and the solenoidal part leave of a field: its harmonic part, and the residual.

use crate::comm::Comm;
use crate::fft::solve_laplace;
use crate::geometry::{Point, per_axis};
use crate::mesh::{Mesh, MeshField, zip_in_place};
use crate::params::Boundary;
use crate::tasks;

pub struct Rest {
    /// Present with open boundaries.
    pub harmonic: Option<MeshField<3>>,
    pub residual: MeshField<3>,
}

fn minus(value: [f32; 3], part: [f32; 3]) -> [f32; 3] {
    per_axis(|a| value[a] - part[a])
}

impl Rest {
    /// Collective. Takes the two `parts` and the volume `mean` out of the decomposed field.
    pub fn of(
        comm: &Comm,
        mesh: &Mesh,
        mut field: MeshField<3>,
        parts: [&MeshField<3>; 2],
        mean: Point,
        boundary: Boundary,
    ) -> Self {
        let mean = mean.map(|along| along as f32);
        let [compressive, solenoidal] = parts.map(|part| part.iter().flatten());
        tasks::for_each(
            field.iter_mut().flatten().zip(compressive.zip(solenoidal)),
            |(total, (compressive, solenoidal))| {
                let parts = compressive.values.iter().zip(&solenoidal.values);
                for (value, (&compressive, &solenoidal)) in total.values.iter_mut().zip(parts) {
                    *value = minus(minus(minus(*value, compressive), solenoidal), mean);
                }
            },
        );
        if boundary == Boundary::Periodic {
            return Self { harmonic: None, residual: field };
        }
        let harmonic = comm.phase("harmonic part", || harmonic_part(comm, mesh, &field));
        Self {
            residual: zip_in_place(field, &harmonic, minus),
            harmonic: Some(harmonic),
        }
    }
}

/// Collective. The harmonic field that equals `rest` on the domain's faces. No other value of `rest`
/// enters, so what is then left of it within the domain measures the error.
fn harmonic_part(comm: &Comm, mesh: &Mesh, rest: &MeshField<3>) -> MeshField<3> {
    mesh.prolonged(comm, vec![solve_laplace(comm, &mesh.levels[0], &rest[0])])
}
