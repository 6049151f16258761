//! Snapshots of one or many files, read in parallel by row range.

mod bytes;
mod domain_choice;
mod file;
mod formats;
mod gadget;
mod gas_extent;
mod grid;
mod hdf5;
mod naming;
mod phantom;
mod records;
mod row_range;
mod sample;
mod selection;
mod stretched_box;
mod summary;
mod thermodynamics;
mod tipsy;

pub use domain_choice::DomainChoice;
pub use file::{CM_PER_KPC, Header};
#[cfg(fuzzing)]
pub use formats::read_binary;
pub use grid::{GridInput, GridQuantity};
pub use row_range::RowRange;
pub use sample::{Draw, GasSample, SampledParticle, Sampling};
pub use selection::SubgridGas;
pub use summary::Summary;

use crate::comm::{Comm, Progress};
use crate::error::{Result, bad_input};
use crate::params::{InputParams, Quantity};
use file::SnapshotFile;
use naming::SetNames;
use rayon::prelude::*;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Bounds the memory that reading takes beyond what is kept.
const MOST_ROWS_AT_ONCE: u64 = 1 << 17;
/// A shorter read costs no less.
const FEWEST_ROWS_AT_ONCE: u64 = 1 << 9;

/// Each rank gets at least this many ranges, so that its threads have work.
const FEWEST_TURNS: u64 = 8;

/// What one file holds, as every rank knows it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Contents {
    gas_count: u64,
    /// One bit for each [`Quantity`].
    quantities: u32,
    has_ids: u32,
}

pub struct Snapshot {
    pub files: Vec<PathBuf>,
    /// Of the first file that holds gas.
    pub header: Header,
    contents: Vec<Contents>,
    input: InputParams,
    last_opened: Mutex<Option<(PathBuf, Arc<dyn SnapshotFile>)>>,
}

impl Snapshot {
    /// Collective.
    pub fn open(comm: &Comm, input: &InputParams) -> Result<Self> {
        let named = comm.on_root(|| Ok(naming::some_member(&input.path)?.as_os_str().as_bytes().to_vec()))?;
        let named = PathBuf::from(std::ffi::OsString::from_vec(named));
        let mut snapshot = Self {
            files: Vec::new(),
            header: Header::default(),
            contents: Vec::new(),
            input: input.clone(),
            last_opened: Mutex::default(),
        };
        snapshot.header = comm.agree(snapshot.member(&named))?.header().clone();
        match SetNames::of(&named) {
            Some((set, _)) if snapshot.may_be_a_set() || named != input.path => {
                snapshot.add_set(comm, &set, named != input.path)?
            }
            _ => {}
        }
        if snapshot.files.is_empty() {
            snapshot.add_files(comm, vec![named])?;
        }
        let first = snapshot.contents.iter().position(|contents| contents.gas_count > 0);
        let first = first.ok_or_else(|| bad_input!("{}: the snapshot holds no gas particles", input.path.display()))?;
        snapshot.header = comm.agree(snapshot.member(&snapshot.files[first]))?.header().clone();
        if snapshot.header.format == "tipsy" {
            tipsy::complete_header(comm, &snapshot.files[first], &mut snapshot.header)?;
        }
        if snapshot.header.claimed_gas != 0 && !snapshot.matches_claim() {
            log::warn!(
                "the header claims {} gas particles, but the files hold {}",
                snapshot.header.claimed_gas,
                snapshot.gas_count()
            );
        }
        Ok(snapshot)
    }

    /// A rank mostly reads one file after another, and some formats are slow to open.
    fn member(&self, path: &Path) -> Result<Arc<dyn SnapshotFile>> {
        let mut last = self.last_opened.lock().unwrap_or_else(PoisonError::into_inner);
        let member = match last.take() {
            Some((opened, member)) if opened == path => member,
            _ => formats::open(path, &self.input)?.into(),
        };
        Ok(last.insert((path.to_owned(), member)).1.clone())
    }

    fn may_be_a_set(&self) -> bool {
        self.header.claimed_files > 1 || self.header.claimed_gas > self.header.gas_count
    }

    /// High words are often junk, so only the low ones are compared.
    fn matches_claim(&self) -> bool {
        self.header.claimed_gas != 0 && self.header.claimed_gas as u32 == self.gas_count() as u32
    }

    /// Collective. The header's file count decides, unless its particle total shows that count to be wrong.
    fn add_set(&mut self, comm: &Comm, set: &SetNames, named_as_set: bool) -> Result<()> {
        let [present] = comm
            .max([if comm.is_root() { set.count_present() as f64 } else { 0.0 }])
            .map(|count| count as usize);
        let claimed = self.header.claimed_files;
        let trusted = if claimed > 1 { claimed.min(present) } else { present };
        self.add_files(comm, (0..trusted).map(|number| set.member(number)).collect())?;
        if present > trusted && self.header.claimed_gas > self.gas_count() && !self.matches_claim() {
            self.add_files(comm, (trusted..present).map(|number| set.member(number)).collect())?;
        }
        if claimed > present.max(1) && !self.matches_claim() {
            let missing = set.member(present);
            return Err(bad_input!(
                "{}: this member is missing from a set of {claimed} files",
                missing.display()
            ));
        }
        if claimed <= 1 && !named_as_set && !self.matches_claim() {
            self.files = Vec::new();
            self.contents = Vec::new();
        }
        Ok(())
    }

    /// Collective. Each rank looks into its share of the files.
    fn add_files(&mut self, comm: &Comm, files: Vec<PathBuf>) -> Result<()> {
        let look = |number: u64| {
            let path = &files[number as usize];
            let member = self.member(path)?;
            member.verify().map_err(|error| error.within(path.display()))?;
            let quantities = Quantity::ALL
                .iter()
                .map(|&quantity| u32::from(member.has(quantity)) << quantity as u32)
                .sum();
            Ok(Contents {
                gas_count: member.header().gas_count,
                quantities,
                has_ids: member.has_ids().into(),
            })
        };
        let mine: Result<Vec<_>> = comm.even_share(files.len() as u64, comm.rank()).map(look).collect();
        self.contents.extend(comm.all_gather(&comm.agree(mine)?));
        self.files.extend(files);
        Ok(())
    }

    pub fn gas_count(&self) -> u64 {
        self.contents
            .iter()
            .fold(0, |count, contents| count.saturating_add(contents.gas_count))
    }

    fn first_without(&self, quantity: Quantity) -> Option<usize> {
        self.contents
            .iter()
            .position(|contents| contents.gas_count > 0 && contents.quantities >> quantity as u32 & 1 == 0)
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.first_without(quantity).is_none()
    }

    pub fn has_ids(&self) -> bool {
        self.contents
            .iter()
            .all(|contents| contents.gas_count == 0 || contents.has_ids != 0)
    }

    pub fn require_three_dimensions(&self) -> Result<()> {
        match self.header.dimensions {
            Some(count) if count != 3 => Err(bad_input!(
                "{}: this is a {count}-D run; only three dimensions are supported",
                self.files[0].display()
            )),
            _ => Ok(()),
        }
    }

    /// Fails unless every dataset or block that the user names is there.
    pub fn require_named_fields(&self) -> Result<()> {
        for (&quantity, name) in &self.input.fields.quantities {
            self.require(quantity, &format!("the name {name:?} in input.fields"))?;
        }
        match &self.input.fields.id {
            Some(name) if !self.has_ids() => Err(bad_input!(
                "there are no gas IDs named {name:?}; the fields present are {}",
                self.header.fields.join(", ")
            )),
            _ => Ok(()),
        }
    }

    fn first_with_gas(&self) -> Result<Arc<dyn SnapshotFile>> {
        self.member(&self.files[self.contents.iter().position(|contents| contents.gas_count > 0).unwrap_or(0)])
    }

    /// Like [`Self::require`], for a scalar that may be worked out from others. Logs what is assumed.
    pub fn require_scalar(&self, quantity: Quantity, needed_by: &str) -> Result<()> {
        if quantity == Quantity::Temperature {
            self.require_temperature(needed_by).map(|assumed| log::info!("{assumed}"))
        } else if quantity == Quantity::SoundSpeed {
            self.require_heat(needed_by).map(|assumed| log::info!("{assumed}"))
        } else if quantity == Quantity::Pressure {
            self.require_heat(needed_by).and(self.require(Quantity::Density, needed_by))
        } else {
            self.require(quantity, needed_by)
        }
    }

    /// Fails, with the fields that are present, unless all the gas has `quantity`.
    pub fn require(&self, quantity: Quantity, needed_by: &str) -> Result<()> {
        let Some(number) = self.first_without(quantity) else { return Ok(()) };
        let file = &self.files[number];
        let fields = self
            .member(file)
            .map(|member| member.header().fields.join(", "))
            .unwrap_or_default();
        Err(bad_input!(
            "{}: there is no gas {}, which {needed_by} needs; the fields present are {fields}",
            file.display(),
            quantity.name()
        ))
    }

    /// Collective. Reads all the gas once, in ranges that are dealt to the ranks in turn, so that a small
    /// region of a sorted snapshot still spreads over them. Returns this rank's, in order.
    pub fn scan<T: Send>(
        &self,
        comm: &Comm,
        task: &'static str,
        read: impl Fn(&RowRange) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let turns = self
            .gas_count()
            .div_ceil(MOST_ROWS_AT_ONCE * comm.size() as u64)
            .max(FEWEST_TURNS);
        let step = self.gas_count().div_ceil(turns * comm.size() as u64).max(FEWEST_ROWS_AT_ONCE);
        let mut first_index = 0;
        let all = self.contents.iter().enumerate().flat_map(|(file, contents)| {
            let count = contents.gas_count;
            let before = first_index;
            first_index += count;
            (0..count)
                .step_by(step as usize)
                .map(move |row| (file, row..count.min(row + step), before + row))
        });
        let mine: Vec<_> = all.skip(comm.rank()).step_by(comm.size()).collect();
        comm.count_work(mine.iter().map(|(_, rows, _)| (rows.end - rows.start) as usize).sum());
        let progress = Progress::new(task, mine.len());
        let results: Vec<Result<T>> = (mine.into_par_iter())
            .map(|(file, rows, first_index)| {
                let path = &self.files[file];
                let row_range = RowRange::new(self, self.member(path)?, rows, first_index);
                progress.advance(1);
                read(&row_range).map_err(|error| error.within(path.display()))
            })
            .collect();
        comm.agree(results.into_iter().collect())
    }
}

#[cfg(test)]
mod tests;
