//! Checks what can be checked from headers alone, and estimates what a run will take.

use super::from_grid;
use super::plan::{RunPlan, require_enough, require_fitting_boundary};
use super::report;
use super::size::{RunSize, likely_refined_cells};
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, CellBox, Domain};
use crate::mesh::domain_for;
use crate::output::{Destination, LegacyFiles};
use crate::params::Params;
use crate::snapshot::{GridInput, Snapshot};
use crate::spectra::Cube;
use std::path::PathBuf;

/// What a region holds is known only after reading the gas. A cluster's is about this share of a box's,
/// with the thinned surroundings.
const LEAST_REGION_SHARE: f64 = 0.1;
/// A region's margin about doubles its volume.
const MARGIN_FACTOR: f64 = 2.0;

/// What the headers tell of a run.
struct Outline {
    inputs: Vec<PathBuf>,
    domain: Domain,
    particles: u64,
    refined_cells: u64,
}

/// Collective.
pub fn check(comm: &Comm, grid: Option<GridInput>, mut params: Params, ranks: usize) -> Result<()> {
    // The default domain, and the particles in a given one, are known only after reading the gas.
    let is_placed = grid.is_some() || params.domain.min.is_some();
    let Outline { inputs, domain, particles, refined_cells } = match grid {
        Some(grid) => outline_of_grid(&grid, &mut params)?,
        None => outline_of_particles(comm, &params)?,
    };
    Destination::claim(comm, &params.output.path, params.output.existing, &inputs)?;
    if let Some(spectra) = params.spectra.as_ref().filter(|_| is_placed) {
        Cube::new(&domain, None, spectra)?;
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
        in_result: particles,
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

fn outline_of_grid(grid: &GridInput, params: &mut Params) -> Result<Outline> {
    from_grid::fit_to(grid, params)?;
    Ok(Outline {
        inputs: grid.files.clone(),
        domain: from_grid::domain_of(grid, params)?.1,
        particles: 0,
        refined_cells: grid.levels[1..]
            .iter()
            .flatten()
            .map(|patch| CellBox::volume(patch) as u64)
            .sum(),
    })
}

/// Collective.
fn outline_of_particles(comm: &Comm, params: &Params) -> Result<Outline> {
    let snapshot = Snapshot::open(comm, &params.input)?;
    report::input(&snapshot);
    RunPlan::new(&snapshot, params)?;
    let mut particles = snapshot.gas_count();
    require_enough(particles, "snapshot", params)?;
    require_fitting_boundary(params.domain.periodic.given() == Some(true), params)?;
    let given = params.domain.min.zip(params.domain.max);
    let (min, max) = given.unwrap_or(([0.0; 3], snapshot.header.box_size.unwrap_or([1.0; 3])));
    let bounds = Bounds { min, max };
    let periodic = given.is_some() && params.domain.periodic.given() == Some(true);
    if let Some(region) = &params.region {
        let of_volume = region.size.iter().product::<f64>() / bounds.volume();
        let share = (MARGIN_FACTOR * of_volume).clamp(LEAST_REGION_SHARE, 1.0);
        particles = (share * particles as f64).ceil() as u64;
        log::info!(
            "the estimates assume that the region and its thinned surroundings hold {:.0}% of the gas; \
             in a zoom-in they may hold nearly all of it, and need {:.0} times as much",
            100.0 * share,
            1.0 / share
        );
    } else if given.is_some() {
        log::info!("the estimates are for all the gas; a domain that holds less of it needs less");
    }
    Ok(Outline {
        inputs: snapshot.files,
        domain: domain_for(&bounds, periodic, &params.mesh, particles)?,
        particles,
        refined_cells: likely_refined_cells(particles, &params.mesh),
    })
}
