//! The datasets behind a virtual dataset.
//!
//! The `hdf5` crate's own list also decodes the selections, and fails on plain blocks of rows.

use hdf5::Dataset;
use hdf5::plist::DatasetCreate;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::{
    H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename, H5Pget_virtual_srcspace,
    H5Pget_virtual_vspace,
};
use hdf5_sys::h5s::{
    H5S_sel_type, H5Sclose, H5Sget_select_bounds, H5Sget_select_npoints, H5Sget_select_type, H5Sget_simple_extent_ndims,
};
use std::ffi::c_char;
use std::ops::Range;

type NameGetter = unsafe extern "C" fn(hid_t, usize, *mut c_char, usize) -> isize;
type SpaceGetter = unsafe extern "C" fn(hid_t, usize) -> hid_t;

/// HDF5's own limit.
const MOST_DIMENSIONS: usize = 32;

pub struct Source {
    /// `.` for the virtual dataset's own.
    pub file: String,
    pub dataset: String,
    /// The values of the virtual dataset that it gives, unless it may grow without limit.
    pub values: Option<u64>,
    /// The range along each axis that they are taken from, unless that is all of it.
    pub taken: Option<Vec<Range<u64>>>,
}

/// The number of values in a selection, and the ranges around them if it is one of blocks.
fn selection(layout: &DatasetCreate, getter: SpaceGetter, part: usize) -> (Option<u64>, Option<Vec<Range<u64>>>) {
    let mut first = [0; MOST_DIMENSIONS];
    let mut last = [0; MOST_DIMENSIONS];
    // SAFETY: `layout` is open, the arrays have room for any dataspace, and the calls refuse an invalid one.
    let (values, dimensions, has_bounds) = unsafe {
        let space = getter(layout.id(), part);
        let is_blocks = H5Sget_select_type(space) == H5S_sel_type::H5S_SEL_HYPERSLABS;
        let has_bounds = is_blocks && H5Sget_select_bounds(space, first.as_mut_ptr(), last.as_mut_ptr()) >= 0;
        let found = (H5Sget_select_npoints(space), H5Sget_simple_extent_ndims(space), has_bounds);
        H5Sclose(space);
        found
    };
    let values = u64::try_from(values).ok();
    let ranges = (0..dimensions.max(0) as usize).map(|axis| first[axis]..last[axis].saturating_add(1));
    (values, (has_bounds && values.is_some()).then(|| ranges.collect()))
}

pub fn sources(dataset: &Dataset) -> hdf5::Result<Vec<Source>> {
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
        let source = |part: usize| {
            Ok(Source {
                file: name(H5Pget_virtual_filename, part)?,
                dataset: name(H5Pget_virtual_dsetname, part)?,
                values: selection(&layout, H5Pget_virtual_vspace, part).0,
                taken: selection(&layout, H5Pget_virtual_srcspace, part).1,
            })
        };
        (0..count).map(source).collect()
    })
}
