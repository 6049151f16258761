//! The log, on standard error.

use env_logger::{Builder, Env};
use log::Level;
use std::io::Write;
use std::time::Instant;

/// Only the rank that `speaks` logs. `RUST_LOG` sets how much.
pub fn start(speaks: bool) {
    if !speaks {
        return;
    }
    let start = Instant::now();
    let mut builder = Builder::from_env(Env::default().default_filter_or("info"));
    builder.format(move |out, record| {
        let mark = if record.level() <= Level::Warn { "WARNING: " } else { "" };
        writeln!(out, "[{:8.2} s] {mark}{}", start.elapsed().as_secs_f64(), record.args())
    });
    builder.try_init().ok();
}
