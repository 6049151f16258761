//! The conditions of `input.select`, each of the form `name op number`.

use super::values::Setting;
use serde::Serialize;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Comparison {
    AtMost,
    AtLeast,
    Equal,
    Unequal,
    Below,
    Above,
}

/// The longer signs come first, as they hold the shorter ones.
const SIGNS: [(&str, Comparison); 6] = [
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<", Comparison::Below),
    (">", Comparison::Above),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub name: String,
    comparison: Comparison,
    number: f64,
    /// As the user wrote it.
    text: String,
}

impl Condition {
    fn parse(text: &str) -> Option<Self> {
        let ((name, number), comparison) = SIGNS
            .iter()
            .find_map(|&(sign, comparison)| Some((text.split_once(sign)?, comparison)))?;
        let name = Some(name.trim()).filter(|name| !name.is_empty() && !name.contains(['<', '>', '=']))?;
        let number = number.trim().parse().ok().filter(|number: &f64| number.is_finite())?;
        Some(Self {
            name: name.into(),
            comparison,
            number,
            text: text.trim().into(),
        })
    }

    pub fn holds(&self, value: f64) -> bool {
        // A 0.1 that was stored in single precision is the 0.1 that the user means.
        let number = if value == f64::from(self.number as f32) && value != 0.0 {
            value
        } else {
            self.number
        };
        match self.comparison {
            Comparison::AtMost => value <= number,
            Comparison::AtLeast => value >= number,
            Comparison::Equal => value == number,
            Comparison::Unequal => value != number,
            Comparison::Below => value < number,
            Comparison::Above => value > number,
        }
    }
}

impl Setting for Condition {
    fn from_toml(value: &toml::Value) -> Result<Self, String> {
        let expected =
            || format!("a list of conditions such as \"temperature > 1e5\", with <, <=, >, >=, == or !=, not {value}");
        value.as_str().and_then(Self::parse).ok_or_else(expected)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Serialize for Condition {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}
