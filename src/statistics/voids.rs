//! How much of the domain holds no gas. Its cells get the velocity of the nearest gas, and the sources of that
//! made-up flow add to the parts everywhere.

use super::statistic::{Request, Statistic};
use crate::error::Result;
use crate::geometry::{Point, per_axis};
use crate::params::{FilterMode, Reader};
use crate::plan::{Plan, Setup};
use crate::state::{Item, MeshState, Sink};
use crate::table::{RUN, Table};
use crate::tasks;

/// The domain is cut into this many parts along each axis, or fewer if even gas would leave some empty by chance.
const MOST_PARTS: usize = 8;
const FEWEST_IN_A_PART: f64 = 8.0;
/// A sphere of gas leaves less than this of its bounding box empty.
const LARGE_SHARE: f64 = 0.4;
/// A filter takes the void's smooth flow out, unless it is longer than this share of the gas's size.
/// Up to there, the parts of a halo change by about 5% with the domain.
const LONG_FILTER: f64 = 0.3;

#[derive(Clone, Copy, Default)]
struct Voids {
    parts: usize,
    /// Over the side of a cube with the domain's volume. It is infinite without a filter.
    filter_length: f64,
    /// Of the parts. A grid has none.
    empty_share: Option<f64>,
}

pub fn read(_: &mut Reader) -> Option<Box<dyn Request>> {
    Some(Box::<Voids>::default())
}

impl Request for Voids {
    fn name(&self) -> &'static str {
        "voids"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        Vec::from_iter(setup.has_particles.then(|| vec![Item::Particles]))
    }

    fn plan(&self, plan: &Plan) -> Result<Box<dyn Statistic>> {
        let is_filtered = plan.setup.filter.mode != FilterMode::Off;
        let side = plan.geometry.choice.bounds.volume().cbrt();
        Ok(Box::new(Self {
            parts: ((plan.geometry.particles as f64 / FEWEST_IN_A_PART).cbrt() as usize).clamp(1, MOST_PARTS),
            filter_length: if is_filtered { plan.filter_length / side } else { f64::INFINITY },
            empty_share: None,
        }))
    }
}

impl Sink for Voids {
    fn read(&mut self, _: &[Item], state: &MeshState) -> Result<()> {
        let parts = self.parts;
        let per_cell = state.mesh.domain.extent().map(|cells| parts as f64 / cells);
        let count = |positions: &[Point]| {
            let mut counts = vec![0; parts.pow(3)];
            for position in positions {
                let [x, y, z] = per_axis(|a| ((position[a] * per_cell[a]) as usize).min(parts - 1));
                counts[x + parts * (y + parts * z)] = 1;
            }
            counts
        };
        let of_chunks = tasks::map(state.particles().position.chunks(1 << 17), count);
        let mut counts: Vec<u64> = (0..parts.pow(3))
            .map(|part| of_chunks.iter().map(|counts| counts[part]).sum())
            .collect();
        state.comm.sum_in_place(&mut counts);
        self.empty_share = Some(counts.iter().filter(|&&count| count == 0).count() as f64 / counts.len() as f64);
        Ok(())
    }
}

impl Statistic for Voids {
    fn finish(self: Box<Self>, _: &MeshState) -> Table {
        let matters = |share: &f64| *share > LARGE_SHARE && self.filter_length > LONG_FILTER * (1.0 - share).cbrt();
        if let Some(share) = self.empty_share.filter(matters) {
            log::warn!(
                "{:.0}% of the domain holds no gas, and the velocities that are extrapolated there can change the parts by tens of percent; \
                 use a fixed filter that is much shorter than the object, or keep [domain] close to the gas and compare with a wider one",
                100.0 * share
            );
        }
        Table::new(RUN).with_numbers(self.empty_share.map(|share| ("empty_share", share)))
    }
}
