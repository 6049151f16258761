//! Runs the program as a user would, alone and under `mpirun`.

mod assignment;
mod checks;
mod clusters;
mod conventions;
mod decomposition;
mod dialects;
mod discs;
mod failures;
mod filter;
mod fits;
mod geometry;
mod grids;
mod inputs;
mod invariance;
mod layers;
mod mesh;
mod migration;
mod open_boundaries;
mod ranks;
mod real_snapshots;
mod region;
mod spectra;
mod support;
mod units;
mod validation;
