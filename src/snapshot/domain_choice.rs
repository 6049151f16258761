//! Chooses the domain: which part of a snapshot is analysed, and whether it is periodic.

use super::gas_extent::GasExtent;
use super::{GasSample, Sampling, Snapshot};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Point, per_axis};
use crate::params::DomainParams;

/// Sides that differ by less than this share are the same.
const SAME_SIDE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct DomainChoice {
    pub bounds: Bounds,
    pub periodic: bool,
    /// Whether the bounds merely enclose the gas, so that they may be widened.
    pub is_bounding_box: bool,
    /// Along each axis, the period by which a particle is moved into the domain, if any.
    pub wrap: [Option<f64>; 3],
    /// The simulation's box, if the gas wraps around in it.
    periodic_box: Option<Bounds>,
}

impl DomainChoice {
    /// Collective. Follows the user where the parameters say so and the gas otherwise, and logs why.
    /// Also gives a sample of the gas in the domain, if there is a `sampling`.
    pub fn choose(
        comm: &Comm,
        snapshot: &Snapshot,
        params: &DomainParams,
        sampling: Option<Sampling>,
    ) -> Result<(Self, GasSample)> {
        let gas_extent = GasExtent::take(comm, snapshot, sampling)?;
        if let Some(axis) = (0..3).find(|&a| gas_extent.gas.min[a] == gas_extent.gas.max[a]) {
            let name = ["x", "y", "z"][axis];
            let value = gas_extent.gas.min[axis];
            return Err(bad_input!(
                "all the gas has {name} = {value}: this is a 2-D or 1-D run, and only three dimensions are supported"
            ));
        }
        let (choice, [why, why_periodic]) = Self::of_extent(snapshot, params, &gas_extent)?;
        let Self { bounds, periodic, wrap, .. } = choice;
        log::info!("domain: {:?} to {:?} ({why})", bounds.min, bounds.max);
        log::info!(
            "domain is {} ({why_periodic})",
            if periodic { "periodic" } else { "not periodic" }
        );
        if params.min.is_some()
            && (0..3).any(|a| wrap[a].is_some_and(|side| bounds.size()[a] > side * (1.0 + SAME_SIDE)))
        {
            log::warn!(
                "the domain is larger than the snapshot's box; each particle is taken once, so part of it is empty"
            );
        }
        let mut sample = gas_extent.sample;
        sample.particles.retain_mut(|particle| {
            choice
                .place(particle.position)
                .map(|placed| particle.position = placed)
                .is_some()
        });
        sample.in_domain = sample.estimate(comm, |_| true);
        Ok((choice, sample))
    }

    /// Without reading any gas, which is taken to span the header's box.
    pub fn guess(snapshot: &Snapshot, params: &DomainParams) -> Result<Self> {
        Self::of_extent(snapshot, params, &GasExtent::guess(&snapshot.header)).map(|(choice, _)| choice)
    }

    /// With the reasons for the bounds and for the periodicity.
    fn of_extent(
        snapshot: &Snapshot,
        params: &DomainParams,
        gas_extent: &GasExtent,
    ) -> Result<(Self, [&'static str; 2])> {
        let says_open = snapshot.header.periodic == Some(false);
        let stated_periodic = params.periodic.given().or(says_open.then_some(false));
        let (bounds, why) = match params.min.zip(params.max) {
            Some((min, max)) => (Bounds { min, max }, "as given"),
            None => gas_extent.default_bounds(snapshot, stated_periodic)?,
        };
        let is_whole = gas_extent.simulation_box.is_some_and(|whole| has_sides_of(&bounds, &whole));
        let (periodic, why_periodic) = match params.periodic.given() {
            Some(periodic) => (periodic, "as given"),
            None if says_open => (false, "as the snapshot says"),
            None if is_whole && gas_extent.fills_box => (true, "it is a whole box that the gas fills"),
            None => (false, "it is not a whole box that the gas fills"),
        };
        let periodic_box = gas_extent.simulation_box.filter(|_| periodic || !says_open);
        let wrap = wrap(&bounds, periodic, periodic_box);
        let is_bounding_box = params.min.is_none() && !periodic && !gas_extent.fills_box;
        Ok((
            Self { bounds, periodic, is_bounding_box, wrap, periodic_box },
            [why, why_periodic],
        ))
    }

    /// For a domain of its own, as a grid has.
    pub fn without_images(bounds: Bounds, periodic: bool) -> Self {
        Self {
            bounds,
            periodic,
            is_bounding_box: false,
            wrap: [None; 3],
            periodic_box: None,
        }
    }

    /// The choice that giving these `bounds` would lead to.
    pub fn widened_to(self, bounds: Bounds) -> Self {
        Self {
            bounds,
            wrap: wrap(&bounds, self.periodic, self.periodic_box),
            ..self
        }
    }

    /// A cutout that was joined across a face has moved, and any centre within it has to move too.
    /// In a periodic domain every image is as good as another.
    pub fn image_of(&self, centre: Point) -> Point {
        let middle = self.bounds.centre();
        per_axis(|a| match self.wrap[a] {
            Some(period) if !self.periodic && !(self.bounds.min[a]..=self.bounds.max[a]).contains(&centre[a]) => {
                centre[a] - period * ((centre[a] - middle[a]) / period).round()
            }
            _ => centre[a],
        })
    }

    /// The position, or the periodic image of it, that lies in the domain.
    #[inline]
    pub fn place(&self, mut position: Point) -> Option<Point> {
        for (a, coordinate) in position.iter_mut().enumerate() {
            let min = self.bounds.min[a];
            let max = self.bounds.max[a];
            if *coordinate < min || *coordinate > max {
                let period = self.wrap[a]?;
                *coordinate = (*coordinate - period * ((*coordinate - min) / period).floor()).max(min);
                if *coordinate > max + 4.0 * f64::EPSILON * period {
                    return None;
                }
            }
        }
        Some(position)
    }
}

fn has_sides_of(bounds: &Bounds, whole: &Bounds) -> bool {
    (0..3).all(|a| (bounds.size()[a] / whole.size()[a] - 1.0).abs() < SAME_SIDE)
}

fn wrap(bounds: &Bounds, periodic: bool, periodic_box: Option<Bounds>) -> [Option<f64>; 3] {
    let size = bounds.size();
    per_axis(|a| {
        let whole = periodic_box?;
        if periodic && has_sides_of(bounds, &whole) {
            return Some(size[a]);
        }
        let side = whole.size()[a];
        let crosses_face = bounds.min[a] < whole.min[a] || bounds.max[a] > whole.max[a];
        // A domain that is both larger than the box and clear of it is in the wrong units.
        let meets_box = bounds.min[a] < whole.max[a] && bounds.max[a] > whole.min[a];
        (crosses_face && (meets_box || size[a] <= side * (1.0 + SAME_SIDE))).then_some(side)
    })
}
