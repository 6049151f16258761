//! Public snapshots, from the folder that `VORTEXP_TEST_DATA` names.

use crate::support::*;

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn cosmological_boxes_run_from_two_keys() {
    for (name, count, rms) in [
        ("og3-cosmo/winds_snap_013", 30_362, 64.75868),
        ("g4-lcdm/snapshot_004.hdf5", 32_768, 305.9433),
    ] {
        let path = public_snapshot(name);
        let job = Job::new();
        let input = format!("input.path={path}");
        let summary = job.inspect(&path);
        assert_eq!(summary["gas_count"], count);
        assert!((summary["velocity_rms"].as_f64().unwrap() / rms - 1.0).abs() < 1e-6);
        let result = job.run_on(4, 1, &[&input]);
        assert_eq!(result.on_particles("velocity").len(), count);
        assert!(result.levels() > 2 && result.array("/run/closure_rms")[0] < 0.05);
        let mass: f64 = result
            .leaves()
            .iter()
            .map(|cell| result.scalar("density", cell) * cell.side.powi(3))
            .sum();
        assert!(
            (mass / summary["total_mass"].as_f64().unwrap() / result.figure("mass_ratio") - 1.0).abs() < 1e-5,
            "{name}"
        );
        result.assert_identical(&job.run(&[&input]), name);
    }
}

/// A set with its gas count, total mass and rms velocity, and the cause for which it is refused, if any.
type Entry = (&'static str, u64, f64, Option<f64>, Option<&'static str>);

const CATALOGUE: [Entry; 13] = [
    ("og3-cosmo", 30_362, 154.67151, Some(64.75868), None),
    ("og3-ic-4file/ics_32_5Mpc", 32_768, 169.99936, Some(98.88813), None),
    ("g2-lcdm-ic", 32_768, 138_774.98, Some(447.433), None),
    ("g2-gassphere-ic/gassphere_bigendian.dat", 1472, 1.0, Some(0.0), None),
    ("g2-gassphere-ic/gassphere_littleendian.dat", 1472, 1.0, Some(0.0), None),
    ("g4-lcdm", 32_768, 138_774.98, Some(305.9433), None),
    ("arepo-merger", 7217, 0.446_814_98, Some(135.2833), None),
    ("swift-roberts", 32_768, 248.05022, Some(0.999_690_8), None),
    ("swift-sod2d", 5071, 0.309_404_14, Some(0.537_839_9), Some("2-D run")),
    ("simspin-cutouts", 100, 0.018_652_579, Some(682.8075), None),
    ("arepo-no-velocity", 662, 0.004_640_858_8, None, Some("no gas velocity")),
    ("phantom-turb", 32_768, 1.0, Some(8.990264), None),
    ("tipsy-zoom", 171, 2.219_505_9e-9, Some(0.780_963_2), None),
];

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn every_set_gives_its_figures_and_runs_or_is_refused_by_name() {
    for (name, count, mass, rms, refusal) in CATALOGUE {
        let path = public_snapshot(name);
        let job = Job::new();
        let input = format!("input.path={path}");
        let summary = job.inspect(&path);
        let agrees = |key: &str, expected: Option<f64>| match (summary[key].as_f64(), expected) {
            (Some(found), Some(expected)) => (found - expected).abs() <= 1e-6 * expected,
            (found, expected) => found == expected,
        };
        assert!(
            summary["gas_count"] == count && agrees("total_mass", Some(mass)) && agrees("velocity_rms", rms),
            "{name}: {summary}"
        );
        match refusal {
            Some(cause) => job.refuses(&[&input], cause),
            None => assert_eq!(
                job.run_on(3, 1, &[&input]).on_particles("velocity").len() as u64,
                count,
                "{name}"
            ),
        }
    }
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_roberts_flow_is_solenoidal() {
    let path = public_snapshot("swift-roberts");
    let result = Job::new().run(&[&format!("input.path={path}")]);
    let share = result.array("/run/energy_compressive")[0] / result.array("/run/energy_total")[0];
    println!("compressive share: {share:.2e}");
    assert!(share < 1e-3);
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let covariance =
        |a: &[f64], b: &[f64]| mean(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>()) - mean(a) * mean(b);
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn divergence_and_curl_correlate_with_those_that_phantom_stored() {
    let path = public_snapshot("phantom-turb/hydro32_00020");
    let dump = std::fs::read(&path).unwrap();
    let stored = |tag: &str| {
        let start = dump
            .windows(16)
            .position(|bytes| bytes == format!("{tag:16}").as_bytes())
            .unwrap()
            + 24;
        dump[start..][..4 * 32_768]
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from(f32::from_le_bytes(bytes)))
            .collect::<Vec<_>>()
    };
    for (order, least) in [("assignment.order=0", 0.9), ("assignment.order=2", 0.8)] {
        let result = Job::new().run(&[&format!("input.path={path}"), "output.particles=[divergence,curl]", order]);
        let of_curl = |axis: usize| result.on_particles("curl").iter().map(|curl| curl[axis]).collect::<Vec<_>>();
        let ours = [
            result.array("/particles/divergence").to_vec(),
            of_curl(0),
            of_curl(1),
            of_curl(2),
        ];
        let coefficients: Vec<f64> = ["divv", "curlvx", "curlvy", "curlvz"]
            .iter()
            .zip(&ours)
            .map(|(tag, ours)| correlation(&stored(tag), ours))
            .collect();
        println!("{order}: {coefficients:.3?}");
        assert!(coefficients.iter().all(|&coefficient| coefficient > least));
    }
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_boxes_of_shock_tubes_and_close_packed_lattices_are_found() {
    let tube = [8.0, 1.0, 1.0];
    for (name, sides) in [
        ("shocks/gizmo-mach3.hdf5", tube),
        ("shocks/gadget4-mach3-binary", tube),
        ("phantom-blast", [1.0, 0.974_279, 1.020_621]),
    ] {
        let path = public_snapshot(name);
        let result = Job::new().run(&[&format!("input.path={path}")]);
        let corner = |key: &str| -> Point { result.parameters["domain"][key].clone().try_into().unwrap() };
        assert!(
            result.is_periodic() && norm(minus(minus(corner("max"), corner("min")), sides)) < 1e-5,
            "{name}"
        );
        // A tube's flow is along its axis alone, and a blast's is radial.
        assert!(
            result.figure("energy_solenoidal") < 0.01 * result.figure("energy_total"),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn each_keeps_its_mass_and_has_its_sound_speed() {
    for (name, sound_speed) in [
        ("og3-cosmo", None),
        ("arepo-merger", None),
        ("tipsy-zoom", None),
        ("phantom-turb", Some(1.0)),
        // Its isothermal law has the energy 1210, as its pressures show, and ignores the stored energies.
        ("swift-roberts", Some((10.0 / 9.0 * 1210f64).sqrt())),
    ] {
        let result = Job::new().run(&[&public_input(name), "assignment.density=conservative", "profiles={}"]);
        assert_close(result.figure("mass_ratio"), 1.0, 1e-4);
        sound_speed.inspect(|&speed| assert_close(*result.array("/profiles/sound_speed").last().unwrap(), speed, 1e-4));
    }
}
