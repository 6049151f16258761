//! The files of one snapshot, from the checks before any work to their final names. All methods are collective.

use super::field_writer::FieldWriter;
use crate::comm::{Comm, PhaseReport};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::output::{Destination, LegacyFiles, ResultFile, most_padding};
use crate::params::{Exponents, FieldName, Params};
use crate::plan::{Plan, RunSize};
use crate::statistics::Bytes;
use crate::table::{Column, Table};
use std::path::PathBuf;

/// The index, the ID and the position.
const IDENTITY_BYTES: u64 = 40;
/// Room for HDF5's own records, on each level and in all.
pub const METADATA_BYTES: u64 = 1 << 16;

pub struct OutputFiles<'a> {
    pub result: ResultFile<'a>,
    pub legacy: Option<LegacyFiles<'a>>,
}

/// Slightly more than the result file takes.
pub fn result_bytes(plan: &Plan, size: &RunSize, statistics: &[Bytes]) -> u64 {
    let output = &plan.setup.output;
    let row = |fields: &[FieldName]| 4 * fields.iter().map(|field| field.components as u64).sum::<u64>();
    let cells = size.cells() as u64;
    let data = plan.geometry.in_result * (IDENTITY_BYTES + row(&output.particles)) + cells * row(&output.grid);
    let data = data + statistics.iter().map(|bytes| bytes.written as u64).sum::<u64>();
    data + most_padding(data) + cells / 8 + (size.levels.len() as u64 + 4) * METADATA_BYTES
}

impl<'a> OutputFiles<'a> {
    /// Makes sure of the disk space that is known before the mesh is.
    pub fn create(
        comm: &'a Comm,
        destination: Destination,
        plan: &Plan,
        params: &Params,
        inputs: &[PathBuf],
        statistics: &[Bytes],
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
        let least_bytes = result_bytes(plan, &RunSize::least(geometry), statistics);
        destination.require_room(comm, least_bytes)?;
        let likely_bytes = result_bytes(plan, &RunSize::likely(geometry), statistics);
        let result = ResultFile::create(comm, destination, likely_bytes, &setup.output.hints, setup.units)?;
        result.reserve(least_bytes)?;
        Ok(Self { result, legacy })
    }

    pub fn write_mesh(&mut self, plan: &Plan, mesh: &Mesh, size: &RunSize, statistics: &[Bytes]) -> Result<()> {
        self.result.reserve(result_bytes(plan, size, statistics))?;
        self.result.write_mesh(mesh)?;
        self.legacy.iter_mut().try_for_each(|legacy| legacy.write_mesh(mesh))
    }

    pub fn writer(&self) -> FieldWriter<'_> {
        FieldWriter { result: &self.result, legacy: self.legacy.as_ref() }
    }

    /// Leaves the result without its name. It gets that last, so that a series that resumes can trust it.
    pub fn finish(self, tables: Vec<Table>) -> Result<ResultFile<'a>> {
        Table::merged(tables)
            .iter()
            .try_for_each(|table| self.result.write_table(table))?;
        self.legacy.map_or(Ok(()), LegacyFiles::finish)?;
        Ok(self.result)
    }
}

/// Adds the timings, and gives the result its name.
pub fn publish(result: ResultFile, phases: &[PhaseReport]) -> Result<()> {
    let column = |phase: &PhaseReport| {
        Column::new(
            phase.name.replace(' ', "_"),
            "Seconds: the least, the mean and the most of any rank",
            Exponents::NUMBER,
            vec![phase.seconds.min, phase.seconds.mean, phase.seconds.max],
        )
    };
    result.write_table(&Table::new("run/timings").with_columns(phases.iter().map(column)))?;
    result.finish()
}
