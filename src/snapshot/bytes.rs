//! Bounds-checked access to the bytes of a binary file, in either byte order.

use crate::error::{Error, Result, bad_input};
use std::os::unix::fs::FileExt;

pub trait Bytes: Send + Sync {
    fn length(&self) -> u64;
    fn fill(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()>;

    /// Allocates only what the file really holds.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if offset.checked_add(length).is_none_or(|end| end > self.length()) {
            return Err(bad_input!(
                "the file is truncated: it ends at byte {}, within data that start at byte {offset}",
                self.length()
            ));
        }
        let mut buffer = vec![0; length as usize];
        self.fill(offset, &mut buffer)
            .map_err(|cause| Error::System(format!("cannot read: {cause}")))?;
        Ok(buffer)
    }
}

pub struct FileBytes {
    file: std::fs::File,
    length: u64,
}

impl FileBytes {
    pub fn open(path: &std::path::Path) -> Result<Self> {
        let failed = |cause| bad_input!("cannot open the file: {cause}");
        // Opening a pipe would wait for ever.
        let length = Some(path.metadata().map_err(failed)?)
            .filter(|found| found.is_file())
            .ok_or_else(|| bad_input!("not a regular file"))?
            .len();
        let file = std::fs::File::open(path).map_err(failed)?;
        Ok(Self { file, length })
    }
}

impl Bytes for FileBytes {
    fn length(&self) -> u64 {
        self.length
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }
}

#[cfg(any(test, fuzzing))]
impl Bytes for Vec<u8> {
    fn length(&self) -> u64 {
        self.len() as u64
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
        buffer.copy_from_slice(&self[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub const BOTH: [Self; 2] = [Self::Little, Self::Big];

    /// The number that all of `bytes` hold, at most 16 of them.
    #[inline(always)]
    pub fn unsigned(self, bytes: &[u8]) -> u128 {
        let mut padded = [0; 16];
        match self {
            Self::Little => {
                padded[..bytes.len()].copy_from_slice(bytes);
                u128::from_le_bytes(padded)
            }
            Self::Big => {
                padded[16 - bytes.len()..].copy_from_slice(bytes);
                u128::from_be_bytes(padded)
            }
        }
    }

    pub fn u32_at(self, bytes: &[u8], offset: usize) -> u32 {
        self.unsigned(&bytes[offset..offset + 4]) as u32
    }

    pub fn u64_at(self, bytes: &[u8], offset: usize) -> u64 {
        self.unsigned(&bytes[offset..offset + 8]) as u64
    }

    pub fn f64_at(self, bytes: &[u8], offset: usize) -> f64 {
        f64::from_bits(self.u64_at(bytes, offset))
    }

    /// Floating-point numbers of 2, 4 or 8 bytes.
    pub fn reals(self, bytes: &[u8], width: usize) -> Vec<f64> {
        match width {
            2 => bytes
                .chunks_exact(2)
                .map(|item| half::f16::from_bits(self.unsigned(item) as u16).to_f64())
                .collect(),
            4 => bytes
                .chunks_exact(4)
                .map(|item| f32::from_bits(self.u32_at(item, 0)).into())
                .collect(),
            _ => bytes.chunks_exact(8).map(|item| self.f64_at(item, 0)).collect(),
        }
    }

    /// Whole numbers of 4 or 8 bytes.
    pub fn integers(self, bytes: &[u8], width: usize) -> Vec<u64> {
        match width {
            4 => bytes.chunks_exact(4).map(|item| self.u32_at(item, 0).into()).collect(),
            _ => bytes.chunks_exact(8).map(|item| self.u64_at(item, 0)).collect(),
        }
    }

    /// Unsigned numbers of `width` bytes, as fractions of their range.
    pub fn fractions(self, bytes: &[u8], width: usize) -> Vec<f64> {
        let unit = 0.5f64.powi(8 * width as i32);
        bytes
            .chunks_exact(width)
            .map(|item| self.unsigned(item) as f64 * unit)
            .collect()
    }
}
