//! The tables of a result: its statistics, and how it was made.

use super::meaning::{ATTRIBUTE_UNITS, describe, figures_of};
use super::result::ResultFile;
use super::tables::{array, set_array, set_scalar, set_text, write_rows};
use crate::error::Result;
use crate::table::{Attribute, Column, Image, RUN, Table, Values};
use hdf5::types::VarLenUnicode;
use hdf5::{Group, H5Type};
use ndarray::ArrayView2;
use std::path::Path;

pub const FORMAT_VERSION: i32 = 1;

/// An attribute of `/run` in a result that exists, if it can be read.
pub fn text_of_run(result: &Path, name: &str) -> Option<String> {
    let read = || hdf5::File::open(result)?.group(RUN)?.attr(name)?.read_scalar::<VarLenUnicode>();
    read().ok().map(String::from)
}

fn set(group: &Group, name: &str, attribute: &Attribute) -> hdf5::Result<()> {
    match attribute {
        Attribute::Number(number) => set_scalar(group, name, number),
        Attribute::Integer(integer) => set_scalar(group, name, integer),
        Attribute::Numbers(numbers) => set_array(group, name, numbers),
        Attribute::Text(text) => set_text(group, name, text),
    }
}

impl ResultFile<'_> {
    /// Writes a list that every rank has.
    fn write_list<T: H5Type>(&self, group: &Group, column: &Column, values: &[T]) -> Result<()> {
        let rows = values.len() as u64;
        let dataset = self.collectively(|| {
            self.new_dataset::<T, 1>(group, &column.name, rows, &column.description, column.exponents)
        })?;
        self.collectively(|| write_rows(&dataset, 0, if self.comm.is_root() { values.as_chunks::<1>().0 } else { &[] }))
    }

    fn write_image(&self, group: &Group, column: &Column, Image { side, first_row, values }: &Image) -> Result<()> {
        let dataset = self.collectively(|| {
            let dataset = array::<f64>(group, &column.name, vec![*side; 2])?;
            describe(&dataset, &column.description, column.exponents, &self.units).map(|()| dataset)
        })?;
        let rows = values.len() / side;
        self.collectively(|| match rows {
            0 => Ok(()),
            _ => dataset.write_slice(
                ArrayView2::from_shape((rows, *side), values)?,
                (*first_row..first_row + rows, ..),
            ),
        })
    }

    pub fn write_table(&self, table: &Table) -> Result<()> {
        let figures = |exponents| serde_json::Value::from_iter(figures_of(exponents, &self.units));
        let units = serde_json::Value::from_iter(
            table
                .exponents
                .iter()
                .map(|(name, exponents)| (name.clone(), figures(*exponents))),
        );
        let group = self.collectively(|| {
            let group = self.file.create_group(&table.name)?;
            table
                .attributes
                .iter()
                .try_for_each(|(name, attribute)| set(&group, name, attribute))?;
            if !table.exponents.is_empty() {
                set_text(&group, ATTRIBUTE_UNITS, &units.to_string())?;
            }
            if !table.descriptions.is_empty() {
                let descriptions = serde_json::Value::from_iter(table.descriptions.iter().cloned());
                set_text(&group, "attribute_descriptions", &descriptions.to_string())?;
            }
            Ok(group)
        })?;
        table.columns.iter().try_for_each(|column| match &column.values {
            Values::Numbers(numbers) => self.write_list(&group, column, numbers),
            Values::Counts(counts) => self.write_list(&group, column, counts),
            Values::Image(image) => self.write_image(&group, column, image),
        })
    }
}
