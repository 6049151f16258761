//! Fortran records: a length, the payload, and the length again.

use super::bytes::{ByteOrder, Bytes};
use crate::error::{Result, bad_input};

#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// Where the payload starts.
    pub start: u64,
    pub length: u64,
}

impl Record {
    /// Finds the record at `offset`. Markers have 32 bits, so a long record's has wrapped around
    /// or is a placeholder: `likely` holds the lengths that the header's counts suggest.
    pub fn at(bytes: &impl Bytes, order: ByteOrder, offset: u64, likely: &[u64]) -> Result<Self> {
        let marker_at = |offset: u64| bytes.read(offset, 4).map(|marker| u64::from(order.u32_at(&marker, 0)));
        let marker = marker_at(offset)?;
        let start = offset + 4;
        let room = (bytes.length() - start).saturating_sub(4);
        let placeholder = marker == 0 || marker == i32::MAX as u64;
        let long = likely
            .iter()
            .copied()
            .filter(|&length| length >> 31 != 0 && (placeholder || length % (1 << 32) == marker));
        let wrapped = (0..)
            .map(|wraps: u64| marker + (wraps << 32))
            .take_while(|&length| length <= room);
        for length in long.filter(|&length| length <= room).chain(wrapped) {
            if marker_at(start + length)? == marker {
                return Ok(Self { start, length });
            }
        }
        Err(if marker > room {
            bad_input!("the file is truncated: the block at byte {offset} has {marker} bytes, but only {room} follow")
        } else {
            bad_input!(
                "the file is truncated or damaged: the block at byte {offset} does not end where its length says"
            )
        })
    }

    /// Where the next record starts.
    pub fn end(&self) -> u64 {
        self.start + self.length + 4
    }

    pub fn payload(&self, bytes: &impl Bytes) -> Result<Vec<u8>> {
        bytes.read(self.start, self.length)
    }
}
