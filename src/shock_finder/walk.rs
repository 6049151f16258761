//! The walk from a candidate cell to the two sides of its shock.

use super::conditions::{Conditions, Side};
use super::{PRESSURE, SOUND_SPEED, State};
use crate::geometry::{Cell, CellBox, per_axis};
use crate::mesh::Tile;

// The kernel turns a jump into a bell of compression with a standard deviation of 0.3 to 0.5 kernel
// lengths, the simulation's own smoothing included. The shares below are heights on that bell.

/// In kernel lengths: about one standard deviation.
const STEP: f32 = 0.4;
/// The shock ends where the compression has fallen to this share of the cell's. Under 1% of the jump lies beyond.
const ENDED: f32 = 0.03;
/// Below this share it also ends where the compression rises again, or the walk can go no farther. At most
/// 6% of the jump is then lost on that side.
const FADING: f32 = 0.3;
/// A cell is at the shock's centre if its compression is at least this share of the peak. That layer holds half the jump.
const NEAR_PEAK: f32 = 0.75;
/// It also is if the peak is within this many cells. Half a face's diagonal leaves no holes in a slanting shock.
const BESIDE_PEAK: f32 = 0.75;
/// A walk downstream has crossed a thin sheet of shocked gas once the pressure has fallen to this share,
/// which is more than the noise of a kernel mean explains.
const PAST_THE_SHEET: f32 = 0.8;

/// Lengths are in cells.
pub struct Candidate {
    pub cell: Cell,
    /// Sides downstream, to the higher pressure.
    pub normal: [f32; 3],
    pub kernel: f32,
    /// How far the walk may go each way.
    pub walk: f32,
}

impl Candidate {
    /// With room for cells that are off cubic, and for the interpolation.
    pub fn cells_reached(&self) -> CellBox {
        let reach = self.normal.map(|along| (along.abs() * self.walk) as i32 + 2);
        CellBox {
            lo: per_axis(|a| self.cell[a] - reach[a]),
            hi: per_axis(|a| self.cell[a] + reach[a] + 1),
        }
    }
}

pub struct Walk<'a> {
    pub states: &'a Tile<State>,
    pub conditions: Conditions,
    pub aspect: [f32; 3],
    /// Across a cell.
    pub hubble_flow: f32,
}

impl Walk<'_> {
    /// Trilinear interpolation, at a `distance` downstream.
    fn at(&self, candidate: &Candidate, distance: f32) -> Side {
        let offset = per_axis(|a| {
            (distance * candidate.normal[a] / self.aspect[a]).clamp(
                -1.0 - candidate.walk * candidate.normal[a].abs(),
                candidate.walk * candidate.normal[a].abs() + 0.5,
            )
        });
        // Truncation rounds down, as the sum is positive.
        let whole = offset.map(|along| (along + 64.0) as i32 - 64);
        let shares = per_axis(|a| offset[a] - whole[a] as f32);
        let first = self.states.cell_box.offset(per_axis(|a| candidate.cell[a] + whole[a]));
        let [_, along_y, along_z] = self.states.cell_box.strides();
        let blend = |a: State, b: State, share: f32| -> State { std::array::from_fn(|n| a[n] + share * (b[n] - a[n])) };
        let row = |first: usize| blend(self.states.values[first], self.states.values[first + 1], shares[0]);
        let plane = |first: usize| blend(row(first), row(first + along_y), shares[1]);
        let state = blend(plane(first), plane(first + along_z), shares[2]);
        Side {
            normal_velocity: (0..3).map(|a| state[a] * candidate.normal[a]).sum::<f32>() + self.hubble_flow * distance,
            sound_speed: state[SOUND_SPEED],
            pressure: state[PRESSURE],
        }
    }

    /// The gas at the end of the compression, upstream for the `direction` -1 and downstream for 1.
    /// There is none if the cell is not at the peak, or the compression goes on.
    fn end(&self, candidate: &Candidate, direction: f32, start: Side, central: f32) -> Option<Side> {
        let step = STEP * candidate.kernel;
        let mut last = start;
        let mut last_compression = central;
        let mut crest = start;
        for number in 1..=(candidate.walk / step - 0.5) as i32 {
            let next = self.at(candidate, direction * (number as f32 + 0.5) * step);
            if next.pressure > crest.pressure {
                crest = next;
            } else if direction > 0.0 && next.pressure < PAST_THE_SHEET * crest.pressure {
                return Some(crest);
            }
            let compression = direction * (last.normal_velocity - next.normal_velocity);
            if compression < 0.0 || last_compression < FADING * central && compression > last_compression {
                return Some(last);
            }
            if compression < ENDED * central {
                return Some(next);
            }
            // The expansion is the same all along, and would only narrow the peak.
            let expansion = self.hubble_flow * step;
            let is_off_peak = NEAR_PEAK * (compression + expansion) > central + expansion;
            if is_off_peak && compression > last_compression && number as f32 * step > BESIDE_PEAK {
                return None;
            }
            last = next;
            last_compression = compression;
        }
        (last_compression < FADING * central).then_some(last)
    }

    /// The Mach number, if the cell is at the centre of a shock.
    pub fn mach(&self, candidate: &Candidate) -> Option<f32> {
        let half_step = 0.5 * STEP * candidate.kernel;
        let before = self.at(candidate, -half_step);
        let after = self.at(candidate, half_step);
        let central = Some(before.normal_velocity - after.normal_velocity).filter(|&compression| compression > 0.0)?;
        let downstream = self.end(candidate, 1.0, after, central)?;
        let upstream = self.end(candidate, -1.0, before, central)?;

        self.conditions.mach(upstream, downstream)
    }
}
