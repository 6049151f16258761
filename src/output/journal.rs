//! What is known of each finished halo of a sample, as a file in a folder beside the summary. The summary is put together
//! from these, and a job that was stopped carries on from them.

use crate::error::{Error, Result};
use crate::table::Table;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const ENDING: &str = "halo";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Status {
    Analysed = 0,
    TooLittleGas = 1,
    /// A run on its region alone would end with an error.
    Refused = 2,
}

#[derive(Serialize, Deserialize)]
pub struct Outcome {
    pub status: Status,
    /// Empty if it was analysed.
    pub reason: String,
    /// The particles of its region.
    pub count: u64,
    pub warnings: Vec<String>,
    pub tables: Vec<Table>,
}

impl Outcome {
    pub fn not_analysed(status: Status, reason: impl ToString, count: u64) -> Self {
        Self {
            status,
            reason: reason.to_string(),
            count,
            warnings: Vec::new(),
            tables: Vec::new(),
        }
    }
}

/// Removes its folder when it is dropped, unless that holds a halo.
pub struct Journal {
    folder: PathBuf,
    is_owner: bool,
}

impl Journal {
    /// One rank `is_owner`. That one has to [`Self::start`] it.
    pub fn beside(summary: &Path, is_owner: bool) -> Self {
        let mut folder = summary.as_os_str().to_owned();
        folder.push(".halos");
        Self { folder: folder.into(), is_owner }
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::System(format!("{}: cannot keep the finished halos: {cause}", self.folder.display()))
    }

    pub fn start(&self) -> Result<()> {
        std::fs::create_dir_all(&self.folder).map_err(|cause| self.failed(cause))
    }

    fn file(&self, row: u64) -> PathBuf {
        self.folder.join(format!("{row}.{ENDING}"))
    }

    /// `job` is all that the outcome depends on.
    pub fn write(&self, row: u64, job: &str, outcome: &Outcome) -> Result<()> {
        let bytes = postcard::to_stdvec(&(job, outcome)).map_err(|cause| self.failed(cause))?;
        std::fs::write(self.file(row), bytes).map_err(|cause| self.failed(cause))
    }

    /// Fails if it is missing, cut short, or of another `job`.
    pub fn read(&self, row: u64, job: &str) -> Result<Outcome> {
        let bytes = std::fs::read(self.file(row)).map_err(|cause| self.failed(cause))?;
        match postcard::take_from_bytes::<&str>(&bytes).map_err(|cause| self.failed(cause))? {
            (its_job, rest) if its_job == job => postcard::from_bytes(rest).map_err(|cause| self.failed(cause)),
            _ => Err(self.failed("another job writes there too")),
        }
    }

    /// Leaves any file that is not its own.
    pub fn clear(&self) {
        let files = std::fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        for file in files.filter(|file| self.is_owner && file.extension().is_some_and(|ending| ending == ENDING)) {
            std::fs::remove_file(file).ok();
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        if self.is_owner {
            std::fs::remove_dir(&self.folder).ok();
        }
    }
}
