//! Snapshots of one or many files, read in parallel by row range.

mod assumptions;
mod bytes;
mod catalogue;
mod cosmology;
mod domain_choice;
mod expansion;
mod file;
mod formats;
mod gadget;
mod gas_extent;
mod gas_law;
mod grid;
mod hdf5;
mod heat;
mod heat_needs;
mod law_choice;
mod naming;
mod phantom;
mod reading_plan;
mod records;
mod row_range;
mod sample;
mod scan;
mod selection;
mod stretched_box;
mod summary;
mod thermodynamics;
mod tipsy;
mod units;

pub use assumptions::Assumptions;
pub use catalogue::Halo;
pub use domain_choice::DomainChoice;
pub use file::Header;
#[cfg(fuzzing)]
pub use formats::read_binary;
pub use grid::{GridInput, GridQuantity};
pub use row_range::RowRange;
pub use sample::{Draw, GasSample, SampledParticle, Sampling};
pub use selection::SubgridGas;
pub use summary::Summary;
pub use units::Units;

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{Format, InputParams, Quantity};
use file::SnapshotFile;
use gas_law::GasLaw;
use naming::SetNames;
use reading_plan::Stretch;
use scan::KeptPositions;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A rank keeps this many files open for the next pass, far within the usual limit of 1,024 descriptors.
const MOST_OPEN_FILES: usize = 128;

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
    pub units: Units,
    pub assumptions: Assumptions,
    gas_law: OnceLock<GasLaw>,
    contents: Vec<Contents>,
    input: InputParams,
    /// Of each file.
    stretches: Vec<Vec<Stretch>>,
    /// The one that was used last comes last.
    open_files: Mutex<Vec<(PathBuf, Arc<dyn SnapshotFile>)>>,
    kept_positions: KeptPositions,
}

impl Snapshot {
    /// Collective.
    pub fn open(comm: &Comm, input: &InputParams) -> Result<Self> {
        let named = comm.on_root(|| Ok(naming::some_member(&input.path)?.as_os_str().as_bytes().to_vec()))?;
        let named = PathBuf::from(std::ffi::OsString::from_vec(named));
        let first = formats::open(comm, &named, input)?;
        let mut snapshot = Self {
            files: Vec::new(),
            header: first.header().clone(),
            units: Units::default(),
            assumptions: Assumptions::default(),
            gas_law: OnceLock::new(),
            contents: Vec::new(),
            input: input.clone(),
            stretches: Vec::new(),
            open_files: Mutex::new(vec![(named.clone(), first.into())]),
            kept_positions: KeptPositions::default(),
        };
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
        let cause = "the snapshot holds no gas particles; a catalogue of halos would belong in halos.catalogue";
        let first = first.ok_or_else(|| bad_input!("{}: {cause}", input.path.display()))?;
        snapshot.header = comm.agree(snapshot.member(&snapshot.files[first]))?.header().clone();
        if snapshot.header.format == "tipsy" {
            tipsy::complete_header(comm, &snapshot.files[first], &mut snapshot.header)?;
        }
        snapshot.units = Units::new(&snapshot.header, input, &snapshot.assumptions);
        if snapshot.header.claimed_gas != 0 && !snapshot.matches_claim() {
            log::warn!(
                "the header claims {} gas particles, but the files hold {}",
                snapshot.header.claimed_gas,
                snapshot.gas_count()
            );
        }
        Ok(snapshot)
    }

    fn member(&self, path: &Path) -> Result<Arc<dyn SnapshotFile>> {
        let mut open = self.open_files.lock().unwrap_or_else(PoisonError::into_inner);
        let member = match open.iter().rposition(|(opened, _)| opened == path) {
            Some(place) => open.remove(place).1,
            None => formats::open(&Comm::alone(), path, &self.input)?.into(),
        };
        if open.len() == MOST_OPEN_FILES {
            open.remove(0);
        }
        open.push((path.to_owned(), member.clone()));
        Ok(member)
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
            self.stretches = Vec::new();
        }
        Ok(())
    }

    /// Collective. Each rank looks into its share of the files.
    fn add_files(&mut self, comm: &Comm, files: Vec<PathBuf>) -> Result<()> {
        let mut stretches = Vec::new();
        let mut first_warning = None;
        let named = self.named_arrays();
        let look = |number: u64| {
            let path = &files[number as usize];
            let member = self.member(path)?;
            let survey = member.survey(&named).map_err(|error| error.within(path.display()))?;
            first_warning = first_warning
                .take()
                .or(survey.warning.map(|warning| format!("{}: {warning}\n", path.display())));
            stretches.extend(
                survey
                    .stretches
                    .into_iter()
                    .map(|Stretch { rows, grain }| [number, rows, grain]),
            );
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
        let warnings = comm.all_gather(first_warning.unwrap_or_default().as_bytes());
        if let Some(warning) = String::from_utf8_lossy(&warnings).lines().next() {
            log::warn!("{warning}");
        }
        let mut of_files = vec![Vec::new(); files.len()];
        comm.all_gather(&stretches)
            .into_iter()
            .for_each(|[number, rows, grain]| of_files[number as usize].push(Stretch { rows, grain }));
        self.stretches.extend(of_files);
        self.files.extend(files);
        Ok(())
    }

    pub fn format(&self) -> Format {
        match self.header.format {
            "hdf5" => Format::Hdf5,
            "phantom" => Format::Phantom,
            "tipsy" => Format::Tipsy,
            _ => Format::Gadget,
        }
    }

    /// How many `input.select` has.
    pub fn conditions(&self) -> usize {
        self.input.select.len()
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
}

#[cfg(test)]
mod tests;
