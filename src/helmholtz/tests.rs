//! The mesh solver apart from the particles, on a smooth flow and three refined levels.

use super::*;
use crate::assign::MeshToParticles;
use crate::geometry::{CellBox, Domain, Point, distance2, per_axis};
use crate::params::Params;
use crate::particles::{ColumnChange, InputOrder, Particles};
use rand::{Rng, SeedableRng};
use std::f64::consts::TAU;

/// The compressive and the solenoidal part, in the unit box; the waves run at a slant to the axes.
fn flow(at: Point) -> [Point; 2] {
    let wave = |k: Point, phase: f64| (TAU * (0..3).map(|a| k[a] * at[a]).sum::<f64>() + phase).sin();
    let along = wave([1.0, 2.0, -1.0], 0.3);
    let across = wave([2.0, -1.0, 1.0], 1.1);
    let other = wave([0.0, 1.0, 2.0], 2.0);
    [
        [0.4, 0.8, -0.4].map(|size| size * along),
        [0.5 * across + 0.6 * other, across + 0.4 * other, -0.2 * other],
    ]
}

/// The same boxes at any resolution: an L that crosses the periodic face, and two levels in it.
fn mesh(comm: &Comm, cells: i32) -> Mesh {
    let domain = Domain::with_cubic_cells([0.0; 3], 1.0 / f64::from(cells), [cells; 3], true);
    // Corners are in 32nds of the box.
    let cell_box = |level: i32, lo, hi| CellBox { lo, hi }.refined((cells << level) / 32);
    let first = [cell_box(1, [-8, 8, 8], [24, 24, 24]), cell_box(1, [8, 8, 16], [16, 32, 24])];
    Mesh::with_boxes(
        comm,
        domain,
        &[
            &first,
            &[cell_box(2, [8, 12, 12], [20, 20, 20])],
            &[cell_box(3, [12, 14, 14], [16, 18, 18])],
        ],
    )
}

/// The largest error of either component on each level, and last at random points.
fn largest_errors(comm: &Comm, cells: i32) -> Vec<f64> {
    let mesh = mesh(comm, cells);
    let centre =
        |cell: [i32; 3], level: usize| cell.map(|index| (f64::from(index) + 0.5) * spacing(level) / f64::from(cells));
    let total = |at: Point| per_axis(|a| (flow(at)[0][a] + flow(at)[1][a]) as f32);
    let on_level = |level: usize| {
        mesh.levels[level]
            .own_boxes()
            .iter()
            .map(|&cell_box| Tile::from_fn(cell_box, |cell| total(centre(cell, level))))
            .collect()
    };
    let mut velocity: MeshField<3> = (0..4).map(on_level).collect();
    mesh.restrict::<CUBIC, 3>(comm, &mut velocity);
    let parts = decompose(
        comm,
        &mesh,
        &velocity,
        &Params::with(&["poisson.tolerance=1e-6"]).poisson,
        false,
    )
    .unwrap();
    assert!(parts.convergence.iter().all(|level| level.converged && level.iterations < 12));

    let error = |at: Point, found: [[f32; 3]; 2]| {
        (0..2)
            .map(|part| distance2(found[part].map(f64::from), flow(at)[part]).sqrt())
            .fold(0.0, f64::max)
    };
    let of_level = |level: usize| {
        let tiles = parts.compressive[level].iter().zip(&parts.solenoidal[level]);
        tiles
            .flat_map(|(a, b)| {
                a.cell_box
                    .cells()
                    .map(move |cell| error(centre(cell, level), [a[cell], b[cell]]))
            })
            .fold(0.0, f64::max)
    };
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let points: Vec<Point> = (0..20_000).map(|_| rng.random()).collect();
    let position = points.iter().map(|at| at.map(|x| x * f64::from(cells))).collect();
    let particles = Particles {
        position,
        velocity_mass: vec![[0.0; 4]; 20_000],
        kept_index: (0..20_000).collect(),
        ..Particles::default()
    };
    let particles = particles.sorted(comm, &mesh.domain.curve(), 20_000);
    let (to_particles, rows) = MeshToParticles::new(comm, &mesh, &particles.position, |_| true);
    let input_order = InputOrder::new(comm, rows.apply(particles.kept_index), 20_000);
    let [a, b] = [&parts.compressive, &parts.solenoidal]
        .map(|part| input_order.restore(&to_particles.interpolate::<CUBIC, 3>(comm, part)));
    (0..4)
        .map(of_level)
        .chain([(0..20_000).map(|n| error(points[n], [a[n], b[n]])).fold(0.0, f64::max)])
        .collect()
}

#[test]
#[ignore = "slow: scripts/test --all runs it"]
fn the_largest_error_falls_at_fourth_order_on_every_level_and_at_particles() {
    let comm = Comm::alone();
    let coarse = largest_errors(&comm, 32);
    let fine = largest_errors(&comm, 64);
    for (place, (coarse, fine)) in coarse.iter().zip(&fine).enumerate() {
        let order = (coarse / fine).log2();
        println!("{place}: errors {coarse:.2e} and {fine:.2e}, order {order:.2}");
        assert!(*fine < 2e-4 && order > 3.7);
    }
}
