//! The files of one snapshot, from the checks before any work to their final names. All methods are collective.

use super::field_writer::FieldWriter;
use super::report;
use crate::comm::{Comm, peak_memory};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::output::{Destination, FORMAT_VERSION, LegacyFiles, ResultFile, most_padding};
use crate::params::{FieldName, Params};
use crate::plan::{Plan, RunSize};
use crate::snapshot::Header;
use crate::table::{Attribute, RUN, Table};
use std::path::PathBuf;

/// The index, the ID and the position.
const IDENTITY_BYTES: u64 = 40;
/// Room for HDF5's own records, on each level and in all.
const METADATA_BYTES: u64 = 1 << 16;

pub struct OutputFiles<'a> {
    comm: &'a Comm,
    plan: &'a Plan,
    pub result: ResultFile<'a>,
    pub legacy: Option<LegacyFiles<'a>>,
}

/// Slightly more than the result file takes.
pub fn result_bytes(plan: &Plan, size: &RunSize) -> u64 {
    let output = &plan.setup.output;
    let row = |fields: &[FieldName]| 4 * fields.iter().map(|field| field.components as u64).sum::<u64>();
    let cells = size.cells() as u64;
    let data = plan.geometry.in_result * (IDENTITY_BYTES + row(&output.particles)) + cells * row(&output.grid);
    data + most_padding(data) + cells / 8 + (size.levels.len() as u64 + 4) * METADATA_BYTES
}

impl<'a> OutputFiles<'a> {
    /// Makes sure of the disk space that is known before the mesh is.
    pub fn create(
        comm: &'a Comm,
        destination: Destination,
        plan: &'a Plan,
        params: &Params,
        inputs: &[PathBuf],
    ) -> Result<Self> {
        let Plan { setup, geometry, .. } = plan;
        let number = params.legacy_number();
        let domain = &geometry.mesh.domain;
        let legacy = LegacyFiles::claim(
            comm,
            &setup.output,
            number,
            setup.filter.decomposed(),
            domain,
            geometry.in_result,
            inputs,
        )?;
        let least_bytes = result_bytes(plan, &RunSize::least(geometry));
        destination.require_room(comm, least_bytes)?;
        let likely_bytes = result_bytes(plan, &RunSize::likely(geometry));
        let result = ResultFile::create(comm, destination, likely_bytes, &setup.output.hints)?;
        result.reserve(least_bytes)?;
        Ok(Self { comm, plan, result, legacy })
    }

    pub fn write_mesh(&mut self, mesh: &Mesh, size: &RunSize) -> Result<()> {
        self.result.reserve(result_bytes(self.plan, size))?;
        self.result.write_mesh(mesh)?;
        self.legacy.iter_mut().try_for_each(|legacy| legacy.write_mesh(mesh))
    }

    pub fn writer(&self) -> FieldWriter<'_> {
        FieldWriter { result: &self.result, legacy: self.legacy.as_ref() }
    }

    /// The result gets its name last, so that a series that resumes can trust it.
    pub fn finish(self, mut tables: Vec<Table>, parameters: String, header: &Header, converged: bool) -> Result<()> {
        let phases = self.comm.take_phase_reports();
        let timings = phases.iter().map(|phase| {
            (
                phase.name.replace(' ', "_"),
                vec![phase.seconds.min, phase.seconds.mean, phase.seconds.max],
            )
        });
        tables.extend([
            self.provenance(parameters, header),
            Table::new("run/timings").with_columns(timings),
        ]);
        tables.iter().try_for_each(|table| self.result.write_table(table))?;
        self.legacy.map_or(Ok(()), LegacyFiles::finish)?;
        self.result.finish()?;
        report::ending(
            &phases,
            self.comm.spread(peak_memory()),
            self.comm.size(),
            &self.plan.setup.output.path,
            converged,
        );
        Ok(())
    }

    fn provenance(&self, parameters: String, header: &Header) -> Table {
        let Plan { setup, geometry, .. } = self.plan;
        let known = [
            ("velocity_factor", Some(setup.velocity_factor)),
            ("time", header.time),
            ("redshift", header.redshift),
            ("unit_length_in_cm", header.units.length),
            ("unit_mass_in_g", header.units.mass),
            ("unit_velocity_in_cm_per_s", header.units.velocity),
        ];
        let mut table = Table::new(RUN)
            .with_attribute("format_version", Attribute::Integer(FORMAT_VERSION))
            .with_attribute("program_version", Attribute::Text(env!("CARGO_PKG_VERSION").into()))
            .with_attribute("parameters", Attribute::Text(parameters))
            .with_numbers(known.into_iter().filter_map(|(name, value)| Some((name, value?))));
        if let Some(region) = geometry.region_bounds() {
            table = table
                .with_attribute("region_min", Attribute::Numbers(region.min.into()))
                .with_attribute("region_max", Attribute::Numbers(region.max.into()));
        }
        let choice = &geometry.choice;
        if !choice.periodic && choice.wrap != [None; 3] {
            table =
                table.with_attribute("period", Attribute::Numbers(choice.wrap.map(Option::unwrap_or_default).into()));
        }
        table
    }
}
