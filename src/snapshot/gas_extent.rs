//! The extent of the gas, and whether it bears out the box that the header states.

use super::{GasSample, Header, SampledParticle, Sampling, Snapshot, stretched_box};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Point, per_axis};
use crate::params::Quantity;

/// Gas may drift this share of a side beyond a box that is still believed.
const DRIFT: f64 = 0.1;
/// The gas fills a box if it is found in this share of the survey's cells.
const FILLED: f64 = 0.9;
/// The selected gas must also span this share of each side, as a few cells all meet at one point.
const SPANNED: f64 = 0.6;

pub struct GasExtent {
    /// Of the gas that `input.select` keeps.
    pub gas: Bounds,
    /// The header's box, placed around the gas, unless the gas contradicts it.
    pub simulation_box: Option<Bounds>,
    pub fills_box: bool,
    /// Empty unless one was asked for.
    pub sample: GasSample,
    /// The gas with its pieces joined, if it lies only near opposite faces of the box.
    joined: Option<Bounds>,
}

/// What one range of rows adds to the extent.
struct RangeExtent {
    selected: Bounds,
    all: Bounds,
    /// For each cell of a coarse grid over the box, whether it holds gas. Gas that is not selected counts too,
    /// so that the hot gas of a periodic box stays periodic.
    occupied: Vec<bool>,
    gaps: [Bounds; 2],
    sample: Vec<SampledParticle>,
}

impl GasExtent {
    /// Collective. Reads the positions, and once more if the gas suggests a stretched box.
    pub fn take(comm: &Comm, snapshot: &Snapshot, sampling: Option<Sampling>) -> Result<Self> {
        let header = &snapshot.header;
        let gas_extent = Self::in_box(comm, snapshot, header.box_size, sampling)?;
        let stated = header.box_size.filter(|_| !gas_extent.fills_box);
        let stretched = stated
            .and_then(|stated| stretched_box::sides(header.stretching, stated, &gas_extent.gas, snapshot.gas_count()));
        let Some(sides) = stretched else { return Ok(gas_extent) };
        let in_stretched = Self::in_box(comm, snapshot, Some(sides), sampling)?;
        if !in_stretched.fills_box {
            return Ok(gas_extent);
        }
        snapshot.assumptions.make(format!(
            "this format does not record a stretched box, and the gas fills one of the sides {sides:?}, \
             which is taken for the simulation's; if it is not, set domain.periodic and the corners"
        ));
        Ok(in_stretched)
    }

    /// Without a box in the `header`, the gas is given the unit cube.
    pub fn guess(header: &Header) -> Self {
        let min = header.box_min.unwrap_or_default();
        let sides = header.box_size.unwrap_or([1.0; 3]);
        let gas = Bounds { min, max: per_axis(|a| min[a] + sides[a]) };
        Self {
            gas,
            simulation_box: header.box_size.map(|_| gas),
            fills_box: false,
            sample: GasSample::default(),
            joined: None,
        }
    }

    /// Collective.
    fn in_box(comm: &Comm, snapshot: &Snapshot, sides: Option<Point>, sampling: Option<Sampling>) -> Result<Self> {
        let corner = snapshot.header.box_min.unwrap_or_default();
        let cells: usize = [8, 4]
            .into_iter()
            .find(|&cells: &usize| snapshot.gas_count() >= 8 * cells.pow(3) as u64)
            .unwrap_or(2);
        let period = sides.unwrap_or([1.0; 3]);
        let per_length = period.map(|side| cells as f64 / side);
        // The box's middle is one of these, whether it is centred on the origin or not.
        let middles = [per_axis(|a| corner[a] + 0.5 * period[a]), [0.0; 3]];
        let ranges = snapshot.scan(comm, "surveying", |row_range| {
            let positions = row_range.vectors(Quantity::Position)?;
            let mut occupied = vec![false; cells.pow(3)];
            for position in &positions {
                let [x, y, z] =
                    per_axis(|a| ((position[a] - corner[a]) * per_length[a] + cells as f64) as usize & (cells - 1));
                occupied[x + cells * (y + cells * z)] = true;
            }
            let is_selected = row_range.selection()?;
            let all = Bounds::around(&positions);
            let rows = (0..positions.len()).filter(|&row| is_selected(row));
            let some: Option<Vec<Point>> =
                (!snapshot.input.select.is_empty()).then(|| rows.clone().map(|row| positions[row]).collect());
            let extent = RangeExtent {
                selected: some.as_deref().map_or(all, Bounds::around),
                all,
                occupied,
                gaps: middles.map(|middle| gap_around(middle, some.as_ref().unwrap_or(&positions))),
                sample: sampling.map_or(Ok(Vec::new()), |sampling| sampling.take(row_range, &positions, rows))?,
            };
            row_range.hand_back(positions);
            Ok(extent)
        })?;
        let mut occupied: Vec<u64> = (0..cells.pow(3))
            .map(|cell| ranges.iter().any(|range| range.occupied[cell]).into())
            .collect();
        comm.sum_in_place(&mut occupied);
        let mut gas = comm.hull(ranges.iter().map(|range| range.selected));
        // A selection that spans no volume is refused later, by what it leaves.
        if (0..3).any(|a| gas.min[a] >= gas.max[a]) {
            gas = comm.hull(ranges.iter().map(|range| range.all));
        }
        let gaps = [0, 1].map(|n| comm.hull(ranges.iter().map(|range| range.gaps[n])));
        let simulation_box = sides.and_then(|sides| place_box(sides, snapshot.header.box_min, &gas));
        let share = occupied.iter().filter(|&&ranks| ranks > 0).count() as f64 / occupied.len() as f64;
        let joined = simulation_box
            .filter(|_| snapshot.header.periodic != Some(false))
            .map(|_| join(gas, &gaps, period));
        let spans = |whole: Bounds| (0..3).all(|a| joined.unwrap_or(gas).size()[a] > SPANNED * whole.size()[a]);
        Ok(Self {
            sample: GasSample {
                particles: ranges.into_iter().flat_map(|range| range.sample).collect(),
                halvings: sampling.map_or(0, |sampling| sampling.halvings),
                in_domain: 0,
            },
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

/// Along each axis, `max` is the highest coordinate below `middle` and `min` the lowest from it on.
fn gap_around(middle: Point, positions: &[Point]) -> Bounds {
    let mut gap = Bounds::EMPTY;
    for position in positions {
        let is_low = per_axis(|a| position[a] < middle[a]);
        gap = gap.hull(&Bounds {
            min: per_axis(|a| if is_low[a] { f64::INFINITY } else { position[a] }),
            max: per_axis(|a| if is_low[a] { position[a] } else { f64::NEG_INFINITY }),
        });
    }
    gap
}

/// The box at its stated corner, or else from zero or about the origin, if it then holds the gas.
fn place_box(sides: Point, stated_corner: Option<Point>, gas: &Bounds) -> Option<Bounds> {
    let guessed = per_axis(|a| if gas.min[a] < -DRIFT * sides[a] { -0.5 * sides[a] } else { 0.0 });
    let holds_gas = |whole: &Bounds| {
        (0..3).all(|a| gas.min[a] >= whole.min[a] - DRIFT * sides[a] && gas.max[a] <= whole.max[a] + DRIFT * sides[a])
    };
    let corners = stated_corner.into_iter().chain([guessed]);
    corners
        .map(|min| Bounds { min, max: per_axis(|a| min[a] + sides[a]) })
        .find(holds_gas)
}

/// Moves the gas below a gap of more than half the period up by that period.
fn join(mut gas: Bounds, gaps: &[Bounds], period: Point) -> Bounds {
    for (a, period) in period.into_iter().enumerate() {
        if let Some(gap) = gaps
            .iter()
            .find(|gap| (0.5 * period..f64::INFINITY).contains(&(gap.min[a] - gap.max[a])))
        {
            gas.min[a] = gap.min[a];
            gas.max[a] = gap.max[a] + period;
        }
    }
    gas
}
