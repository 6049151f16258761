//! Sends what has been written so far to the disk while the run computes, so that the final sync is short.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};

pub struct WriteBehind {
    requests: SyncSender<()>,
}

impl WriteBehind {
    /// It only saves time, so a run goes on without it.
    pub fn start(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let (requests, queue) = sync_channel(1);
        let sync = move || {
            for () in queue {
                // SAFETY: the descriptor is open, and the call takes no pointer. It only starts the writes, so
                // their failures are left for the final sync to report.
                unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
            }
        };
        std::thread::Builder::new().name("write-behind".into()).spawn(sync).ok()?;
        Some(Self { requests })
    }

    pub fn request(&self) {
        // A request that is waiting already will cover this one.
        self.requests.try_send(()).ok();
    }
}
