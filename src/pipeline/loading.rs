//! From the snapshot to the loaded gas, and the base grid that suits it.

use super::plan::{RunPlan, require_enough, require_fitting_boundary};
use super::report;
use super::size::{RunSize, most_particles};
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::{Bounds, Domain};
use crate::mesh::{Focus, domain_around, domain_for, natural_cells};
use crate::params::{Auto, Params, Quantity};
use crate::particles::{BatchReader, LoadedParticles, Room};
use crate::region::{Region, Thinning};
use crate::snapshot::{DomainChoice, Sampling, Snapshot};

pub struct LoadedGas {
    pub particles: LoadedParticles,
    /// Of the domain, which the base grid may pass by part of a cell.
    pub bounds: Bounds,
    pub domain: Domain,
    pub region: Option<Region>,
    pub focus: Option<Focus>,
}

/// Collective.
pub fn load(comm: &Comm, snapshot: &Snapshot, plan: &RunPlan, params: &Params) -> Result<LoadedGas> {
    let memory = comm.memory_per_rank();
    let loads_all = params.domain.min.is_none() && params.region.is_none() && params.input.select.is_empty();
    if loads_all {
        RunSize::of_particles(snapshot.gas_count()).check_memory(comm, params)?;
    }
    if loads_most(snapshot, params) && snapshot.gas_count() / comm.size() as u64 <= most_particles(memory) {
        snapshot.keep_positions_between_passes();
    }
    let (choice, thinning) = choose(comm, snapshot, params)?;
    let reader = BatchReader {
        snapshot,
        choice: &choice,
        thinning: thinning.as_ref(),
        needs: &plan.needs,
        room: Room::for_particles(most_particles(memory), memory),
    };
    let particles = LoadedParticles::read(comm, &reader)?;
    let LoadedParticles { total, in_result, .. } = particles;
    report::selection(&particles.selection, &params.input.select, &snapshot.subgrid_gas());
    match thinning {
        Some(_) => log::info!(
            "{in_result} of {} gas particles lie in the region, and {} more stand for the rest of the domain",
            snapshot.gas_count(),
            total - in_result
        ),
        None => log::info!("{total} of {} gas particles lie in the domain", snapshot.gas_count()),
    }
    require_enough(total, "domain", params)?;
    if thinning.is_some() {
        report::sparse_region(in_result, params.assignment.neighbours);
    }
    let (bounds, whole) = if choice.is_bounding_box {
        domain_around(comm, &particles, &choice.bounds, &params.mesh)?
    } else {
        (
            choice.bounds,
            domain_for(&choice.bounds, choice.periodic, &params.mesh, particles.represented)?,
        )
    };
    let Some(thinning) = thinning else {
        return Ok(LoadedGas { particles, bounds, domain: whole, region: None, focus: None });
    };
    let (domain, focus) = Focus::new(whole, &params.mesh, &thinning.region.bounds())?;
    Ok(LoadedGas {
        particles,
        bounds,
        domain,
        region: Some(thinning.region),
        focus: Some(focus),
    })
}

/// As far as the header tells.
fn loads_most(snapshot: &Snapshot, params: &Params) -> bool {
    let is_large = |(min, max)| {
        snapshot
            .header
            .box_size
            .is_some_and(|sides| 2.0 * Bounds { min, max }.volume() >= sides.iter().product())
    };
    params.region.is_none() && params.domain.min.zip(params.domain.max).is_none_or(is_large)
}

/// Collective. The domain, and how it is thinned around a region.
fn choose(comm: &Comm, snapshot: &Snapshot, params: &Params) -> Result<(DomainChoice, Option<Thinning>)> {
    let sampling = params.region.map(|region| {
        Sampling::of(
            snapshot.gas_count(),
            region.center == Auto::Auto && snapshot.has(Quantity::Mass),
        )
    });
    let (choice, sample) = DomainChoice::choose(comm, snapshot, &params.domain, sampling)?;
    require_fitting_boundary(choice.periodic, params)?;
    let Some(region) = &params.region else { return Ok((choice, None)) };
    let region = Region::place(comm, snapshot, &choice, &sample, region)?;
    let cells = params
        .mesh
        .base_cells
        .given()
        .unwrap_or(natural_cells(sample.estimate(comm, |_| true)));
    let thinning = Thinning::plan(comm, region, &sample, choice.bounds.longest_side() / f64::from(cells));
    Ok((choice, Some(thinning)))
}
