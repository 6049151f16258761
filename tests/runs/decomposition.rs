//! The components against flows whose parts are known.

use crate::support::*;
use std::f64::consts::TAU;

/// The name of a field, its true value and the median error allowed.
type Known<'a, T> = (&'a str, &'a dyn Fn(Point) -> T, f64);

fn dense_gas() -> Gas {
    Gas::clumpy(6, 200_000, &[(60_000, [0.5, 0.4, 0.02], 0.05)])
}

#[test]
fn every_field_of_a_known_flow_is_recovered() {
    let drift = [3.0, -2.0, 0.5];
    let mut gas = dense_gas();
    gas.velocity
        .iter_mut()
        .for_each(|velocity| *velocity = minus(*velocity, drift.map(|along| -along)));
    // Lengths of 10 show whether derivatives and potentials are in the snapshot's units.
    gas.position.iter_mut().for_each(|at| *at = at.map(|x| 10.0 * x));
    gas.box_size = 10.0;
    let fields =
        "velocity,velocity_compressive,velocity_solenoidal,residual,divergence,curl,scalar_potential,vector_potential";
    let result = Job::on(&gas).run(&[
        &format!("output.grid=[{fields}]"),
        &format!("output.particles=[{fields},interpolation_error]"),
        "mesh.base_cells=32",
        "assignment.order=2",
    ]);
    assert!(result.levels() > 2);
    let mean: Point = result.array("/run/mean_velocity").try_into().unwrap();
    assert!(norm(minus(mean, drift)) < 5e-3);

    let k = TAU / 10.0;
    // A quadratic fit over the kernel length h, here 0.41, misses the wave's cubic term (kh)³/6.
    // Each derivative loses one power of kh.
    let on_value = (k * 0.41).powi(3) / 6.0;
    let on_slope = on_value / 0.41;
    let vectors: [Known<Point>; 4] = [
        ("velocity_compressive", &|at| waves(at.map(|x| x / 10.0))[0], on_value),
        ("velocity_solenoidal", &|at| waves(at.map(|x| x / 10.0))[1], on_value),
        ("curl", &|at| [2, 0, 1].map(|axis| k * (k * at[axis]).sin()), on_slope),
        (
            "vector_potential",
            &|at| [2, 0, 1].map(|axis| (k * at[axis]).sin() / k),
            on_value / k,
        ),
    ];
    let scalars: [Known<f64>; 2] = [
        ("divergence", &|at| at.iter().map(|x| k * (k * x).cos()).sum(), on_slope),
        (
            "scalar_potential",
            &|at| at.iter().map(|x| (k * x).cos() / k).sum(),
            on_value / k,
        ),
    ];
    let leaves = result.leaves();
    for (name, truth, tolerance) in vectors {
        let on_particles = median(
            result
                .on_particles(name)
                .iter()
                .zip(&gas.position)
                .map(|(&found, &at)| norm(minus(found, truth(at)))),
        );
        let on_cells = median(
            leaves
                .iter()
                .map(|cell| norm(minus(result.vector(name, cell), truth(cell.centre)))),
        );
        assert!(on_particles.max(on_cells) < tolerance, "{name}: {on_particles}, {on_cells}");
    }
    for (name, truth, tolerance) in scalars {
        let on_particles = median(
            result
                .array(&format!("/particles/{name}"))
                .iter()
                .zip(&gas.position)
                .map(|(found, &at)| (found - truth(at)).abs()),
        );
        let on_cells = median(leaves.iter().map(|cell| (result.scalar(name, cell) - truth(cell.centre)).abs()));
        assert!(on_particles.max(on_cells) < tolerance, "{name}: {on_particles}, {on_cells}");
    }

    let mut residuals = 0.0;
    let mut totals = 0.0;
    for cell in &leaves {
        let [total, parts @ ..] = ["velocity", "velocity_compressive", "velocity_solenoidal", "residual"]
            .map(|name| result.vector(name, cell));
        assert!(norm(parts.into_iter().fold(minus(total, mean), minus)) < 1e-5);
        residuals += norm(parts[2]).powi(2) * cell.side.powi(3);
        totals += norm(minus(total, mean)).powi(2) * cell.side.powi(3);
    }
    assert!(((residuals / totals).sqrt() / result.array("/run/closure_rms")[0] - 1.0).abs() < 1e-4);

    let error =
        |(own, smooth): (&Point, &Point)| norm([0, 1, 2].map(|a| own[a] * (smooth[a] - own[a]))) / norm(*own).powi(2);
    let expected = gas.velocity.iter().zip(result.on_particles("velocity")).map(error);
    assert!(
        largest(
            expected
                .zip(result.array("/particles/interpolation_error"))
                .map(|(expected, found)| expected - found)
        ) < 1e-5
    );
}

#[test]
fn sor_and_multigrid_reach_the_same_solution() {
    let job = Job::on(&Gas::standard());
    let [multigrid, sor] =
        ["poisson.method=multigrid", "poisson.method=sor"].map(|method| job.run(&[method, "poisson.tolerance=1e-7"]));
    assert!(sor.log.contains("SOR sweeps") && !sor.log.contains("CONVERGE") && !multigrid.log.contains("CONVERGE"));
    for name in ["/particles/velocity_compressive", "/particles/velocity_solenoidal"] {
        assert!(largest(multigrid.array(name).iter().zip(sor.array(name)).map(|(a, b)| a - b)) < 1e-5);
    }
}

#[test]
fn a_level_that_fills_a_periodic_box_converges() {
    for cells in ["mesh.base_cells=8", "mesh.base_cells=13"] {
        let result = Job::on(&Gas::clumpy(8, 60_000, &[])).run(&[cells, "poisson.max_iterations=20"]);
        assert!(result.leaves().iter().all(|cell| cell.level > 0));
        assert_eq!(result.array("/run/converged"), [1.0]);
    }
}

#[test]
fn a_solve_that_does_not_converge_says_so() {
    let result = Job::on(&Gas::standard()).run(&["poisson.max_iterations=1", "poisson.tolerance=1e-9"]);
    assert!(result.log.contains("WARNING: level 1 DID NOT CONVERGE"));
    assert_eq!(result.array("/run/converged"), [0.0]);
}

#[test]
fn a_uniform_flow_is_all_mean() {
    for flow in [[0.0; 3], [0.1, -7e8, 3.0]] {
        let result = Job::on(&Gas::standard().moving(|_| flow))
            .run(&["output.particles=[velocity_compressive,velocity_solenoidal,interpolation_error]"]);
        assert_eq!(
            (result.array("/run/mean_velocity"), result.array("/run/closure_rms")),
            (&flow[..], &[0.0][..])
        );
        for name in ["velocity_compressive", "velocity_solenoidal", "interpolation_error"] {
            assert_eq!(largest(result.array(&format!("/particles/{name}")).iter().copied()), 0.0);
        }
    }
}

#[test]
fn a_uniform_flow_that_reaches_the_solver_has_no_parts() {
    // The particles' mean is taken out beforehand, but a grid keeps its own.
    let job = Job::new();
    job.write_grid(20, ["vx", "vy", "vz"], |_| [0.1, -7.0, 3.0]);
    for boundary in [&[][..], &["domain.periodic=false", "poisson.boundary=open"]] {
        let result =
            job.run(&[boundary, &["output.grid=[velocity_compressive,velocity_solenoidal,residual]"]].concat());
        for name in ["velocity_compressive", "velocity_solenoidal", "residual"] {
            assert!(
                largest(result.cells().iter().map(|cell| norm(result.vector(name, cell)))) < 1e-4,
                "{name}"
            );
        }
    }
}

#[test]
fn a_wave_of_four_cells_keeps_most_of_its_amplitude_and_the_residual_has_the_rest() {
    let job = Job::new();
    job.write_grid(16, ["vx", "vy", "vz"], |[x, y, _]| {
        [(4.0 * TAU * x).sin(), 0.0, (4.0 * TAU * y).sin()]
    });
    let result = job.run(&[]);
    // The stencils give (3/2)² and 7/3 for the squared wave number.
    let share: f64 = 27.0 / 28.0;
    for part in ["energy_compressive", "energy_solenoidal"] {
        assert_close(result.figure(part), 0.25 * share.powi(2), 1e-5);
    }
    assert_close(result.figure("closure_rms"), 1.0 - share, 1e-4);
}
