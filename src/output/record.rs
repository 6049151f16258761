//! The group `/run`: how the result was made.

use super::result::{ResultFile, set_array, set_scalar, table, write_rows};
use crate::comm::PhaseReport;
use crate::error::Result;
use crate::geometry::Point;
use crate::snapshot::Header;
use hdf5::types::VarLenUnicode;
use hdf5::{Group, Location};

const FORMAT_VERSION: i32 = 1;

/// What a run found, in the snapshot's units.
pub struct Figures {
    pub mean_velocity: Point,
    pub closure_rms: f64,
    pub converged: bool,
    /// The kinetic energy of each named part of the velocity.
    pub energies: Vec<(&'static str, f64)>,
}

fn set_text(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_scalar(location, name, &text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?)
}

impl Figures {
    fn write(&self, run: &Group, parameters: &str, header: &Header) -> hdf5::Result<()> {
        set_scalar(run, "format_version", &FORMAT_VERSION)?;
        set_text(run, "program_version", env!("CARGO_PKG_VERSION"))?;
        set_text(run, "parameters", parameters)?;
        set_array(run, "mean_velocity", &self.mean_velocity)?;
        set_scalar(run, "closure_rms", &self.closure_rms)?;
        set_scalar(run, "converged", &i32::from(self.converged))?;
        self.energies.iter().try_for_each(|(part, energy)| set_scalar(run, &format!("energy_{part}"), energy))?;
        let [length, mass, velocity] = header.units;
        let known = [
            ("time", header.time),
            ("redshift", header.redshift),
            ("unit_length_in_cm", length),
            ("unit_mass_in_g", mass),
            ("unit_velocity_in_cm_per_s", velocity),
        ];
        known.into_iter().try_for_each(|(name, value)| value.map_or(Ok(()), |value| set_scalar(run, name, &value)))
    }
}

impl ResultFile<'_> {
    pub fn write_record(
        &self,
        parameters: &str,
        header: &Header,
        velocity_factor: f64,
        figures: &Figures,
        phases: &[PhaseReport],
    ) -> Result<()> {
        let timings = self.together(|| {
            let run = self.file.create_group("run")?;
            figures.write(&run, parameters, header)?;
            set_scalar(&run, "velocity_factor", &velocity_factor)?;
            let timings = run.create_group("timings")?;
            phases
                .iter()
                .map(|phase| table::<f64, 1>(&timings, &phase.name.replace(' ', "_"), 3))
                .collect::<hdf5::Result<Vec<_>>>()
        })?;
        let mine = timings.iter().zip(phases).filter(|_| self.comm.is_root());
        self.together(|| {
            mine.into_iter()
                .try_for_each(|(dataset, phase)| write_rows(dataset, 0, &phase.seconds.map(|seconds| [seconds])))
        })
    }
}
