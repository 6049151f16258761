//! What a statistic returns: a group of the result, with attributes and columns in the snapshot's units.

pub enum Attribute {
    Number(f64),
    Integer(i32),
    Numbers(Vec<f64>),
    Text(String),
}

pub enum Column {
    Numbers(Vec<f64>),
    Counts(Vec<u64>),
}

/// Every rank has the same. Tables of one name share their group.
pub struct Table {
    pub name: &'static str,
    pub attributes: Vec<(String, Attribute)>,
    pub columns: Vec<(String, Column)>,
}

/// The table of the run as a whole.
pub const RUN: &str = "run";

impl Table {
    pub fn new(name: &'static str) -> Self {
        Self { name, attributes: Vec::new(), columns: Vec::new() }
    }

    pub fn with_attribute(mut self, name: impl Into<String>, attribute: Attribute) -> Self {
        self.attributes.push((name.into(), attribute));
        self
    }

    /// Each is an attribute.
    pub fn with_numbers(self, numbers: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let add = |table: Self, (name, number)| table.with_attribute(name, Attribute::Number(number));
        numbers.into_iter().fold(self, add)
    }

    pub fn with_columns(mut self, columns: impl IntoIterator<Item = (impl Into<String>, Vec<f64>)>) -> Self {
        let named = columns
            .into_iter()
            .map(|(name, numbers)| (name.into(), Column::Numbers(numbers)));
        self.columns.extend(named);
        self
    }

    pub fn with_counts(mut self, name: &str, counts: Vec<u64>) -> Self {
        self.columns.push((name.into(), Column::Counts(counts)));
        self
    }
}
