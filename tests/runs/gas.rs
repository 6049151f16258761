//! The selection of the gas, the conservative density and the profiles.

use crate::support::*;

#[test]
fn a_selection_equals_a_snapshot_without_the_other_gas() {
    let mut gas = Gas::clumpy(80, 8000, &[]);
    let kept = Job::on(&Gas::at(gas.position[..6000].to_vec()));
    gas.velocity[6000..].fill([500.0; 3]);
    let job = Job::on(&gas);
    job.edit(|file| {
        add_column(file, "DelayTime", (0..8000).map(|n| f64::from(n >= 7000)))?;
        // In (km/s)², 1e5 K is an energy of 2105 for ionised gas.
        add_column(
            file,
            "InternalEnergy",
            (0..8000).map(|n| if (6000..7000).contains(&n) { 2090.0 } else { 2120.0 }),
        )
    });
    assert!(job.run(&[]).log.contains("decoupled winds"));
    assert!(job.tool(&["init", "snap.hdf5"]).contains("\"DelayTime <= 0\""));
    let result = job.run_on_any(3, &[r#"input.select=["DelayTime == 0", "temperature > 1e5"]"#]);
    assert_eq!(result.log.matches("removes 12.50%").count(), 2, "{}", result.log);
    assert!(!result.log.contains("decoupled winds"));
    assert!(
        relative_error(
            result.on_particles("velocity_compressive"),
            kept.run(&[]).on_particles("velocity_compressive")
        ) < 1e-5
    );
    let range = job.run(&["input.select='9e4 < temperature < 1e5'"]);
    assert_eq!(range.array("/particles/index"), Vec::from_iter((6000..7000).map(f64::from)));
    job.refuses(&[r#"input.select=["Delay == 0"]"#], "DelayTime");
    job.refuses(&[r#"input.select=["DelayTime > 1"]"#], "leaves no gas");
    job.refuses(&[r#"input.select=["Velocities > 1"]"#], "Velocities");
}

#[test]
fn gas_that_is_not_selected_does_not_set_the_domain_of_an_object() {
    for centre in [[0.5; 3], [0.99, 0.5, 0.01]] {
        let object = Gas::clumpy(83, 0, &[(5000, centre, 0.02)]).position;
        let alone = Job::on(&Gas::at(object.clone())).run(&[]);
        // The second count of winds fills the box.
        for winds in [200, 4000] {
            let job = Job::on(&Gas::at([object.clone(), Gas::clumpy(84, winds, &[]).position].concat()));
            job.edit(|file| add_column(file, "DelayTime", (0..5000 + winds).map(|n| f64::from(n >= 5000))));
            let selected = job.run_on(2, 1, &[r#"input.select=["DelayTime == 0"]"#]);
            alone.assert_identical(&selected, "without the winds");
        }
    }
}

#[test]
fn the_conservative_density_is_positive_and_holds_the_mass_where_it_is() {
    for gas in [
        Gas::standard(),
        Gas::zoom(),
        Gas::standard().placed(|[x, y, z]| [x, y, 0.02 * z]),
    ] {
        let result = Job::on(&gas).run_on_any(3, &["assignment.density=conservative"]);
        assert!(result.cells().iter().all(|cell| result.scalar("density", cell) > 0.0));
        assert_close(result.figure("mass_ratio"), 1.0, 1e-4);
    }
    let gas = Gas::clumpy(81, 5000, &[(50_000, [0.5; 3], 0.05)]);
    let result = Job::on(&gas).run(&["assignment.density=conservative"]);
    for radius in [0.06, 0.1, 0.3] {
        let is_within = |at: Point| norm(minus(at, [0.5; 3])) < radius;
        let on_mesh = result
            .leaves()
            .iter()
            .filter(|cell| is_within(cell.centre))
            .map(|cell| result.scalar("density", cell) * cell.side.powi(3))
            .sum();
        assert_close(
            on_mesh,
            gas.position
                .iter()
                .zip(&gas.mass)
                .filter(|(at, _)| is_within(**at))
                .map(|(_, mass)| mass)
                .sum(),
            0.03,
        );
    }
}

#[test]
fn profiles_equal_plain_sums_also_across_a_periodic_face() {
    let gas = Gas::standard();
    let job = Job::on(&gas);
    job.edit(|file| add_column(file, "InternalEnergy", gas.density.clone()));
    let centre = [0.0, 0.98, 0.3];
    let result = job.run_on_any(
        4,
        &[
            "profiles={center=[0, 0.98, 0.3], min=0.02, max=0.4, bins=5}",
            "filter={mode='fixed', length=0.1}",
            "input.scale_factor=0.25",
        ],
    );
    let edges = result.array("/profiles/edges");
    assert_close(edges[1], 0.02 * 20f64.powf(0.2), 1e-12);
    let offset = |row: usize| minus(gas.position[row], centre).map(|along| along - along.round());
    let radius = |row: &usize| norm(offset(*row));
    let covered = || (0..gas.mass.len()).filter(|row| (0.02..0.4).contains(&radius(row)));
    let rest = [0, 1, 2].map(|axis| {
        covered().map(|row| gas.mass[row] * gas.velocity[row][axis]).sum::<f64>()
            / covered().map(|row| gas.mass[row]).sum::<f64>()
    });
    assert!(norm(minus(result.array("/profiles/rest_velocity").try_into().unwrap(), rest)) < 1e-6);
    let outward = |row: usize| dot(minus(gas.velocity[row], rest), offset(row)) / radius(&row);
    let tangential = |row: usize| {
        minus(
            minus(gas.velocity[row], rest),
            offset(row).map(|along| along * outward(row) / radius(&row)),
        )
    };
    for shell in 0..5 {
        let rows: Vec<usize> = (0..gas.mass.len())
            .filter(|row| (edges[shell]..edges[shell + 1]).contains(&radius(row)))
            .collect();
        let mass: f64 = rows.iter().map(|&row| gas.mass[row]).sum();
        let mean = |of: &dyn Fn(usize) -> f64| rows.iter().map(|&row| gas.mass[row] * of(row)).sum::<f64>() / mass;
        let rms =
            |name: &str, about: Point| mean(&|row| norm(minus(result.on_particles(name)[row], about)).powi(2)).sqrt();
        let drift = [0, 1, 2].map(|axis| mean(&|row| result.on_particles("velocity")[row][axis]));
        let thermal = mean(&|row| 2.0 / 3.0 * gas.density[row]);
        // Gadget's velocities become peculiar with the root of the scale factor.
        let turbulent = 0.25 * rms("velocity_turbulent", [0.0; 3]).powi(2) / 3.0;
        let volume = 4.0 / 3.0 * std::f64::consts::PI * (edges[shell + 1].powi(3) - edges[shell].powi(3));
        let own_drift = [0, 1, 2].map(|axis| mean(&|row| gas.velocity[row][axis]));
        let own = mean(&|row| norm(minus(gas.velocity[row], own_drift)).powi(2));
        let inflow = mean(&outward);
        let fraction = |square: f64| square / (square + 12.0 * thermal);
        for (name, truth) in [
            ("density", mass / volume),
            ("pressure", mass / volume * thermal),
            ("turbulent_pressure", mass / volume * turbulent),
            ("rms_particles", own.sqrt()),
            ("radial_velocity", inflow),
            ("rms_radial", mean(&|row| (outward(row) - inflow).powi(2)).sqrt()),
            ("rms_tangential", mean(&|row| norm(tangential(row)).powi(2)).sqrt()),
            (
                "mean_turbulent",
                norm([0, 1, 2].map(|axis| mean(&|row| result.on_particles("velocity_turbulent")[row][axis]))),
            ),
            ("kinetic_pressure_fraction", fraction(own)),
            (
                "solenoidal_pressure_fraction",
                fraction(rms("velocity_solenoidal", [0.0; 3]).powi(2)),
            ),
            ("count", rows.len() as f64),
            ("mass", mass),
            ("rms_compressive", rms("velocity_compressive", [0.0; 3])),
            ("rms_solenoidal", rms("velocity_solenoidal", [0.0; 3])),
            ("rms_turbulent", rms("velocity_turbulent", [0.0; 3])),
            ("rms_total", rms("velocity", drift)),
            ("sound_speed", (5.0 / 3.0 * thermal).sqrt()),
            ("turbulent_pressure_fraction", turbulent / (turbulent + thermal)),
        ] {
            assert_close(result.array(&format!("/profiles/{name}"))[shell], truth, 1e-5);
        }
    }
}

#[test]
fn a_core_that_drifts_is_named_in_the_log_and_mass_weights_follow_it() {
    let mut gas = Gas::clumpy(84, 2000, &[(4000, [0.5; 3], 0.02)]).moving(|_| [0.0; 3]);
    gas.velocity[2000..].fill([1.0, 0.0, 0.0]);
    let job = Job::on(&gas);
    let settings = [
        "profiles={min=0.01,max=0.04,bins=2}",
        "filter={mode='fixed',kernel='gaussian',length=0.1}",
    ];
    let [by_volume, by_mass] =
        ["volume", "mass"].map(|weight| job.run(&[&settings[..], &[&format!("filter.weight={weight}")]].concat()));
    let drift = |result: &ResultFile| result.array("/profiles/mean_turbulent")[0];
    assert!(drift(&by_volume) > 0.5 && drift(&by_mass) < 0.05);
    assert!(by_volume.log.contains("moves as a whole") && !by_mass.log.contains("moves as a whole"));
}
