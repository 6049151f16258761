//! How one TOML value becomes one setting.

use super::Auto;
use crate::geometry::Point;
use serde::de::{DeserializeOwned, IntoDeserializer};
use std::path::PathBuf;
use toml::Value;

/// Of any list. Each may cost a pass over the gas or the mesh.
const MOST_ITEMS: usize = 256;

/// The error says what was expected.
pub trait Setting: Sized {
    fn from_toml(value: &Value) -> Result<Self, String>;
}

/// An enum whose variants are written as words.
pub trait Choice: DeserializeOwned {}

impl<T: Choice> Setting for T {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let word = value
            .as_str()
            .map_or_else(|| value.to_string(), |word| word.trim().to_lowercase());
        T::deserialize(word.into_deserializer()).map_err(|UnknownWord(expected)| expected)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UnknownWord(String);

impl serde::de::Error for UnknownWord {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }

    fn unknown_variant(word: &str, words: &'static [&'static str]) -> Self {
        Self(format!("one of {}, not {word:?}", words.join(", ")))
    }
}

fn expected(kind: &str, value: &Value) -> String {
    format!("{kind}, not {value}")
}

impl Setting for f64 {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let number = value.as_float().or(value.as_integer().map(|whole| whole as f64));
        number
            .filter(|number| number.is_finite())
            .ok_or_else(|| expected("a finite number", value))
    }
}

impl Setting for u32 {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let count = f64::from_toml(value).ok().filter(|&number| f64::from(number as u32) == number);
        count
            .map(|number| number as u32)
            .ok_or_else(|| expected("a whole number from 0 to 4294967295", value))
    }
}

impl Setting for bool {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let word = || value.as_str()?.trim().to_lowercase().parse().ok();
        value.as_bool().or_else(word).ok_or_else(|| expected("true or false", value))
    }
}

impl Setting for String {
    fn from_toml(value: &Value) -> Result<Self, String> {
        value
            .as_str()
            .map(|name| name.trim().to_owned())
            .filter(|name| !name.is_empty())
            .ok_or_else(|| expected("a name in quotes", value))
    }
}

impl Setting for PathBuf {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let path = value.as_str().filter(|path| !path.is_empty()).map(PathBuf::from);
        let path = path.ok_or_else(|| expected("a path in quotes", value))?;
        Ok(match (path.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => path,
        })
    }
}

impl<T: Setting> Setting for Auto<T> {
    fn from_toml(value: &Value) -> Result<Self, String> {
        if value.as_str().is_some_and(|word| word.trim().eq_ignore_ascii_case("auto")) {
            return Ok(Self::Auto);
        }
        T::from_toml(value)
            .map(Self::Given)
            .map_err(|kind| format!("\"auto\" or {kind}"))
    }
}

impl<T: Setting + PartialEq> Setting for Vec<T> {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let items = value.as_array().ok_or_else(|| expected("a list in square brackets", value))?;
        if items.len() > MOST_ITEMS {
            return Err(format!("a list of at most {MOST_ITEMS} items, not of {}", items.len()));
        }
        let mut distinct = Vec::new();
        for item in items {
            let item = T::from_toml(item)?;
            if !distinct.contains(&item) {
                distinct.push(item);
            }
        }
        Ok(distinct)
    }
}

/// A list, whose brackets may be left out around a single item.
pub struct OneOrMore<T>(pub Vec<T>);

impl<T: Setting + PartialEq> Setting for OneOrMore<T> {
    fn from_toml(value: &Value) -> Result<Self, String> {
        Ok(Self(if value.is_array() {
            Vec::from_toml(value)?
        } else {
            vec![T::from_toml(value)?]
        }))
    }
}

impl Setting for Point {
    fn from_toml(value: &Value) -> Result<Self, String> {
        match value.as_array().map(Vec::as_slice) {
            Some([x, y, z]) => Ok([f64::from_toml(x)?, f64::from_toml(y)?, f64::from_toml(z)?]),
            _ => Err(expected("three numbers, as [x, y, z]", value)),
        }
    }
}

/// The sides of a cuboid, or one side for a cube.
pub struct Sides(pub Point);

impl Setting for Sides {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let sides = f64::from_toml(value)
            .map(|side| [side; 3])
            .or_else(|_| Point::from_toml(value))
            .ok();
        let sides = sides.filter(|sides| sides.iter().all(|&side| side > 0.0));
        sides.map(Self).ok_or_else(|| expected("one positive number or three", value))
    }
}
