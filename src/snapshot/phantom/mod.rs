//! Phantom's tagged dumps. Removed particles and other types lie among the gas, and are left out.

mod contents;

use super::bytes::Bytes;
use super::file::{Header, SnapshotFile, usable_box};
use super::heat::{EquationOfState, Heat, MolecularWeight, StoredHeat};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{CgsUnits, FieldSources, Quantity};
use contents::{Array, Contents, numbers};
use std::ops::Range;
use std::sync::OnceLock;

const ROWS_PER_PAGE: u64 = 1 << 15;
const GAS_TYPE: f64 = 1.0;
/// Up to this index, Phantom's gas is isothermal.
const LEAST_GAMMA: f64 = 1.0001;
/// Phantom's default, which is that of molecular gas. The dumps do not record it.
const USUAL_MOLECULAR_WEIGHT: f64 = 2.381;

/// Consecutive rows of one section.
struct Page {
    section: usize,
    rows: Range<u64>,
    /// The places of its gas among that of the file.
    gas: Range<u64>,
    /// For each row, once it is known. It is never needed if all are gas.
    is_gas: OnceLock<Vec<bool>>,
}

pub struct PhantomFile<B> {
    bytes: B,
    contents: Contents,
    header: Header,
    names: FieldSources,
    pages: Vec<Page>,
}

pub fn recognises(bytes: &impl Bytes) -> bool {
    contents::byte_order(bytes).is_some()
}

/// Phantom's `ieos` is 1 for isothermal gas, 2 or 5 for an ideal gas or a polytrope, 3 for a disc whose sound speed falls
/// as a power of the radius, and 12 for gas and radiation. RK2 is 3/2 of the polytropic constant.
fn heat(contents: &Contents, has_energy: bool) -> Heat {
    let gamma = contents
        .value("gamma")
        .map(|gamma| if gamma <= LEAST_GAMMA { 1.0 } else { gamma });
    let constant = contents.value("RK2").map(|rk2| rk2 / 1.5).filter(|&constant| constant > 0.0);
    let polytrope = |radial_power: f64, floor: f64| {
        constant.map(|constant| StoredHeat::Polytrope { constant, radial_power, floor })
    };
    let is_isothermal = gamma == Some(1.0) && (constant.is_some() || !has_energy);
    let kind = contents.value("ieos").unwrap_or(if is_isothermal { 1.0 } else { 2.0 });
    let floor = contents.value("cs_min").unwrap_or(0.0).powi(2);
    let of_header = match kind {
        1.0 => polytrope(0.0, 0.0),
        3.0 => contents.value("qfacdisc").and_then(|index| polytrope(-2.0 * index, floor)),
        2.0 | 5.0 => polytrope(0.0, 0.0).filter(|_| !has_energy),
        _ => None,
    };
    Heat {
        stored: of_header.unwrap_or(StoredHeat::MonatomicEnergy),
        equation_of_state: match kind {
            1.0 | 2.0 | 3.0 | 5.0 => EquationOfState::Ideal,
            12.0 => EquationOfState::GasAndRadiation,
            _ => EquationOfState::Other(format!("Phantom's ieos = {kind}")),
        },
        gamma: if of_header.is_some() && (kind == 1.0 || kind == 3.0) {
            Some(1.0)
        } else {
            gamma
        },
        molecular_weight: MolecularWeight::Usual(USUAL_MOLECULAR_WEIGHT),
        ..Heat::default()
    }
}

impl<B: Bytes> PhantomFile<B> {
    pub fn open(bytes: B, names: FieldSources) -> Result<Self> {
        let contents = Contents::read(&bytes)?;
        let corner =
            |tags: [&str; 3]| Some([contents.value(tags[0])?, contents.value(tags[1])?, contents.value(tags[2])?]);
        let min = corner(["xmin", "ymin", "zmin"]);
        let max = corner(["xmax", "ymax", "zmax"]);
        let arrays = contents
            .sections
            .iter()
            .find(|section| section.rows > 0)
            .map_or(&[][..], |section| &section.arrays);
        let length = contents.value("udist");
        let time = contents.value("utime");
        let header = Header {
            format: "phantom",
            fields: arrays.iter().map(|array| array.name.clone()).collect(),
            box_size: min
                .zip(max)
                .and_then(|(min, max)| usable_box([0, 1, 2].map(|a| max[a] - min[a]))),
            box_min: min,
            velocity_power: Some(0.0),
            is_cosmological: Some(false),
            heat: heat(&contents, arrays.iter().any(|array| array.name == "u")),
            time: contents.value("time"),
            units: CgsUnits {
                length,
                mass: contents.value("umass"),
                velocity: length.zip(time).map(|(length, time)| length / time),
            },
            ..Header::default()
        };
        let mut pages = Vec::new();
        for (section, count) in contents.sections.iter().map(|section| section.rows).enumerate() {
            // Each row takes at least a byte, which bounds what a damaged header can claim.
            pages.extend(
                (0..count.min(bytes.length()))
                    .step_by(ROWS_PER_PAGE as usize)
                    .map(|start| Page {
                        section,
                        rows: start..count.min(start + ROWS_PER_PAGE),
                        gas: 0..0,
                        is_gas: OnceLock::new(),
                    }),
            );
        }
        Ok(Self { bytes, contents, header, names, pages })
    }

    /// The bytes of an array in some `rows` of a page's section.
    fn raw(&self, name: &str, page: &Page, rows: &Range<u64>) -> Result<(Vec<u8>, &Array)> {
        let array = self.contents.sections[page.section]
            .arrays
            .iter()
            .find(|array| array.name == name);
        let array = array.ok_or_else(|| bad_input!("the Phantom dump has no array {name}"))?;
        let width = array.width as u64;

        Ok((
            self.bytes
                .read(array.record.start + rows.start * width, (rows.end - rows.start) * width)?,
            array,
        ))
    }

    fn is_gas<'a>(&self, page: &'a Page) -> Result<&'a [bool]> {
        if let Some(known) = page.is_gas.get() {
            return Ok(known);
        }
        let values = |name| {
            self.raw(name, page, &page.rows)
                .map(|(bytes, array)| numbers(self.contents.order, &bytes, array.width, array.is_real))
        };
        let mut is_gas: Vec<bool> = values("h")?.into_iter().map(|length| length > 0.0 || length.is_nan()).collect();
        if self.header.holds("itype") {
            is_gas
                .iter_mut()
                .zip(values("itype")?)
                .for_each(|(is_gas, kind)| *is_gas &= kind == GAS_TYPE);
        }
        Ok(page.is_gas.get_or_init(|| is_gas))
    }

    /// An array at `rows` of the gas, with `decode` turning its bytes into values.
    fn column<T: Copy>(
        &self,
        name: &str,
        rows: &Range<u64>,
        decode: impl Fn(&[u8], &Array) -> Vec<T>,
    ) -> Result<Vec<T>> {
        let first = self.pages.partition_point(|page| page.gas.end <= rows.start);
        let mut column = Vec::new();
        for page in self.pages[first..].iter().take_while(|page| page.gas.start < rows.end) {
            let wanted = rows.start.max(page.gas.start) - page.gas.start..rows.end.min(page.gas.end) - page.gas.start;
            let places: Vec<u64> = if page.gas.end - page.gas.start == page.rows.end - page.rows.start {
                wanted.collect()
            } else {
                let gas = (0..)
                    .zip(self.is_gas(page)?)
                    .filter(|(_, is_gas)| **is_gas)
                    .map(|(place, _)| place);
                gas.take(wanted.end as usize).skip(wanted.start as usize).collect()
            };
            let Some((first, last)) = places.first().zip(places.last()) else { continue };
            let (bytes, array) = self.raw(name, page, &(page.rows.start + first..page.rows.start + last + 1))?;
            let values = decode(&bytes, array);
            column.extend(places.iter().map(|place| values[(place - first) as usize]));
        }
        Ok(column)
    }

    fn reals(&self, name: &str, rows: &Range<u64>) -> Result<Vec<f64>> {
        self.column(name, rows, |bytes, array| {
            numbers(self.contents.order, bytes, array.width, array.is_real)
        })
    }

    /// The arrays of a quantity. Those of a vector share a name, followed by x, y and z.
    fn arrays(&self, quantity: Quantity) -> Option<Vec<String>> {
        let usual = quantity.description().phantom;
        let endings: &[&str] = if quantity.components() == 3 { &["x", "y", "z"] } else { &[""] };
        let mut arrays = self
            .names
            .names_for(quantity, usual)
            .map(|name| endings.iter().map(|ending| format!("{name}{ending}")).collect::<Vec<_>>());
        arrays.find(|arrays| arrays.iter().all(|name| self.header.holds(name)))
    }

    /// The header's value from which a quantity without an array follows.
    fn constant(&self, quantity: Quantity) -> Option<f64> {
        let tag = if quantity == Quantity::Mass {
            "massoftype"
        } else if quantity == Quantity::Density && self.has(Quantity::Mass) {
            "hfact"
        } else {
            return None;
        };
        self.contents.value(tag).filter(|_| self.names.of(quantity).is_none())
    }

    fn id_array(&self) -> &str {
        self.names.id.as_deref().unwrap_or("iorig")
    }
}

impl<B: Bytes> SnapshotFile for PhantomFile<B> {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has(&self, quantity: Quantity) -> bool {
        self.arrays(quantity).is_some() || self.constant(quantity).is_some()
    }

    /// Each rank looks at its share of the smoothing lengths.
    fn count_gas(&mut self, comm: &Comm) -> Result<()> {
        let count = |page: u64| {
            Ok(self
                .is_gas(&self.pages[page as usize])?
                .iter()
                .filter(|&&is_gas| is_gas)
                .count() as u64)
        };
        let counts: Result<Vec<u64>> = comm.even_share(self.pages.len() as u64, comm.rank()).map(count).collect();
        for (page, count) in self.pages.iter_mut().zip(comm.all_gather(&comm.agree(counts)?)) {
            page.gas = self.header.gas_count..self.header.gas_count + count;
            self.header.gas_count = page.gas.end;
            if count == page.rows.end - page.rows.start {
                page.is_gas.take();
            }
        }
        Ok(())
    }

    fn has_ids(&self) -> bool {
        self.header.holds(self.id_array())
    }

    fn read(&self, quantity: Quantity, rows: Range<u64>) -> Result<Vec<f64>> {
        if let Some(arrays) = self.arrays(quantity) {
            let columns = arrays.iter().map(|name| self.reals(name, &rows)).collect::<Result<Vec<_>>>()?;
            return Ok((0..columns[0].len())
                .flat_map(|row| columns.iter().map(move |column| column[row]))
                .collect());
        }
        let constant = self.constant(quantity).ok_or_else(|| self.header.lacks(quantity))?;
        Ok(match quantity {
            Quantity::Density => {
                let pairs = self.reals("h", &rows)?.into_iter().zip(self.read(Quantity::Mass, rows)?);
                pairs.map(|(length, mass)| mass * (constant / length).powi(3)).collect()
            }
            // Each level of particle refinement halves the mass.
            _ if self.header.holds("apr_level") => self
                .reals("apr_level", &rows)?
                .into_iter()
                .map(|level| constant * (1.0 - level).exp2())
                .collect(),
            _ => vec![constant; (rows.end - rows.start) as usize],
        })
    }

    fn read_named(&self, name: &str, rows: Range<u64>) -> Result<Vec<f64>> {
        self.reals(name, &rows)
    }

    fn read_ids(&self, rows: Range<u64>) -> Result<Vec<u64>> {
        self.column(self.id_array(), &rows, |bytes, array| {
            bytes
                .chunks_exact(array.width)
                .map(|id| self.contents.order.unsigned(id) as u64)
                .collect()
        })
    }
}
