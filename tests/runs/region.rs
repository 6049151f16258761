//! A region of a larger snapshot gets the answer of a run on all of it.

use crate::support::*;
use std::f64::consts::TAU;

const PARTS: [&str; 2] = ["velocity_compressive", "velocity_solenoidal"];

/// Most of its power is in waves as long as the box, which a cropped domain gets wrong.
fn turbulent_box() -> Gas {
    let wave = |k: Point, at: Point| (TAU * (k[0] * at[0] + k[1] * at[1] + k[2] * at[2]) + k[0]).sin();
    Gas::clumpy(
        80,
        300_000,
        &[(40_000, [0.98, 0.5, 0.02], 0.02), (40_000, [0.3, 0.2, 0.6], 0.01)],
    )
    .moving(|at| {
        [0.0, 1.0, 2.0]
            .map(|n| wave([1.0, n - 1.0, 0.0], at) + 0.5 * wave([n, 2.0, -1.0], at) + 0.2 * wave([5.0, -n, 4.0], at))
    })
}

fn indices(result: &ResultFile) -> Vec<usize> {
    result.array("/particles/index").iter().map(|&index| index as usize).collect()
}

fn error_against(whole: &ResultFile, part: &ResultFile, name: &str) -> f64 {
    let expected: Vec<Point> = indices(part).into_iter().map(|index| whole.on_particles(name)[index]).collect();
    relative_error(part.on_particles(name), &expected)
}

#[test]
fn a_region_across_the_faces_gets_the_whole_box_s_answer_and_cells() {
    let gas = turbulent_box();
    let job = Job::on(&gas);
    let region = "region={center=[0.99,0.5,0.01],size=[0.12,0.16,0.12]}";
    let is_inside = |at: Point| {
        minus(at, [0.99, 0.5, 0.01])
            .iter()
            .zip([0.06, 0.08, 0.06])
            .all(|(along, half)| (along - along.round()).abs() <= half)
    };
    let variants: [&[&str]; 2] = [
        &[],
        &["assignment.weight=volume", "filter={mode='fixed',length=0.04,weight='mass'}"],
    ];
    for settings in variants {
        let whole = job.run(settings);
        let part = job.run(&[settings, &[region]].concat());
        assert_eq!(
            indices(&part),
            (0..gas.position.len())
                .filter(|&n| is_inside(gas.position[n]))
                .collect::<Vec<_>>()
        );
        assert!(
            PARTS.iter().all(|name| error_against(&whole, &part, name) < 0.02),
            "{settings:?}"
        );
        assert_eq!(8 * part.indices(0).len(), whole.indices(0).len());

        let cells: std::collections::HashSet<_> = part.cells().iter().map(|cell| (cell.level, cell.index)).collect();
        let mut in_region = whole.cells().into_iter().filter(|cell| is_inside(cell.centre));
        assert!(in_region.all(|cell| cells.contains(&(cell.level + 1, cell.index))));
        let energy: f64 = indices(&part)
            .iter()
            .zip(part.on_particles("velocity"))
            .map(|(&n, &v)| 0.5 * gas.mass[n] * norm(v).powi(2))
            .sum();
        assert!((part.figure("energy_total") / energy - 1.0).abs() < 1e-5);
        assert!((part.figure("mass_ratio") - 1.0).abs() < 0.1);
    }
}

#[test]
fn thinning_keeps_the_mass_and_the_bits() {
    let gas = turbulent_box();
    let job = Job::on(&gas);
    let settings = ["region.size=0.05", "filter.mode=multiscale", "spectra={}", "mesh.max_levels=1"];
    let result = job.run_on_any(13, &settings);
    let mass: f64 = result
        .leaves()
        .iter()
        .map(|cell| result.scalar("density", cell) * cell.side.powi(3))
        .sum();
    assert!((mass / gas.mass.iter().sum::<f64>() - 1.0).abs() < 0.1);
    assert!((result.parameters["filter"]["max_length"].as_float().unwrap() / 0.0125 - 1.0).abs() < 1e-9);
    assert!((result.array("/spectra/k")[0] * 0.05 / TAU - 1.0).abs() < 1e-9);
    job.write("params.toml", result.parameters.to_string().as_bytes());
    result.assert_identical(&job.run(&[]), "the recorded parameters");
}

#[test]
fn a_zoom_in_without_gas_around_it() {
    let mut gas = Gas::clumpy(82, 0, &[(200_000, [0.5; 3], 0.002), (20_000, [0.504, 0.5, 0.5], 0.0003)]);
    gas = gas.moving(|at| plus(waves(at.map(|x| 60.0 * x))[0], waves(at.map(|x| 60.0 * x))[1]));
    let job = Job::on(&gas);
    let whole = job.run(&["poisson.boundary=open"]);
    let part = job.run_on_any(3, &["poisson.boundary=open", "region={center=[0.504,0.5,0.5],size=0.002}"]);
    assert!(PARTS.iter().all(|name| error_against(&whole, &part, name) < 0.03));
}

#[test]
fn a_region_without_gas_or_outside_the_domain_is_refused() {
    let job = Job::on(&Gas::rounded());
    job.refuses(
        &["region={center=[0.5,0.5,0.5],size=1e-4}"],
        "is empty: no gas particle lies in it",
    );
    job.refuses(&["region={center=[7,0.5,0.5],size=0.1}"], "lies outside the domain");
    job.refuses(&["region.center=auto"], "region.size is required");
    let dry = job
        .command(1, 1)
        .args(["params.toml", "--dry-run", "--set", "region.size=0.1"])
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&dry.stderr).contains("assume that the region and its thinned surroundings hold 10%")
    );
}

#[test]
fn a_low_threshold_refines_the_region_and_not_its_surroundings() {
    let job = Job::on(&Gas::clumpy(
        83,
        20_000,
        &[(9000, [0.99, 0.5, 0.5], 0.02), (9000, [0.5; 3], 0.02)],
    ));
    let cells_about = |threshold: &str| {
        let settings = ["region={center=[0.99,0.5,0.5],size=0.1}", "mesh.base_cells=16", threshold];
        let leaves = job.run_on_any(3, &settings).leaves();
        let is_within =
            |cell: &Cell, x: f64| norm(minus(cell.centre, [x, 0.5, 0.5]).map(|along| along - along.round())) < 0.05;
        [0.99, 0.5].map(|x| leaves.iter().filter(|cell| is_within(cell, x)).count())
    };
    let usual = cells_about("mesh.refine_threshold=8");
    let fine = cells_about("mesh.refine_threshold=2");
    assert!(fine[0] > 2 * usual[0] && fine[1] == usual[1], "{usual:?}, {fine:?}");
}
