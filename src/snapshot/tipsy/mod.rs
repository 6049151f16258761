//! Tipsy: a short header, and then the particles as records of fixed size, gas first.

mod parameters;

pub use parameters::complete_header;

use super::bytes::{ByteOrder, Bytes};
use super::file::{Header, SnapshotFile};
use super::heat::{Heat, StoredHeat};
use crate::error::{Result, bad_input};
use crate::params::{FieldSources, Quantity};
use std::ops::Range;

const FIELDS: [&str; 8] = ["mass", "pos", "vel", "rho", "temp", "hsmooth", "metals", "phi"];
/// The single-precision numbers of a gas, a dark and a star particle, besides position and velocity.
const SCALARS: [u64; 3] = [6, 3, 5];
const SHORT_HEADER: u64 = 28;

pub struct TipsyFile<B> {
    bytes: B,
    order: ByteOrder,
    header: Header,
    names: FieldSources,
    start: u64,
    /// The bytes of one number of the position, and of the velocity.
    widths: [usize; 2],
}

/// The byte order, and the header without its padding.
fn signature(bytes: &impl Bytes) -> Option<(ByteOrder, Vec<u8>)> {
    let head = bytes.read(0, SHORT_HEADER).ok()?;
    let fits = |order: &ByteOrder| {
        let [total, dimensions, gas, dark, stars] = [8, 12, 16, 20, 24].map(|offset| order.u32_at(&head, offset));
        (1..=3).contains(&dimensions) && total > 0 && total == gas.wrapping_add(dark).wrapping_add(stars)
    };
    ByteOrder::BOTH.into_iter().find(fits).map(|order| (order, head))
}

pub fn recognises(bytes: &impl Bytes) -> bool {
    signature(bytes).is_some()
}

impl<B: Bytes> TipsyFile<B> {
    /// Only the file's size tells the header's length and the precision.
    pub fn open(bytes: B, names: FieldSources) -> Result<Self> {
        let (order, head) = signature(&bytes).ok_or_else(|| bad_input!("not a Tipsy file"))?;
        let low = [16, 20, 24].map(|offset| u64::from(order.u32_at(&head, offset)));
        // Some writers keep the high bits of the counts in the padding, and others leave junk there.
        let padding = bytes
            .read(SHORT_HEADER, 4)
            .map_or(0, |padding| u64::from(order.u32_at(&padding, 0)));
        let extended = [0, 1, 2].map(|kind| low[kind] | (padding >> (8 * kind + 8) & 0xff) << 32);
        let layouts = [(32, low), (SHORT_HEADER, low), (32, extended)].into_iter();
        let mut layouts =
            layouts.flat_map(|(start, counts)| [[4, 4], [8, 4], [8, 8]].map(|widths| (start, counts, widths)));
        let size = |&(start, counts, [position, velocity]): &(u64, [u64; 3], [usize; 2])| {
            start
                + (0..3)
                    .map(|kind| counts[kind] * (4 * SCALARS[kind] + 3 * (position + velocity) as u64))
                    .sum::<u64>()
        };
        let (start, [gas_count, ..], widths) =
            layouts.find(|layout| size(layout) == bytes.length()).ok_or_else(|| {
                let claimed = size(&(32, low, [4, 4]));
                bad_input!(
                    "the Tipsy file is truncated or damaged: its header claims {claimed} bytes, but it has {}",
                    bytes.length()
                )
            })?;
        let header = Header {
            format: "tipsy",
            gas_count,
            fields: FIELDS.map(String::from).into(),
            time: Some(order.f64_at(&head, 0)).filter(|time| time.is_finite()),
            dimensions: Some(order.u32_at(&head, 12)),
            velocity_power: Some(1.0),
            is_over_h: Some(false),
            heat: Heat {
                stored: StoredHeat::Temperature { gas_constant: None },
                ..Heat::default()
            },
            ..Header::default()
        };
        Ok(Self { bytes, order, header, names, start, widths })
    }

    fn field(&self, quantity: Quantity) -> Option<usize> {
        let usual = quantity.description().tipsy;
        let field = self
            .names
            .names_for(quantity, usual)
            .find_map(|name| FIELDS.iter().position(|known| *known == name));
        field.filter(|&field| self.shape(field).0 == quantity.components())
    }

    /// A field's components, and the bytes of each.
    fn shape(&self, field: usize) -> (usize, usize) {
        if matches!(field, 1 | 2) { (3, self.widths[field - 1]) } else { (1, 4) }
    }
}

impl<B: Bytes> SnapshotFile for TipsyFile<B> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.field(quantity).is_some()
    }

    fn has_ids(&self) -> bool {
        false
    }

    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>> {
        self.read_field(self.field(quantity).ok_or_else(|| self.header.lacks(quantity))?, rows)
    }

    fn read_named(&self, name: &str, rows: Range<u64>) -> Result<Vec<f64>> {
        let field = FIELDS
            .iter()
            .position(|known| *known == name)
            .filter(|&field| self.shape(field).0 == 1);
        self.read_field(field.ok_or_else(|| bad_input!("{name} is not a scalar of the gas"))?, rows)
    }

    fn read_ids(&self, _: Range<u64>) -> Result<Vec<u64>> {
        Err(bad_input!("a Tipsy file holds no IDs"))
    }
}

impl<B: Bytes> TipsyFile<B> {
    fn read_field(&self, field: usize, rows: Range<u64>) -> Result<Vec<f64>> {
        let offset = |field: usize| {
            (0..field)
                .map(|earlier| self.shape(earlier).0 * self.shape(earlier).1)
                .sum::<usize>()
        };
        let within = offset(field)..offset(field + 1);
        let record = offset(FIELDS.len());
        let records = self
            .bytes
            .read(self.start + rows.start * record as u64, (rows.end - rows.start) * record as u64)?;
        let column: Vec<u8> = records
            .chunks_exact(record)
            .flat_map(|record| &record[within.clone()])
            .copied()
            .collect();
        Ok(self.order.reals(&column, self.shape(field).1))
    }
}
