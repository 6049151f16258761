//! The statistics of a run. Each reads its own keys and finished fields, and returns a table. None sees a file.

mod statistic;

pub use statistic::{Bytes, Request, Statistic};

use crate::params::Reader;

macro_rules! register {
    ($($module:ident,)+) => {
        $(mod $module;)+

        /// Those that the parameters ask for, and those of every run. They read a field in this order.
        pub fn read(reader: &mut Reader) -> Vec<Box<dyn Request>> {
            [$($module::read(reader)),+].into_iter().flatten().collect()
        }
    };
}

register! {
    closure,
    energies,
    particle_checks,
    voids,
    halo_gas,
    profiles,
    energy_by_scale,
    spectra,
    maps,
    structure_functions,
}
