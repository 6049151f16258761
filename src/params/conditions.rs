//! The conditions of `input.select`, each of the form `name op number` or `number op name op number`.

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

impl Comparison {
    /// With its two sides swapped.
    fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Below => Self::Above,
            Self::Above => Self::Below,
            Self::Equal | Self::Unequal => self,
        }
    }

    fn holds(self, value: f64, number: f64) -> bool {
        // A 0.1 that was stored in single precision is the 0.1 that the user means.
        let number = if value == f64::from(number as f32) && value != 0.0 { value } else { number };
        match self {
            Self::AtMost => value <= number,
            Self::AtLeast => value >= number,
            Self::Equal => value == number,
            Self::Unequal => value != number,
            Self::Below => value < number,
            Self::Above => value > number,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub name: String,
    /// One, or two for a range. The name is on the left of each.
    limits: Vec<(Comparison, f64)>,
    /// As the user wrote it.
    text: String,
}

/// What stands before the first sign, that sign, and the rest.
fn split(text: &str) -> Option<(&str, Comparison, &str)> {
    let (before, rest) = text.split_at(text.find(['<', '>', '=', '!'])?);
    SIGNS
        .iter()
        .find_map(|&(sign, comparison)| Some((before, comparison, rest.strip_prefix(sign)?)))
}

impl Condition {
    fn parse(text: &str) -> Option<Self> {
        use Comparison::{Above, AtLeast, AtMost, Below};
        let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let (left, first, rest) = split(text)?;
        let (name, limits) = match (split(rest), number(rest)) {
            (Some((name, second, right)), _) => {
                let [left, right] = [number(left)?, number(right)?];
                let is_range = match (first, second) {
                    (Below | AtMost, Below | AtMost) => left < right,
                    (Above | AtLeast, Above | AtLeast) => left > right,
                    _ => false,
                };
                (name, is_range.then(|| vec![(first.mirrored(), left), (second, right)])?)
            }
            (None, Some(right)) => (left, vec![(first, right)]),
            (None, None) => (rest, vec![(first.mirrored(), number(left)?)]),
        };
        let name = Some(name.trim()).filter(|name| !name.is_empty() && !name.contains(['<', '>', '=']))?;
        Some(Self { name: name.into(), limits, text: text.trim().into() })
    }

    pub fn holds(&self, value: f64) -> bool {
        self.limits.iter().all(|&(comparison, number)| comparison.holds(value, number))
    }
}

impl Setting for Condition {
    fn from_toml(value: &toml::Value) -> Result<Self, String> {
        let expected = || {
            format!(
                "a list of conditions such as \"temperature > 1e5\", with <, <=, >, >=, == or !=, or ranges such as \"1e5 < temperature < 1e9\", not {value}"
            )
        };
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

#[test]
fn a_condition_may_be_a_range_or_begin_with_its_number() {
    let kept =
        |text: &str| Condition::parse(text).map(|condition| [1.0, 2.0, 3.0, 4.0].map(|value| condition.holds(value)));
    assert_eq!(kept("1 < T <= 3"), Some([false, true, true, false]));
    assert_eq!(kept("4>T>=1e0"), Some([true, true, true, false]));
    assert_eq!(kept("2 < T"), kept("T > 2"));
    assert_eq!(kept("T != 2"), Some([true, false, true, true]));
    for text in [
        "3 < T < 1",
        "1 < T > 0",
        "1 < < 3",
        "T = 2",
        "T < 1 < 3",
        "1 < T < 3 < 4",
        "T > inf",
    ] {
        assert_eq!(kept(text), None, "{text}");
    }
}
