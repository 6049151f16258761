//! Distributed Helmholtz-Hodge and Reynolds decompositions of the gas velocity in particle
//! simulations, by the method of Vallés-Pérez et al. 2024 (Computer Physics Communications 304,
//! 109305). Comments call it "the paper". `docs/architecture.md` maps the modules.
//!
//! A function that is marked "collective" must be called by all ranks, in the same order.
//!
//! The product is the command `vortexp-mpi`; this library exposes only its entry point.

#![cfg_attr(fuzzing, allow(unused))]

mod assign;
mod cli;
mod comm;
mod convert;
mod error;
mod fft;
mod geometry;
mod helmholtz;
mod logging;
mod maps;
mod mesh;
mod mock;
mod output;
mod params;
mod particles;
mod pipeline;
mod plan;
mod profiles;
mod region;
mod reynolds;
mod scratch;
mod shock_finder;
mod simd;
mod snapshot;
mod spectra;
mod state;
mod statistics;
mod steps;
mod structure_functions;
mod table;
mod tasks;
#[cfg(test)]
mod testing;
#[cfg(feature = "workloads")]
mod workloads;

#[cfg(not(fuzzing))]
pub use cli::run;
#[cfg(fuzzing)]
pub use snapshot::read_binary;
#[cfg(feature = "workloads")]
#[doc(hidden)]
pub use workloads::workloads;
