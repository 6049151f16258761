//! From the gas of a snapshot to the geometry that suits it.

use super::geometry::{Geometry, PlacedRegion, require_fitting_boundary};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::Bounds;
use crate::mesh::{domain_around, domain_for, natural_cells};
use crate::params::{Auto, Params, Quantity};
use crate::particles::{BatchReader, LoadedParticles, Needs, Room};
use crate::region::{Region, Thinning};
use crate::snapshot::{DomainChoice, GasSample, Header, Sampling, Snapshot};

/// A rehearsal holds at most about this many positions on a rank.
const MOST_REHEARSED: u64 = 1 << 22;
/// What a region holds is known only after reading the gas. A cluster's is about this share of a box's,
/// with the thinned surroundings.
const LEAST_REGION_SHARE: f64 = 0.1;
/// A region's margin about doubles its volume.
const MARGIN_FACTOR: f64 = 2.0;

/// Collective. Loads what a run `needs` of the gas, as the base grid depends on it.
pub fn survey(comm: &Comm, snapshot: &Snapshot, params: &Params, needs: Needs) -> Result<(Geometry, LoadedParticles)> {
    let room = Room::on_each_rank(comm);
    if loads_most(snapshot, params) && room.holds(snapshot.gas_count() / comm.size() as u64) {
        snapshot.keep_positions_between_passes();
    }
    survey_with(comm, snapshot, params, room, |_| needs)
}

/// Collective. Like [`survey`], with the positions alone. Of many it takes one in 8, or in 64 and so on.
pub fn rehearse(comm: &Comm, snapshot: &Snapshot, params: &Params) -> Result<(Geometry, LoadedParticles)> {
    survey_with(comm, snapshot, params, Room::on_each_rank(comm), |expected| {
        let excess = expected.div_ceil(MOST_REHEARSED * comm.size() as u64).next_power_of_two();
        Needs::Positions { halvings: excess.ilog2().next_multiple_of(3) }
    })
}

/// Collective. `needs` gets about the most particles that there may be to load.
fn survey_with(
    comm: &Comm,
    snapshot: &Snapshot,
    params: &Params,
    room: Room,
    needs: impl FnOnce(u64) -> Needs,
) -> Result<(Geometry, LoadedParticles)> {
    let (choice, thinning, surveyed) = choose(comm, snapshot, params)?;
    let needs = &needs(thinning.as_ref().map_or(snapshot.gas_count(), |thinning| thinning.kept));
    let reader = BatchReader {
        snapshot,
        choice: &choice,
        thinning: thinning.as_ref(),
        needs,
        room,
    };
    let loaded = LoadedParticles::read(comm, &reader)?;
    let region = thinning.map(|thinning| PlacedRegion::of(&thinning, surveyed));
    Ok((Geometry::of_loaded(comm, choice, region, params, &loaded)?, loaded))
}

/// As far as the header tells.
fn loads_most(snapshot: &Snapshot, params: &Params) -> bool {
    let is_large = |(min, max)| {
        let box_size = snapshot.header.box_size;
        box_size.is_some_and(|sides| 2.0 * Bounds { min, max }.volume() >= sides.iter().product())
    };
    params.region.is_none() && params.domain.min.zip(params.domain.max).is_none_or(is_large)
}

/// Collective. The domain, how it is thinned around a region, and the particles that were held to place that.
fn choose(comm: &Comm, snapshot: &Snapshot, params: &Params) -> Result<(DomainChoice, Option<Thinning>, u64)> {
    let sampling = params.region.map(|region| {
        let with_masses = region.center == Auto::Auto && snapshot.has(Quantity::Mass);
        Sampling::of(snapshot.gas_count(), with_masses)
    });
    let (choice, sample) = choose_domain(comm, snapshot, params, sampling)?;
    let Some(wished) = &params.region else { return Ok((choice, None, 0)) };
    let (region, around_centres) = Region::place(comm, snapshot, &choice, &sample, wished)?;
    let thinning = thin_around(comm, &[(region, wished.margin)], &choice, &sample, params).pop();
    Ok((choice, thinning, (sample.in_domain >> sample.halvings) + around_centres))
}

/// Collective. The domain, and a sample of its gas if there is a `sampling`.
pub fn choose_domain(
    comm: &Comm,
    snapshot: &Snapshot,
    params: &Params,
    sampling: Option<Sampling>,
) -> Result<(DomainChoice, GasSample)> {
    let (choice, sample) = DomainChoice::choose(comm, snapshot, &params.domain, sampling)?;
    require_fitting_boundary(choice.periodic, params).map(|()| (choice, sample))
}

/// Collective. For each of some `regions`, with the margin that the user has given it.
pub fn thin_around(
    comm: &Comm,
    regions: &[(Region, Option<f64>)],
    choice: &DomainChoice,
    sample: &GasSample,
    params: &Params,
) -> Vec<Thinning> {
    let cells = params.mesh.base_cells.given().unwrap_or(natural_cells(sample.in_domain));
    Thinning::plan(comm, regions, sample, choice.bounds.longest_side() / f64::from(cells))
}

/// `place` says where the `count` particles are.
fn require_enough(count: u64, place: &str, params: &Params) -> Result<()> {
    let neighbours = params.assignment.neighbours;
    if count < neighbours.into() {
        return Err(bad_input!(
            "the {place} holds only {count} particles, fewer than assignment.neighbours = {neighbours}"
        ));
    }
    Ok(())
}

impl Geometry {
    /// Collective.
    pub fn of_loaded(
        comm: &Comm,
        choice: DomainChoice,
        region: Option<PlacedRegion>,
        params: &Params,
        loaded: &LoadedParticles,
    ) -> Result<Self> {
        let [particles, in_result] = [loaded.total, loaded.in_result].map(|count| count << loaded.halvings);
        require_enough(particles, "domain", params)?;
        let (choice, whole) = if choice.is_bounding_box {
            let (bounds, whole) = domain_around(comm, loaded, &choice.bounds, &params.mesh)?;
            (choice.widened_to(bounds), whole)
        } else {
            (
                choice,
                domain_for(&choice.bounds, choice.periodic, &params.mesh, loaded.represented)?,
            )
        };
        Self::new(choice, whole, region, params, [particles, in_result])
    }

    /// From a sample of the gas alone, which stands for some particles `in_domain`.
    pub fn likely(choice: DomainChoice, thinning: &Thinning, params: &Params, in_domain: u64) -> Result<Self> {
        let whole = domain_for(&choice.bounds, choice.periodic, &params.mesh, in_domain)?;
        Self::new(
            choice,
            whole,
            Some(PlacedRegion::of(thinning, 0)),
            params,
            [thinning.kept, thinning.in_region],
        )
    }

    /// From the headers alone, for the estimates of a snapshot that is too large to rehearse. Logs what it assumes.
    pub fn guess(snapshot: &Snapshot, params: &Params) -> Result<Self> {
        let choice = DomainChoice::guess(snapshot, &params.domain)?;
        require_fitting_boundary(choice.periodic, params)?;
        let mut particles = snapshot.gas_count();
        let whole = domain_for(&choice.bounds, choice.periodic, &params.mesh, particles)?;
        let mut region = None;
        if let Some(wished) = &params.region {
            let centre = wished.center.given().filter(|_| params.domain.min.is_some());
            let placed = Region::at(&choice, centre.unwrap_or(choice.bounds.centre()), wished.size)?;
            let share =
                (MARGIN_FACTOR * placed.bounds().volume() / choice.bounds.volume()).clamp(LEAST_REGION_SHARE, 1.0);
            log::info!(
                "the estimates assume that the region and its thinned surroundings hold {:.0}% of the gas; \
                 in a zoom-in they may hold nearly all of it, and need {:.0} times as much",
                100.0 * share,
                1.0 / share
            );
            particles = (share * particles as f64).ceil() as u64;
            region = Some(PlacedRegion { region: placed, margin: 0.0, surveyed: 0 });
        } else if params.domain.min.is_some() {
            log::info!("the estimates are for all the gas; a domain that holds less of it needs less");
        }
        Self::new(choice, whole, region, params, [particles; 2])
    }

    /// Whether the `params` leave so little open that a guess is the run's own domain and region.
    pub fn is_given(&self, params: &Params, header: &Header) -> bool {
        let may_be_whole = header
            .box_size
            .is_some_and(|sides| self.choice.bounds.volume() > 0.99 * sides.iter().product::<f64>());
        params.domain.min.is_some()
            && (params.domain.periodic != Auto::Auto || !may_be_whole)
            && params.region.is_none_or(|region| region.center != Auto::Auto)
    }
}
