//! Where a result goes. It is written under a temporary name and renamed when whole.

use crate::comm::{Comm, mark_unfinished};
use crate::error::{Error, Result, bad_input};
use crate::params::Existing;
use rustix::fs::{FallocateFlags, fallocate, fstatvfs};
use rustix::io::Errno;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Removes its temporary file when it is dropped.
pub struct Destination {
    pub path: PathBuf,
    pub temporary: PathBuf,
    owns_files: bool,
}

impl Destination {
    /// Collective. Makes sure that the result can be written. The caller has skipped one that is to be skipped.
    pub fn claim(comm: &Comm, path: &Path, existing: Existing, inputs: &[PathBuf]) -> Result<Self> {
        // The process ID keeps two jobs with the same output from writing into one file.
        let [job] = comm.max([std::process::id().into()]);
        let temporary = PathBuf::from(format!("{}.{job}.partial", path.display()));
        mark_unfinished(&temporary, true);
        let claimed = Self { path: path.to_owned(), temporary, owns_files: comm.is_root() };
        comm.on_root(|| prepare(path, &claimed.temporary, existing, inputs).map(|()| Vec::new()))?;
        Ok(claimed)
    }

    /// Collective. Takes the disk space now, so that a full disk shows before the work and not within HDF5.
    pub fn reserve(&self, comm: &Comm, bytes: u64) -> Result<()> {
        let reserve = || -> std::io::Result<()> {
            let file = File::options().write(true).open(&self.temporary)?;
            match fallocate(&file, FallocateFlags::empty(), 0, bytes) {
                Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL) => {
                    let disk = fstatvfs(&file)?;
                    let taken = file.metadata()?.blocks() * 512;
                    let fits = disk.f_blocks == 0
                        || disk.f_bavail.saturating_mul(disk.f_frsize).saturating_add(taken) >= bytes;
                    if fits { Ok(()) } else { Err(Errno::NOSPC.into()) }
                }
                outcome => Ok(outcome?),
            }
        };
        let failed = |cause| {
            Error::System(format!(
                "{}: cannot write a result of {:.1} MB: {cause}",
                self.path.display(),
                bytes as f64 / 1e6
            ))
        };
        comm.on_root(|| reserve().map(|()| Vec::new()).map_err(failed)).map(drop)
    }

    /// Collective. Gives the finished file its name.
    pub fn publish(self, comm: &Comm) -> Result<()> {
        let failed =
            |cause| Error::System(format!("{}: cannot give the result its name: {cause}", self.path.display()));
        comm.on_root(|| {
            std::fs::rename(&self.temporary, &self.path)
                .map(|()| Vec::new())
                .map_err(failed)
        })
        .map(drop)
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.owns_files {
            std::fs::remove_file(&self.temporary).ok();
        }
        mark_unfinished(&self.temporary, false);
    }
}

fn prepare(path: &Path, temporary: &Path, existing: Existing, inputs: &[PathBuf]) -> Result<()> {
    let name = path.display();
    if let Ok(found) = path.metadata() {
        let is_same = |input: &PathBuf| {
            input
                .metadata()
                .is_ok_and(|input| (input.dev(), input.ino()) == (found.dev(), found.ino()))
        };
        if !found.is_file() {
            return Err(bad_input!(
                "{name}: the output must be a file, but this is a folder or a device"
            ));
        }
        if inputs.iter().any(is_same) {
            return Err(bad_input!("{name}: the output would replace an input file"));
        }
        match existing {
            Existing::Refuse => {
                return Err(bad_input!(
                    "{name}: the output exists already; set output.existing to \"overwrite\" or \"skip\""
                ));
            }
            Existing::Skip | Existing::Overwrite => {}
        }
    }
    if let Some(folder) = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty() && !folder.exists())
    {
        return Err(bad_input!("{name}: the output's folder {} does not exist", folder.display()));
    }
    File::create(temporary)
        .map(drop)
        .map_err(|cause| bad_input!("{name}: cannot write the output: {cause}"))
}
