//! The classic Gadget header and Gadget-4's.

use crate::error::{Result, bad_input};
use crate::snapshot::bytes::ByteOrder;
use crate::snapshot::cosmology::Cosmology;
use crate::snapshot::file::{Header, Stretching, usable_box};
use crate::snapshot::heat::{Heat, StoredHeat};

const CLASSIC_LENGTH: u64 = 256;
/// The byte of the classic header's flag for entropy in the place of energy.
const ENTROPY_FLAG: usize = 192;
const COOLING_FLAG: usize = 120;
/// The byte of its density of matter, which that of the vacuum and h follow.
const OMEGA_MATTER: usize = 136;
/// Anything else is junk, or stands for none.
const PLAUSIBLE_H: std::ops::RangeInclusive<f64> = 0.1..=2.0;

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
        heat: Heat {
            stored: if is_classic && order.u32_at(bytes, ENTROPY_FLAG) == 1 {
                StoredHeat::Entropy
            } else {
                StoredHeat::Energy
            },
            has_cooling: is_classic && order.u32_at(bytes, COOLING_FLAG) == 1,
            ..Heat::default()
        },
        hubble_param: is_classic.then(|| real(OMEGA_MATTER + 16)).filter(|h| PLAUSIBLE_H.contains(h)),
        cosmology: is_classic
            .then(|| Cosmology::if_plausible(real(OMEGA_MATTER), real(OMEGA_MATTER + 8), None))
            .flatten(),
        ..Header::default()
    };
    Ok((header, population))
}

/// Gadget-2 keeps the flag of initial conditions that hold entropies, but its snapshots hold energies. It writes
/// further blocks after the density, which initial conditions do not have.
pub fn weigh_entropy_flag(header: &mut Header) {
    if header.heat.stored != StoredHeat::Entropy {
        return;
    }
    let after_density = header.fields.iter().skip_while(|name| *name != "RHO").skip(1);
    let is_evolved = header.time != Some(0.0)
        && after_density
            .into_iter()
            .any(|name| name == "HSML" || name.starts_with("BLOCK"));
    (header.heat.stored, header.heat.guess) = match is_evolved {
        true => (
            StoredHeat::Energy,
            Some(
                "the block U is taken to hold energies, as in any evolved snapshot of Gadget-2, though the header's flag says entropy",
            ),
        ),
        false => (
            StoredHeat::Entropy,
            Some(
                "the block U is taken to hold entropies, as the header's flag says; if it holds energies, set input.fields.internal_energy = \"U\"",
            ),
        ),
    };
}
