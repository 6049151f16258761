//! The decompositions do not depend on the observer: on a boost, the units or the names of the axes.

use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PARTS: [&str; 3] = ["velocity_compressive", "velocity_solenoidal", "velocity_turbulent"];

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn each_part_transforms_as_a_velocity_difference(
        seed in 0..1000u64,
        boost in prop::array::uniform3(-1e3..1e3),
        (log_length, log_speed) in (-10.0..20.0, -8.0..8.0),
        axes in Just([0, 1, 2]).prop_shuffle(),
        order in 0..3,
    ) {
        let length = 10f64.powf(log_length);
        let speed = 10f64.powf(log_speed);
        let turned = |vector: Point, unit: f64| axes.map(|axis: usize| vector[axis] * unit);
        let run = |gas: &Gas| {
            let filter = format!("filter={{mode='fixed',length={:e}}}", 0.11 * gas.box_size);
            let order = format!("assignment.order={order}");
            Job::on(gas).run(&[&filter, &order, "poisson.tolerance=1e-7", "mesh.min_patch_size=0", "output.grid=[]"])
        };
        let gas = Gas::clumpy(seed, 8000, &[(4000, [0.3, 0.9, 0.5], 0.03)]);
        let mut other = Gas { box_size: length, ..gas.clone().placed(|at| turned(at, length)) };
        other.velocity.iter_mut().for_each(|velocity| *velocity = turned(plus(*velocity, boost), speed));
        other.mass.iter_mut().for_each(|mass| *mass *= length.powi(3));
        let [plain, transformed] = [&gas, &other].map(run);
        for part in PARTS {
            let expected: Vec<Point> = plain.on_particles(part).iter().map(|&velocity| turned(velocity, speed)).collect();
            // Single precision, through sums of some hundred terms and two derivatives.
            prop_assert!(relative_error(transformed.on_particles(part), &expected) < 1e-4, "{part}");
        }
    }
}
