//! The small tables of a result: its spectra, and how it was made.

use super::result::ResultFile;
use super::tables::{set_array, set_scalar, set_text, table, write_rows};
use crate::comm::PhaseReport;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::profiles::Profiles;
use crate::snapshot::Header;
use crate::spectra::Spectra;
use hdf5::{Group, H5Type};

const FORMAT_VERSION: i32 = 1;

/// How well the mesh stands for the particles.
#[derive(Clone, Copy)]
pub struct ParticleChecks {
    /// The kinetic energy of the snapshot's own velocities.
    pub energy: f64,
    /// The mesh's velocities against the particles' own, by mass, over their dispersion.
    pub velocity_error_rms: f64,
    /// The mass on the mesh over that of the particles.
    pub mass_ratio: f64,
}

/// In the snapshot's units.
pub struct EnergyByScale {
    pub lengths: Vec<f64>,
    pub bulk: Vec<f64>,
    pub turbulent: Vec<f64>,
}

/// What a run found, in the snapshot's units.
pub struct Diagnostics {
    pub mean_velocity: Point,
    pub region: Option<Bounds>,
    pub closure_rms: f64,
    pub closure_rms_by_mass: f64,
    pub converged: bool,
    /// Absent for grid input.
    pub checks: Option<ParticleChecks>,
    /// The kinetic energy of each named part of the velocity.
    pub energies: Vec<(&'static str, f64)>,
    pub spectra: Option<Spectra>,
    pub by_scale: Option<EnergyByScale>,
    pub profiles: Option<Profiles>,
}

impl Diagnostics {
    fn write(&self, run: &Group, parameters: &str, header: &Header) -> hdf5::Result<()> {
        set_scalar(run, "format_version", &FORMAT_VERSION)?;
        set_text(run, "program_version", env!("CARGO_PKG_VERSION"))?;
        set_text(run, "parameters", parameters)?;
        set_array(run, "mean_velocity", &self.mean_velocity)?;
        if let Some(region) = &self.region {
            set_array(run, "region_min", &region.min)?;
            set_array(run, "region_max", &region.max)?;
        }
        if let Some(spectra) = &self.spectra {
            set_array(run, "parts_over_whole", &spectra.parts_ratio)?;
        }
        set_scalar(run, "closure_rms", &self.closure_rms)?;
        set_scalar(run, "closure_rms_by_mass", &self.closure_rms_by_mass)?;
        set_scalar(run, "converged", &i32::from(self.converged))?;
        self.energies
            .iter()
            .try_for_each(|(part, energy)| set_scalar(run, &format!("energy_{part}"), energy))?;

        let known = [
            ("energy_particles", self.checks.map(|checks| checks.energy)),
            ("velocity_error_rms", self.checks.map(|checks| checks.velocity_error_rms)),
            ("mass_ratio", self.checks.map(|checks| checks.mass_ratio)),
            ("time", header.time),
            ("redshift", header.redshift),
            ("unit_length_in_cm", header.units.length),
            ("unit_mass_in_g", header.units.mass),
            ("unit_velocity_in_cm_per_s", header.units.velocity),
        ];
        known
            .into_iter()
            .try_for_each(|(name, value)| value.map_or(Ok(()), |value| set_scalar(run, name, &value)))
    }
}

impl ResultFile<'_> {
    /// Writes a list that every rank has.
    fn write_list<T: H5Type>(&self, path: &str, values: &[T]) -> Result<()> {
        let dataset = self.collectively(|| table::<T, 1>(&self.file, path, values.len() as u64))?;
        self.collectively(|| write_rows(&dataset, 0, if self.comm.is_root() { values.as_chunks::<1>().0 } else { &[] }))
    }

    fn write_spectra(&self, spectra: &Spectra) -> Result<()> {
        self.collectively(|| set_scalar(&*self.file.create_group("spectra")?, "nyquist", &spectra.nyquist))?;
        self.write_list(
            "spectra/k",
            &(1..=spectra.modes.len())
                .map(|shell| shell as f64 * spectra.fundamental)
                .collect::<Vec<_>>(),
        )?;
        self.write_list("spectra/modes", &spectra.modes)?;
        spectra
            .energies
            .iter()
            .try_for_each(|(name, energies)| self.write_list(&format!("spectra/{name}"), energies))
    }

    fn write_profiles(&self, profiles: &Profiles) -> Result<()> {
        self.collectively(|| set_array(&*self.file.create_group("profiles")?, "center", &profiles.shells.centre))?;
        self.write_list("profiles/edges", &profiles.shells.edges)?;
        self.write_list("profiles/count", &profiles.count)?;
        profiles
            .columns
            .iter()
            .try_for_each(|(name, values)| self.write_list(&format!("profiles/{name}"), values))
    }

    pub fn write_record(
        &self,
        parameters: &str,
        header: &Header,
        velocity_factor: f64,
        diagnostics: &Diagnostics,
        phases: &[PhaseReport],
    ) -> Result<()> {
        if let Some(EnergyByScale { lengths, bulk, turbulent }) = &diagnostics.by_scale {
            self.write_list("scales/length", lengths)?;
            self.write_list("scales/energy_bulk", bulk)?;
            self.write_list("scales/energy_turbulent", turbulent)?;
        }
        diagnostics.spectra.iter().try_for_each(|spectra| self.write_spectra(spectra))?;
        diagnostics
            .profiles
            .iter()
            .try_for_each(|profiles| self.write_profiles(profiles))?;
        self.collectively(|| {
            let run = self.file.create_group("run")?;
            diagnostics.write(&run, parameters, header)?;
            set_scalar(&run, "velocity_factor", &velocity_factor)
        })?;
        phases.iter().try_for_each(|phase| {
            self.write_list(
                &format!("run/timings/{}", phase.name.replace(' ', "_")),
                &[phase.seconds.min, phase.seconds.mean, phase.seconds.max],
            )
        })
    }
}
