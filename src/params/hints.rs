//! MPI-IO hints, which are written as `key=value`.

use serde::{Serialize, Serializer};

/// The least that an MPI library must take.
const LONGEST_KEY: usize = 31;
const LONGEST_VALUE: usize = 255;

#[derive(Clone, Debug, PartialEq)]
pub struct Hint {
    pub key: String,
    pub value: String,
}

impl Hint {
    pub fn parse(text: &str) -> Option<Self> {
        let (key, value) = text.split_once('=').map(|(key, value)| (key.trim(), value.trim()))?;
        let fits = (1..=LONGEST_KEY).contains(&key.len()) && (1..=LONGEST_VALUE).contains(&value.len());
        (fits && !text.contains('\0')).then(|| Self { key: key.into(), value: value.into() })
    }
}

impl Serialize for Hint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}={}", self.key, self.value))
    }
}
