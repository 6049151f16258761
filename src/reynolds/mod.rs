//! x

pub mod shocks;
mod top_hat;

pub use top_hat::{STOPS, filter};
