//! The shock finder, against exact Riemann solutions.

use crate::support::*;
use std::f64::consts::TAU;

pub const FIND: [&str; 3] = [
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

/// Makes the snapshot one of a flat universe of matter at a = 1/4, where a H is twice the `hubble_constant`.
fn expand(job: &Job, hubble_constant: f64) {
    let parameters = [("ComovingIntegrationOn", 1.0), ("Omega0", 1.0), ("Hubble", hubble_constant)];
    job.edit(|file| {
        set(file, "Header", "Time", 0.25)?;
        parameters
            .iter()
            .try_for_each(|&(name, value)| set(file, "Parameters", name, value))
    });
}

#[test]
fn the_hubble_flow_is_no_part_of_the_jump() {
    // The physical flow is that of a shock of Mach 3, and the stored velocity is the peculiar one over √a.
    let job = shock(&Gas::clumpy(94, 60_000, &[]), 3.0);
    expand(&job, 2.0);
    job.edit(|file| {
        let position = file.dataset("PartType0/Coordinates")?.read_2d::<f64>()?;
        let velocity = file.dataset("PartType0/Velocities")?;
        velocity.write(&((velocity.read_2d::<f64>()? - 4.0 * position) * 2.0))
    });
    let result = job.run_on_any(2, &settings(&["input.scale_factor=0.25", "filter.shocks.temperature_floor=0"]));
    let found = result.array("/particles/mach").iter().copied().filter(|&mach| mach > 0.0);
    assert_close(median(found), 3.0, 0.05);
}

#[test]
fn a_smooth_cold_wave_is_no_shock() {
    // Zel'dovich's solution before its shells cross, with one entropy throughout.
    let amplitude = 0.7;
    let start = Gas::lattice(32);
    let shift = |[x, ..]: Point| [-amplitude * (2.0 * TAU * x).sin() / (2.0 * TAU), 0.0, 0.0];
    let contrast = |at: &Point| 1.0 / (1.0 - amplitude * (2.0 * TAU * at[0]).cos());
    let gas = Gas {
        density: start.position.iter().map(contrast).collect(),
        ..start
            .moving(|at| shift(at).map(|along| 2.0 * 1e4 * along))
            .placed(|at| plus(at, shift(at)))
    };
    // Either the expansion or the lack of heat must tell.
    for (hubble_constant, cools, is_flagged) in [(5e3, 1.0, false), (1e-3, 0.0, false), (1e-3, 1.0, true)] {
        let job = Job::on(&gas);
        expand(&job, hubble_constant);
        job.edit(|file| {
            set(file, "Header", "Flag_Cooling", cools)?;
            add_column(
                file,
                "InternalEnergy",
                gas.density.iter().map(|density| 210.0 * density.powf(2.0 / 3.0)),
            )
        });
        let fastest = largest(job.run(&FIND).array("/particles/mach").iter().copied());
        assert_eq!(fastest > 2.0, is_flagged, "{hubble_constant}, {cools}: {fastest}");
    }
}

#[test]
fn init_leaves_the_finder_off() {
    let job = shock(&Gas { mach: Vec::new(), ..Gas::rounded() }, 3.0);
    let parameters = job.tool(&["init", "snap.hdf5"]);
    job.write("params.toml", parameters.as_bytes());
    assert!(parameters.contains("# method = \"gas\"") && !job.run(&[]).log.contains("shock finder"));
}
