//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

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
