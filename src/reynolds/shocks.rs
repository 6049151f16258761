//! Flags the shocked cells, by their Mach number (the paper's section 2.5) or by their artificial
//! viscosity and divergence (its appendix F.2), and finds each cell's distance from one.

use crate::comm::Comm;

use crate::mesh::{LINEAR, Mesh, MeshField, Tile, map_to_new, zip_in_place};
use crate::simd::vectorised;

/// Collective. 1 where the Mach number is above the threshold, and 0 elsewhere.
pub fn by_mach(comm: &Comm, mesh: &Mesh, mach: &MeshField<1>, threshold: f32) -> MeshField<1> {
    with_parents(comm, mesh, map_to_new(mach, |_, [mach]| [f32::from(mach > threshold)]))
}

/// Collective. 1 where the viscosity is above its threshold and the divergence, the first of `derivatives`,
/// is below its own.
pub fn by_viscosity(
    comm: &Comm,
    mesh: &Mesh,
    viscosity: &MeshField<1>,
    derivatives: &MeshField<4>,
    viscosity_threshold: f32,
    divergence_threshold: f32,
) -> MeshField<1> {
    let flags = zip_in_place(viscosity.clone(), derivatives, |[viscosity], [divergence, ..]| {
        [f32::from(viscosity > viscosity_threshold && divergence < divergence_threshold)]
    });
    with_parents(comm, mesh, flags)
}

/// Collective. A covered cell is shocked if any of its children is; a mean would dilute a thin shock away.
fn with_parents(comm: &Comm, mesh: &Mesh, mut flags: MeshField<1>) -> MeshField<1> {
    mesh.restrict::<LINEAR, 1>(comm, &mut flags);
    map_to_new(&flags, |_, [share]| [f32::from(share > 0.0)])
}

/// The squared distance, in cells, from each cell to the nearest one whose flag is positive. Within
/// `ghost_width` layers of ghost cells, it is exact up to that width, and larger beyond.
pub fn distances2(flags: &Tile<[f32; 1]>, ghost_width: i32) -> Tile<u8> {
    let mut nearest = flags.map(|[flag]| if flag > 0.0 { 0 } else { u8::MAX });
    if nearest.values.contains(&0) {
        vectorised!(_ => for stride in flags.cell_box.strides() {
            // Steps that run off a row's end spoil only ghost cells.
            let before = nearest.values.clone();
            for step in 1..=ghost_width as usize {
                let square = (step * step) as u8;
                let shift = step * stride;
                for (near, from) in nearest.values[shift..].iter_mut().zip(&before) {
                    *near = from.saturating_add(square).min(*near);
                }
                for (near, from) in nearest.values.iter_mut().zip(&before[shift..]) {
                    *near = from.saturating_add(square).min(*near);
                }
            }
        });
    }
    nearest
}
