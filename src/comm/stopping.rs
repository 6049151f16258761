//! Ends a job early, on a signal or a panic, and takes its unfinished file with it.

use crate::error::{Error, Result};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static FINISHED: AtomicBool = AtomicBool::new(false);

/// Signals stop the job until this is dropped. The launcher sends some once the first rank has ended with an error; those are no news.
pub struct Watch(());

impl Drop for Watch {
    fn drop(&mut self) {
        FINISHED.store(true, Ordering::SeqCst);
    }
}

/// Says whether a file is to go if the job stops. Every rank calls this.
pub fn mark_unfinished(path: &Path, is_unfinished: bool) {
    let mut paths = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    paths.retain(|known| known != path);
    paths.extend(is_unfinished.then(|| path.to_owned()));
}

/// Whether this was the rank that removed the first of the files, if there are any.
fn remove_unfinished() -> Option<bool> {
    let paths = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    paths
        .iter()
        .map(|path| std::fs::remove_file(path).is_ok())
        .reduce(|first, _| first)
}

/// Plain `srun` would leave the other ranks waiting. MPI does not promise that this works from a worker
/// thread, so the rank ends by itself if the call hangs.
fn abort_job() {
    let end_later = || {
        std::thread::sleep(std::time::Duration::from_secs(5));
        low_level::exit(1);
    };
    if std::thread::Builder::new().spawn(end_later).is_ok() {
        SimpleCommunicator::world().abort(1);
    }
}

/// As `nohup` arranges.
fn is_ignored(signal: i32) -> bool {
    let mask = super::system_entry("self/status", "SigIgn").and_then(|mask| u64::from_str_radix(&mask, 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// A rank that stops skips the exit handlers of HDF5 and MPI, which would wait for the others. The
/// launcher then ends those.
pub fn watch(rank: usize, has_peers: bool) -> Result<Watch> {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        eprintln!("error: internal fault on rank {rank}; stopping the job");
        report(panic);
        remove_unfinished();
        if has_peers {
            abort_job();
        }
        low_level::exit(1);
    }));
    let failed = |cause| Error::System(format!("cannot watch for signals: {cause}"));
    let others = [SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    let mut signals = Signals::new(others.chain([SIGTERM, SIGINT, SIGXCPU, SIGXFSZ])).map_err(failed)?;
    let wait = move || {
        // A file that grows too large is reported by the call that fails.
        let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) else {
            return;
        };
        if FINISHED.load(Ordering::SeqCst) {
            return;
        }
        // Many ranks get the signal, but only one can remove the file, and that one speaks.
        if remove_unfinished().unwrap_or(rank == 0) {
            let name = low_level::signal_name(signal).unwrap_or("a signal");
            eprintln!("error: rank {rank} was stopped by {name}; the unfinished result is removed");
        }
        low_level::exit(1);
    };
    std::thread::Builder::new()
        .name("signals".into())
        .spawn(wait)
        .map(|_| Watch(()))
        .map_err(failed)
}
