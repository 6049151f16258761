//! The build script: says what to do about a serial HDF5, lets the program find the one in `HDF5_DIR`, and names its commit.

use std::env::var_os;
use std::path::PathBuf;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git")
        .args(arguments)
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

fn is_release() -> bool {
    var_os("PROFILE").is_some_and(|profile| profile == "release")
}

/// `cargo package` leaves this note in a crate.
fn commit_of_package() -> Option<String> {
    let note = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = note.split_once("\"sha1\"")?.1.split('"').nth(1)?;
    Some(marked(commit, note.contains("\"dirty\": true")))
}

fn marked(commit: &str, is_modified: bool) -> String {
    format!("{commit}{}", if is_modified { "-modified" } else { "" })
}

/// Absent unless the source is a checkout of its own.
fn commit_of_checkout() -> Option<String> {
    git(&["rev-parse", "--show-prefix"]).filter(String::is_empty)?;
    // Every commit moves this log. Tests would be rebuilt after each, so only a release watches it.
    let log = git(&["rev-parse", "--git-path", "logs/HEAD"]).filter(|log| PathBuf::from(log).is_file());
    if let Some(log) = log.filter(|_| is_release()) {
        println!("cargo::rerun-if-changed={log}");
    }
    let changes = git(&["status", "--porcelain", "--", "src", "Cargo.toml", "Cargo.lock"])?;
    Some(marked(&git(&["rev-parse", "HEAD"])?, !changes.is_empty()))
}

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-env-changed=VORTEXP_COMMIT");
    let commit = std::env::var("VORTEXP_COMMIT").ok();
    let commit = commit.or_else(commit_of_package).or_else(commit_of_checkout);
    println!("cargo::rustc-env=VORTEXP_COMMIT={}", commit.as_deref().unwrap_or("unknown"));
    if !is_release() {
        println!("cargo::rustc-cfg=checks");
    }
    println!("cargo::rerun-if-env-changed=HDF5_DIR");
    if var_os("DEP_HDF5_HAVE_PARALLEL").is_none() {
        println!(
            "cargo::error=the HDF5 that was found is serial; load or install one that was built for your MPI, \
             and name its folder in HDF5_DIR (on Debian, libhdf5-openmpi-dev and /usr/lib/<arch>/hdf5/openmpi)"
        );
    }
    // The program of a wheel contains its HDF5.
    let shared_hdf5 = var_os("HDF5_DIR").filter(|_| var_os("CARGO_CFG_WHEEL").is_none());
    let folders = shared_hdf5.into_iter().map(|root| PathBuf::from(root).join("lib"));
    for folder in folders.filter(|folder| folder.is_dir()) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
