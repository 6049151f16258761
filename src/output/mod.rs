//! The result file, and vortex-p's files.

mod conversion;
mod destination;
mod journal;
mod legacy;
mod meaning;
mod record;
mod result;
mod stack;
mod striping;
mod tables;
mod write_behind;

pub use conversion::Conversion;
pub use destination::Destination;
pub use journal::{Journal, Outcome, Status};
pub use legacy::LegacyFiles;
pub use record::{FORMAT_VERSION, text_of_run};
pub use result::ResultFile;
pub use stack::{Entry, Shapes};
pub use striping::most_padding;
pub use tables::{set_array, set_scalar, table, write_rows};
