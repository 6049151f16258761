//! The tables of many halos, as datasets with a row for each halo. One rank writes them, a block of halos at a time.

use super::meaning::describe;
use super::result::ResultFile;
use crate::error::Result;
use crate::params::Exponents;
use crate::table::{Attribute, Column, Image, RUN, Table, Values};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type};
use ndarray::ArrayView2;

const HALOS: &str = "halos";
const BYTES_AT_ONCE: usize = 1 << 25;

/// One halo's row of a dataset. The column's name is its path below [`HALOS`].
pub struct Entry {
    pub column: Column,
    /// Whether it is one number, and no list of them.
    pub is_single: bool,
}

impl Entry {
    /// The columns of some `tables`, and those of their attributes that are numbers.
    pub fn of_tables(tables: Vec<Table>) -> Vec<Self> {
        let mut entries = Vec::new();
        for table in tables {
            let path = |name: &str| {
                if table.name == RUN {
                    name.to_owned()
                } else {
                    format!("{}/{name}", table.name)
                }
            };
            for (name, attribute) in table.attributes {
                let (values, is_single) = match attribute {
                    Attribute::Number(number) => (Values::Numbers(vec![number]), true),
                    Attribute::Integer(integer) => (Values::Counts(vec![integer as u64]), true),
                    Attribute::Numbers(numbers) => (Values::Numbers(numbers), false),
                    Attribute::Text(_) => continue,
                };
                let exponents = table.exponents.iter().find(|(known, _)| *known == name);
                let meaning = table.descriptions.iter().find(|(known, _)| *known == name);
                let meaning = meaning.map_or(String::new(), |(_, meaning)| format!(". {meaning}"));
                let column = Column {
                    name: path(&name),
                    description: format!("The attribute {name} of /{} in the halo's own result{meaning}", table.name),
                    exponents: exponents.map_or(Exponents::NUMBER, |(_, exponents)| *exponents),
                    values,
                };
                entries.push(Self { column, is_single });
            }
            let of_column = |column: Column| Self {
                column: Column { name: path(&column.name), ..column },
                is_single: false,
            };
            entries.extend(table.columns.into_iter().map(of_column));
        }
        entries
    }

    fn len(&self) -> usize {
        match &self.column.values {
            Values::Numbers(numbers) => numbers.len(),
            Values::Counts(counts) => counts.len(),
            Values::Image(image) => image.values.len(),
        }
    }

    fn image(&self) -> Option<&Image> {
        if let Values::Image(image) = &self.column.values { Some(image) } else { None }
    }
}

/// The longest entry of each name. Shorter and missing ones are filled up, with NaN or with a count of 0.
#[derive(Default)]
pub struct Shapes(Vec<Entry>);

impl Shapes {
    pub fn widen_for(&mut self, entries: Vec<Entry>) {
        for entry in entries {
            match self.0.iter_mut().find(|known| known.column.name == entry.column.name) {
                Some(known) if known.len() < entry.len() => *known = entry,
                Some(_) => {}
                None => self.0.push(entry),
            }
        }
    }

    /// Only the halos that were `analysed` take room for images.
    pub fn bytes(&self, halos: usize, analysed: usize) -> usize {
        let rows = |entry: &Entry| if entry.image().is_some() { analysed } else { halos };
        self.0.iter().map(|entry| size_of::<f64>() * entry.len() * rows(entry)).sum()
    }
}

/// Those of the halos from the `first` on.
fn write_block<T: H5Type + Copy>(
    dataset: &Dataset,
    shape: &Entry,
    first: usize,
    rows: Vec<&[T]>,
    filler: T,
) -> hdf5::Result<()> {
    let width = shape.len();
    let filled = rows
        .iter()
        .flat_map(|row| row.iter().copied().chain(std::iter::repeat(filler)).take(width));
    let values: Vec<T> = filled.collect();
    let halos = first..first + rows.len();
    match shape.is_single {
        true => dataset.write_slice(&values[..], halos),
        false => dataset.write_slice(ArrayView2::from_shape((rows.len(), width), &values)?, (halos, ..)),
    }
}

/// Those of the halos from the `first` on. Each is a chunk, so a missing one takes no room.
fn write_images<'a>(
    dataset: &Dataset,
    first: usize,
    images: impl Iterator<Item = Option<&'a Image>>,
) -> hdf5::Result<()> {
    for (halo, image) in (first..).zip(images) {
        let Some(Image { side, values, .. }) = image else { continue };
        dataset.write_slice(ArrayView2::from_shape((*side, *side), values)?, (halo, .., ..))?;
    }
    Ok(())
}

impl ResultFile<'_> {
    fn new_stack<T: H5Type>(
        &self,
        name: &str,
        shape: Vec<usize>,
        description: &str,
        exponents: Exponents,
    ) -> hdf5::Result<Dataset> {
        let builder = self.file.new_dataset::<T>().obj_track_times(false);
        let builder = match shape[..] {
            [_, rows, columns] => builder.chunk((1, rows, columns)).fill_value(f64::NAN),
            _ => builder.no_chunk(),
        };
        let dataset = builder.shape(shape).create(format!("{HALOS}/{name}").as_str())?;
        describe(&dataset, description, exponents, &self.units).map(|()| dataset)
    }

    pub fn write_stack(
        &self,
        shapes: &Shapes,
        halos: usize,
        entries_of: impl Fn(usize) -> Result<Vec<Entry>>,
    ) -> Result<()> {
        let new = |entry: &Entry| {
            let Column { name, description, exponents, values } = &entry.column;
            let shape = if entry.is_single { vec![halos] } else { vec![halos, entry.len()] };
            match values {
                Values::Numbers(_) => self.new_stack::<f64>(name, shape, description, *exponents),
                Values::Counts(_) => self.new_stack::<u64>(name, shape, description, *exponents),
                Values::Image(Image { side, .. }) => {
                    self.new_stack::<f64>(name, vec![halos, *side, *side], description, *exponents)
                }
            }
        };
        let datasets: Vec<Dataset> = self.collectively(|| shapes.0.iter().map(new).collect())?;
        let at_once = BYTES_AT_ONCE.div_ceil(shapes.bytes(1, 1));
        for first in (0..halos).step_by(at_once) {
            let block: Vec<Vec<Entry>> = (first..halos.min(first + at_once)).map(&entries_of).collect::<Result<_>>()?;
            for (dataset, shape) in datasets.iter().zip(&shapes.0).filter(|(_, shape)| shape.len() > 0) {
                let rows = block
                    .iter()
                    .map(|entries| entries.iter().find(|entry| entry.column.name == shape.column.name));
                if shape.image().is_some() {
                    self.collectively(|| write_images(dataset, first, rows.map(|entry| entry?.image())))?;
                    continue;
                }
                let rows = rows.map(|entry| match entry.map(|entry| &entry.column.values) {
                    Some(Values::Numbers(numbers)) => (&numbers[..], &[][..]),
                    Some(Values::Counts(counts)) => (&[][..], &counts[..]),
                    Some(Values::Image(_)) | None => Default::default(),
                });
                let (numbers, counts) = rows.unzip();
                self.collectively(|| match shape.column.values {
                    Values::Counts(_) => write_block(dataset, shape, first, counts, 0),
                    _ => write_block(dataset, shape, first, numbers, f64::NAN),
                })?;
            }
        }
        Ok(())
    }

    /// One for each halo.
    pub fn write_texts(&self, name: &str, description: &str, texts: &[String]) -> Result<()> {
        self.collectively(|| {
            let texts: std::result::Result<Vec<VarLenUnicode>, _> = texts.iter().map(|text| text.parse()).collect();
            let texts = texts.map_err(|cause| cause.to_string())?;
            self.new_stack::<VarLenUnicode>(name, vec![texts.len()], description, Exponents::NUMBER)?
                .write_raw(&texts)
        })
    }
}
