//! The classic Gadget header and Gadget-4's.

use crate::error::{Result, bad_input};
use crate::snapshot::bytes::ByteOrder;
use crate::snapshot::file::{Header, Stretching, usable_box};

const CLASSIC_LENGTH: u64 = 256;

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
    let (population, claimed_gas, time_at, box_at, files_at) = match gadget4_types(bytes.len() as u64) {
        Some(types) => {
            let counts = order.integers(&bytes[..8 * types], 8);
            let rest = 24 * types;
            (
                Population { counts, masses: reals(16 * types, types) },
                order.u64_at(bytes, 8 * types),
                rest,
                rest + 16,
                rest + 24,
            )
        }
        None => {
            let total = u64::from(order.u32_at(bytes, 96)) | u64::from(order.u32_at(bytes, 168)) << 32;
            (
                Population {
                    counts: order.integers(&bytes[..24], 4),
                    masses: reals(24, 6),
                },
                total,
                72,
                128,
                124,
            )
        }
    };
    if let Some(count) = population.counts.iter().find(|&&count| count >> 48 != 0) {
        return Err(bad_input!(
            "the header claims {count} particles of one type, more than the file holds"
        ));
    }
    let finite = |value: f64| value.is_finite().then_some(value);
    let header = Header {
        gas_count: population.gas(),
        claimed_gas,
        claimed_files: (order.u32_at(bytes, files_at) as i32).max(0) as usize,
        box_size: usable_box([real(box_at); 3]),
        time: finite(real(time_at)),
        redshift: finite(real(time_at + 8)),
        velocity_power: Some(0.5),
        stretching: Stretching::SomeAxes,
        ..Header::default()
    };
    Ok((header, population))
}
