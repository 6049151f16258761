//! Progress of a long phase: a bar on a terminal, plain lines in a job log.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const LINE_INTERVAL: Duration = Duration::from_secs(5);

/// Shows the first rank's share of the work, which stands for all. Any thread may advance it.
pub struct Progress {
    task: &'static str,
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub fn new(task: &'static str, total: usize) -> Self {
        let bar = ProgressBar::hidden();
        bar.set_length(total as u64);
        if log::log_enabled!(log::Level::Info) && std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{prefix} [{bar:40}] {percent}% ({eta} left)");
            bar.set_style(style.expect("the template is valid").progress_chars("=> "));
            bar.set_prefix(task);
            bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        Self { task, bar, last_line: Mutex::new(Instant::now()) }
    }

    pub fn advance(&self, done: usize) {
        self.bar.inc(done as u64);
        if self.bar.is_hidden()
            && let Ok(mut last_line) = self.last_line.try_lock()
            && last_line.elapsed() >= LINE_INTERVAL
        {
            *last_line = Instant::now();
            log::info!(
                "{}: {}%",
                self.task,
                100 * self.bar.position() / self.bar.length().unwrap_or(1).max(1)
            );
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
