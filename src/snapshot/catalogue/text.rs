//! The lines of a catalogue in text: a header, and rows of numbers as programs and people save them.

use crate::error::{Result, bad_input};

/// Each with its number in its file.
pub type Lines<'a> = Box<dyn Iterator<Item = Result<(usize, String)>> + 'a>;

const COMMENT_MARKS: [char; 3] = ['#', '%', '!'];
/// These start no comment, or their rows would be lost without a word.
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];
/// Later ones are dropped.
const MOST_HEADER_LINES: usize = 1000;

pub struct Text<'a> {
    /// The lines before the first row, in lower case and without their comment marks.
    pub header: Vec<String>,
    first_row: Option<(usize, String)>,
    rest: Lines<'a>,
}

/// The fields of one line.
pub struct Row<'a>(Vec<&'a str>);

impl Row<'_> {
    pub fn number(&self, column: usize) -> Result<f64> {
        let field = self.0[column];
        number(field).ok_or_else(|| bad_input!("column {} is {field:?}, which is not a number", column + 1))
    }

    pub fn point(&self, [x, y, z]: [usize; 3]) -> Result<[f64; 3]> {
        Ok([self.number(x)?, self.number(y)?, self.number(z)?])
    }
}

/// Also with Fortran's exponent, a typesetter's minus, or a decimal comma between semicolons.
fn number(field: &str) -> Option<f64> {
    field
        .parse()
        .or_else(|_| field.replace(['d', 'D'], "e").replace('−', "-").replace(',', ".").parse())
        .ok()
}

fn unquoted(field: &str) -> &str {
    field.trim().trim_matches(['"', '\'']).trim()
}

fn fields(line: &str) -> Vec<&str> {
    let has_error = SPREADSHEET_ERRORS.iter().any(|error| line.contains(error));
    let line = line
        .split(if has_error { &[][..] } else { &COMMENT_MARKS })
        .next()
        .unwrap_or_default()
        .trim();
    let mut fields: Vec<&str> = match [';', ','].into_iter().find(|&separator| line.contains(separator)) {
        Some(separator) => line.split(separator).map(unquoted).collect(),
        None => line.split_whitespace().map(unquoted).collect(),
    };
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

/// Those of a line of the header, without any unit or column number that stands in brackets.
pub fn names(line: &str) -> Vec<String> {
    let mut depth = 0u32;
    let outside_brackets = |letter: &char| {
        let was_outside = depth == 0;
        match letter {
            '(' | '[' => depth = depth.saturating_add(1),
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        was_outside && depth == 0
    };
    fields(&line.chars().filter(outside_brackets).collect::<String>())
        .into_iter()
        .map(String::from)
        .collect()
}

/// The first column with any of some `wanted` names.
pub fn column(names: &[String], wanted: &[&str]) -> Option<usize> {
    names.iter().position(|name| wanted.contains(&name.as_str()))
}

pub fn centre_columns(names: &[String], [x, y, z]: [&str; 3]) -> Option<[usize; 3]> {
    Some([column(names, &[x])?, column(names, &[y])?, column(names, &[z])?])
}

impl<'a> Text<'a> {
    pub fn new(mut lines: Lines<'a>) -> Result<Self> {
        let mut header = Vec::new();
        let first_row = loop {
            let Some((place, line)) = lines.next().transpose()? else { break None };
            let fields = fields(&line);
            // pandas numbers the columns that have no names.
            if fields.iter().any(|field| number(field).is_some()) && fields != ["0", "1", "2", "3"] {
                break Some((place, line));
            }
            if header.len() < MOST_HEADER_LINES && !line.trim().is_empty() {
                header.push(line.trim_start().trim_start_matches(COMMENT_MARKS).trim().to_lowercase());
            }
        };
        Ok(Self { header, first_row, rest: lines })
    }

    /// Of the columns, in a finder's catalogue.
    pub fn names(&self) -> Vec<String> {
        self.header.first().map_or(Vec::new(), |line| names(line))
    }

    /// The fields of the first row.
    pub fn width(&self) -> Option<usize> {
        self.first_row.as_ref().map(|(_, line)| fields(line).len())
    }

    /// The number after any of some `labels`, which start a line of the header or follow a semicolon.
    pub fn stated(&self, labels: &[&str]) -> Option<f64> {
        let mut parts = self.header.iter().flat_map(|line| line.split(';'));
        let value = |part: &str| {
            let (label, value) = part.split_once(['=', ':'])?;
            number(value.split_whitespace().next().filter(|_| labels.contains(&label.trim()))?)
        };
        parts.find_map(value).filter(|value| value.is_finite())
    }

    /// Each row must have `width` fields.
    pub fn for_each_row(self, width: usize, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        for line in self.first_row.map(Ok).into_iter().chain(self.rest) {
            let (place, line) = line?;
            let row = Row(fields(&line));
            let outcome = match row.0.len() {
                0 => Ok(()),
                found if found != width => Err(bad_input!("it has {found} column(s), where {width} are expected")),
                _ => visit(&row),
            };
            outcome.map_err(|error| error.within(format_args!("line {place}")))?;
        }
        Ok(())
    }
}
