//! Finds the format of a file from its content.

use super::bytes::{Bytes, FileBytes};
use super::file::SnapshotFile;
use super::{gadget, hdf5, phantom, tipsy};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{Format, InputParams, word};
use std::path::Path;

fn recognise(bytes: &impl Bytes) -> Result<Format> {
    let tests = [
        (Format::Hdf5, hdf5::recognises(bytes)),
        (Format::Gadget, gadget::recognises(bytes)),
        (Format::Phantom, phantom::recognises(bytes)),
        (Format::Tipsy, tipsy::recognises(bytes)),
    ];
    let found = tests.into_iter().find_map(|(format, fits)| fits.then_some(format));
    found.ok_or_else(|| {
        bad_input!(
            "not a snapshot in a known format (Gadget binary, HDF5, Phantom or Tipsy), or truncated within its header"
        )
    })
}

fn open_binary(bytes: impl Bytes + 'static, format: Format, input: &InputParams) -> Result<Box<dyn SnapshotFile>> {
    let names = input.fields.clone();
    Ok(match format {
        Format::Phantom => Box::new(phantom::PhantomFile::open(bytes, names)?),
        Format::Tipsy => Box::new(tipsy::TipsyFile::open(bytes, names)?),
        Format::Gadget => Box::new(gadget::GadgetFile::open(bytes, names)?),
        Format::Auto | Format::Hdf5 | Format::Grid | Format::Masclet => {
            return Err(bad_input!("{:?} is not a binary format of particles", word(format)));
        }
    })
}

/// Collective.
pub fn open(comm: &Comm, path: &Path, input: &InputParams) -> Result<Box<dyn SnapshotFile>> {
    let opened = || -> Result<Box<dyn SnapshotFile>> {
        let bytes = FileBytes::open(path)?;
        match recognise(&bytes)? {
            found if input.format != Format::Auto && input.format != found => Err(bad_input!(
                "input.format is {:?}, but the file's format is {:?}",
                word(input.format),
                word(found)
            )),
            Format::Hdf5 => Ok(Box::new(hdf5::Hdf5File::open(path, bytes, input.fields.clone())?)),
            found => open_binary(bytes, found, input),
        }
    };
    let counted = comm.agree(opened()).and_then(|mut file| file.count_gas(comm).map(|()| file));
    counted.map_err(|error| error.within(path.display()))
}

/// Reads all that can be read of any bytes, as a catalogue and as a snapshot, and returns the number of gas particles. It must not
/// panic, nor allocate by a count that the bytes merely claim.
#[cfg(any(test, fuzzing))]
pub fn read_binary(data: &[u8]) -> Option<u64> {
    use crate::params::Quantity;

    super::catalogue::read_any(data);
    let bytes = data.to_vec();
    let format = recognise(&bytes).ok()?;
    let open = |input: &InputParams| {
        let mut member = open_binary(bytes.clone(), format, input).ok()?;
        member.count_gas(&Comm::alone()).ok().map(|()| member)
    };
    let member = open(&InputParams::of("".into()))?;
    let count = member.header().gas_count;
    assert!(count <= data.len() as u64);
    let read_all = |member: &dyn SnapshotFile| {
        for rows in [0..count, count / 2..count].into_iter().filter(|rows| !rows.is_empty()) {
            let length = (rows.end - rows.start) as usize;
            for &quantity in Quantity::ALL {
                assert!(
                    member
                        .read(quantity, rows.clone())
                        .ok()
                        .is_none_or(|values| values.len() == length * quantity.components())
                );
            }
            assert!(member.read_ids(rows).ok().is_none_or(|ids| ids.len() == length));
        }
    };
    read_all(&*member);
    let mut renamed = InputParams::of("".into());
    let last = member.header().fields.last().cloned();
    renamed.fields.quantities = last
        .iter()
        .flat_map(|name| [Quantity::Velocity, Quantity::Mach].map(|quantity| (quantity, name.clone())))
        .collect();
    renamed.fields.id = last;
    open(&renamed).inspect(|member| read_all(&**member));
    Some(count)
}
