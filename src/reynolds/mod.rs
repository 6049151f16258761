//! The Reynolds decomposition v = ⟨v⟩ + δv into a bulk and a turbulent velocity (the paper's section
//! 2.5, equation 9). The filter's kernel defines the local mean ⟨v⟩.

pub mod shocks;
mod top_hat;

pub use top_hat::{STOPS, filter};
