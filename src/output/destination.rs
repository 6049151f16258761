//! Where a result goes. It is written under a temporary name and renamed when whole.

use crate::comm::{Comm, mark_unfinished};
use crate::error::{Error, Result, bad_input};
use crate::params::Existing;
use rustix::fs::{FallocateFlags, fallocate, fstatvfs};
use rustix::io::Errno;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Enough to find a full quota, and little for one storage target.
const PROBE_BYTES: u64 = 1 << 20;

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
        // ROMIO takes what stands before a colon for the name of a file system.
        let name = path.file_name().unwrap_or_default().to_string_lossy().replace(':', "_");
        let temporary = path.with_file_name(format!("{name}.{job}.partial"));
        mark_unfinished(&temporary, true);
        let claimed = Self { path: path.to_owned(), temporary, owns_files: comm.is_root() };
        comm.on_root(|| prepare(path, &claimed.temporary, existing, inputs).map(|()| Vec::new()))?;
        Ok(claimed)
    }

    /// Collective. Makes the empty file, for writers that do not.
    pub fn create(self, comm: &Comm) -> Result<Self> {
        let failed = |cause| bad_input!("{}: cannot write the output: {cause}", self.path.display());
        comm.on_root(|| File::create(&self.temporary).map(|_| Vec::new()).map_err(failed))?;
        Ok(self)
    }

    /// A name of the temporary file without a colon. It is good while the folder that comes with it is open.
    pub fn name_for_mpi(&self) -> std::io::Result<(PathBuf, Option<File>)> {
        if !self.temporary.to_string_lossy().contains(':') {
            return Ok((self.temporary.clone(), None));
        }
        let folder = File::open(folder_of(&self.temporary))?;
        let name = self.temporary.file_name().unwrap_or_default();
        Ok((
            Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name),
            Some(folder),
        ))
    }

    /// Collective. HDF5 cannot start well on a full disk, so this is asked before the file exists.
    pub fn require_room(&self, comm: &Comm, bytes: u64) -> Result<()> {
        self.with_room(comm, bytes, || {
            let probe = probe(&self.temporary)?;
            require_free(&probe, bytes)?;
            allocate(&probe, bytes.min(PROBE_BYTES))
        })
    }

    /// Collective. Takes the disk space now, so that a full disk shows before the work and not within HDF5.
    pub fn reserve(&self, comm: &Comm, bytes: u64) -> Result<()> {
        self.with_room(comm, bytes, || {
            allocate(&File::options().write(true).open(&self.temporary)?, bytes)
        })
    }

    /// Collective.
    fn with_room(&self, comm: &Comm, bytes: u64, reserve: impl FnOnce() -> std::io::Result<()>) -> Result<()> {
        let failed = |cause| {
            Error::System(format!(
                "{}: cannot write a result of {:.1} MB: {cause}",
                self.path.display(),
                bytes as f64 / 1e6
            ))
        };
        comm.on_root(|| reserve().map(|()| Vec::new()).map_err(failed)).map(drop)
    }

    /// Collective. Gives the finished file its name, once it is on the disk.
    pub fn publish(self, comm: &Comm) -> Result<()> {
        let failed =
            |cause| Error::System(format!("{}: cannot give the result its name: {cause}", self.path.display()));
        comm.on_root(|| {
            File::open(&self.temporary)
                .and_then(|file| file.sync_all())
                .and_then(|()| std::fs::rename(&self.temporary, &self.path))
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

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// A file without a name, beside `temporary`. Lustre fixes a file's striping when it is made, so that is left to MPI-IO.
fn probe(temporary: &Path) -> std::io::Result<File> {
    let name = temporary.with_extension("probing");
    let file = File::create(&name)?;
    std::fs::remove_file(name).map(|()| file)
}

fn allocate(file: &File, bytes: u64) -> std::io::Result<()> {
    match fallocate(file, FallocateFlags::empty(), 0, bytes) {
        Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL) => require_free(file, bytes),
        outcome => Ok(outcome?),
    }
}

fn require_free(file: &File, bytes: u64) -> std::io::Result<()> {
    let disk = fstatvfs(file)?;
    let taken = file.metadata()?.blocks() * 512;
    let fits = disk.f_blocks == 0 || disk.f_bavail.saturating_mul(disk.f_frsize).saturating_add(taken) >= bytes;
    if fits { Ok(()) } else { Err(Errno::NOSPC.into()) }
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
    let folder = folder_of(path);
    if !folder.exists() {
        return Err(bad_input!("{name}: the output's folder {} does not exist", folder.display()));
    }
    probe(temporary)
        .map(drop)
        .map_err(|cause| bad_input!("{name}: cannot write the output: {cause}"))
}
