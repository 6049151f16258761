//! What the log's table says of the ranks' shares and traffic. Times are not tested, as they are noisy.

use crate::support::*;

/// The numbers in the line of one phase.
fn row(result: &ResultFile, phase: &str) -> Vec<f64> {
    let of_line = |line: &str| {
        let numbers = line.split_once("] ")?.1.strip_prefix(phase)?.split_whitespace();
        numbers.map(|number| number.parse().ok()).collect::<Option<Vec<f64>>>()
    };
    result.log.lines().find_map(of_line).unwrap()
}

#[test]
fn in_even_gas_a_halo_is_a_skin_of_less_than_one_and_a_half_kernels() {
    let own: f64 = 50_000.0;
    let result = Job::on(&Gas::clumpy(6, 8 * own as usize, &[])).run_on(8, 1, &["mesh.base_cells=64"]);
    let [_, _, _, most_held, over_mean, ..] = row(&result, "neighbours")[..] else {
        panic!()
    };
    // Lengths are in the particles' mean distance.
    let skin = 0.5 * ((most_held / over_mean).cbrt() - own.cbrt());
    let kernel = (58.0 * 3.0 / (4.0 * std::f64::consts::PI)).cbrt();
    assert!((0.8..1.5).contains(&(skin / kernel)), "{skin}");
}

#[test]
fn the_solver_plans_its_grids_without_collectives() {
    let result = Job::on(&Gas::standard()).run_on(4, 1, &[]);
    let levels = result.log.matches(" multigrid cycles").count();
    let [.., collectives, mean_cpu, most_cpu] = row(&result, "refined levels")[..] else {
        panic!()
    };
    // A level takes two for each of up to five cycles, and up to ten before them.
    assert!(collectives <= 20.0 * levels as f64, "{}", result.log);
    assert!(0.0 < mean_cpu && mean_cpu <= most_cpu);
}
