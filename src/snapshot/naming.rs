//! Finds the files of a snapshot from one of them, their base name or their folder.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::InputParams;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const EXTENSIONS: [&str; 4] = [".hdf5", ".h5", ".ascii", ""];

/// The names `base.K` or `base.K.hdf5` of a set.
#[derive(Clone, Debug, PartialEq)]
pub struct SetNames {
    base: String,
    extension: &'static str,
}

impl SetNames {
    /// The set that a file's name would belong to, and its number in it.
    pub fn of(file: &Path) -> Option<(Self, usize)> {
        let name = file.to_str()?;
        let (stem, extension) = EXTENSIONS
            .iter()
            .find_map(|&extension| Some((name.strip_suffix(extension)?, extension)))?;
        let (base, digits) = stem.rsplit_once('.')?;
        let number = digits.parse::<usize>().ok().filter(|number| number.to_string() == digits)?;
        Some((Self { base: base.into(), extension }, number))
    }

    pub fn member(&self, number: usize) -> PathBuf {
        format!("{}.{number}{}", self.base, self.extension).into()
    }

    /// How many members exist, from number 0 on without a gap.
    pub fn count_present(&self) -> usize {
        (0..).take_while(|&number| self.member(number).is_file()).count()
    }
}

/// One file of the snapshot that `path` names.
pub fn some_member(path: &Path) -> Result<PathBuf> {
    if let Some(format) = unsupported_folder_format(path) {
        return Err(bad_input!(
            "{}: this is {format}, which is not supported; convert it to Gadget HDF5 or Tipsy",
            path.display()
        ));
    }
    if path.is_dir() {
        return only_snapshot_in(path);
    }
    named_file(path).ok_or_else(|| {
        bad_input!(
            "{}: the snapshot does not exist: no such file, folder or base name of a set",
            path.display()
        )
    })
}

/// The file itself, or one of the set that it is the base name of.
pub fn named_file(path: &Path) -> Option<PathBuf> {
    let with_ending = |ending: String| PathBuf::from(format!("{}{ending}", path.display()));
    let endings = [".0", ".1", ""]
        .into_iter()
        .flat_map(|number| EXTENSIONS.map(|extension| format!("{number}{extension}")));
    [path.to_owned()]
        .into_iter()
        .chain(endings.map(with_ending))
        .find(|file| file.exists())
}

/// The format's name, if `path` is or lies within a snapshot that is a tree of folders.
fn unsupported_folder_format(path: &Path) -> Option<&'static str> {
    let formats = [
        ("MP-Gadget's bigfile format", &["Header/attr-v2"][..]),
        ("ChaNGa's NChilada format", &["gas/pos"]),
    ];

    let is_marked = |marks: &[&str]| {
        path.ancestors()
            .take(4)
            .any(|folder| marks.iter().all(|mark| folder.join(mark).is_file()))
    };
    let (name, _) = formats.into_iter().find(|(_, marks)| path.exists() && is_marked(marks))?;
    // A converted snapshot may well be kept in such a folder.
    super::formats::open(&Comm::alone(), path, &InputParams::of(path.into()))
        .is_err()
        .then_some(name)
}

/// A file on its own counts as a set.
pub fn first_of_each_set(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)
        .map_err(|cause| bad_input!("{}: cannot list the folder: {cause}", folder.display()))?;
    let mut files: Vec<PathBuf> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.is_file())
        .collect();
    files.sort();
    // A set and SWIFT's virtual view of it share a base name, and count as one snapshot.
    let mut by_base = BTreeMap::new();
    for file in files {
        let base = SetNames::of(&file).map_or_else(
            || file.to_string_lossy().trim_end_matches(".hdf5").to_owned(),
            |(set, _)| set.base,
        );
        by_base.entry(base).or_insert(file);
    }
    Ok(by_base.into_values().collect())
}

fn only_snapshot_in(folder: &Path) -> Result<PathBuf> {
    let mut snapshots = Vec::new();
    let mut complaints = Vec::new();
    for file in first_of_each_set(folder)? {
        match super::formats::open(&Comm::alone(), &file, &InputParams::of(file.clone())) {
            Ok(_) => snapshots.push(file),
            Err(error) => complaints.push(format!("; {error}")),
        }
    }
    if snapshots.len() > 1 {
        let names: Vec<_> = snapshots.iter().take(5).map(|file| file.display().to_string()).collect();
        return Err(bad_input!(
            "{}: the folder holds {} snapshots; name one, such as {}",
            folder.display(),
            snapshots.len(),
            names.join(" or ")
        ));
    }
    complaints.truncate(3);
    snapshots.pop().ok_or_else(|| {
        bad_input!(
            "{}: the folder holds no readable snapshot{}",
            folder.display(),
            complaints.concat()
        )
    })
}

#[test]
fn member_numbers_have_no_leading_zeros() {
    let (set, number) = SetNames::of(Path::new("dir/snap_012.10.hdf5")).unwrap();
    assert_eq!((set.member(3), number), (PathBuf::from("dir/snap_012.3.hdf5"), 10));
    assert_eq!(SetNames::of(Path::new("run.000640")), None);
    assert_eq!(SetNames::of(Path::new("v1.2/snap_012")), None);
}
