//! What a statistic returns: a group of the result, with attributes and columns in the snapshot's units.

use crate::params::Exponents;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub enum Attribute {
    Number(f64),
    Integer(i32),
    Numbers(Vec<f64>),
    Text(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Values {
    Numbers(Vec<f64>),
    Counts(Vec<u64>),
    Image(Image),
}

/// Whole rows of a square. The ranks hold all its rows between them, in order.
#[derive(Clone, Serialize, Deserialize)]
pub struct Image {
    pub side: usize,
    pub first_row: usize,
    pub values: Vec<f64>,
}

impl Image {
    pub fn times(mut self, factor: f64) -> Self {
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub description: String,
    pub exponents: Exponents,
    pub values: Values,
}

/// Every rank has the same, but for its rows of an image. Tables of one name share their group.
#[derive(Clone, Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    pub attributes: Vec<(String, Attribute)>,
    /// Of the attributes that have a dimension.
    pub exponents: Vec<(String, Exponents)>,
    /// Of the attributes whose names do not say enough.
    pub descriptions: Vec<(String, String)>,
    pub columns: Vec<Column>,
}

/// The table of the run as a whole.
pub const RUN: &str = "run";

impl Column {
    pub fn new(
        name: impl Into<String>,
        description: impl Into<String>,
        exponents: Exponents,
        numbers: Vec<f64>,
    ) -> Self {
        Self {
            name: name.into(),
            description: description.into(),
            exponents,
            values: Values::Numbers(numbers),
        }
    }

    pub fn numbers(&self) -> Option<&[f64]> {
        if let Values::Numbers(numbers) = &self.values { Some(numbers) } else { None }
    }

    pub fn of_image(name: String, description: String, exponents: Exponents, image: Image) -> Self {
        Self { name, description, exponents, values: Values::Image(image) }
    }

    pub fn of_counts(name: &str, description: &str, counts: Vec<u64>) -> Self {
        Self {
            values: Values::Counts(counts),
            ..Self::new(name, description, Exponents::NUMBER, Vec::new())
        }
    }
}

impl Table {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            attributes: Vec::new(),
            exponents: Vec::new(),
            descriptions: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// One without a dimension.
    pub fn with_attribute(mut self, name: impl Into<String>, attribute: Attribute) -> Self {
        self.attributes.push((name.into(), attribute));
        self
    }

    /// An attribute with a dimension.
    pub fn with_measure(mut self, name: impl Into<String>, exponents: Exponents, attribute: Attribute) -> Self {
        let name = name.into();
        self.exponents.push((name.clone(), exponents));
        self.with_attribute(name, attribute)
    }

    /// Each is an attribute without a dimension.
    pub fn with_numbers(self, numbers: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let add = |table: Self, (name, number)| table.with_attribute(name, Attribute::Number(number));
        numbers.into_iter().fold(self, add)
    }

    pub fn with_columns(mut self, columns: impl IntoIterator<Item = Column>) -> Self {
        self.columns.extend(columns);
        self
    }

    /// With those of one name made into one.
    pub fn merged(tables: Vec<Self>) -> Vec<Self> {
        let mut merged: Vec<Self> = Vec::new();
        for table in tables {
            let Some(first) = merged.iter_mut().find(|first| first.name == table.name) else {
                merged.push(table);
                continue;
            };
            first.attributes.extend(table.attributes);
            first.exponents.extend(table.exponents);
            first.descriptions.extend(table.descriptions);
            first.columns.extend(table.columns);
        }
        merged
    }
}
