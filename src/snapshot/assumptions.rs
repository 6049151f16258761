//! The guesses about a snapshot's units and physics. Each is a warning, and a line of the result's record.

use std::sync::{Mutex, PoisonError};

#[derive(Default)]
pub struct Assumptions(Mutex<Vec<String>>);

impl Assumptions {
    /// All ranks make the same ones, in the same order.
    pub fn make(&self, assumption: impl Into<String>) {
        let assumption = assumption.into();
        let mut made = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !made.contains(&assumption) {
            log::warn!("{assumption}");
            made.push(assumption);
        }
    }

    pub fn lines(&self) -> String {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).join("\n")
    }
}
