//! What a parallel file system sees of a run, by counts of system calls.

use crate::support::*;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// The system calls of a whole job on some files.
fn calls(job: &Job, ranks: usize, files: &[PathBuf], kinds: &str, settings: &[&str]) -> Vec<String> {
    let mut command = job.another_program("strace");
    command.args(["-f", "--seccomp-bpf", "-o", "calls", "-e", &format!("trace={kinds}")]);
    files.iter().for_each(|file| {
        command.arg("-P").arg(file);
    });
    command.args([
        "mpirun",
        "-n",
        &ranks.to_string(),
        env!("CARGO_BIN_EXE_vortexp-mpi"),
        "params.toml",
    ]);
    let quick = ["mesh={base_cells=8, max_levels=0}", "output.existing=overwrite"];
    let output = command
        .args(quick.iter().chain(settings).flat_map(|setting| ["--set", setting]))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read_to_string(job.path("calls"))
        .unwrap()
        .lines()
        .map(Into::into)
        .collect()
}

fn bytes_read(job: &Job, ranks: usize, name: &str) -> f64 {
    let calls = calls(job, ranks, &[job.path(name)], "read,pread64", &[&format!("input.path={name}")]);
    calls
        .iter()
        .filter_map(|call| call.rsplit_once(" = ")?.1.parse::<f64>().ok())
        .sum()
}

#[test]
#[ignore = "needs strace, and the right to trace processes"]
fn opens_grow_as_files_plus_ranks_and_no_rank_scans_a_whole_dump() {
    let gas = Gas::clumpy(111, 320_000, &[]);
    let job = Job::new();
    let files: Vec<PathBuf> = (0..16).map(|n| job.path(&format!("set.{n}.hdf5"))).collect();
    files
        .iter()
        .zip(0..)
        .for_each(|(file, n)| gas.write_member(file, 20_000 * n..20_000 * (n + 1), 16));
    let input = format!("input.path={}", files[0].display());
    let opens = calls(&job, 8, &files, "openat", &[&input]);
    // HDF5 and the program each open a file.
    assert!(
        (16..=3 * (16 + 8)).contains(&opens.iter().filter(|call| call.contains("openat(")).count()),
        "{opens:?}"
    );

    job.write("dump", &phantom(&gas, false));
    let [alone, shared] = [1, 8].map(|ranks| bytes_read(&job, ranks, "dump"));
    assert!(
        shared < 1.1 * alone && alone < 1.1 * job.path("dump").metadata().unwrap().len() as f64,
        "{alone} {shared}"
    );
}

#[test]
#[ignore = "needs strace, and the right to trace processes"]
fn the_result_is_synced_before_it_gets_its_name() {
    let job = Job::on(&Gas::rounded());
    let calls = calls(&job, 2, &[], "fsync,rename,renameat,renameat2", &[]);
    let renamed = calls.iter().position(|call| call.contains("\"result.h5\"")).unwrap();
    assert!(
        calls[..renamed].iter().filter(|call| call.contains("fsync(")).count() >= 2,
        "{calls:?}"
    );
}

#[test]
#[ignore = "needs strace, and the right to trace processes"]
fn one_rank_of_a_node_writes_behind() {
    let calls = calls(&Job::on(&Gas::rounded()), 3, &[], "sync_file_range", &[]);
    let writing = calls.iter().filter(|call| call.contains("sync_file_range("));
    let threads: BTreeSet<_> = writing.map(|call| call.split_whitespace().next()).collect();
    assert_eq!(threads.len(), 1, "{calls:?}");
}

#[test]
#[ignore = "needs strace, and the right to trace processes"]
fn compressed_chunks_of_any_size_are_read_once() {
    let gas = Gas::clumpy(110, 300_000, &[]);
    let job = Job::new();
    for (chunk, ranks) in [([1000, 3], 4), ([170_001, 3], 1), ([30_000, 1], 16), ([300_000, 2], 4)] {
        gas.write_compressed(&job.path("packed.hdf5"), chunk);
        let stored = job.path("packed.hdf5").metadata().unwrap().len() as f64;
        let read = bytes_read(&job, ranks, "packed.hdf5");
        assert!((0.9..1.2).contains(&(read / stored)), "{chunk:?}: {read} of {stored}");
    }
}
