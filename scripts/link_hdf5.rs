//! The build script: says what to do about a serial HDF5, and lets the program find the one in `HDF5_DIR`.

use std::env::var_os;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-env-changed=HDF5_DIR");
    if var_os("DEP_HDF5_HAVE_PARALLEL").is_none() {
        println!(
            "cargo::error=the HDF5 that was found is serial; load or install one that was built for your MPI, \
             and name its folder in HDF5_DIR (on Debian, libhdf5-openmpi-dev and /usr/lib/<arch>/hdf5/openmpi)"
        );
    }
    let folders = var_os("HDF5_DIR").into_iter().map(|root| PathBuf::from(root).join("lib"));
    for folder in folders.filter(|folder| folder.is_dir()) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
}
