//! The records of a tagged Phantom dump: its header values, and where its arrays are.

use crate::error::{Result, bad_input};
use crate::snapshot::bytes::{ByteOrder, Bytes};
use crate::snapshot::records::Record;

const MAGIC: u128 = 60769;
const TAG_LENGTH: usize = 16;
/// Values come in groups by type: five of whole numbers, and then three of reals.
const TYPES: usize = 8;
const FIRST_REAL_TYPE: usize = 5;
/// Within each writing rank's blocks, this one holds the sinks.
const SINK_BLOCK: usize = 1;

pub struct Array {
    pub name: String,
    pub record: Record,
    pub width: usize,
    pub is_real: bool,
}

/// The particles of one rank that wrote the dump.
pub struct Section {
    pub rows: u64,
    pub arrays: Vec<Array>,
}

pub struct Contents {
    pub order: ByteOrder,
    /// A tag may repeat, once for each type of particle.
    values: Vec<(String, f64)>,
    pub sections: Vec<Section>,
}

pub fn byte_order(bytes: &impl Bytes) -> Option<ByteOrder> {
    let start = bytes.read(0, 12).ok()?;
    let fits = |order: &ByteOrder| {
        [20, 24, 36, 40].contains(&order.u32_at(&start, 0))
            && [8, 12].iter().any(|&end| order.unsigned(&start[4..end]) == MAGIC)
    };
    ByteOrder::BOTH.into_iter().find(fits)
}

/// Numbers of either kind, as reals.
pub fn numbers(order: ByteOrder, bytes: &[u8], width: usize, is_real: bool) -> Vec<f64> {
    if is_real {
        order.reals(bytes, width)
    } else {
        bytes.chunks_exact(width).map(|item| order.unsigned(item) as f64).collect()
    }
}

struct Cursor<'a, B> {
    bytes: &'a B,
    order: ByteOrder,
    next: u64,
}

impl<B: Bytes> Cursor<'_, B> {
    fn record(&mut self) -> Result<Record> {
        Record::at(self.bytes, self.order, self.next, &[]).inspect(|record| self.next = record.end())
    }

    fn damaged(&self) -> crate::error::Error {
        bad_input!(
            "the Phantom dump is damaged: the record before byte {} does not have the size that its header claims",
            self.next
        )
    }

    fn payload(&mut self, fits: impl Fn(u64) -> bool) -> Result<Vec<u8>> {
        let record = self.record()?;
        if fits(record.length) {
            record.payload(self.bytes)
        } else {
            Err(self.damaged())
        }
    }

    fn count(&mut self) -> Result<u64> {
        self.payload(|length| length == 4 || length == 8)
            .map(|bytes| u64::from(self.order.unsigned(&bytes) as u32))
    }

    fn tags(&mut self, count: u64) -> Result<Vec<String>> {
        let tags = self.payload(|length| length == count * TAG_LENGTH as u64)?;
        Ok(tags
            .chunks_exact(TAG_LENGTH)
            .map(|tag| String::from_utf8_lossy(tag).trim().to_owned())
            .collect())
    }

    /// A record of `count` numbers, and the width of each.
    fn array(&mut self, count: u64, is_real: bool) -> Result<(Record, usize)> {
        let (record, widths): (_, &[u64]) = (self.record()?, if is_real { &[4, 8] } else { &[1, 2, 4, 8] });
        let width = widths.iter().find(|&&width| count.checked_mul(width) == Some(record.length));
        width.map(|&width| (record, width as usize)).ok_or_else(|| self.damaged())
    }

    fn section(&mut self, blocks: u64) -> Result<Section> {
        let heads = (0..blocks)
            .map(|_| self.payload(|length| length == 8 + 4 * TYPES as u64))
            .collect::<Result<Vec<_>>>()?;
        let mut section = Section {
            rows: heads.first().map_or(0, |head| self.order.u64_at(head, 0)),
            arrays: Vec::new(),
        };
        for (block, head) in heads.iter().enumerate() {
            let rows = self.order.u64_at(head, 0);
            for kind in 0..TYPES {
                for _ in 0..self.order.u32_at(head, 8 + 4 * kind) {
                    let name = self.tags(1)?.concat();
                    let is_real = kind >= FIRST_REAL_TYPE;
                    let (record, width) = self.array(rows, is_real)?;
                    section
                        .arrays
                        .extend((block != SINK_BLOCK && rows == section.rows).then_some(Array {
                            name,
                            record,
                            width,
                            is_real,
                        }));
                }
            }
        }
        Ok(section)
    }
}

impl Contents {
    pub fn read(bytes: &impl Bytes) -> Result<Self> {
        let order = byte_order(bytes).ok_or_else(|| bad_input!("not a Phantom dump"))?;
        let mut cursor = Cursor { bytes, order, next: 0 };
        cursor.record()?;
        if cursor.payload(|length| (2..=256).contains(&length))?[1] != b'T' {
            return Err(bad_input!(
                "this Phantom or sphNG dump has no tags; rewrite it with a current Phantom"
            ));
        }
        let mut contents = Self { order, values: Vec::new(), sections: Vec::new() };
        for is_real in (0..TYPES).map(|kind| kind >= FIRST_REAL_TYPE) {
            let count = cursor.count()?;
            if count > 0 {
                let tags = cursor.tags(count)?;
                let (record, width) = cursor.array(count, is_real)?;
                contents
                    .values
                    .extend(tags.into_iter().zip(numbers(order, &record.payload(bytes)?, width, is_real)));
            }
        }
        let blocks = cursor.count()?;
        let writers = contents.value("nblocks").map_or(1, |writers| (writers as u64).max(1));
        if blocks == 0 || blocks % writers != 0 {
            return Err(cursor.damaged());
        }
        contents.sections = (0..writers).map(|_| cursor.section(blocks / writers)).collect::<Result<_>>()?;
        Ok(contents)
    }

    /// The first value of a tag, which is that of the gas.
    pub fn value(&self, tag: &str) -> Option<f64> {
        self.values
            .iter()
            .find(|(name, _)| name == tag)
            .map(|(_, value)| *value)
            .filter(|value| value.is_finite())
    }
}
