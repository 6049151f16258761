//! Finds the files of a catalogue, and the reader that suits their content.

use super::listing::Listing;
use super::simulation::Simulation;
use super::text::{Lines, Text};
use super::{ahf, plain_table, rockstar, soap, subfind_binary, subfind_hdf5};
use crate::error::{Result, bad_input};
use crate::params::decode;
use crate::snapshot::bytes::{Bytes, FileBytes};
use crate::snapshot::naming::{SetNames, first_of_each_set, named_file};
use crate::snapshot::{gadget, hdf5};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// A longer text is a finder's, and is read a line at a time. A shorter one may be in any editor's encoding.
const LONGEST_DECODED: u64 = 1 << 24;
/// Enough for any finder's first line.
const SNIFFED: u64 = 1 << 13;

#[derive(PartialEq)]
enum Kind {
    Soap,
    SubfindHdf5,
    SubfindBinary,
    Ahf,
    Rockstar,
    Table,
}

fn open_hdf5(path: &Path) -> Result<::hdf5::File> {
    ::hdf5::File::open(path).map_err(|cause| bad_input!("cannot read this HDF5 file, which may be truncated: {cause}"))
}

fn decoded<'a>(bytes: &[u8]) -> Lines<'a> {
    let lines: Vec<String> = decode(bytes).lines().map(String::from).collect();
    Box::new((1..).zip(lines).map(Ok))
}

fn kind_of_bytes(bytes: &impl Bytes) -> Result<Kind> {
    if gadget::recognises(bytes) {
        return Ok(Kind::SubfindBinary);
    }
    let start = bytes.read(0, bytes.length().min(SNIFFED))?;
    if decode(&start).contains('\0') {
        return Err(bad_input!(
            "not a catalogue in a known format (Subfind, SOAP, AHF, Rockstar or a table in text)"
        ));
    }
    Ok(match Text::new(decoded(&start))?.names() {
        names if ahf::recognises(&names) => Kind::Ahf,
        names if rockstar::recognises(&names) => Kind::Rockstar,
        _ => Kind::Table,
    })
}

fn kind_of(path: &Path) -> Result<Kind> {
    let bytes = FileBytes::open(path)?;
    if !hdf5::recognises(&bytes) {
        return kind_of_bytes(&bytes);
    }
    match open_hdf5(path)? {
        file if soap::recognises(&file) => Ok(Kind::Soap),
        file if subfind_hdf5::recognises(&file) => Ok(Kind::SubfindHdf5),
        _ => Err(bad_input!(
            "this HDF5 file is no catalogue of Subfind or SOAP: it has neither /Group nor /InputHalos"
        )),
    }
}

/// Finders leave other tables beside theirs, so those do not count.
fn only_catalogue_in(folder: &Path) -> Result<PathBuf> {
    let mut found = first_of_each_set(folder)?;
    found.retain(|file| kind_of(file).is_ok_and(|kind| kind != Kind::Table));
    match &found[..] {
        [] => Err(bad_input!("the folder holds no catalogue of Subfind, SOAP, AHF or Rockstar")),
        [only] => Ok(only.clone()),
        [first, second, ..] => Err(bad_input!(
            "the folder may hold several catalogues; name one, such as {} or {}",
            first.display(),
            second.display()
        )),
    }
}

fn lines_of(path: PathBuf) -> Lines<'static> {
    let unreadable = |cause| bad_input!("cannot read: {cause}");
    let lines = || -> std::io::Result<Lines> {
        if path.metadata()?.len() <= LONGEST_DECODED {
            return Ok(decoded(&std::fs::read(&path)?));
        }
        let lines = (1..).zip(BufReader::new(std::fs::File::open(&path)?).lines());
        Ok(Box::new(lines.map(move |(place, line)| Ok((place, line.map_err(unreadable)?)))))
    };
    lines().unwrap_or_else(|cause| Box::new([Err(unreadable(cause))].into_iter()))
}

fn text_of(members: Vec<PathBuf>) -> Result<Text<'static>> {
    Text::new(Box::new(members.into_iter().flat_map(lines_of)))
}

/// `add` reads one file, and says how many its set has.
fn read_subfind(named: &Path, add: impl Fn(&Path, &mut Listing) -> Result<usize>) -> Result<Listing> {
    let mut listing = Listing::of_subfind();
    let count = add(named, &mut listing)?;
    if count <= 1 {
        return Ok(listing);
    }
    let (set, _) =
        SetNames::of(named).ok_or_else(|| bad_input!("this is one of {count} files, but its name has no number"))?;
    let mut listing = Listing::of_subfind();
    for member in (0..count).map(|number| set.member(number)) {
        if !member.is_file() {
            return Err(bad_input!("{} is missing from a set of {count} files", member.display()));
        }
        add(&member, &mut listing).map_err(|error| error.within(member.display()))?;
    }
    Ok(listing)
}

/// `path` is a file, a member of a set, its base name or its folder.
pub fn read(path: &Path, simulation: &Simulation) -> Result<Listing> {
    let named = match path.is_dir() {
        true => only_catalogue_in(path)?,
        false => named_file(path)
            .ok_or_else(|| bad_input!("the catalogue does not exist: no such file, folder or base name of a set"))?,
    };
    let of_ahf = ahf::members(&named);
    match kind_of(&of_ahf[0])? {
        Kind::Soap => soap::read(&open_hdf5(&named)?, simulation),
        Kind::SubfindHdf5 => read_subfind(&named, |member, listing| {
            subfind_hdf5::add(&open_hdf5(member)?, simulation, listing)
        }),
        Kind::SubfindBinary => read_subfind(&named, |member, listing| {
            subfind_binary::add(FileBytes::open(member)?, simulation, listing)
        }),
        Kind::Ahf => ahf::read(text_of(of_ahf)?, &named, simulation),
        Kind::Rockstar => {
            let set = SetNames::of(&named).filter(|(set, number)| *number < set.count_present());
            let members = set.map(|(set, _)| (0..set.count_present()).map(|number| set.member(number)).collect());
            rockstar::read(text_of(members.unwrap_or(vec![named]))?, simulation)
        }
        Kind::Table => plain_table::read(text_of(vec![named])?, simulation),
    }
}

/// One file that is not HDF5, from memory.
#[cfg(any(test, fuzzing))]
pub fn read_bytes(data: &[u8], name: &str, simulation: &Simulation) -> Result<Listing> {
    let text = Text::new(decoded(data))?;
    match kind_of_bytes(&data.to_vec())? {
        Kind::Ahf => ahf::read(text, Path::new(name), simulation),
        Kind::Rockstar => rockstar::read(text, simulation),
        Kind::Table => plain_table::read(text, simulation),
        _ => {
            let mut listing = Listing::of_subfind();
            subfind_binary::add(data.to_vec(), simulation, &mut listing).map(|_| listing)
        }
    }
}

/// Reads any bytes as a catalogue, which must not panic.
#[cfg(any(test, fuzzing))]
pub fn read_any(data: &[u8]) {
    use crate::params::{HaloRadius, InputParams};
    use crate::snapshot::{Header, Units};
    let mut header = Header { hubble_param: Some(0.7), ..Header::default() };
    header.units.length = Some(crate::params::CM_PER_KPC);
    let units = Units::new(&header, &InputParams::of("".into()), &Default::default());
    for radius in [HaloRadius::Critical200, HaloRadius::Virial] {
        let Ok(listing) = read_bytes(data, "", &Simulation { header: &header, units: &units, radius }) else {
            continue;
        };
        assert!(listing.rows <= data.len() as u64);
        for halo in listing.halos {
            assert!(halo.radius > 0.0 && halo.centre.iter().all(|along| along.is_finite()));
            listing.hosts.as_ref().map(|hosts| hosts.is_within_another(halo.row as usize));
        }
    }
}
