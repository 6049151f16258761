//! The energy budget, and the figures by which a run checks itself.

use crate::support::*;

const HELMHOLTZ_TERMS: [&str; 7] = [
    "compressive",
    "solenoidal",
    "mean",
    "residual",
    "cross_components",
    "cross_mean",
    "cross_residual",
];

fn energy(gas: &Gas, velocities: &[Point]) -> f64 {
    gas.mass
        .iter()
        .zip(velocities)
        .map(|(mass, &velocity)| 0.5 * mass * norm(velocity).powi(2))
        .sum()
}

fn assert_close(found: f64, expected: f64, what: &str) {
    // The fields have single precision.
    assert!((found / expected - 1.0).abs() < 1e-5, "{what}: {found} against {expected}");
}

fn drifting(mut gas: Gas, drift: Point) -> Gas {
    gas.velocity.iter_mut().for_each(|velocity| *velocity = plus(*velocity, drift));
    gas
}

#[test]
fn energies_are_sums_over_the_particles_and_add_up() {
    let gas = drifting(Gas::standard(), [2.0, 0.0, -1.0]);
    let job = Job::on(&gas);
    let fields = "velocity,velocity_compressive,velocity_solenoidal";
    for (filter, more, decomposed) in [
        ("filter.mode=off", "", "total"),
        (
            "filter={mode='fixed',length=0.2}",
            ",velocity_bulk,velocity_turbulent",
            "turbulent",
        ),
    ] {
        let result = job.run(&[filter, &format!("output.particles=[{fields}{more}]")]);
        let term = |part: &str| result.figure(&format!("energy_{part}"));
        for name in format!("{fields}{more}").split(',') {
            let part = name.strip_prefix("velocity_").unwrap_or("total");
            assert_close(term(part), energy(&gas, result.on_particles(name)), part);
        }
        assert_close(HELMHOLTZ_TERMS.map(term).iter().sum(), term(decomposed), "the budget");
        // The residual closes that budget whatever the parts are. These waves are resolved, so it must be small.
        assert!(term("residual") < 1e-3 * term(decomposed), "{filter}");
        if decomposed == "turbulent" {
            assert_close(
                term("bulk") + term("turbulent") + term("cross"),
                term("total"),
                "the filter's budget",
            );
        }
        let unwritten = job.run_on(3, 1, &[filter, "output.particles=[]"]);
        assert_eq!(unwritten.figure("energy_cross_residual"), term("cross_residual"));
    }
}

#[test]
fn the_checks_equal_plain_sums() {
    let gas = drifting(Gas::standard(), [0.0, 30.0, 0.0]);
    let result = Job::on(&gas).run(&["output.particles=[velocity, residual]"]);
    let mass: f64 = gas.mass.iter().sum();
    let mean = [0, 1, 2].map(|a| gas.mass.iter().zip(&gas.velocity).map(|(m, v)| m * v[a]).sum::<f64>() / mass);
    let about_mean: Vec<Point> = gas.velocity.iter().map(|&velocity| minus(velocity, mean)).collect();
    let misses: Vec<Point> = gas
        .velocity
        .iter()
        .zip(result.on_particles("velocity"))
        .map(|(&a, &b)| minus(a, b))
        .collect();
    let on_mesh: f64 = result
        .leaves()
        .iter()
        .map(|cell| result.scalar("density", cell) * cell.side.powi(3))
        .sum();
    assert_close(result.figure("energy_particles"), energy(&gas, &gas.velocity), "energy");
    assert_close(
        result.figure("velocity_error_rms"),
        (energy(&gas, &misses) / energy(&gas, &about_mean)).sqrt(),
        "error",
    );
    let on_particles = result.on_particles("velocity");
    let mean = [0, 1, 2].map(|a| gas.mass.iter().zip(on_particles).map(|(m, v)| m * v[a]).sum::<f64>() / mass);
    let varying: Vec<Point> = on_particles.iter().map(|&velocity| minus(velocity, mean)).collect();
    let closure = (energy(&gas, result.on_particles("residual")) / energy(&gas, &varying)).sqrt();
    assert_close(result.figure("closure_rms_by_mass"), closure, "closure");
    assert_close(result.figure("mass_ratio"), on_mesh / mass, "mass");
    assert!(
        ["energy_particles", "velocity_error_rms", "mass_ratio"]
            .iter()
            .all(|name| result.log.contains(name))
    );
}

#[test]
fn a_drift_changes_neither_the_closure_nor_the_velocity_error() {
    let [at_rest, moving] = [0.0, 40.0].map(|speed| Job::on(&drifting(Gas::standard(), [speed; 3])).run(&[]));
    for name in ["closure_rms", "velocity_error_rms"] {
        assert_close(moving.figure(name), at_rest.figure(name), name);
    }
}

#[test]
fn a_grid_sums_its_energies_over_the_cells() {
    let job = Job::new();
    job.write_grid(24, ["density", "vx", "vy", "vz"], |at| {
        let [x, y, z] = plus(waves(at)[0], waves(at)[1]);
        [3.0, x + 2.0, y, z]
    });
    let result = job.run(&[]);
    // Each part has three waves, whose mean square is a half.
    for (part, energy) in [("total", 10.5), ("mean", 6.0), ("compressive", 2.25), ("solenoidal", 2.25)] {
        assert!((result.figure(&format!("energy_{part}")) / energy - 1.0).abs() < 1e-3, "{part}");
    }
}

#[test]
fn the_warning_follows_the_closure_of_the_mass_and_not_of_the_voids() {
    // Waves of three cells, in a slab that holds nearly all the mass or nearly none.
    let job = Job::new();
    for (density, warns) in [(1e4, true), (1e-4, false)] {
        job.write_grid(48, ["density", "vx", "vy", "vz"], |at| {
            let is_in_slab = at[2] < if warns { 0.02 } else { 0.5 };
            let short = f64::from(is_in_slab) * 0.7 * (std::f64::consts::TAU * 16.0 * at[0]).sin();
            let [x, y, z] = waves(at)[1];
            [if is_in_slab { density } else { 1.0 }, x + 2.0 * short, y, z]
        });
        let result = job.run(&[]);
        assert_eq!(result.log.contains("parts miss"), warns, "{}", result.log);
        assert_eq!(result.figure("closure_rms") < 0.1, warns);
    }
}
