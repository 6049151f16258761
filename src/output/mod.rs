//! The result file.

mod destination;
mod legacy;
mod record;
mod result;

pub use destination::Destination;
pub use legacy::LegacyFiles;
pub use record::Figures;
pub use result::{ResultFile, Units, set_array, set_scalar, table, write_rows};
