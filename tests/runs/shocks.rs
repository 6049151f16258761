//! The shock finder, against exact Riemann solutions.

use crate::support::*;

const FIND: [&str; 3] = [
    "filter.shocks.method=gas",
    r#"output.grid=["mach"]"#,
    r#"output.particles=["mach"]"#,
];
const NORMAL: Point = [0.48, 0.6, 0.64];

fn downstream_distance(at: Point) -> f64 {
    (0..3).map(|a| (at[a] - 0.5) * NORMAL[a]).sum()
}

/// A slanting jump through the middle of the box, from rest, ρ = 1 and c = 1 to the given velocity, density and pressure.
fn jump(gas: &Gas, speed: f64, density: f64, pressure: f64) -> Job {
    let behind = |at: Point, before: f64, after: f64| if downstream_distance(at) > 0.0 { after } else { before };
    let mut gas = gas.clone().moving(|at| NORMAL.map(|along| behind(at, 0.0, -speed * along)));
    gas.density = gas.position.iter().map(|&at| behind(at, 1.0, density)).collect();
    let job = Job::on(&gas);
    job.edit(|file| {
        add_column(
            file,
            "InternalEnergy",
            gas.position.iter().map(|&at| behind(at, 0.9, 1.5 * pressure / density)),
        )
    });
    job
}

fn shock(gas: &Gas, mach: f64) -> Job {
    let squared = mach * mach;
    jump(
        gas,
        0.75 * (mach - 1.0 / mach),
        4.0 * squared / (squared + 3.0),
        0.15 * (5.0 * squared - 1.0),
    )
}

fn settings<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [
        &FIND[..],
        &["domain={min=[0,0,0], max=[1,1,1], periodic=false}", "input.scale_factor=1"],
        more,
    ]
    .concat()
}

#[test]
fn oblique_shocks_have_their_mach_number_on_every_level() {
    let gas = Gas::clumpy(90, 60_000, &[(30_000, [0.5; 3], 0.06), (20_000, [0.5; 3], 0.015)]);
    for mach in [1.5, 3.0, 10.0] {
        let result = shock(&gas, mach).run_on_any(3, &settings(&[]));
        let found: Vec<Cell> = result
            .leaves()
            .into_iter()
            .filter(|cell| result.scalar("mach", cell) > 0.0)
            .collect();
        assert!(result.levels() >= 4);
        for level in 0..4 {
            assert_close(
                median(
                    found
                        .iter()
                        .filter(|cell| cell.level == level)
                        .map(|cell| result.scalar("mach", cell)),
                ),
                mach,
                0.05,
            );
        }
        assert!(largest(found.iter().map(|cell| downstream_distance(cell.centre))) < 0.08);
        assert_close(
            median(result.array("/particles/mach").iter().copied().filter(|&mach| mach > 0.0)),
            mach,
            0.05,
        );
    }
}

#[test]
fn contacts_and_expansions_are_no_shocks() {
    let gas = Gas::clumpy(91, 30_000, &[]);
    for job in [jump(&gas, 0.0, 4.0, 0.6), jump(&gas, -2.0, 3.0, 6.6)] {
        assert_eq!(largest(job.run(&settings(&[])).array("/particles/mach").iter().copied()), 0.0);
    }
}

#[test]
fn a_found_shock_stops_the_filter_and_cold_gas_has_a_floor() {
    let gas = Gas::clumpy(92, 30_000, &[]);
    let job = shock(&gas, 100.0);
    // Ionised gas of 1e4 K has a sound speed of 15.29 km/s, and the jump is 75 km/s.
    let half_jump: f64 = 2.0 / 3.0 * 74.99 / 15.29;
    let result = job.run(&settings(&[
        "filter.shocks.temperature_floor=1e4",
        "filter.mode=multiscale",
        r#"output.grid=["mach", "shocked"]"#,
    ]));
    let flagged = result.leaves().into_iter().filter(|cell| result.scalar("shocked", cell) == 1.0);
    assert_close(
        median(flagged.map(|cell| result.scalar("mach", &cell))),
        half_jump + half_jump.hypot(1.0),
        0.05,
    );
    Job::on(&gas).refuses(&settings(&[]), "there is no gas internal energy");
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_shocks_of_public_codes_are_found_and_nothing_else() {
    let run = |name: &str, more: &[&str]| {
        Job::new().run_on_any(2, &[&FIND[..], &[&public_input(&format!("shocks/{name}"))], more].concat())
    };
    for (name, mach) in [
        ("gizmo-mach1.5.hdf5", 1.5),
        ("gizmo-mach3.hdf5", 3.0),
        ("gadget4-mach3.hdf5", 3.0),
        ("gadget4-mach3-binary", 3.0),
    ] {
        let result = run(name, &["domain={min=[0,0,0], max=[8,1,1], periodic=true}"]);
        let found: Vec<Cell> = result
            .leaves()
            .into_iter()
            .filter(|cell| result.scalar("mach", cell) > 1.3)
            .collect();
        let near = |front: f64| found.iter().filter(move |cell| (cell.centre[0] - front).abs() < 0.2);
        for front in [3.52, 4.48] {
            assert_close(median(near(front).map(|cell| result.scalar("mach", cell))), mach, 0.05);
        }
        assert_eq!(near(3.52).count() + near(4.48).count(), found.len());
    }
    assert!(
        largest(
            run("swift-shear.hdf5", &[])
                .array("/VTKHDF/Level0/CellData/mach")
                .iter()
                .copied()
        ) < 1.3
    );

    let blast = run("swift-sedov.hdf5", &[]);
    let shell: Vec<Cell> = blast
        .leaves()
        .into_iter()
        .filter(|cell| blast.scalar("mach", cell) > 1.3)
        .collect();
    assert_close(median(shell.iter().map(|cell| blast.scalar("mach", cell))), 6.97, 0.25);
    for at in Gas::clumpy(93, 500, &[]).position {
        let offset = minus(at, [0.5; 3]);
        let on_shell = offset.map(|along| 0.5 + 0.37 * along / norm(offset));
        assert!(shell.iter().any(|cell| norm(minus(cell.centre, on_shell)) < 1.2 * cell.side));
    }
}
