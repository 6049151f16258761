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
}

#[test]
fn a_region_that_passes_an_open_domain_gets_the_domains_lengths() {
    let job = Job::on(&Gas::rounded());
    let settings = ["domain.periodic=false", "profiles={}", "scales={}", "filter.mode=multiscale"];
    for size in ["4", "1e12"] {
        let region = format!("region={{center=[0.5,0.5,0.5],size={size}}}");
        let result = job.run(&[&settings[..], &[&region]].concat());
        assert_eq!(result.array("/profiles/edges").last(), Some(&0.5));
        assert_eq!(result.array("/scales/length").last(), Some(&0.25));
        assert_eq!(result.parameters["filter"]["max_length"].as_float(), Some(0.25));
    }
}

#[test]
fn every_centre_follows_the_gas_across_a_periodic_face() {
    let centre = [0.004, 0.5, 0.5];
    for (around, region) in [(0, "mesh={}"), (5000, "region={center=[1.004,0.5,0.5],size=0.15}")] {
        let gas = Gas::clumpy(84, around, &[(6000, centre, 0.02)]);
        let job = Job::on(&gas);
        let about = |x: f64| {
            let profiles = format!("profiles={{center=[{x},0.5,0.5],min=0.01,max=0.05}}");
            job.run_on_any(2, &[region, &profiles, &format!("spectra={{center=[{x},0.5,0.5],size=0.08}}")])
        };
        let radii = gas
            .position
            .iter()
            .map(|&at| norm(minus(at, centre).map(|along| along - along.round())));
        let in_shells = radii.filter(|radius| (0.01..0.05).contains(radius)).count();
        let [given, moved] = [0.004, 1.004].map(about);
        assert_eq!(given.array("/profiles/count").iter().sum::<f64>(), in_shells as f64);
        assert!(!given.log.contains("the shells beyond"), "{}", given.log);
        assert_close(given.array("/spectra/total")[1], moved.array("/spectra/total")[1], 1e-5);
    }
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

#[test]
fn a_far_clump_is_refined_only_as_its_distance_needs() {
    let job = Job::on(&Gas::clumpy(
        84,
        20_000,
        &[(4000, [0.99, 0.5, 0.5], 0.02), (9000, [0.5; 3], 0.005)],
    ));
    let whole = job.run(&["mesh.base_cells=16"]);
    let part = job.run(&["region={center=[0.99,0.5,0.5],size=0.1}", "mesh.base_cells=16"]);
    let finest_in_clump = |result: &ResultFile| {
        let leaves = result.leaves();
        leaves
            .iter()
            .filter(|cell| norm(minus(cell.centre, [0.5; 3])) < 0.03)
            .map(|cell| cell.level)
            .max()
    };
    // It is 0.43 from the margin, which is 7 base cells and 14 of the next level.
    assert!(finest_in_clump(&part) == Some(1) && finest_in_clump(&whole) > Some(4));
    assert!(PARTS.iter().all(|name| error_against(&whole, &part, name) < 0.005));
}
