//! Where the gas lies, and whether it bears out the header's box.

use super::{Quantity, Snapshot};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, per_axis};

/// Gas may drift this share of a side beyond a box that is still believed.
const DRIFT: f64 = 0.1;
/// The gas fills a box if it is found in this share of the survey's cells.
const FILLED: f64 = 0.9;
/// It must also span this share of each side, as a few cells all meet at one point.
const SPANNED: f64 = 0.6;

pub struct Survey {
    pub gas: Bounds,
    /// The header's box, placed around the gas, unless the gas contradicts it.
    pub simulation_box: Option<Bounds>,
    pub fills_box: bool,
    /// The gas with its pieces joined, if it lies only near opposite faces of the box.
    joined: Option<Bounds>,
}

impl Survey {
    pub fn take(comm: &Comm, snapshot: &Snapshot) -> Result<Self> {
        let (sides, corner) = (snapshot.header.box_size, snapshot.header.box_min.unwrap_or_default());
        let cells: usize =
            [8, 4].into_iter().find(|&cells: &usize| snapshot.gas_count() >= 8 * cells.pow(3) as u64).unwrap_or(2);
        let per_length = sides.unwrap_or([1.0; 3]).map(|side| cells as f64 / side);
        let stretches = snapshot.scan(comm, "surveying", |stretch| {
            let positions = stretch.vectors(Quantity::Position)?;
            let mut occupied = vec![false; cells.pow(3)];
            // The highest coordinates in the lower half of the box, and the lowest in the upper half.
            let mut gap = Bounds::EMPTY;
            for position in &positions {
                for a in 0..3 {
                    let is_low = (position[a] - corner[a]) * per_length[a] < 0.5 * cells as f64;
                    gap.max[a] = if is_low && position[a] > gap.max[a] { position[a] } else { gap.max[a] };
                    gap.min[a] = if !is_low && position[a] < gap.min[a] { position[a] } else { gap.min[a] };
                }
                let [x, y, z] =
                    per_axis(|a| ((position[a] - corner[a]) * per_length[a] + cells as f64) as usize & (cells - 1));
                occupied[x + cells * (y + cells * z)] = true;
            }
            Ok((Bounds::around(&positions), occupied, gap))
        })?;
        let mut occupied: Vec<u64> =
            (0..cells.pow(3)).map(|cell| stretches.iter().any(|(_, occupied, _)| occupied[cell]).into()).collect();
        comm.sum_in_place(&mut occupied);
        let gas = comm.hull(stretches.iter().map(|(bounds, ..)| *bounds));
        let gap = comm.hull(stretches.iter().map(|(.., gap)| *gap));
        let simulation_box = sides.and_then(|sides| {
            let guessed = per_axis(|a| if gas.min[a] < -DRIFT * sides[a] { -0.5 * sides[a] } else { 0.0 });
            let min = snapshot.header.box_min.unwrap_or(guessed);
            let max = per_axis(|a| min[a] + sides[a]);
            (0..3)
                .all(|a| gas.min[a] >= min[a] - DRIFT * sides[a] && gas.max[a] <= max[a] + DRIFT * sides[a])
                .then_some(Bounds { min, max })
        });
        let share = occupied.iter().filter(|&&ranks| ranks > 0).count() as f64 / occupied.len() as f64;
        let spans = |whole: Bounds| (0..3).all(|a| gas.size()[a] > SPANNED * whole.size()[a]);
        let joined = simulation_box.map(|whole| {
            let is_split = per_axis(|a| (0.5 * whole.size()[a]..f64::INFINITY).contains(&(gap.min[a] - gap.max[a])));
            Bounds {
                min: per_axis(|a| if is_split[a] { gap.min[a] } else { gas.min[a] }),
                max: per_axis(|a| if is_split[a] { gap.max[a] + whole.size()[a] } else { gas.max[a] }),
            }
        });
        Ok(Self {
            gas,
            simulation_box,
            fills_box: simulation_box.is_some_and(spans) && share >= FILLED,
            joined: joined.filter(|joined| *joined != gas),
        })
    }

    /// The domain when the user names none, and the reason for it.
    pub fn default_bounds(&self, snapshot: &Snapshot, periodic: Option<bool>) -> Result<(Bounds, &'static str)> {
        match (self.simulation_box, periodic) {
            (Some(whole), Some(false)) if self.fills_box && whole.hull(&self.gas) != whole => {
                Ok((whole.hull(&self.gas), "the snapshot's box, widened to hold all the gas"))
            }
            (Some(whole), _) if self.fills_box => Ok((whole, "the snapshot's box, which the gas fills")),
            (Some(whole), Some(true)) => Ok((whole, "the snapshot's box")),
            (None, Some(true)) => Err(bad_input!(
                "domain.periodic = true needs domain.min and domain.max, as the snapshot gives no usable box"
            )),
            (Some(_), _) => Ok(match self.joined {
                Some(joined) => (joined, "the gas's bounding box, joined across the faces of the snapshot's box"),
                None => (self.gas, "the gas's bounding box, as the gas does not fill the snapshot's box"),
            }),
            (None, _) if snapshot.header.box_size.is_some() => {
                Ok((self.gas, "the gas's bounding box, as the gas lies outside the snapshot's box"))
            }
            (None, _) => Ok((self.gas, "the gas's bounding box, as the snapshot gives no box")),
        }
    }
}
