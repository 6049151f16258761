//! Lines of numbers, as Fortran's list-directed input reads them.

use crate::error::{Error, Result, bad_input};

pub struct Lines<'a> {
    lines: Vec<&'a str>,
    /// The number, from 1, of the line that was read last.
    current: usize,
}

/// Also reads `1.d-9`, and `1.0-9` without its letter.
fn real(item: &str) -> Option<f64> {
    let item = item.to_lowercase().replace(['d', 'q'], "e");
    let with_letter = || {
        item.rfind(['+', '-'])
            .filter(|&sign| sign > 0)
            .and_then(|sign| format!("{}e{}", &item[..sign], &item[sign..]).parse().ok())
    };
    item.parse().ok().or_else(with_letter).filter(|value: &f64| value.is_finite())
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lines: text.lines().collect(), current: 0 }
    }

    pub fn skip(&mut self) {
        self.current += 1;
    }

    /// Makes `line` the next to be read.
    pub fn at(&mut self, line: usize) -> &mut Self {
        self.current = line - 1;
        self
    }

    pub fn mistake(&self, expected: &str) -> Error {
        let found = self
            .lines
            .get(self.current - 1)
            .map_or("the end of the file".into(), |line| format!("{:?}", line.trim()));
        bad_input!("line {}: expected {expected}, but found {found}", self.current)
    }

    /// The first numbers of the next line; `3*128` repeats one, and any further items are ignored.
    pub fn next_reals<const N: usize>(&mut self, expected: &str) -> Result<[f64; N]> {
        self.skip();
        let items = self
            .lines
            .get(self.current - 1)
            .unwrap_or(&"")
            .split([',', ' ', '\t'])
            .filter(|item| !item.is_empty());
        let repeated = items.flat_map(|item| {
            match item.split_once('*').and_then(|(count, item)| Some((count.parse().ok()?, item))) {
                Some((count, item)) => std::iter::repeat_n(item, count),
                None => std::iter::repeat_n(item, 1),
            }
        });
        let numbers: Vec<f64> = repeated.take(N).map_while(real).collect();
        numbers
            .try_into()
            .map_err(|_| self.mistake(&format!("{N} number(s): {expected}")))
    }

    pub fn next_integers<const N: usize>(&mut self, expected: &str) -> Result<[i32; N]> {
        let numbers: [f64; N] = self.next_reals(expected)?;
        let whole = numbers.map(|number| number as i32);
        if whole.map(f64::from) == numbers {
            Ok(whole)
        } else {
            Err(self.mistake(&format!("{N} whole number(s): {expected}")))
        }
    }
}

#[test]
fn fortran_spellings_are_read() {
    let mut lines = Lines::new("40.e3, 1. 1D-9,.5 1.0-2 2*+7 ! a remark");
    assert_eq!(lines.next_reals("all").unwrap(), [4e4, 1.0, 1e-9, 0.5, 0.01, 7.0, 7.0]);
}
