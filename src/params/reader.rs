//! Takes keys out of a parameter file one by one, and collects every mistake with its line.

use super::lengths::{Length, LengthScale};
use super::text::decode;
use super::values::Setting;
use crate::error::{Result, bad_input};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Line(usize),
    CommandLine,
    Absent,
}

#[derive(Default)]
pub struct Reader {
    /// What the user wrote, by dotted key. A section without keys is an empty table.
    entries: BTreeMap<String, Value>,
    origins: BTreeMap<String, Origin>,
    known: Vec<&'static str>,
    mistakes: Vec<(Origin, String)>,
    /// Present in a second reading, for one snapshot.
    length_scale: Option<LengthScale>,
    /// Present in a third, for one halo of a sample.
    pub halo_radius: Option<f64>,
    /// Whether the number of some length stands in for one that is not in the snapshot's unit yet.
    has_unconverted_lengths: bool,
}

impl Reader {
    pub fn new(file: &[u8], overrides: &[String]) -> Result<Self> {
        let text = decode(file);
        let syntax = |error: toml::de::Error| bad_input!("{}", error.to_string().trim_end());
        let mut reader = Self::default();
        reader.note_lines("", DeTable::parse(&text).map_err(syntax)?.get_ref(), &text);
        for (key, value) in text.parse::<Table>().map_err(syntax)? {
            reader.insert(key, value, None);
        }
        for change in overrides {
            let Some((key, text)) = change.split_once('=') else {
                reader
                    .mistakes
                    .push((Origin::CommandLine, format!("{change:?} is not of the form section.key=value")));
                continue;
            };
            // The shell has removed the quotes around a word or a path.
            let key = key.trim();
            let text = text.trim();
            let value = text
                .parse()
                .ok()
                .filter(|value: &Value| value.is_str() || !key.ends_with("path"));
            reader.insert(
                key.to_owned(),
                value.unwrap_or_else(|| bare_words(text)),
                Some(Origin::CommandLine),
            );
        }
        Ok(reader)
    }

    fn note_lines(&mut self, prefix: &str, table: &DeTable, text: &str) {
        for (key, value) in table {
            let name = format!("{prefix}{}", key.get_ref());
            if let DeValue::Table(inner) = value.get_ref() {
                self.note_lines(&format!("{name}."), inner, text);
            }
            self.origins
                .insert(name, Origin::Line(text[..key.span().start].matches('\n').count() + 1));
        }
    }

    fn insert(&mut self, key: String, value: Value, origin: Option<Origin>) {
        match value {
            Value::Table(table) if !table.is_empty() => {
                table
                    .into_iter()
                    .for_each(|(inner, value)| self.insert(format!("{key}.{inner}"), value, origin));
            }
            value => {
                self.origins.extend(origin.map(|origin| (key.clone(), origin)));
                self.entries.insert(key, value);
            }
        }
    }

    /// For a second reading, in which lengths with a unit are converted.
    pub fn for_snapshot(self, length_scale: LengthScale) -> Self {
        Self { length_scale: Some(length_scale), ..self }
    }

    /// Turns the texts among the values of some `keys`, such as "200 kpc", into numbers.
    pub fn take_as_lengths(&mut self, keys: &[&str]) {
        for &key in keys {
            let Some(mut value) = self.entries.remove(key) else { continue };
            let items = match &mut value {
                Value::Array(items) => &mut items[..],
                single => std::slice::from_mut(single),
            };
            let mut complaint = None;
            for item in items {
                let Some(text) = item.as_str().filter(|text| !text.trim().eq_ignore_ascii_case("auto")) else {
                    continue;
                };
                let number = Length::parse(text).and_then(|length| self.converted(key, length));
                self.has_unconverted_lengths |= number.is_err();
                complaint = complaint.or(number
                    .clone()
                    .err()
                    .map(|cause| format!("has the length {item}, which {cause}")));
                *item = number.unwrap_or(1.0).into();
            }
            self.entries.insert(key.into(), value);
            complaint.into_iter().for_each(|complaint| self.reject(key, complaint));
        }
    }

    /// Its bare number, if it cannot be converted yet.
    fn converted(&mut self, key: &str, length: Length) -> std::result::Result<f64, String> {
        let converted = match &self.length_scale {
            _ if length.is_in_radii && !self.has_section("halos") => return Err("needs [halos]".into()),
            _ if length.is_in_radii && key.starts_with("domain.") => {
                return Err("would differ from halo to halo".into());
            }
            _ if length.is_in_radii => self.halo_radius.map(|radius| length.number * radius),
            Some(scale) => Some(
                length
                    .in_units(scale)
                    .map_err(|cause| format!("cannot be converted: {cause}"))?,
            ),
            None => None,
        };
        self.has_unconverted_lengths |= converted.is_none();
        Ok(converted.unwrap_or(length.number))
    }

    /// Acts as if the user had written a key that is absent.
    pub fn assume(&mut self, key: &str, text: &str) {
        self.entries.entry(key.into()).or_insert(text.into());
    }

    /// False while some have units, which only a snapshot can convert.
    pub fn can_compare_lengths(&self) -> bool {
        !self.has_unconverted_lengths
    }

    /// In the first reading alone.
    pub fn warn(&self, warning: impl std::fmt::Display) {
        if self.length_scale.is_none() {
            log::warn!("{warning}");
        }
    }

    /// What the user wrote, by dotted key.
    pub fn entries(&self) -> &BTreeMap<String, Value> {
        &self.entries
    }

    /// Whether the user wrote the key, rightly or not.
    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    pub fn has_section(&self, section: &str) -> bool {
        self.entries.keys().any(|key| {
            key.strip_prefix(section)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        })
    }

    /// Rejects either key if it stands without the other.
    pub fn require_together(&mut self, keys: [&str; 2]) {
        for [key, other] in [keys, [keys[1], keys[0]]] {
            if self.has(key) && !self.has(other) {
                self.reject(key, format_args!("needs {other} too"));
            }
        }
    }

    /// Records a mistake about a key.
    pub fn reject(&mut self, key: &str, complaint: impl std::fmt::Display) {
        self.mistakes.push((
            self.origins.get(key).copied().unwrap_or(Origin::Absent),
            format!("{key} {complaint}"),
        ));
    }

    pub fn optional<T: Setting>(&mut self, key: &'static str) -> Option<T> {
        self.known.push(key);
        let setting = T::from_toml(self.entries.get(key)?);
        setting.map_err(|kind| self.reject(key, format_args!("must be {kind}"))).ok()
    }

    pub fn required<T: Setting + Default>(&mut self, key: &'static str) -> T {
        if !self.has(key) {
            self.reject(key, "is required");
        }
        self.optional(key).unwrap_or_default()
    }

    pub fn or<T: Setting>(&mut self, key: &'static str, default: T) -> T {
        self.optional(key).unwrap_or(default)
    }

    /// A setting that has to follow a rule, which `wanted` puts in words.
    pub fn checked<T: Setting>(&mut self, key: &'static str, wanted: &str, rule: impl Fn(&T) -> bool) -> Option<T> {
        let setting = self.optional(key)?;
        if !rule(&setting) {
            self.reject(key, format!("must be {wanted}, not {}", self.entries[key]));
            return None;
        }
        Some(setting)
    }

    pub fn count(&mut self, key: &'static str, default: u32, range: RangeInclusive<u32>) -> u32 {
        self.count_if_given(key, range).unwrap_or(default)
    }

    pub fn count_if_given(&mut self, key: &'static str, range: RangeInclusive<u32>) -> Option<u32> {
        self.checked(key, &in_words(&range), |count| range.contains(count))
    }

    pub fn positive(&mut self, key: &'static str) -> Option<f64> {
        self.checked(key, "positive", |&value: &f64| value > 0.0)
    }

    /// Those that have been asked for, and that the user has not written.
    #[cfg(test)]
    pub fn absent_keys(&self) -> Vec<&'static str> {
        self.known.iter().copied().filter(|key| !self.has(key)).collect()
    }

    pub fn finish(mut self) -> Result<()> {
        for (key, value) in std::mem::take(&mut self.entries) {
            let is_section = self
                .known
                .iter()
                .any(|known| known.strip_prefix(&key).is_some_and(|rest| rest.starts_with('.')));
            if !(self.known.contains(&key.as_str()) || is_section && value.is_table()) {
                let nearest = self.nearest(&key);
                self.reject(&key, format_args!("is an unknown key; the nearest valid one is {nearest}"));
            }
        }
        self.mistakes.sort_by_key(|(origin, _)| *origin);
        let lines: Vec<String> = (self.mistakes.iter())
            .map(|(origin, mistake)| match origin {
                Origin::Line(line) => format!("line {line}: {mistake}"),
                Origin::CommandLine => format!("--set: {mistake}"),
                Origin::Absent => mistake.clone(),
            })
            .collect();
        match &lines[..] {
            [] => Ok(()),
            [only] => Err(bad_input!("{only}")),
            _ => Err(bad_input!("{} mistakes\n  {}", lines.len(), lines.join("\n  "))),
        }
    }

    /// Weighs the last word apart from the section, as a key may stand in the wrong section.
    fn nearest(&self, key: &str) -> &'static str {
        let key = key.to_lowercase();
        let (section, name) = key.rsplit_once('.').unwrap_or(("", &key));
        let likeness = |known: &str| {
            let (known_section, known_name) = known.rsplit_once('.').unwrap_or(("", known));
            let alike = strsim::normalized_damerau_levenshtein;
            // A bare word may be a misspelt section as well as a key outside its section.
            let as_section = if section.is_empty() { alike(name, known_section) } else { 0.0 };
            3.0 * alike(name, known_name).max(as_section) + alike(section, known_section)
        };
        self.known
            .iter()
            .copied()
            .rev()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
            .unwrap_or_default()
    }
}

pub(super) fn in_words(range: &RangeInclusive<u32>) -> String {
    match *range.end() {
        u32::MAX => format!("at least {}", range.start()),
        end => format!("from {} to {end}", range.start()),
    }
}

/// A word, or a list of words such as `[density,curl]`.
fn bare_words(text: &str) -> Value {
    match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(list) => list.split(',').map(str::trim).collect::<Vec<_>>().into(),
        None => text.into(),
    }
}
