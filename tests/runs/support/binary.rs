//! Gadget binary files in their dialects, with some dark matter after the gas.

use super::Gas;
use std::ops::Range;

const DARK: usize = 17;

#[derive(Clone, Copy, Debug, Default)]
pub struct Binary {
    pub labelled: bool,
    pub big_endian: bool,
    pub double: bool,
    pub long_ids: bool,
    pub gadget4: bool,
    /// The gas mass, if the header gives it.
    pub table_mass: Option<f64>,
}

impl Binary {
    fn bytes<const N: usize>(&self, mut little: [u8; N]) -> Vec<u8> {
        if self.big_endian {
            little.reverse();
        }
        little.to_vec()
    }

    pub fn whole(&self, value: usize, long: bool) -> Vec<u8> {
        if long {
            self.bytes((value as u64).to_le_bytes())
        } else {
            self.bytes((value as u32).to_le_bytes())
        }
    }

    pub fn reals(&self, values: &[f64], double: bool) -> Vec<u8> {
        values
            .iter()
            .flat_map(|&value| {
                if double {
                    self.bytes(value.to_le_bytes())
                } else {
                    self.bytes((value as f32).to_le_bytes())
                }
            })
            .collect()
    }

    pub fn record(&self, payload: &[u8]) -> Vec<u8> {
        [&self.whole(payload.len(), false), payload, &self.whole(payload.len(), false)].concat()
    }

    pub fn header(&self, gas: usize, total: usize, files: usize, box_size: f64) -> Vec<u8> {
        let types = if self.gadget4 { 2 } else { 6 };
        let counts = |gas| {
            [gas, DARK, 0, 0, 0, 0][..types]
                .iter()
                .flat_map(|&count| self.whole(count, self.gadget4))
                .collect::<Vec<u8>>()
        };
        let masses = self.reals(&[self.table_mass.unwrap_or(0.0), 9.0, 0.0, 0.0, 0.0, 0.0][..types], true);
        let time = self.reals(&[0.25, 3.0], true);
        let size = self.reals(&[box_size], true);
        let files = self.whole(files, false);
        let (parts, length) = match self.gadget4 {
            true => (vec![counts(gas), counts(total), masses, time, size, files], 96),
            false => (
                vec![counts(gas), masses, time, vec![0; 8], counts(total), vec![0; 4], files, size],
                256,
            ),
        };
        parts.concat().into_iter().chain(std::iter::repeat(0)).take(length).collect()
    }

    pub fn file(&self, gas: &Gas, rows: Range<usize>, files: usize) -> Vec<u8> {
        let vectors = |column: &[[f64; 3]]| {
            self.reals(&[column[rows.clone()].as_flattened(), &[0.5; 3 * DARK]].concat(), self.double)
        };
        let ids = rows
            .clone()
            .chain(0..DARK)
            .flat_map(|index| self.whole(Gas::id(index) as usize, self.long_ids))
            .collect();
        let scalars = |column: &[f64]| self.reals(&column[rows.clone()], self.double);
        let blocks = [
            ("HEAD", self.header(rows.len(), gas.position.len(), files, gas.box_size)),
            ("POS ", vectors(&gas.position)),
            ("VEL ", vectors(&gas.velocity)),
            ("ID  ", ids),
            ("MASS", if self.table_mass.is_some() { Vec::new() } else { scalars(&gas.mass) }),
            ("U   ", scalars(&gas.mach)),
            ("RHO ", scalars(&gas.density)),
        ];
        let block = |(label, payload): &(&str, Vec<u8>)| {
            let label = self.record(&[label.as_bytes(), &self.whole(payload.len() + 8, false)].concat());
            [if self.labelled { label } else { Vec::new() }, self.record(payload)].concat()
        };
        blocks
            .iter()
            .filter(|(_, payload)| !payload.is_empty())
            .flat_map(block)
            .collect()
    }
}
