//! Sends what has been written so far to the disk while the run computes, so that the final sync is short.

use std::fs::File;
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

pub struct WriteBehind {
    requests: SyncSender<()>,
    thread: JoinHandle<std::io::Result<()>>,
}

impl WriteBehind {
    /// It only saves time, so a run goes on without it.
    pub fn start(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let (requests, queue) = sync_channel(1);
        let sync = move || queue.iter().try_for_each(|()| file.sync_data());
        Some(Self {
            requests,
            thread: std::thread::Builder::new().name("write-behind".into()).spawn(sync).ok()?,
        })
    }

    pub fn request(&self) {
        // A request that is waiting already will cover this one.
        self.requests.try_send(()).ok();
    }

    /// The system may report a failed write only once, and so only here.
    pub fn finish(self) -> std::io::Result<()> {
        drop(self.requests);
        self.thread.join().expect("a panic ends the job")
    }
}
