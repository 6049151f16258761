//! MASCLET: the text file `gridsNNNNN` lists the patches, `clusNNNNN` beside it holds their gas, and
//! `../shocks/MachNum_NNNNN` their Mach numbers.

use super::{GridInput, GridQuantity, Reader};
use crate::error::{Result, bad_input};
use crate::geometry::{CURVE_BITS, CellBox, per_axis};
use crate::params::{FEWEST_BASE_CELLS, Format, fortran};
use crate::snapshot::bytes::{ByteOrder, Bytes, FileBytes};
use crate::snapshot::records::Record;
use std::path::{Path, PathBuf};

/// The records of the base grid; a patch has one more, and a run with magnetic fields three more.
const BASE_RECORDS: usize = 10;

struct Records {
    bytes: FileBytes,
    order: ByteOrder,
    list: Vec<Record>,
}

impl Records {
    fn open(path: &Path) -> Result<Self> {
        let scan = || {
            let bytes = FileBytes::open(path)?;
            let order = ByteOrder::BOTH
                .into_iter()
                .find(|&order| Record::at(&bytes, order, 0, &[]).is_ok())
                .unwrap_or(ByteOrder::Little);
            let mut list = vec![Record::at(&bytes, order, 0, &[])?];
            while let Some(next) = list.last().map(Record::end).filter(|&next| next < bytes.length()) {
                list.push(Record::at(&bytes, order, next, &[])?);
            }
            Ok(Self { bytes, order, list })
        };
        scan().map_err(|error: crate::error::Error| error.within(path.display()))
    }

    fn read(&self, record: usize, patch: &CellBox, part: &CellBox) -> Result<Vec<f32>> {
        let record = self.list[record];
        if record.length != 4 * patch.volume() as u64 {
            return Err(bad_input!(
                "a record of {} bytes does not fit its patch of {:?} cells",
                record.length,
                patch.shape()
            ));
        }
        let [length, rows, _] = part.shape();
        let width = patch.shape()[0];
        let mut values = Vec::with_capacity(part.volume());
        for z in part.lo[2]..part.hi[2] {
            let start = record.start + 4 * patch.offset([part.lo[0], part.lo[1], z]) as u64;
            let strip = self.bytes.read(start, 4 * ((rows - 1) * width + length) as u64)?;
            values.extend(
                strip
                    .chunks(4 * width)
                    .flat_map(|row| self.order.reals(&row[..4 * length], 4))
                    .map(|value| value as f32),
            );
        }
        Ok(values)
    }
}

struct Masclet {
    levels: Vec<Vec<CellBox>>,
    gas: Records,
    mach: Option<Records>,
    base_records: usize,
}

/// The files of patches, gas and Mach numbers, given either of the first two.
fn files(path: &Path) -> Option<[PathBuf; 3]> {
    let name = path.file_name()?.to_str()?;
    let number = name
        .strip_prefix("grids")
        .or(name.strip_prefix("clus"))
        .filter(|number| number.parse::<u32>().is_ok())?;
    Some(
        [
            format!("grids{number}"),
            format!("clus{number}"),
            format!("../shocks/MachNum_{number}"),
        ]
        .map(|name| path.with_file_name(name)),
    )
}

pub fn recognises(path: &Path) -> bool {
    files(path).is_some_and(|[grids, ..]| grids.is_file())
}

/// The time, the redshift, and the patches of each level in its own cells.
fn patches(text: &str, base: CellBox) -> Result<(f64, f64, Vec<Vec<CellBox>>)> {
    let mut lines = fortran::Lines::new(text);
    let [_, time, level_count] = lines.next_reals("the snapshot's number, the time and the number of levels")?;
    let [redshift] = lines.next_reals("the redshift")?;
    lines.skip();
    let mut levels = vec![vec![base]];
    let mut all = vec![(0, base)];
    for level in 1..=level_count as usize {
        let [_, count] = lines.next_integers("a level and its number of patches")?;
        lines.skip();
        let mut of_level = Vec::new();
        for _ in 0..count {
            let (size, first): ([i32; 3], [i32; 3]) = (
                lines.next_integers("a patch's size")?,
                lines.next_integers("a patch's first parent cell")?,
            );
            lines.next_reals::<3>("a patch's position")?;
            let [parent] = lines.next_integers("a patch's parent")?;
            let side = i64::from(base.hi[0]) << level.min(32);
            let parent = all
                .get(parent as usize)
                .filter(|(of_parent, _)| of_parent + 1 == level && side <= 1 << CURVE_BITS);
            let lo = parent.map(|(_, parent)| per_axis(|a| 2 * (i64::from(parent.lo[a]) + i64::from(first[a]) - 1)));
            let lo = lo.filter(|lo| (0..3).all(|a| lo[a] >= 0 && size[a] > 0 && lo[a] + i64::from(size[a]) <= side));
            let lo = lo
                .ok_or_else(|| lines.mistake("a parent on the level before, with the patch inside the box"))?
                .map(|low| low as i32);
            of_level.push(CellBox::of_size(size).shifted(lo));
        }
        all.extend(of_level.iter().map(|&patch| (level, patch)));
        levels.push(of_level);
    }
    levels.retain(|patches| !patches.is_empty());
    Ok((time, redshift, levels))
}

pub fn open(path: &Path) -> Result<GridInput> {
    let [grids, gas_file, mach_file] = files(path).ok_or_else(|| bad_input!("not a MASCLET file's name"))?;
    let gas = Records::open(&gas_file)?;
    let base_bytes = gas.list.get(1).map_or(0, |record| record.length);
    let side = (base_bytes as f64 / 4.0).cbrt().round() as u64;
    if 4 * side.pow(3) != base_bytes || side < FEWEST_BASE_CELLS.into() {
        return Err(bad_input!(
            "{} does not start with a header and a cubic base grid",
            gas_file.display()
        ));
    }
    let text = std::fs::read(&grids).map_err(|cause| bad_input!("cannot read {}: {cause}", grids.display()))?;
    let (time, redshift, levels) = patches(&String::from_utf8_lossy(&text), CellBox::cube([0; 3], side as i32))?;
    let count = levels.iter().map(Vec::len).sum::<usize>();
    let base_records = [BASE_RECORDS, BASE_RECORDS + 3]
        .into_iter()
        .find(|records| gas.list.len() == count * (records + 1));
    let truncated =
        |file: &Path| bad_input!("{} is truncated, or does not belong to these {count} patches", file.display());
    let base_records = base_records.ok_or_else(|| truncated(&gas_file))?;
    let mach = mach_file.is_file().then(|| Records::open(&mach_file)).transpose()?;
    if mach.as_ref().is_some_and(|mach| mach.list.len() != count) {
        return Err(truncated(&mach_file));
    }
    let reader = Box::new(Masclet { levels: levels.clone(), gas, mach, base_records });
    Ok(GridInput {
        format: Format::Masclet,
        files: vec![grids, gas_file, mach_file],
        levels,
        time: Some(time),
        redshift: Some(redshift),
        units: Default::default(),
        assumptions: Default::default(),
        reader,
    })
}

impl Reader for Masclet {
    fn has(&self, quantity: GridQuantity) -> bool {
        quantity != GridQuantity::Mach || self.mach.is_some()
    }

    fn read(&self, quantity: GridQuantity, level: usize, number: usize, part: &CellBox) -> Result<Vec<f32>> {
        let patch = &self.levels[level][number];
        let place = self.levels[..level].iter().map(Vec::len).sum::<usize>() + number;
        // The file's header makes up for the record that the base grid lacks.
        let first = (place * (self.base_records + 1)).max(1);
        match quantity {
            GridQuantity::Velocity(axis) => self.gas.read(first + 1 + axis, patch, part),
            GridQuantity::Density => Ok(self
                .gas
                .read(first, patch, part)?
                .into_iter()
                .map(|contrast| 1.0 + contrast)
                .collect()),
            GridQuantity::Mach => self
                .mach
                .as_ref()
                .ok_or_else(|| bad_input!("there are no Mach numbers"))?
                .read(place, patch, part),
        }
    }
}
