//! Linear and quadratic fits: exact where they can be, and tame where they cannot.

use crate::support::*;
use rand::{Rng, SeedableRng};

fn linear([x, y, z]: Point) -> Point {
    [2.0 * x - y, 0.5 * z + x, y - 3.0 * z]
}

fn leaf_errors(result: &ResultFile, truth: impl Fn(Point) -> Point) -> Vec<f64> {
    result
        .leaves()
        .iter()
        .map(|cell| norm(minus(result.vector("velocity", cell), truth(cell.centre))))
        .collect()
}

fn share_above(errors: &[f64], limit: f64) -> f64 {
    errors.iter().filter(|&&error| error > limit).count() as f64 / errors.len() as f64
}

#[test]
fn a_linear_flow_is_exact_up_to_the_faces() {
    let gas = Gas::clumpy(11, 40_000, &[(10_000, [0.5; 3], 0.04)]).moving(linear);
    for order in ["assignment.order=1", "assignment.order=2"] {
        let result = Job::on(&gas).run(&[order, "domain.periodic=false", "assignment.weight=mass"]);
        assert!(share_above(&leaf_errors(&result, linear), 1e-5) < 1e-3);
        let errors: Vec<f64> = result
            .on_particles("velocity")
            .iter()
            .zip(&gas.velocity)
            .map(|(&a, &b)| norm(minus(a, b)))
            .collect();
        assert!(share_above(&errors, 3e-5) < 5e-3);
    }
}

#[test]
fn smooth_extrema_are_not_clipped() {
    // Peaks at cell centres stand above every particle around them.
    let centre = |index: f64| (index + 0.5) / 32.0;
    let peaks = |at: Point| {
        [9.0, 14.0, 20.0].map(|index| 30.0 * norm(minus(at, [centre(index); 3])).powi(2) * (index - 10.0).signum())
    };
    let result =
        Job::on(&Gas::clumpy(12, 30_000, &[]).moving(peaks)).run(&["assignment.order=2", "domain.periodic=false"]);
    let inner = result
        .leaves()
        .into_iter()
        .filter(|cell| cell.index.iter().all(|index| (4..28).contains(index)));
    assert!(largest(inner.map(|cell| norm(minus(result.vector("velocity", &cell), peaks(cell.centre))))) < 1e-4);
}

#[test]
fn a_shock_is_not_overshot() {
    let step = |at: Point| {
        [
            f64::from(at[0] + 0.3 * at[1] > 0.6),
            f64::from(norm(minus(at, [0.5; 3])) < 0.2),
            0.0,
        ]
    };
    let job = Job::on(&Gas::clumpy(13, 60_000, &[(40_000, [0.5, 0.4, 0.65], 0.05)]).moving(step));
    let settings = |order| [order, "domain.periodic=false", "output.grid=[velocity,density,mach,viscosity]"];
    let mean = job.run(&settings("assignment.order=0"));
    for order in ["assignment.order=1", "assignment.order=2"] {
        let result = job.run(&settings(order));
        let overshoot = largest(
            result
                .leaves()
                .iter()
                .flat_map(|cell| result.vector("velocity", cell))
                .map(|value| value - value.clamp(0.0, 1.0)),
        );
        assert!(overshoot < 0.03, "{order}: {overshoot}");
        for name in ["density", "mach", "viscosity"].map(|name| format!("/VTKHDF/Level1/CellData/{name}")) {
            assert_eq!(result.array(&name), mean.array(&name));
        }
    }
}

#[test]
fn sheets_voids_and_few_distinct_points_fall_back_to_the_mean() {
    let spread = Gas::clumpy(14, 5000, &[]).position;
    let sheet = spread.iter().map(|at| [at[0], at[1], 0.3 + 0.4 * at[0]]).collect();
    let repeated = (0..5000).map(|n| spread[n % 40]).collect();
    for position in [sheet, repeated, Gas::zoom().position] {
        let job = Job::on(&Gas::at(position));
        let settings = |order| {
            [
                order,
                "domain.min=[0,0,0]",
                "domain.max=[1,1,1]",
                "mesh.base_cells=24",
                "mesh.max_levels=0",
                "domain.periodic=false",
            ]
        };
        let mean = job.run(&settings("assignment.order=0"));
        let fitted = job.run(&settings("assignment.order=2"));
        let changes: Vec<f64> = mean
            .cells()
            .iter()
            .map(|cell| norm(minus(mean.vector("velocity", cell), fitted.vector("velocity", cell))))
            .collect();
        assert!(largest(changes) < 1e-5);
        assert!(fitted.log.contains("below order 1 in 13824 cells (100.000%)"), "{}", fitted.log);
    }
}

/// A halo with density falling as 1/r², around a point far from the origin.
fn cuspy_halo(centre: Point) -> Gas {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(15);
    let mut around = |radius: f64| {
        let direction: Point = std::array::from_fn(|_| rng.sample(rand_distr::StandardNormal));
        minus(centre, direction.map(|along| along * radius / norm(direction)))
    };
    // The core is steeper still, so that it has particles to refine on at every level.
    let radii = (1..=60_000).map(|n| {
        if n % 2 == 0 {
            f64::from(n) / 34.0
        } else {
            0.02 * 10f64.powf(f64::from(n) / 15_000.0)
        }
    });
    Gas { box_size: 1e6, ..Gas::at(radii.map(&mut around).collect()) }
}

#[test]
fn a_deep_zoom_keeps_the_velocity_differences_of_its_core() {
    let centre = [500_013.7, 499_871.2, 500_040.9];
    let gas = cuspy_halo(centre).moving(|at| linear(minus(at, centre)));
    let settings = [
        "domain.center=[5e5,5e5,5e5]",
        "domain.size=2000",
        "mesh.base_cells=32",
        "mesh.max_levels=10",
        "assignment.order=1",
    ];
    let result = Job::on(&gas).run(&settings);
    assert_eq!(result.levels(), 11);
    let core: Vec<usize> = (0..result.on_particles("position").len())
        .filter(|&n| norm(minus(result.on_particles("position")[n], centre)) < 0.2)
        .collect();
    for pair in core.chunks_exact(2) {
        let difference = |name: &str| minus(result.on_particles(name)[pair[0]], result.on_particles(name)[pair[1]]);
        let truth = linear(difference("position"));
        let parts = minus(
            difference("velocity_compressive"),
            difference("velocity_solenoidal").map(|along| -along),
        );
        let scale = norm(truth).max(0.05);
        assert!(
            norm(minus(difference("velocity"), truth)) < 0.01 * scale && norm(minus(parts, truth)) < 0.01 * scale,
            "{truth:?} {parts:?}"
        );
    }
    assert!(core.len() > 1000);

    let drift = [3e7, -1e6, 4e5];
    let drifting =
        Job::on(&gas.moving(|at| minus(linear(minus(at, centre)), drift.map(|along| -along)))).run(&settings);
    let mean = |result: &ResultFile| Point::try_from(result.array("/run/mean_velocity")).unwrap();
    assert!(norm(minus(minus(mean(&drifting), mean(&result)), drift)) < 1e-4);
    for name in ["/particles/velocity_compressive", "/particles/velocity_solenoidal"] {
        assert!(largest(result.array(name).iter().zip(drifting.array(name)).map(|(a, b)| a - b)) < 0.01);
    }
}
