//! The log, on standard error.

use env_logger::{Builder, Env};
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Present while they are collected.
static WARNINGS: Mutex<Option<Vec<String>>> = Mutex::new(None);

fn warnings() -> MutexGuard<'static, Option<Vec<String>>> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Absent on a rank that does not speak.
struct Logger(Option<env_logger::Logger>);

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        match *warnings() {
            Some(_) => metadata.level() <= Level::Warn,
            None => self.0.as_ref().is_some_and(|logger| logger.enabled(metadata)),
        }
    }

    fn log(&self, record: &Record) {
        match &mut *warnings() {
            Some(warnings) => warnings.extend((record.level() <= Level::Warn).then(|| record.args().to_string())),
            None => self.0.iter().for_each(|logger| logger.log(record)),
        }
    }

    fn flush(&self) {}
}

/// Only the rank that `speaks` logs. `RUST_LOG` sets how much.
pub fn start(speaks: bool) {
    let start = Instant::now();
    let mut builder = Builder::from_env(Env::default().default_filter_or("info"));
    builder.format(move |out, record| {
        let mark = if record.level() <= Level::Warn { "WARNING: " } else { "" };
        writeln!(out, "[{:8.2} s] {mark}{}", start.elapsed().as_secs_f64(), record.args())
    });
    let logger = speaks.then(|| builder.build());
    log::set_max_level(
        logger
            .as_ref()
            .map_or(LevelFilter::Off, env_logger::Logger::filter)
            .max(LevelFilter::Warn),
    );
    log::set_boxed_logger(Box::new(Logger(logger))).ok();
}

/// Runs a `task` in silence, and also returns the warnings that it gave on this rank.
pub fn with_warnings<T>(task: impl FnOnce() -> T) -> (T, Vec<String>) {
    *warnings() = Some(Vec::new());
    let outcome = task();
    (outcome, warnings().take().unwrap_or_default())
}
