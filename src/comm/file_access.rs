//! What parallel HDF5 needs of MPI.

use super::Comm;
use mpi::ffi::{MPI_Comm, MPI_Info, MPI_Info_create, MPI_Info_free, MPI_Info_set};
use mpi::traits::AsRaw;
use std::ffi::CString;
use std::mem::MaybeUninit;

impl Comm {
    /// Runs `open` with the communicator and the MPI-IO `hints`, of which later ones win. Without MPI it does nothing.
    pub fn with_file_hints(&self, hints: &[(String, String)], open: impl FnOnce(MPI_Comm, MPI_Info)) {
        let Some(world) = &self.communicator else { return };
        let mut info = MaybeUninit::uninit();
        // SAFETY: MPI is running, and the call fills in the handle or ends the job.
        let mut info = unsafe {
            MPI_Info_create(info.as_mut_ptr());
            info.assume_init()
        };
        for (key, value) in hints {
            if let (Ok(key), Ok(value)) = (CString::new(&key[..]), CString::new(&value[..])) {
                // SAFETY: the handle is live, and MPI copies both strings.
                unsafe { MPI_Info_set(info, key.as_ptr(), value.as_ptr()) };
            }
        }
        open(world.as_raw(), info);
        // SAFETY: the handle is live, and is not used again.
        unsafe { MPI_Info_free(&mut info) };
    }
}
