//! The assignment against a plain sum over all particles.

use crate::support::*;
use std::f64::consts::PI;

fn kernel(name: &str, u: f64) -> f64 {
    let piece = |knot: f64, power: i32| (knot - u).max(0.0).powi(power);
    match name {
        "m4" => piece(1.0, 3) - 4.0 * piece(0.5, 3),
        "m5" => piece(1.0, 4) - 5.0 * piece(0.6, 4) + 10.0 * piece(0.2, 4),
        "m6" => piece(1.0, 5) - 6.0 * piece(2.0 / 3.0, 5) + 15.0 * piece(1.0 / 3.0, 5),
        "c4" => piece(1.0, 6) * (1.0 + 6.0 * u + 35.0 / 3.0 * u * u),
        _ => piece(1.0, 8) * (1.0 + 8.0 * u + 25.0 * u * u + 32.0 * u * u * u),
    }
}

/// Checks some leaf cells of each level, with the settings that the result records.
fn assert_matches_plain_sums(gas: &Gas, settings: &[&str], has_ties: bool) -> ResultFile {
    let result =
        Job::on(gas).run(&[settings, &["output.grid=[velocity,density,kernel_length,mach,viscosity]"]].concat());
    let assignment = &result.parameters["assignment"];
    let periodic = result.parameters["domain"]["periodic"].as_bool().unwrap();
    let factor = |n: usize| match assignment["weight"].as_str().unwrap() {
        "number" => 1.0,
        "mass" => gas.mass[n],
        _ => gas.mass[n] / gas.density[n],
    };
    for level in result.leaves().chunk_by(|a, b| a.level == b.level) {
        for cell in level.iter().step_by((level.len() / 150) | 1) {
            let distance = |&at: &Point| {
                norm(minus(at, cell.centre).map(|along| if periodic { along - along.round() } else { along }))
            };
            let distances: Vec<f64> = gas.position.iter().map(distance).collect();
            let kth = assignment["neighbours"].as_integer().unwrap() as usize - 1;
            let length = distances.clone().select_nth_unstable_by(kth, f64::total_cmp).1.max(cell.side);
            let within: Vec<usize> = (0..distances.len()).filter(|&n| distances[n] <= length).collect();
            let weight = |n: usize| kernel(assignment["kernel"].as_str().unwrap(), distances[n] / length) * factor(n);
            let mean = |value: &dyn Fn(usize) -> f64| {
                within.iter().map(|&n| weight(n) * value(n)).sum::<f64>()
                    / within.iter().map(|&n| weight(n)).sum::<f64>()
            };
            let velocity = [0, 1, 2].map(|axis| mean(&|n| gas.velocity[n][axis]));
            let density = within.iter().map(|&n| gas.mass[n]).sum::<f64>() / (4.0 / 3.0 * PI * length.powi(3));
            let errors = [
                norm(minus(result.vector("velocity", cell), velocity)),
                result.scalar("kernel_length", cell) / length - 1.0,
                if has_ties { 0.0 } else { result.scalar("density", cell) / density - 1.0 },
                result.scalar("mach", cell) - mean(&|n| gas.mach[n]),
                result.scalar("viscosity", cell) - mean(&|n| gas.viscosity[n]),
            ];
            assert!(largest(errors) < 3e-5, "{settings:?}: {errors:?} in {cell:?}");
        }
    }
    result
}

#[test]
fn every_kernel_matches_periodic_or_not() {
    for kernel in ["m4", "m5", "m6", "c4", "c6"] {
        for periodic in [true, false] {
            let settings = [format!("assignment.kernel={kernel}"), format!("domain.periodic={periodic}")];
            let result =
                assert_matches_plain_sums(&Gas::standard(), &[&settings[0], &settings[1], "mesh.base_cells=21"], false);
            assert!(result.levels() > 4);
        }
    }
}

#[test]
fn mass_and_volume_weights_match() {
    assert_matches_plain_sums(
        &Gas::standard(),
        &["assignment.weight=mass", "assignment.neighbours=295"],
        false,
    );
    assert_matches_plain_sums(
        &Gas::standard(),
        &["assignment.weight=volume", "assignment.neighbours=3"],
        false,
    );
}

#[test]
fn cells_far_out_in_a_void_are_exact() {
    for periodic in ["domain.periodic=true", "domain.periodic=false"] {
        let result =
            assert_matches_plain_sums(&Gas::zoom(), &["domain.min=[0,0,0]", "domain.max=[1,1,1]", periodic], false);
        assert!(result.levels() > 6);
    }
}

#[test]
fn cells_that_hold_very_many_particles_are_exact() {
    let gas = Gas::clumpy(3, 2000, &[(60_000, [0.5; 3], 0.03)]);
    assert_matches_plain_sums(&gas, &["mesh.base_cells=5", "mesh.max_levels=0"], false);
}

#[test]
fn a_lattice_with_tied_distances_matches() {
    assert_matches_plain_sums(&Gas::lattice(16), &[], true);
}

#[test]
fn neighbours_that_all_weigh_zero_give_their_plain_mean() {
    // Each cell centre is equally far from eight particles, and its kernel ends on them.
    let gas = Gas::lattice(8).moving(|at| [at[0], 0.0, 2.0]);
    let result = Job::on(&gas).run(&["assignment.neighbours=8", "mesh.base_cells=24", "domain.periodic=false"]);
    let centred = result
        .cells()
        .into_iter()
        .filter(|cell| cell.index.iter().all(|index| index % 3 == 1 && *index < 21));
    assert!(
        largest(centred.map(|cell| norm(minus(result.vector("velocity", &cell), [cell.centre[0], 0.0, 2.0])))) < 1e-6
    );
}
