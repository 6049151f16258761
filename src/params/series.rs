//! One parameter file for many snapshots.

use super::{Params, Series};
use std::path::{Path, PathBuf};

/// For the `name` n, puts `number` in place of each `{n}`, or padded with zeros in place of each `{n:03}`.
pub fn filled(path: &Path, name: &str, number: u64) -> PathBuf {
    let text = path.to_string_lossy().replace(&format!("{{{name}}}"), &number.to_string());
    (1..=9)
        .fold(text, |text, width| {
            text.replace(&format!("{{{name}:0{width}}}"), &format!("{number:0width$}"))
        })
        .into()
}

impl Params {
    /// Those that differ from snapshot to snapshot of a series, with their keys.
    pub fn paths(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        let halos = self.halos.as_ref();
        let paths = [
            ("input.path", Some(&self.input.path)),
            ("output.path", Some(&self.output.path)),
            ("halos.catalogue", halos.map(|halos| &halos.catalogue)),
            ("halos.results", halos.and_then(|halos| halos.results.as_ref())),
        ];
        paths.into_iter().filter_map(|(key, path)| Some((key, path?)))
    }

    /// The parameters of each snapshot in turn.
    pub fn each_snapshot(&self) -> impl Iterator<Item = Self> {
        let numbers = self
            .input
            .snapshots
            .into_iter()
            .flat_map(|Series { first, last, step }| (first..=last).step_by(step as usize));
        let numbered = numbers.map(|number| {
            let mut params = self.clone();
            params.input.snapshots = Some(Series { first: number, last: number, step: 1 });
            for path in [&mut params.input.path, &mut params.output.path]
                .into_iter()
                .chain(&mut params.output.legacy_dir)
                .chain(
                    params
                        .halos
                        .iter_mut()
                        .flat_map(|halos| halos.results.iter_mut().chain([&mut halos.catalogue])),
                )
            {
                *path = filled(path, "n", number.into());
            }
            params
        });
        numbered.chain(self.input.snapshots.is_none().then(|| self.clone()))
    }

    /// What vortex-p's files are numbered with: the place in a series, or the number in the input's name.
    pub fn legacy_number(&self) -> u32 {
        let name = self.input.path.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.split('.').next().unwrap_or_default();
        let in_name = stem[stem.trim_end_matches(|letter: char| letter.is_ascii_digit()).len()..]
            .parse()
            .unwrap_or(0);
        self.input.snapshots.map_or(in_name, |series| series.first)
    }
}
