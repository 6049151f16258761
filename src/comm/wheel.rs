//! What the program of a wheel, which brings its own MPI, says when a job needs the site's.

use super::{Comm, launcher};
use crate::error::{Error, Result};
use std::path::Path;
use std::time::Duration;

const ADVICE: &str = "on a cluster, build vortexp-mpi against the site's MPI, as docs/install.md describes";
/// The devices of InfiniBand and its relatives, of Omni-Path and of Slingshot.
const FAST_DEVICES: [&str; 3] = ["/dev/infiniband/", "/dev/hfi1", "/dev/cxi"];

/// Called before MPI starts, which it may fail to do under another launcher.
pub fn check_launcher() -> Result<()> {
    if !launcher::is_one_of_several() || is_own_launcher() {
        return Ok(());
    }
    let own = std::env::current_exe().unwrap_or_default().with_file_name("mpirun");
    let cause = format!(
        "this vortexp-mpi came with a wheel, but was started by another MPI's launcher; \
         on one machine use {}, and {ADVICE}",
        own.display()
    );
    // With PMIx the ranks usually find each other all the same.
    match (launcher::has_pmix(), launcher::is_first()) {
        (true, true) => eprintln!("WARNING: {cause}"),
        (true, false) => {}
        (false, true) => return Err(Error::System(cause)),
        (false, false) => {
            // The launcher must not end the first rank before it has spoken.
            std::thread::sleep(Duration::from_secs(1));
            std::process::exit(1);
        }
    }
    Ok(())
}

/// The mpirun of Open MPI 5 names the folder of its libraries.
fn is_own_launcher() -> bool {
    let folder = std::env::var_os("OMPI_LIBDIR_LOC").and_then(|folder| std::fs::canonicalize(folder).ok());
    folder.is_some_and(|folder| launcher::loaded_mpis().iter().all(|mpi| Path::new(mpi).starts_with(&folder)))
}

impl Comm {
    pub(super) fn warn_of_slow_network(&self) {
        let [without] = self.max([f64::from(!has_fast_network())]);
        if self.gather_on_node(0).len() < self.size && without > 0.0 {
            log::warn!(
                "the ranks are on several nodes, and the MPI of this wheel uses no fast network between them, \
                 so the run may be slow; {ADVICE}"
            );
        }
    }
}

/// MPI keeps the device of a network that it uses open.
fn has_fast_network() -> bool {
    let open = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    open.filter_map(|entry| entry.path().read_link().ok())
        .any(|file| FAST_DEVICES.iter().any(|device| file.to_string_lossy().starts_with(device)))
}
