//! Checks that a dataset's values are all stored.
//!
//! HDF5 gives zeros, and no error, for data that were never written or whose source is gone.

use super::chunking::{self, chunk_length};
use super::sources::{Source, sources};
use super::unreadable;
use crate::error::{Result, bad_input};
use crate::snapshot::MOST_OPEN_FILES;
use hdf5::dataset::{FillValue, Layout};
use hdf5::plist::dataset_create::ExternalFile;
use hdf5::{Dataset, File};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Virtual datasets that are nested deeper lead in a circle.
const DEEPEST_NESTING: usize = 8;

#[derive(Default)]
pub struct Stored {
    /// The [`chunking::shape`] of the dataset, or of each one behind it.
    pub parts: Vec<[u64; 2]>,
    /// What is missing, where the writer has set a fill value for it.
    pub filled: Option<String>,
}

/// Keeps the files behind virtual datasets open for the next one.
#[derive(Default)]
pub struct Inspector {
    members: BTreeMap<PathBuf, File>,
}

impl Inspector {
    /// Fails if values are missing, unless the dataset has a fill value of its own.
    pub fn inspect(&mut self, name: &str, dataset: &Dataset) -> Result<Stored> {
        let stored = self
            .inspect_part(dataset, &whole(dataset), 0)
            .map_err(|error| error.within(name))?;
        let filled = stored
            .filled
            .map(|gap| format!("{name}: {gap}; its own fill value stands for what is missing"));
        Ok(Stored { filled, ..stored })
    }

    /// Only the values within `taken` count.
    fn inspect_part(&mut self, dataset: &Dataset, taken: &[Range<u64>], nesting: usize) -> Result<Stored> {
        let settings = dataset.dcpl().map_err(unreadable)?;
        let mut stored = Stored::default();
        let gap = match settings.layout() {
            _ if taken.iter().any(Range::is_empty) => None,
            Layout::Virtual => self.gap_in_sources(dataset, nesting, &mut stored)?,
            _ if dataset.storage_size() == 0 => Some(format!("it claims {} values, but holds none", dataset.size())),
            Layout::Chunked => unwritten_chunk(dataset, taken),
            Layout::Contiguous | Layout::Compact => {
                require_raw_files(dataset, &settings.external())?;
                None
            }
        };
        if settings.layout() != Layout::Virtual {
            stored.parts.push(chunking::shape(dataset));
        }
        match gap {
            Some(gap) if settings.fill_value_defined() != FillValue::UserDefined => Err(bad_input!("{gap}")),
            gap => Ok(Stored { filled: gap.or(stored.filled), ..stored }),
        }
    }

    /// Adds each source of a virtual dataset to `stored`, and returns what they leave out.
    fn gap_in_sources(&mut self, dataset: &Dataset, nesting: usize, stored: &mut Stored) -> Result<Option<String>> {
        if nesting == DEEPEST_NESTING {
            return Err(bad_input!("its virtual datasets lead in a circle"));
        }
        let sources = sources(dataset).map_err(unreadable)?;
        let mut gap = None;
        for source in &sources {
            let places = places_of(source, Path::new(&dataset.filename()));
            let Some(behind) = self.open(&places, source) else {
                let file = places[1].display();
                gap.get_or_insert(format!(
                    "{file}, a member behind this virtual file, is missing or truncated, or lacks {}",
                    source.dataset
                ));
                continue;
            };
            let name = format!("{} in {}", source.dataset, behind.filename());
            let present = whole(&behind);
            let taken = source.taken.as_ref().unwrap_or(&present);
            let fits = taken.len() == present.len() && taken.iter().zip(&present).all(|(a, b)| a.end <= b.end);
            if !fits || source.values.is_some_and(|values| values > behind.size() as u64) {
                return Err(bad_input!("its source {name} is smaller than the part that is taken from it"));
            }
            let part = self.inspect_part(&behind, taken, nesting + 1);
            let part =
                part.map_err(|error| if nesting == 0 { error.within(format!("its source {name}")) } else { error })?;
            stored.parts.extend(part.parts);
            stored.filled = stored.filled.take().or(part.filled);
        }
        let given: Option<u64> = sources.iter().map(|source| source.values).sum();
        let unmapped = given.filter(|&given| given < dataset.size() as u64);
        Ok(gap.or(unmapped.map(|given| format!("only {given} of its {} values have a source", dataset.size()))))
    }

    fn open(&mut self, places: &[PathBuf; 3], source: &Source) -> Option<Dataset> {
        let known = self.members.remove(&places[0]);
        let file = known.or_else(|| places.iter().find_map(|place| File::open(place).ok()))?;
        let dataset = file.dataset(&source.dataset).ok();
        if self.members.len() < MOST_OPEN_FILES {
            self.members.insert(places[0].clone(), file);
        }
        dataset
    }
}

fn whole(dataset: &Dataset) -> Vec<Range<u64>> {
    dataset.shape().into_iter().map(|length| 0..length as u64).collect()
}

/// Where HDF5 looks for the file of a source, in turn. `parent` holds the virtual dataset.
fn places_of(source: &Source, parent: &Path) -> [PathBuf; 3] {
    let name = Path::new(&source.file);
    if source.file == "." {
        return [(); 3].map(|()| parent.to_owned());
    }
    let beside = |name: &Path| parent.with_file_name("").join(name);
    // Where an absolute name leads nowhere, its last part is tried.
    let moved = name.file_name().filter(|_| name.is_absolute()).map_or(name, Path::new);
    [beside(name), beside(moved), name.to_owned()]
}

/// Describes the first chunk within `taken` that was never written.
fn unwritten_chunk(dataset: &Dataset, taken: &[Range<u64>]) -> Option<String> {
    let sides: Vec<u64> = dataset.chunk()?.into_iter().map(|side| side as u64).collect();
    let first: Vec<u64> = taken
        .iter()
        .zip(&sides)
        .map(|(range, side)| range.start / side * side)
        .collect();
    let mut corner = first.clone();
    while chunk_length(dataset, &corner).is_some() {
        let axis = (0..corner.len()).rfind(|&axis| corner[axis] + sides[axis] < taken[axis].end)?;
        corner[axis] += sides[axis];
        corner[axis + 1..].copy_from_slice(&first[axis + 1..]);
    }
    Some(format!("the values of the chunk at row {} were never written", corner[0]))
}

/// A dataset may keep its bytes in plain files, past whose ends HDF5 reads zeros.
fn require_raw_files(dataset: &Dataset, files: &[ExternalFile]) -> Result<()> {
    let mut left = dataset.size() * dataset.dtype().map_err(unreadable)?.size();
    for ExternalFile { name, offset, size } in files {
        // The crate gives 0 for a size without limit.
        let needed = if *size == 0 { left } else { left.min(*size) };
        // A file that is not found here is left to the library, which fails unless a prefix leads to it.
        if std::fs::metadata(name).is_ok_and(|file| needed > 0 && file.len() < (offset + needed) as u64) {
            return Err(bad_input!("{name}, which holds its values, is truncated"));
        }
        left -= needed;
    }
    Ok(())
}
