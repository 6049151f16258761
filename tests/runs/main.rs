//! Runs the program as a user would, alone and under `mpirun`.
//!
//! Tests that need more than that are ignored, and stand in modules of their own, which `scripts/test` includes where it can.

mod assignment;
mod balance;
mod centre;
mod checks;
mod clusters;
mod conventions;
mod decomposition;
mod dialects;
mod discs;
mod failures;
mod file_systems;
mod filter;
mod fits;
mod gas;
mod gaussian;
mod geometry;
mod grids;
mod hdf5_storage;
mod heat;
mod hosts;
mod inputs;
mod invariance;
mod layers;
mod memory;
mod mesh;
mod migration;
mod open_boundaries;
mod physical_units;
mod ranks;
mod real_clusters;
mod real_shocks;
mod real_snapshots;
mod region;
mod replay;
mod shocks;
mod spectra;
mod support;
mod system_calls;
mod units;
mod validation;
mod vectors;
mod voids;
