//! Writes a mock as Gadget format 2 or as Gadget HDF5, a range of rows at a time.

use super::{Column, Model};
use crate::error::{Error, Result, bad_input};
use crate::output::{set_array, set_scalar, table, write_rows};
use std::os::unix::fs::FileExt;
use std::path::Path;

pub type Failure = Box<dyn std::error::Error>;
type Outcome<T = ()> = std::result::Result<T, Failure>;

pub trait MockFile {
    fn write(&self, column: &Column, first_row: u64, values: &[f32]) -> Outcome;
    fn write_ids(&self, first_row: u64, ids: &[u64]) -> Outcome;
}

pub fn create(path: &Path, is_hdf5: bool, model: &dyn Model, count: u64) -> Result<Box<dyn MockFile>> {
    let created = if is_hdf5 {
        Hdf5Mock::create(path, model, count)
    } else {
        let count = u32::try_from(count)
            .map_err(|_| bad_input!("a Gadget binary file cannot hold {count} particles; name the output *.hdf5"))?;
        BinaryMock::create(path, model, count)
    };
    created.map_err(|cause| Error::System(format!("{}: cannot write the mock: {cause}", path.display())))
}

struct Hdf5Mock(hdf5::Group);

impl Hdf5Mock {
    fn create(path: &Path, model: &dyn Model, count: u64) -> Outcome<Box<dyn MockFile>> {
        let file = hdf5::File::create(path)?;
        let header = file.create_group("Header")?;
        let gas = file.create_group("PartType0")?;
        set_array(&header, "NumPart_ThisFile", &[count, 0, 0, 0, 0, 0])?;
        set_array(&header, "NumPart_Total", &[count as u32, 0, 0, 0, 0, 0])?;
        set_array(&header, "NumPart_Total_HighWord", &[(count >> 32) as u32, 0, 0, 0, 0, 0])?;
        set_array(&header, "MassTable", &[0.0; 6])?;
        set_scalar(&header, "NumFilesPerSnapshot", &1)?;
        for (name, value) in [
            ("BoxSize", model.box_size()),
            ("Time", 1.0),
            ("Redshift", 0.0),
            ("GAMMA", 5.0 / 3.0),
        ]
        .iter()
        .chain(model.units())
        {
            set_scalar(&header, name, value)?;
        }
        table::<u64, 1>(&gas, "ParticleIDs", count)?;
        for column in model.columns() {
            (if column.components == 3 { table::<f32, 3> } else { table::<f32, 1> })(&gas, column.dataset, count)?;
        }
        Ok(Box::new(Self(gas)))
    }
}

impl MockFile for Hdf5Mock {
    fn write(&self, column: &Column, first_row: u64, values: &[f32]) -> Outcome {
        let dataset = self.0.dataset(column.dataset)?;
        Ok(match column.components {
            3 => write_rows(&dataset, first_row, values.as_chunks::<3>().0),
            _ => write_rows(&dataset, first_row, values.as_chunks::<1>().0),
        }?)
    }

    fn write_ids(&self, first_row: u64, ids: &[u64]) -> Outcome {
        Ok(write_rows(&self.0.dataset("ParticleIDs")?, first_row, ids.as_chunks::<1>().0)?)
    }
}

/// In this machine's byte order, as Gadget writes it.
struct BinaryMock {
    file: std::fs::File,
    /// Where the data of each label start.
    starts: Vec<(&'static str, u64)>,
}

impl BinaryMock {
    fn create(path: &Path, model: &dyn Model, count: u32) -> Outcome<Box<dyn MockFile>> {
        let mut blocks: Vec<_> = model
            .columns()
            .iter()
            .map(|column| (column.label, 4 * column.components as u64 * u64::from(count)))
            .collect();
        blocks.insert(2, ("ID", 4 * u64::from(count)));
        blocks.insert(0, ("HEAD", 256));
        let mut mock = Self { file: std::fs::File::create(path)?, starts: Vec::new() };
        let mut next = 0;
        for (label, length) in blocks {
            // Lengths wrap around at 4 GiB, as Gadget's do.
            let [eight, marker, with_markers] = [8, length, length + 8].map(|number| (number as u32).to_ne_bytes());
            mock.file.write_all_at(
                &[&eight, format!("{label:4}").as_bytes(), &with_markers, &eight, &marker].concat(),
                next,
            )?;
            mock.file.write_all_at(&marker, next + 20 + length)?;
            mock.starts.push((label, next + 20));
            next += 24 + length;
        }
        for (offset, number) in [(0, count), (96, count), (124, 1)] {
            mock.put("HEAD", offset, &number.to_ne_bytes())?;
        }
        for (offset, number) in [(72, 1.0), (128, model.box_size()), (152, 1.0)] {
            mock.put("HEAD", offset, &f64::to_ne_bytes(number))?;
        }
        Ok(Box::new(mock))
    }

    fn put(&self, label: &str, offset: u64, bytes: &[u8]) -> Outcome {
        let (_, start) = self.starts.iter().find(|(known, _)| *known == label).ok_or("no such block")?;
        Ok(self.file.write_all_at(bytes, start + offset)?)
    }
}

impl MockFile for BinaryMock {
    fn write(&self, column: &Column, first_row: u64, values: &[f32]) -> Outcome {
        self.put(
            column.label,
            4 * column.components as u64 * first_row,
            bytemuck::cast_slice(values),
        )
    }

    fn write_ids(&self, first_row: u64, ids: &[u64]) -> Outcome {
        self.put(
            "ID",
            4 * first_row,
            bytemuck::cast_slice(&ids.iter().map(|&id| id as u32).collect::<Vec<_>>()),
        )
    }
}
