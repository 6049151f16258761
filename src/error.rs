//! The one error type, and the exit status that goes with it.

/// Why a command stopped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The parameters or the snapshot are at fault.
    #[error("{0}")]
    Input(String),
    /// The machine is at fault: a disk, memory or a library.
    #[error("{0}")]
    System(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::System(_) => 1,
        }
    }

    /// Names the file or step that the error is about.
    pub fn within(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{subject}: {cause}")),
            Self::System(cause) => Self::System(format!("{subject}: {cause}")),
        }
    }
}

/// An [`Error::Input`] from format arguments.
macro_rules! bad_input {
    ($($message:tt)*) => { $crate::error::Error::Input(format!($($message)*)) };
}
pub(crate) use bad_input;
