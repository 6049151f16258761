//! A record of who waits for whom, from which `benches/replay.py` works out the time with a core for each rank.

use std::fmt::Write;
use std::path::PathBuf;

const VARIABLE: &str = "VORTEXP_TRACE";

/// What ends a stretch of a rank's own work. Ranks are those of the whole job.
pub(super) enum Event {
    Send {
        to: usize,
        bytes: usize,
    },
    Receive {
        from: usize,
    },
    Collective {
        first_rank: usize,
        ranks: usize,
        bytes: usize,
    },
    EndOfPhase,
}

pub(super) struct Trace {
    folder: PathBuf,
    lines: String,
    /// The CPU seconds outside MPI at the last event.
    so_far: f64,
}

impl Trace {
    pub fn if_asked_for() -> Option<Self> {
        let folder = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty())?.into();
        Some(Self { folder, lines: String::new(), so_far: 0.0 })
    }

    /// `cpu_seconds` are those of the whole run so far, outside MPI.
    pub fn add(&mut self, phase: &str, cpu_seconds: f64, event: Event) {
        let work = cpu_seconds - std::mem::replace(&mut self.so_far, cpu_seconds);
        let (kind, peer, peers, bytes) = match event {
            Event::Send { to, bytes } => ("send", to, 1, bytes),
            Event::Receive { from } => ("receive", from, 1, 0),
            Event::Collective { first_rank, ranks, bytes } => ("collective", first_rank, ranks, bytes),
            Event::EndOfPhase => ("end", 0, 0, 0),
        };
        writeln!(self.lines, "{phase},{work:.7},{kind},{peer},{bytes},{peers}").expect("a string takes any text");
    }

    /// The result is written by then, so a failure is only a warning.
    pub fn write(self, rank: usize) {
        let path = self.folder.join(format!("{rank}.csv"));
        if let Err(cause) = std::fs::write(&path, self.lines) {
            log::warn!("{VARIABLE}: cannot write {}: {cause}", path.display());
        }
    }
}
