//! Test snapshots with a known answer, written in bounded memory at any size.

mod cluster;
mod files;
mod halos;
mod paper_tests;

use crate::comm::{Comm, Progress};
use crate::error::{Error, Result};
use crate::output::Destination;
use crate::params::Existing;
use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;
use std::path::Path;

const PARTICLES_AT_ONCE: u64 = 1 << 18;
/// Each run of this many particles has its own random numbers, so threads do not change them.
const PARTICLES_PER_STREAM: u64 = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Kind {
    /// Constant divergence
    Test1,
    /// Constant curl
    Test2,
    /// Compressive and solenoidal sine waves
    Test3,
    /// Burgers and Kolmogorov spectra of 25 modes
    Test4,
    /// A zoom-in on a halo with a bulk flow, turbulence and a shock shell
    Cluster,
    /// A periodic box with many such halos, and their catalogue beside it as *.halos.txt
    Halos,
}

/// A block or dataset of a mock.
struct Column {
    label: &'static str,
    dataset: &'static str,
    components: usize,
}

const POSITION: Column = Column { label: "POS", dataset: "Coordinates", components: 3 };
const VELOCITY: Column = Column { label: "VEL", dataset: "Velocities", components: 3 };
const MASS: Column = Column { label: "MASS", dataset: "Masses", components: 1 };
const MACH: Column = Column { label: "MACH", dataset: "MachNumber", components: 1 };
const INTERNAL_ENERGY: Column = Column { label: "U", dataset: "InternalEnergy", components: 1 };
const DENSITY: Column = Column { label: "RHO", dataset: "Density", components: 1 };

/// These are kpc, 1e10 solar masses and km/s.
const GADGET_UNITS: &[(&str, f64)] = &[
    ("UnitLength_in_cm", 3.085678e21),
    ("UnitMass_in_g", 1.989e43),
    ("UnitVelocity_in_cm_per_s", 1e5),
];

trait Model: Sync {
    fn box_size(&self) -> f64;
    /// The names and values of its units, for an HDF5 header.
    fn units(&self) -> &'static [(&'static str, f64)] {
        &[]
    }
    /// Starts with the position and the velocity.
    fn columns(&self) -> &'static [Column];
    /// Appends the values of one particle, column after column.
    fn particle(&self, index: u64, rng: &mut Pcg64, values: &mut Vec<f32>);
    /// As a table in text.
    fn catalogue(&self) -> Option<String> {
        None
    }
}

/// Collective. The first rank writes the file, with all its cores.
pub fn write(comm: &Comm, kind: Kind, count: u64, seed: u64, path: &Path) -> Result<()> {
    let destination = Destination::claim(comm, path, Existing::Overwrite, &[])?;
    let model: &dyn Model = match kind {
        Kind::Cluster => &cluster::Cluster::new(count, seed),
        Kind::Halos => &halos::Halos::new(count, seed),
        _ => &paper_tests::PaperTest::new(kind, count, seed),
    };
    let table = path.with_extension("halos.txt");
    let is_hdf5 = path.extension().is_some_and(|ending| ending == "hdf5" || ending == "h5");
    comm.on_root(|| {
        let unwritable =
            |cause: files::Failure| Error::System(format!("{}: cannot write the mock: {cause}", path.display()));
        let file = files::create(&destination.temporary, is_hdf5, model, count)?;
        fill(&*file, model, count, seed).map_err(unwritable)?;
        if let Some(catalogue) = model.catalogue() {
            std::fs::write(&table, catalogue).map_err(|cause| unwritable(cause.into()))?;
            log::info!("wrote the catalogue to {}", table.display());
        }
        Ok(Vec::new())
    })?;
    destination.publish(comm)?;
    log::info!("wrote {count} particles to {}", path.display());
    Ok(())
}

fn fill(
    file: &dyn files::MockFile,
    model: &dyn Model,
    count: u64,
    seed: u64,
) -> std::result::Result<(), files::Failure> {
    let width: usize = model.columns().iter().map(|column| column.components).sum();
    let progress = Progress::new("writing", count as usize);
    for first in (0..count).step_by(PARTICLES_AT_ONCE as usize) {
        let end = count.min(first + PARTICLES_AT_ONCE);
        let stream = |number: u64| {
            let mut rng = Pcg64::seed_from_u64(seed.rotate_left(32) ^ (number + 1));
            let mut values = Vec::new();
            let start = number * PARTICLES_PER_STREAM;
            (start..end.min(start + PARTICLES_PER_STREAM))
                .for_each(|index| model.particle(index, &mut rng, &mut values));
            values
        };
        let rows = (first / PARTICLES_PER_STREAM..end.div_ceil(PARTICLES_PER_STREAM))
            .into_par_iter()
            .map(stream)
            .collect::<Vec<_>>()
            .concat();
        let mut offset = 0;
        for column in model.columns() {
            let values: Vec<f32> = rows
                .chunks_exact(width)
                .flat_map(|row| &row[offset..][..column.components])
                .copied()
                .collect();
            file.write(column, first, &values)?;
            offset += column.components;
        }
        file.write_ids(first, &(first + 1..=end).collect::<Vec<_>>())?;
        progress.advance((end - first) as usize);
    }
    Ok(())
}
