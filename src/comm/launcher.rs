//! What the launcher tells a rank through its environment, and whether it fits the MPI library.

use crate::error::{Error, Result};
use std::collections::BTreeSet;
use std::env::{var, var_os};

/// Variables with which launchers start a rank.
const LAUNCHED: [&str; 5] = ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMI_ID", "PMIX_RANK", "SLURM_STEP_ID"];
/// Variables with which they say how many they start.
const COUNTS: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_NUM_TASKS"];

/// Whether this process is one of several ranks. The shell of `srun --pty` has a rank's variables, but is none.
pub fn is_one_of_several() -> bool {
    let by_mpirun = ["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"].into_iter().any(is_set);
    let by_scheduler = ["PMI_RANK", "PMI_ID", "PMIX_RANK"].into_iter().any(is_set) && !is_set("SLURM_PTY_PORT");
    (by_mpirun || by_scheduler) && started() != Some(1)
}

pub fn is_first() -> bool {
    let rank = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "OMPI_COMM_WORLD_RANK"]
        .iter()
        .find_map(|name| var(name).ok());
    rank.is_none_or(|rank| rank == "0")
}

pub fn has_pmix() -> bool {
    is_set("PMIX_RANK")
}

fn is_set(name: &str) -> bool {
    var_os(name).is_some()
}

fn started() -> Option<usize> {
    COUNTS.iter().find_map(|name| var(name).ok()?.parse().ok())
}

/// Some network file systems have no locks, and HDF5 then refuses to open a file. Nothing here needs them.
/// The variable, unlike a property, also reaches the files behind a virtual one.
pub fn do_without_file_locks() {
    if !is_set("HDF5_USE_FILE_LOCKING") && is_only_thread() {
        // SAFETY: there is no other thread that could read the environment meanwhile.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    }
}

fn is_launched() -> bool {
    LAUNCHED.into_iter().any(is_set)
}

/// Another MPI's launcher starts copies that each believe they are alone.
pub fn warn_of_copies(ranks: usize) {
    if let Some(started) = started().filter(|&started| ranks == 1 && started > 1) {
        log::warn!(
            "the launcher started {started} processes, but MPI sees only this one, so each does the whole job; \
             use the mpirun of the MPI that the program was built with, or the right srun --mpi option"
        );
    }
}

/// The paths of the MPI libraries in this process.
pub fn loaded_mpis() -> BTreeSet<String> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let is_mpi = |path: &&str| {
        path.rsplit('/')
            .next()
            .is_some_and(|name| name.starts_with("libmpi.so") || name.starts_with("libmpich.so"))
    };
    let paths = maps.lines().filter_map(|line| Some(&line[line.find('/')?..]));
    paths.filter(is_mpi).map(String::from).collect()
}

/// An HDF5 that was built for another MPI loads that one too, and would crash later.
pub fn require_one_mpi() -> Result<()> {
    let libraries = loaded_mpis();
    if libraries.len() < 2 {
        return Ok(());
    }
    Err(Error::System(format!(
        "two MPI libraries are loaded, {libraries:?}, as HDF5 was built for another MPI than this program; \
         load an HDF5 for your MPI, or name it in HDF5_DIR, and build again"
    )))
}

/// Open MPI takes a third of a second to probe for networks, which a job on one node does not use.
/// Settings in the environment, `mpirun --mca` among them, are left as they are.
pub fn skip_network_on_one_node() {
    let on_one_node =
        !is_launched() || var("OMPI_COMM_WORLD_SIZE").is_ok_and(|all| var("OMPI_COMM_WORLD_LOCAL_SIZE") == Ok(all));
    let is_chosen = ["OMPI_MCA_pml", "OMPI_MCA_btl", "OMPI_MCA_mtl"].into_iter().any(is_set);
    if !on_one_node || is_chosen || !is_only_thread() {
        return;
    }
    for (name, value) in [("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "^openib,ofi,usnic,uct")] {
        // SAFETY: there is no other thread that could read the environment meanwhile.
        unsafe { std::env::set_var(name, value) };
    }
}

fn is_only_thread() -> bool {
    super::system_entry("self/status", "Threads").is_some_and(|threads| threads == "1")
}
