//! Gadget's binary formats: 1, with blocks in a fixed order, and 2, with a label before each.

mod header;

use super::bytes::{ByteOrder, Bytes};
use super::file::{Header, SnapshotFile};
use super::records::Record;
use crate::error::{Result, bad_input};
use crate::params::{FieldSources, Quantity};
use header::Population;
use std::ops::Range;

const LABEL_LENGTH: u64 = 8;

pub struct GadgetFile<B> {
    bytes: B,
    order: ByteOrder,
    header: Header,
    names: FieldSources,
    population: Population,
    /// One for each of `header.fields`.
    blocks: Vec<Record>,
}

/// The byte order, whether blocks have labels, and the header's record.
fn signature(bytes: &impl Bytes) -> Option<(ByteOrder, bool, Record)> {
    ByteOrder::BOTH.into_iter().find_map(|order| {
        let first = Record::at(bytes, order, 0, &[]).ok()?;
        let labelled = first.length == LABEL_LENGTH && first.payload(bytes).ok()?.starts_with(b"HEAD");
        let head = if labelled { Record::at(bytes, order, first.end(), &[]).ok()? } else { first };
        header::is_header_length(head.length).then_some((order, labelled, head))
    })
}

pub fn recognises(bytes: &impl Bytes) -> bool {
    signature(bytes).is_some()
}

/// Names the blocks of format 1 as far as their order is fixed, and numbers the rest.
fn unlabelled_names(population: &Population, blocks: &[Record]) -> Vec<String> {
    let mut names = vec!["POS", "VEL", "ID"];
    if population.with_own_mass() > 0 {
        names.push("MASS");
    }
    let is_gas_scalar = |block: &&Record| [4, 8].map(|width| width * population.gas()).contains(&block.length);
    let gas_scalars = blocks.iter().skip(names.len()).take_while(is_gas_scalar).count();
    // Cooling runs put blocks of their own between RHO and HSML.
    names.extend(&["U", "RHO", "HSML"][..if gas_scalars > 3 { 2 } else { gas_scalars }]);
    (0..blocks.len())
        .map(|n| names.get(n).map_or_else(|| format!("BLOCK{}", n + 1), |&name| name.into()))
        .collect()
}

impl<B: Bytes> GadgetFile<B> {
    pub fn open(bytes: B, names: FieldSources) -> Result<Self> {
        let file = Self::of_any_blocks(bytes, names)?;
        if file.population.gas() > 0 {
            let positions = file
                .label(Quantity::Position)
                .ok_or_else(|| file.header.lacks(Quantity::Position).within("truncated, or not a snapshot"))?;
            file.width(positions, 3)?;
        }
        Ok(file)
    }

    /// Catalogues have the same form as snapshots.
    pub fn of_any_blocks(bytes: B, names: FieldSources) -> Result<Self> {
        let (order, labelled, head) = signature(&bytes).ok_or_else(|| bad_input!("not a Gadget binary file"))?;
        let (mut header, population) = header::parse(&head.payload(&bytes)?, order)?;
        let counts = [population.all(), population.with_own_mass(), population.gas()];
        let lengths = |rows: &[u64]| {
            counts
                .iter()
                .flat_map(|count| rows.iter().map(move |row| count * row))
                .collect::<Vec<_>>()
        };
        let of_vectors = lengths(&[12, 24]);
        let of_others = lengths(&[4, 8, 12, 24]);
        let mut blocks = Vec::new();
        let mut next = head.end();
        while next < bytes.length() {
            if labelled {
                let label = Record::at(&bytes, order, next, &[])?;
                if label.length != LABEL_LENGTH {
                    return Err(bad_input!("the file is damaged: there is no block label at byte {next}"));
                }
                let name = String::from_utf8_lossy(&label.payload(&bytes)?[..4])
                    .trim_end_matches([' ', '\0'])
                    .to_owned();
                header.fields.push(name);
                next = label.end();
            }
            let is_vector = header
                .fields
                .last()
                .map_or(blocks.len() < 2, |label| label == "POS" || label == "VEL");
            let block = Record::at(&bytes, order, next, if is_vector { &of_vectors } else { &of_others })?;
            next = block.end();
            if !labelled && block.length == 0 {
                break;
            }
            blocks.push(block);
        }
        if !labelled {
            // Some codes follow the header with further sections of it.
            let is_positions = |block: &Record| [12, 24].map(|row| row * population.all()).contains(&block.length);
            blocks.drain(..blocks.iter().take(4).position(is_positions).unwrap_or(0));
            header.fields = unlabelled_names(&population, &blocks);
        }
        header.format = if labelled { "gadget2" } else { "gadget1" };
        header::weigh_entropy_flag(&mut header);
        Ok(Self { bytes, order, header, names, population, blocks })
    }

    /// All that a block has for the first type of particle.
    pub fn reals(&self, label: &str, components: u64) -> Result<Vec<f64>> {
        let (bytes, width) = self.rows(label, components, 0..self.population.gas())?;
        Ok(self.order.reals(&bytes, width))
    }

    fn block(&self, label: &str) -> Option<Record> {
        self.header.fields.iter().position(|name| name == label).map(|n| self.blocks[n])
    }

    fn label(&self, quantity: Quantity) -> Option<&str> {
        self.names
            .names_for(quantity, quantity.description().gadget)
            .find(|label| self.block(label).is_some())
    }

    /// The gas mass, if the header's table gives it.
    fn table_mass(&self) -> Option<f64> {
        Some(self.population.masses[0]).filter(|&mass| mass != 0.0 && self.names.of(Quantity::Mass).is_none())
    }

    /// The bytes of one number in a block, from its length and the particles that it covers.
    fn width(&self, label: &str, components: u64) -> Result<usize> {
        let length = self.block(label).ok_or_else(|| bad_input!("there is no {label} block"))?.length;
        let (particles, widths): (u64, &[u64]) = match (label, components) {
            ("POS", 3) | ("ID", 1) => (self.population.all(), &[4, 8]),
            ("IPOS", 3) => (self.population.all(), &[4, 8, 16]),
            ("VEL", 3) => (self.population.all(), &[2, 4, 8]),
            ("MASS", 1) if self.population.masses[0] == 0.0 => (self.population.with_own_mass(), &[4, 8]),
            ("POS" | "ID" | "IPOS" | "VEL" | "MASS", _) => {
                return Err(bad_input!(
                    "the {label} block does not hold {components} value(s) for each gas particle"
                ));
            }
            _ => return self.width_of_other(label, length, components),
        };
        let width = widths.iter().find(|&width| width * components * particles == length);
        width.map(|&width| width as usize).ok_or_else(|| {
            bad_input!("the {label} block has {length} bytes, which does not fit the {particles} particles that the header claims for it")
        })
    }

    /// Any types may follow the gas in a block. INFO says which; without it the width of the
    /// positions decides between readings that fit the length alike.
    fn width_of_other(&self, label: &str, length: u64, components: u64) -> Result<usize> {
        let counts = &self.population.counts;
        let particles = |types: usize| {
            (0..counts.len())
                .filter(|kind| types >> kind & 1 == 1)
                .map(|kind| counts[kind])
                .sum::<u64>()
        };
        let info = self
            .block("INFO")
            .map(|block| block.payload(&self.bytes))
            .transpose()?
            .unwrap_or_default();
        let entry = info
            .chunks_exact(40)
            .find(|entry| entry[..4].trim_ascii_end() == label.as_bytes());
        let usual = if self
            .block("VEL")
            .is_some_and(|block| block.length == 24 * self.population.all())
        {
            8
        } else {
            4
        };
        let with_gas = (1..1 << counts.len()).step_by(2);
        let readings: Vec<(u64, usize)> = match entry {
            Some(entry) if u64::from(self.order.u32_at(entry, 12)) != components => Vec::new(),
            Some(entry) => {
                let types = (0..6)
                    .map(|kind| usize::from(self.order.u32_at(entry, 16 + 4 * kind) != 0) << kind)
                    .sum();
                [(4, types), (8, types)].into_iter().filter(|_| types & 1 == 1).collect()
            }
            None => [usual, 12 - usual]
                .into_iter()
                .flat_map(|width| with_gas.clone().map(move |types| (width, types)))
                .collect(),
        };
        let fitting = readings
            .into_iter()
            .find(|&(width, types)| width * components * particles(types) == length);
        fitting.map(|(width, _)| width as usize).ok_or_else(|| {
            bad_input!("the {label} block, of {length} bytes, does not hold {components} value(s) for each of the {} gas particles", self.population.gas())
        })
    }

    fn id_label(&self) -> &str {
        self.names.id.as_deref().unwrap_or("ID")
    }

    /// The bytes of `rows` and the width of a number. Gas comes first in every block.
    fn rows(&self, label: &str, components: u64, rows: Range<u64>) -> Result<(Vec<u8>, usize)> {
        let width = self.width(label, components)?;
        let row = width as u64 * components;
        let start = self.block(label).map_or(0, |block| block.start);
        Ok((self.bytes.read(start + rows.start * row, (rows.end - rows.start) * row)?, width))
    }
}

impl<B: Bytes> SnapshotFile for GadgetFile<B> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.label(quantity).is_some() || quantity == Quantity::Mass && self.table_mass().is_some()
    }

    fn has_ids(&self) -> bool {
        self.block(self.id_label()).is_some()
    }

    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>> {
        if let (Quantity::Mass, Some(mass)) = (quantity, self.table_mass()) {
            return Ok(vec![mass; (rows.end - rows.start) as usize]);
        }
        let label = self.label(quantity).ok_or_else(|| self.header.lacks(quantity))?;
        let (bytes, width) = self.rows(label, quantity.components() as u64, rows)?;
        if label != "IPOS" {
            return Ok(self.order.reals(&bytes, width));
        }
        let [side, ..] = self
            .header
            .box_size
            .ok_or_else(|| bad_input!("integer positions need a BoxSize"))?;
        Ok(self
            .order
            .fractions(&bytes, width)
            .iter()
            .map(|fraction| fraction * side)
            .collect())
    }

    fn read_named(&self, name: &str, rows: Range<u64>) -> Result<Vec<f64>> {
        let (bytes, width) = self.rows(name, 1, rows)?;
        Ok(if name == "ID" {
            self.order.integers(&bytes, width).iter().map(|&id| id as f64).collect()
        } else {
            self.order.reals(&bytes, width)
        })
    }

    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>> {
        self.rows(self.id_label(), 1, rows)
            .map(|(bytes, width)| self.order.integers(&bytes, width))
    }
}
