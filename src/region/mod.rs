//! The region of interest within a larger domain, and the thinning of the gas around it.
//!
//! The potentials in a region depend on the flow everywhere, so cropping spoils them. Far sources
//! matter only on large scales, though, so a few particles with large weights can stand for them.

mod candidates;
mod centre;
mod search_grid;
mod thinning;

pub use search_grid::{LeastHalvings, SearchGrid};
pub use thinning::Thinning;

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Point, nearest_image, per_axis};
use crate::params::{Auto, RegionParams};
use crate::snapshot::{DomainChoice, GasSample, Snapshot};

/// In the snapshot's coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub centre: Point,
    half_sides: Point,
    /// The sides of the domain, if it is periodic.
    period: Option<Point>,
}

impl Region {
    /// Collective. Finds the centre if the user leaves that to the program, and says how many particles it held for that.
    pub fn place(
        comm: &Comm,
        snapshot: &Snapshot,
        choice: &DomainChoice,
        sample: &GasSample,
        params: &RegionParams,
    ) -> Result<(Self, u64)> {
        let (centre, held) = match params.center {
            Auto::Auto => centre::find(
                comm,
                snapshot,
                choice,
                sample,
                Self::new(choice, choice.bounds.centre(), params.size),
            )?,
            Auto::Given(centre) => (centre, 0),
        };
        let region = Self::at(choice, centre, params.size)?;
        log::info!("region: {:?} to {:?}", region.bounds().min, region.bounds().max);
        Ok((region, held))
    }

    fn new(choice: &DomainChoice, centre: Point, size: Point) -> Self {
        let period = choice.periodic.then(|| choice.bounds.size());
        let half_sides = per_axis(|a| 0.5 * period.map_or(size[a], |period| size[a].min(period[a])));
        Self { centre: choice.image_of(centre), half_sides, period }
    }

    /// Fails unless it meets the domain.
    pub fn at(choice: &DomainChoice, centre: Point, size: Point) -> Result<Self> {
        let region = Self::new(choice, centre, size);
        let Bounds { min, max } = region.bounds();
        if region.bounds().gap2(&choice.bounds) > 0.0 {
            return Err(bad_input!(
                "the region from {min:?} to {max:?} lies outside the domain, which runs from {:?} to {:?}",
                choice.bounds.min,
                choice.bounds.max
            ));
        }
        Ok(region)
    }

    fn halved(self) -> Self {
        Self { half_sides: self.half_sides.map(|half| 0.5 * half), ..self }
    }

    /// These may pass the faces of the domain.
    pub fn bounds(&self) -> Bounds {
        Bounds {
            min: per_axis(|a| self.centre[a] - self.half_sides[a]),
            max: per_axis(|a| self.centre[a] + self.half_sides[a]),
        }
    }

    /// From the centre to the nearest image of `position`.
    #[inline]
    pub fn offset(&self, position: Point) -> Point {
        nearest_image(per_axis(|a| position[a] - self.centre[a]), self.period)
    }

    #[inline]
    pub fn contains(&self, position: Point) -> bool {
        self.offset(position)
            .iter()
            .zip(self.half_sides)
            .all(|(offset, half_side)| offset.abs() <= half_side)
    }
}
