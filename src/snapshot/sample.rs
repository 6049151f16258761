//! Random choices of particles that depend on their indices alone, and so not on the ranks.

use super::RowRange;
use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::Point;
use crate::params::Quantity;

/// A sample holds at least this many particles, or all.
const FEWEST_SAMPLED: u64 = 1 << 17;
/// It also holds at least one in 2 to this power, so that it sees a small region's surroundings.
const MOST_HALVINGS: u32 = 8;

/// Independent draws for the same particle.
#[derive(Clone, Copy)]
pub enum Draw {
    Sample,
    Thinning,
}

impl Draw {
    /// True for one particle in 2^`halvings`.
    #[inline]
    pub fn keeps(self, index: u64, halvings: u32) -> bool {
        self.most_halvings(index) >= halvings
    }

    /// That keep a particle. The hash is SplitMix64's.
    #[inline]
    pub fn most_halvings(self, index: u64) -> u32 {
        let mut hash = (2 * index + self as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (hash ^ (hash >> 31)).leading_zeros()
    }
}

#[derive(Clone, Copy)]
pub struct SampledParticle {
    pub position: Point,
    pub mass: f64,
}

/// This rank's part of a random sample of the gas.
#[derive(Default)]
pub struct GasSample {
    pub particles: Vec<SampledParticle>,
    /// Each stands for 2 to this power.
    pub halvings: u32,
    /// The particles that those of all ranks stand for, once the domain is chosen.
    pub in_domain: u64,
}

/// What a pass over the gas is to sample on its way.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub halvings: u32,
    /// Without masses every particle has the mass 1.
    pub with_masses: bool,
}

impl Sampling {
    pub fn of(gas_count: u64, with_masses: bool) -> Self {
        Self {
            halvings: (gas_count / FEWEST_SAMPLED).max(1).ilog2().min(MOST_HALVINGS),
            with_masses,
        }
    }

    pub fn take(
        &self,
        row_range: &RowRange,
        positions: &[Point],
        selected: impl Iterator<Item = usize>,
    ) -> Result<Vec<SampledParticle>> {
        let masses = self.with_masses.then(|| row_range.scalars(Quantity::Mass)).transpose()?;
        let rows = selected.filter(|&row| Draw::Sample.keeps(row_range.first_index + row as u64, self.halvings));
        Ok(rows
            .map(|row| SampledParticle {
                position: positions[row],
                mass: masses.as_ref().map_or(1.0, |masses| masses[row]),
            })
            .collect())
    }
}

impl GasSample {
    /// Collective. About how many particles of the snapshot lie at the `wanted` positions.
    pub fn estimate(&self, comm: &Comm, wanted: impl Fn(Point) -> bool) -> u64 {
        let [sampled] = comm.sum([self.particles.iter().filter(|particle| wanted(particle.position)).count() as u64]);
        sampled << self.halvings
    }
}
