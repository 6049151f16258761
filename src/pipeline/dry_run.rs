//! Checks what can be checked from headers alone, and estimates what a run will take.

use super::from_grid;
use super::plan::{RunPlan, require_enough};
use super::report;
use super::size::RunSize;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, CellBox};
use crate::mesh::domain_for;
use crate::output::{Destination, LegacyFiles};
use crate::params::Params;
use crate::snapshot::{GridInput, Snapshot};
use crate::spectra::Cube;

/// Collective.
pub fn check(comm: &Comm, grid: Option<GridInput>, mut params: Params, ranks: usize) -> Result<()> {
    let is_placed = grid.is_some() || params.domain.min.is_some();
    let (inputs, domain, particles, refined_cells) = if let Some(grid) = grid {
        from_grid::fit_to(&grid, &mut params)?;
        let refined_cells = grid.levels[1..]
            .iter()
            .flatten()
            .map(|patch| CellBox::volume(patch) as u64)
            .sum();
        (grid.files.clone(), from_grid::domain_of(&grid, &params)?.1, 0, refined_cells)
    } else {
        let snapshot = Snapshot::open(comm, &params.input)?;
        report::input(&snapshot);
        RunPlan::new(&snapshot, &params)?;
        let count = snapshot.gas_count();
        let given = params.domain.min.zip(params.domain.max);
        require_enough(count, "snapshot", &params)?;
        let (min, max) = given.unwrap_or(([0.0; 3], snapshot.header.box_size.unwrap_or([1.0; 3])));
        let periodic = given.is_some() && params.domain.periodic.given() == Some(true);
        if given.is_some() {
            log::info!("the estimates are for all the gas; a domain that holds less of it needs less");
        }
        // Clustered gas gets about one refined cell for each particle.
        let refined_cells = if params.mesh.max_levels.given() == Some(0) { 0 } else { count + count / 4 };
        (
            snapshot.files,
            domain_for(&Bounds { min, max }, periodic, &params.mesh, count)?,
            count,
            refined_cells,
        )
    };
    Destination::claim(comm, &params.output.path, params.output.existing, &inputs)?;
    // The default domain, and the particles in a given one, are known only after reading the gas.
    if let Some(spectra) = params.spectra.as_ref().filter(|_| is_placed) {
        Cube::new(&domain, spectra)?;
    }
    if let Some(folder) = &params.output.legacy_dir {
        LegacyFiles::check(
            folder,
            &domain,
            if is_placed || params.output.particles.is_empty() { 0 } else { particles },
        )?;
    }
    let spectrum_cells = params.spectra.as_ref().map_or(0, |spectra| {
        spectra.cells.map_or(domain.cell_count(), |cells| u64::from(cells).pow(3))
    });
    let size = RunSize {
        particles,
        base_cells: domain.cell_count(),
        refined_cells,
        levels: 1,
        spectrum_cells,
    };
    log::info!(
        "estimated memory: {:.0} MB per rank on {ranks} rank(s)",
        size.memory_per_rank(&params, ranks) / 1e6
    );
    log::info!(
        "estimated output size: {:.1} MB in {}",
        size.result_bytes(&params.output) as f64 / 1e6,
        params.output.path.display()
    );
    Ok(())
}
