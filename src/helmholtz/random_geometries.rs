//! The solver converges on whatever mesh the gas and the settings give.

use super::decompose;
use crate::comm::Comm;
use crate::geometry::{Cell, Domain, Point, per_axis};
use crate::mesh::{CUBIC, Mesh, MeshField, Tile, spacing};
use crate::params::Params;
use crate::particles::Particles;
use crate::testing::seeded;
use proptest::prelude::*;
use rand::{Rng, SeedableRng};

/// A Gaussian cloud, in shares of the domain's sides: a ball, a disc, a filament or the whole box.
#[derive(Clone, Debug)]
struct Cloud {
    centre: Point,
    log_widths: Point,
    count: usize,
}

fn cloud() -> impl Strategy<Value = Cloud> {
    (
        prop::array::uniform3(0.0..1.0),
        prop::array::uniform3(-2.0..0.3),
        500..12_000usize,
    )
        .prop_map(|(centre, log_widths, count)| Cloud { centre, log_widths, count })
}

fn positions(comm: &Comm, domain: &Domain, clouds: &[Cloud]) -> Vec<Point> {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let mut position = Vec::new();
    for cloud in clouds.iter().flat_map(|cloud| std::iter::repeat_n(cloud, cloud.count)) {
        let offset = cloud
            .log_widths
            .map(|log| 10f64.powf(log) * rng.sample::<f64, _>(rand_distr::StandardNormal));
        position.push(per_axis(|a| {
            (cloud.centre[a] + offset[a]).rem_euclid(1.0) * domain.extent()[a].next_down()
        }));
    }
    let count = position.len();
    let particles = Particles {
        position,
        velocity_mass: vec![[0.0; 4]; count],
        kept_index: (0..count as u64).collect(),
        ..Particles::default()
    };
    particles.sorted(comm, &domain.curve(), count as u64).position
}

/// Has a jump at the faces, and waves down to a few of the finest cells.
fn rough_flow(comm: &Comm, mesh: &Mesh) -> MeshField<3> {
    let flow = |level: usize, cell: Cell| {
        let [x, y, z] = cell.map(|index| ((f64::from(index) + 0.5) * spacing(level)) as f32);
        [
            0.1 * x + (y + 0.3 * z).sin(),
            (0.4 * x - z).cos() + 0.2 * (7.0 * y).sin(),
            0.05 * y * z + (3.0 * x).sin(),
        ]
    };
    let on_level = |level: usize| {
        mesh.levels[level]
            .own_boxes()
            .iter()
            .map(|&cell_box| Tile::from_fn(cell_box, |cell| flow(level, cell)))
            .collect()
    };
    let mut field: MeshField<3> = (0..mesh.levels.len()).map(on_level).collect();
    mesh.restrict::<CUBIC, 3>(comm, &mut field);
    field
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    #[ignore = "slow: scripts/test --all runs it"]
    fn every_level_converges(
        base_cells in prop::array::uniform3(4..24i32),
        periodic in prop::bool::weighted(0.3),
        clouds in prop::collection::vec(cloud(), 1..4),
        border in prop::sample::select(&[0, 0, 0, 1, 2][..]),
        (threshold, patch, margin, levels) in (3..20u32, 0..12u32, 0..5u32, 1..5u32),
        is_sor in prop::bool::weighted(0.1),
        is_open in prop::bool::weighted(0.3),
    ) {
        let comm = Comm::alone();
        let params = Params::with(&[
            &format!("mesh={{border_cells={border},refine_threshold={threshold},min_patch_size={patch},max_levels={levels}}}"),
            // A cycle should gain about a factor of four, so 25 leave ample room.
            if is_sor { "poisson.method=sor" } else { "poisson.max_iterations=25" },
            if is_open && !periodic { "poisson.boundary=open" } else { "poisson.boundary=periodic" },
        ]);
        let domain = Domain::with_cubic_cells([0.0; 3], 1.0, base_cells, periodic);
        let (mesh, _) = Mesh::build(&comm, &crate::mesh::MeshPlan::new(domain, None, &params.mesh, margin), &positions(&comm, &domain, &clouds));
        let parts = decompose(&comm, &mesh, &rough_flow(&comm, &mesh), &params.poisson, false)?;
        for (level, solve) in parts.convergence.iter().enumerate() {
            prop_assert!(solve.converged, "level {}: residual {} after {}", level + 1, solve.residual, solve.iterations);
        }
    }
}
