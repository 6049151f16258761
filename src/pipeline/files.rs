//! The files of one snapshot, from the checks before any work to their final names. All methods are collective.

use super::report;
use super::size::{RunSize, likely_refined_cells};
use crate::comm::{Comm, peak_memory};
use crate::error::Result;
use crate::geometry::{CellBox, Domain};
use crate::mesh::{Layout, Mesh};
use crate::output::{Destination, Diagnostics, LegacyFiles, ResultFile};
use crate::params::Params;
use crate::snapshot::Header;
use crate::spectra::{Cube, RegionOfRun};
use std::path::PathBuf;

pub struct OutputFiles<'a> {
    comm: &'a Comm,
    pub result: ResultFile<'a>,
    pub legacy: Option<LegacyFiles<'a>>,
    /// For the spectra.
    pub cube: Option<Cube>,
    pub region: Option<RegionOfRun>,
    size: RunSize,
}

impl<'a> OutputFiles<'a> {
    /// Makes sure of the memory and the disk space that are known before the mesh is.
    pub fn create(
        comm: &'a Comm,
        params: &Params,
        destination: Destination,
        inputs: &[PathBuf],
        domain: &Domain,
        region: Option<RegionOfRun>,
        particles: u64,
    ) -> Result<Self> {
        let cube = params
            .spectra
            .as_ref()
            .map(|spectra| Cube::new(domain, region.as_ref(), spectra))
            .transpose()?;
        let spectrum_cells = spectrum_cells(cube.as_ref(), 1);
        let in_result = region.map_or(particles, |region| region.particles);
        let size = RunSize {
            particles,
            in_result,
            base_cells: domain.cell_count(),
            refined_cells: 0,
            levels: 1,
            spectrum_cells,
        };
        size.check_memory(comm, params)?;
        let legacy = LegacyFiles::claim(comm, params, domain, in_result, inputs)?;
        destination.require_room(comm, size.result_bytes(&params.output))?;
        let refined_cells = likely_refined_cells(particles, &params.mesh);
        let likely_bytes = RunSize { refined_cells, ..size }.result_bytes(&params.output);
        let result = ResultFile::create(comm, destination, likely_bytes, &params.output.hints)?;
        result.reserve(size.result_bytes(&params.output))?;
        Ok(Self { comm, result, legacy, cube, region, size })
    }

    pub fn write_mesh(&mut self, mesh: &Mesh, params: &Params) -> Result<()> {
        report::mesh(mesh);
        self.size.refined_cells = mesh.levels[1..].iter().map(Layout::cell_count).sum();
        self.size.levels = mesh.levels.len();
        self.size.spectrum_cells = spectrum_cells(self.cube.as_ref(), mesh.levels.len());
        self.size.check_memory(self.comm, params)?;
        self.result.reserve(self.size.result_bytes(&params.output))?;
        self.result.write_mesh(mesh)?;
        self.legacy.iter_mut().try_for_each(|legacy| legacy.write_mesh(mesh))
    }

    /// The result gets its name last, so that a series that resumes can trust it.
    pub fn finish(
        self,
        params: &Params,
        header: &Header,
        velocity_factor: f64,
        diagnostics: &Diagnostics,
    ) -> Result<()> {
        let phases = self.comm.take_phase_reports();
        self.result
            .write_record(&params.to_toml(), header, velocity_factor, diagnostics, &phases)?;
        self.legacy.map_or(Ok(()), LegacyFiles::finish)?;
        self.result.finish()?;
        report::ending(
            &phases,
            self.comm.spread(peak_memory()),
            self.comm.size(),
            &params.output.path,
            diagnostics.converged,
        );
        Ok(())
    }
}

fn spectrum_cells(cube: Option<&Cube>, levels: usize) -> u64 {
    cube.map_or(0, |cube| CellBox::of_size(cube.samples(levels)).volume() as u64)
}
