//! Feeds any bytes to the readers of Gadget, Phantom and Tipsy files, and of catalogues.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    vortexp_mpi::read_binary(data);
});
