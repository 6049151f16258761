//! The small tables of a result: its statistics, and how it was made.

use super::result::ResultFile;
use super::tables::{set_array, set_scalar, set_text, table, write_rows};
use crate::error::Result;
use crate::table::{Attribute, Column, Table};
use hdf5::{Group, H5Type};

pub const FORMAT_VERSION: i32 = 1;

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
    fn write_list<T: H5Type>(&self, group: &Group, name: &str, values: &[T]) -> Result<()> {
        let dataset = self.collectively(|| table::<T, 1>(group, name, values.len() as u64))?;
        self.collectively(|| write_rows(&dataset, 0, if self.comm.is_root() { values.as_chunks::<1>().0 } else { &[] }))
    }

    pub fn write_table(&self, table: &Table) -> Result<()> {
        let group = self.collectively(|| {
            let group = self.file.group(table.name).or_else(|_| self.file.create_group(table.name))?;
            table
                .attributes
                .iter()
                .try_for_each(|(name, attribute)| set(&group, name, attribute))?;
            Ok(group)
        })?;
        table.columns.iter().try_for_each(|(name, column)| match column {
            Column::Numbers(numbers) => self.write_list(&group, name, numbers),
            Column::Counts(counts) => self.write_list(&group, name, counts),
        })
    }
}
