//! What the unit tests share.

use crate::geometry::{CellBox, Curve, Point};
use proptest::array::uniform3;
use proptest::collection::vec;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::ops::Range;

/// The same `cases` on every run, so that a failure repeats and nothing is written to disk.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..Config::default()
    }
}

/// Tries `property` on seeded cases. Under `mpirun` every rank gets the same ones.
pub fn check<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let outcome = TestRunner::new(seeded(cases)).run(&strategy, |value| {
        property(value);
        Ok(())
    });
    outcome.unwrap();
}

/// Boxes with a low corner in `corners` and sides of up to `longest`.
pub fn cell_boxes(corners: Range<i32>, longest: i32) -> impl Strategy<Value = CellBox> {
    (uniform3(corners), uniform3(1..=longest)).prop_map(|(lo, size)| CellBox::of_size(size).shifted(lo))
}

/// Points in a cube of side `side`, a clump among them, in curve order.
pub fn sorted_points(side: i32) -> impl Strategy<Value = Vec<Point>> {
    (vec(uniform3(0.0..f64::from(side)), 1..400), 1e-4..1.0).prop_map(move |(mut points, clump): (Vec<Point>, f64)| {
        points
            .iter_mut()
            .step_by(2)
            .for_each(|point| *point = point.map(|along| along * clump));
        points.sort_by_key(|&point| Curve::new([side; 3]).key(point));
        points
    })
}
