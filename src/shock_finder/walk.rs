//! The walk across one shock, and the Rankine-Hugoniot conditions between its two sides.

use super::{Gas, PRESSURE, SOUND_SPEED, State};
use crate::geometry::{Cell, CellBox, per_axis};
use crate::mesh::Tile;

/// In kernel lengths.
const STEP: f32 = 0.4;
/// The shock ends where the compression has fallen to this share of the cell's.
const ENDED: f32 = 0.03;
/// Below this share it also ends where the compression rises again, or the walk can go no farther.
const FADING: f32 = 0.3;
/// A cell is at the shock's centre if its compression is at least this share of the peak ...
const NEAR_PEAK: f32 = 0.75;
/// ... or if the peak is within this many cells, which leaves no holes in a slanting shock.
const BESIDE_PEAK: f32 = 0.75;
/// The pressure must rise as in a shock with this share of the strength M - 1 that the velocities give.
const LEAST_PRESSURE_SHARE: f32 = 0.25;
/// Stronger shocks need no more than one of this Mach number would, as cooling lowers their pressure.
const STRONG: f32 = 4.0;
/// The sound speed may fall by this factor, from noise, where it should rise or stay.
const NOISE: f32 = 0.95;
/// Weaker shocks must heat the gas, or sound waves in a stratified halo would count.
const WEAK: f32 = 2.0;
/// A walk downstream has crossed a thin sheet of shocked gas once the pressure has fallen to this share.
const PAST_THE_SHEET: f32 = 0.8;
/// Keeps the Mach number finite in gas without any heat.
const LARGEST_MACH: f32 = 1000.0;

/// Lengths are in cells.
pub struct Candidate {
    pub cell: Cell,
    /// Points downstream, to the higher pressure.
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

/// The gas at one point of the walk.
#[derive(Clone, Copy)]
struct Point {
    normal_velocity: f32,
    sound_speed: f32,
    pressure: f32,
}

pub struct Walk<'a> {
    pub states: &'a Tile<State>,
    pub gas: &'a Gas<'a>,
    pub aspect: [f32; 3],
}

impl Walk<'_> {
    /// Trilinear interpolation, at a `distance` downstream.
    fn at(&self, candidate: &Candidate, distance: f32) -> Point {
        let offset = per_axis(|a| {
            (distance * candidate.normal[a] / self.aspect[a]).clamp(
                -1.0 - candidate.walk * candidate.normal[a].abs(),
                candidate.walk * candidate.normal[a].abs() + 0.5,
            )
        });
        // Truncation rounds down, as the sum is positive.
        let whole = offset.map(|along| (along + 64.0) as i32 - 64);
        let shares = per_axis(|a| offset[a] - whole[a] as f32);
        let first = self.states.region.offset(per_axis(|a| candidate.cell[a] + whole[a]));
        let [_, along_y, along_z] = self.states.region.strides();
        let blend = |a: State, b: State, share: f32| -> State { std::array::from_fn(|n| a[n] + share * (b[n] - a[n])) };
        let row = |first: usize| blend(self.states.values[first], self.states.values[first + 1], shares[0]);
        let plane = |first: usize| blend(row(first), row(first + along_y), shares[1]);
        let state = blend(plane(first), plane(first + along_z), shares[2]);
        Point {
            normal_velocity: (0..3).map(|a| state[a] * candidate.normal[a]).sum(),
            sound_speed: state[SOUND_SPEED],
            pressure: state[PRESSURE],
        }
    }

    /// The gas at the end of the compression, upstream for the `direction` -1 and downstream for 1.
    /// There is none if the cell is not at the peak, or the compression goes on.
    fn end(&self, candidate: &Candidate, direction: f32, start: Point, central: f32) -> Option<Point> {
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
            if NEAR_PEAK * compression > central && compression > last_compression && number as f32 * step > BESIDE_PEAK
            {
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

        let gamma = self.gas.gamma;
        let half_jump = 0.25 * (gamma + 1.0) * (upstream.normal_velocity - downstream.normal_velocity);
        let in_sound_speeds = half_jump / upstream.sound_speed.max(self.gas.least_sound_speed);
        let mach = (in_sound_speeds + in_sound_speeds.hypot(1.0)).min(LARGEST_MACH);
        let weakest = 1.0 + LEAST_PRESSURE_SHARE * (mach.min(STRONG) - 1.0);
        let pressure_ratio = (2.0 * gamma * weakest * weakest - (gamma - 1.0)) / (gamma + 1.0);
        let density_ratio = (gamma + 1.0) / (gamma - 1.0 + 2.0 / (weakest * weakest));
        let least_heating = if mach < WEAK && gamma > 1.0 {
            (pressure_ratio / density_ratio).sqrt()
        } else {
            NOISE
        };
        let is_heated = downstream.sound_speed >= least_heating * upstream.sound_speed;
        (downstream.pressure > pressure_ratio * upstream.pressure && is_heated).then_some(mach)
    }
}
