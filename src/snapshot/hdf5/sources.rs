//! The datasets behind a virtual dataset.
//!
//! The `hdf5` crate's own list also decodes the selections, and fails on plain blocks of rows.

use hdf5::Dataset;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename};
use std::ffi::c_char;

type NameGetter = unsafe extern "C" fn(hid_t, usize, *mut c_char, usize) -> isize;

/// The file and the dataset of each part.
pub fn sources(dataset: &Dataset) -> hdf5::Result<Vec<(String, String)>> {
    let layout = dataset.dcpl()?;
    let name = |getter: NameGetter, part: usize| -> hdf5::Result<String> {
        // SAFETY: without a buffer, the call only returns the name's length.
        let length = unsafe { getter(layout.id(), part, std::ptr::null_mut(), 0) };
        let length = usize::try_from(length).map_err(|_| "a virtual dataset's source has no name")?;
        let mut text = vec![0u8; length + 1];
        // SAFETY: the call writes no more than the buffer's length, which it is given.
        unsafe { getter(layout.id(), part, text.as_mut_ptr().cast(), text.len()) };
        Ok(String::from_utf8_lossy(&text[..length]).into_owned())
    };
    hdf5::sync::sync(|| {
        let mut count = 0;
        // SAFETY: `layout` is open, and `count` outlives the call.
        if unsafe { H5Pget_virtual_count(layout.id(), &mut count) } < 0 {
            return Err("a virtual dataset's sources cannot be listed".into());
        }
        (0..count)
            .map(|part| Ok((name(H5Pget_virtual_filename, part)?, name(H5Pget_virtual_dsetname, part)?)))
            .collect()
    })
}
