//! The classic Gadget header and Gadget-4's.

use crate::error::{Result, bad_input};
use crate::snapshot::bytes::ByteOrder;
use crate::snapshot::cosmology::Cosmology;
use crate::snapshot::file::{Header, StoredHeat, Stretching, usable_box};

const CLASSIC_LENGTH: u64 = 256;
/// The byte of the classic header's flag for entropy in the place of energy.
const ENTROPY_FLAG: usize = 192;
const COOLING_FLAG: usize = 120;
/// The byte of its density of matter, which that of the vacuum follows.
const OMEGA_MATTER: usize = 136;

/// The particles of one file, by type. Gas is type 0.
pub struct Population {
    pub counts: Vec<u64>,
    pub masses: Vec<f64>,
}

impl Population {
    pub fn gas(&self) -> u64 {
        self.counts[0]
    }

    pub fn all(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The particles that the MASS block lists.
    pub fn with_own_mass(&self) -> u64 {
        self.counts
            .iter()
            .zip(&self.masses)
            .filter(|(_, mass)| **mass == 0.0)
            .map(|(count, _)| count)
            .sum()
    }
}

/// Where a header keeps its values, in bytes. The redshift follows the time.
struct Offsets {
    time: usize,
    box_size: usize,
    files: usize,
}

/// The number of particle types, if a Gadget-4 header can have this length.
fn gadget4_types(length: u64) -> Option<usize> {
    (1..=8).find(|types| 24 * types + 48 == length as usize)
}

/// Some codes append fields of their own to the classic header.
pub fn is_header_length(length: u64) -> bool {
    (CLASSIC_LENGTH..=4096).contains(&length) || gadget4_types(length).is_some()
}

pub fn parse(bytes: &[u8], order: ByteOrder) -> Result<(Header, Population)> {
    let real = |offset: usize| order.f64_at(bytes, offset);
    let reals = |offset: usize, count: usize| (0..count).map(|n| real(offset + 8 * n)).collect();
    let (population, claimed_gas, offsets) = match gadget4_types(bytes.len() as u64) {
        Some(types) => {
            let population = Population {
                counts: order.integers(&bytes[..8 * types], 8),
                masses: reals(16 * types, types),
            };
            let time = 24 * types;
            (
                population,
                order.u64_at(bytes, 8 * types),
                Offsets { time, box_size: time + 16, files: time + 24 },
            )
        }
        None => {
            let population = Population {
                counts: order.integers(&bytes[..24], 4),
                masses: reals(24, 6),
            };
            let low_word = u64::from(order.u32_at(bytes, 96));
            let high_word = u64::from(order.u32_at(bytes, 168));
            (
                population,
                low_word | high_word << 32,
                Offsets { time: 72, box_size: 128, files: 124 },
            )
        }
    };
    if let Some(count) = population.counts.iter().find(|&&count| count >> 48 != 0) {
        return Err(bad_input!(
            "the header claims {count} particles of one type, more than the file holds"
        ));
    }
    let finite = |value: f64| value.is_finite().then_some(value);
    let is_classic = bytes.len() as u64 >= CLASSIC_LENGTH;
    let header = Header {
        gas_count: population.gas(),
        claimed_gas,
        claimed_files: (order.u32_at(bytes, offsets.files) as i32).max(0) as usize,
        box_size: usable_box([real(offsets.box_size); 3]),
        time: finite(real(offsets.time)),
        redshift: finite(real(offsets.time + 8)),
        velocity_power: Some(0.5),
        stretching: Stretching::SomeAxes,
        heat: if is_classic && order.u32_at(bytes, ENTROPY_FLAG) == 1 {
            StoredHeat::Entropy
        } else {
            StoredHeat::Energy
        },
        cosmology: is_classic
            .then(|| Cosmology::if_plausible(real(OMEGA_MATTER), real(OMEGA_MATTER + 8), None))
            .flatten(),
        has_cooling: is_classic && order.u32_at(bytes, COOLING_FLAG) == 1,
        ..Header::default()
    };
    Ok((header, population))
}
