//! Runs a unit test on several real ranks.

use super::Comm;
use std::process::{Command, Output};

const INSIDE: &str = "VORTEXP_TEST_INSIDE_MPIRUN";

/// Starts the calling test again on `ranks` ranks, which run `body`. Returns what `mpirun` gave
/// in the test's first process, and nothing on the ranks.
fn relaunch(ranks: usize, body: impl FnOnce(&Comm)) -> Option<Output> {
    if std::env::var_os(INSIDE).is_some() {
        body(&Comm::start().unwrap());
        return None;
    }
    let mut mpirun = Command::new("timeout");
    mpirun
        .args(["120", "mpirun", "-n", &ranks.to_string()])
        .arg(std::env::current_exe().unwrap());
    mpirun.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    for name in [
        INSIDE,
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    ] {
        mpirun.env(name, "1");
    }
    let scratch = tempfile::tempdir().unwrap();
    mpirun
        .env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
        .env("TMPDIR", scratch.path());
    Some(mpirun.output().expect("mpirun is installed"))
}

/// Requires `body` to pass on each of `ranks` ranks. A test calls this once and does nothing else.
pub fn under_mpirun(ranks: usize, body: impl FnOnce(&Comm)) {
    if let Some(output) = relaunch(ranks, body) {
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches("1 passed").count(), ranks);
    }
}

#[test]
fn a_panic_on_one_worker_thread_ends_the_job() {
    let output = relaunch(3, |comm| {
        if comm.rank() == 1 {
            std::thread::spawn(|| panic!("broken on purpose")).join().ok();
        }
        comm.sum([1]);
    });
    if let Some(output) = output {
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("internal fault on rank 1"));
    }
}

#[test]
fn every_rank_gets_the_first_error() {
    under_mpirun(3, |comm| {
        let outcome = if comm.is_root() {
            Ok(())
        } else {
            Err(crate::error::bad_input!("rank {}", comm.rank()))
        };
        assert_eq!(comm.agree(outcome), Err(crate::error::bad_input!("rank 1")));
    });
}
