//! What a parallel file system sees of a run, by counts, and what such a machine's limits do to it.

use crate::support::*;
use std::path::PathBuf;

/// The system calls of a whole job on some files, or nothing where processes may not be traced.
fn calls(job: &Job, ranks: usize, files: &[PathBuf], kinds: &str, settings: &[&str]) -> Option<Vec<String>> {
    if !job
        .another_program("strace")
        .args(["-o", "/dev/null", "true"])
        .status()
        .is_ok_and(|status| status.success())
    {
        eprintln!("skipped: strace cannot run here");
        return None;
    }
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
    Some(
        std::fs::read_to_string(job.path("calls"))
            .unwrap()
            .lines()
            .map(Into::into)
            .collect(),
    )
}

fn bytes_read(job: &Job, ranks: usize, name: &str) -> Option<f64> {
    let calls = calls(job, ranks, &[job.path(name)], "read,pread64", &[&format!("input.path={name}")])?;
    Some(
        calls
            .iter()
            .filter_map(|call| call.rsplit_once(" = ")?.1.parse::<f64>().ok())
            .sum(),
    )
}

/// Only what a plain run reads, in chunks of some rows and columns.
fn write_compressed(job: &Job, name: &str, gas: &Gas, [rows, columns]: [usize; 2]) {
    let file = hdf5::File::create(job.path(name)).unwrap();
    set(&file, "Header", "BoxSize", 1.0).unwrap();
    let group = file.create_group("PartType0").unwrap();
    let builder = || group.new_dataset_builder().shuffle().deflate(1).fletcher32();
    for (name, column) in [("Coordinates", &gas.position), ("Velocities", &gas.velocity)] {
        builder()
            .chunk((rows, columns))
            .with_data(ndarray::ArrayView2::from(&column[..]))
            .create(name)
            .unwrap();
    }
    builder().chunk(rows).with_data(&gas.mass).create("Masses").unwrap();
    builder()
        .chunk(rows)
        .with_data(&(0..gas.mass.len()).map(Gas::id).collect::<Vec<_>>())
        .create("ParticleIDs")
        .unwrap();
}

#[test]
fn compressed_chunks_of_any_size_are_read_once_and_right() {
    let gas = Gas::clumpy(110, 300_000, &[]);
    let job = Job::on(&gas);
    let coarse = "mesh={base_cells=8, max_levels=0}";
    let plain = job.run(&[coarse]);
    for (chunk, ranks) in [([1000, 3], 4), ([170_001, 3], 1), ([30_000, 1], 16), ([300_000, 2], 4)] {
        write_compressed(&job, "packed.hdf5", &gas, chunk);
        plain.assert_identical(&job.run_on(3, 2, &[coarse, "input.path=packed.hdf5"]), "chunks");
        let stored = job.path("packed.hdf5").metadata().unwrap().len() as f64;
        bytes_read(&job, ranks, "packed.hdf5")
            .inspect(|read| assert!((0.9..1.2).contains(&(read / stored)), "{chunk:?}: {read} of {stored}"));
    }
    let mut damaged = std::fs::read(job.path("packed.hdf5")).unwrap();
    damaged[100_000] ^= 1;
    job.write("packed.hdf5", &damaged);
    job.refuses(&["input.path=packed.hdf5", "output.path=none.h5"], "cannot read the HDF5 file");
}

#[test]
fn opens_grow_as_files_plus_ranks_and_no_rank_scans_a_whole_dump() {
    let gas = Gas::clumpy(111, 320_000, &[]);
    let job = Job::new();
    let files: Vec<PathBuf> = (0..16).map(|n| job.path(&format!("set.{n}.hdf5"))).collect();
    files
        .iter()
        .zip(0..)
        .for_each(|(file, n)| gas.write_member(file, 20_000 * n..20_000 * (n + 1), 16));
    let input = format!("input.path={}", files[0].display());
    let Some(opens) = calls(&job, 8, &files, "openat", &[&input]) else { return };
    // HDF5 and the program each open a file.
    assert!(
        (16..=3 * (16 + 8)).contains(&opens.iter().filter(|call| call.contains("openat(")).count()),
        "{opens:?}"
    );

    job.write("dump", &phantom(&gas, false));
    let [alone, shared] = [1, 8].map(|ranks| bytes_read(&job, ranks, "dump").unwrap());
    assert!(
        shared < 1.1 * alone && alone < 1.1 * job.path("dump").metadata().unwrap().len() as f64,
        "{alone} {shared}"
    );
}

#[test]
fn the_result_is_synced_before_it_gets_its_name() {
    let job = Job::on(&Gas::rounded());
    let Some(calls) = calls(&job, 2, &[], "fsync,rename,renameat,renameat2", &[]) else {
        return;
    };
    let renamed = calls.iter().position(|call| call.contains("\"result.h5\"")).unwrap();
    assert!(
        calls[..renamed].iter().filter(|call| call.contains("fsync(")).count() >= 2,
        "{calls:?}"
    );
}

#[test]
fn colons_hints_and_locked_inputs_are_no_obstacle() {
    let job = Job::on(&Gas::rounded());
    std::fs::create_dir(job.path("run:1")).unwrap();
    let input = std::fs::File::open(job.path("snap.hdf5")).unwrap();
    input.lock().unwrap();
    for (component, output) in [("^ompio", "run:1/z:0.h5"), ("^ompio", "z:0.h5"), ("", "run:1/z:1.h5")] {
        let settings = [
            &format!("output.path={output}"),
            "output.hints=['striping_factor=2', 'romio_ds_write=disable']",
        ];
        let mut command = job.command(2, 1);
        command
            .env("OMPI_MCA_io", component)
            .arg("params.toml")
            .args(settings.iter().flat_map(|setting| ["--set", setting]));
        let outcome = command.output().unwrap();
        assert!(
            outcome.status.success() && job.path(output).is_file(),
            "{}",
            String::from_utf8_lossy(&outcome.stderr)
        );
    }
    job.refuses(&["output.hints=['striping_factor']"], "key=value");
}

#[test]
fn tools_need_no_mpi_in_an_interactive_slurm_shell() {
    let job = Job::on(&Gas::rounded());
    for arguments in [
        &["inspect", "snap.hdf5"][..],
        &["init", "snap.hdf5"],
        &["params.toml", "--dry-run"],
    ] {
        // The last of these would make Open MPI's start fail.
        let shell = [
            ("SLURM_STEP_ID", "0"),
            ("SLURM_STEP_NUM_TASKS", "4"),
            ("SLURM_PTY_PORT", "1"),
            ("PMIX_RANK", "0"),
            ("OMPI_MCA_pml", "absent"),
        ];
        assert!(job.command(1, 1).envs(shell).args(arguments).output().unwrap().status.success());
    }
}

#[test]
fn a_job_that_is_far_too_small_is_refused_before_or_while_reading() {
    let job = Job::new();
    let file = hdf5::File::create(job.path("snap.hdf5")).unwrap();
    set(&file, "Header", "BoxSize", 1.0).unwrap();
    // Chunks that were never written hold the fill value, so the file is tiny.
    for name in ["PartType0/Coordinates", "PartType0/Velocities"] {
        let dataset = file
            .new_dataset::<f32>()
            .chunk((1000, 3))
            .fill_value(0.5f32)
            .shape((60_000_000, 3))
            .create(name)
            .unwrap();
        dataset.write_slice(&[0.1f32, 0.2, 0.3], (0, ..)).unwrap();
    }
    drop(file);
    for (setting, cause) in [
        ("mesh.max_levels=0", "a run with 60000000 particles needs"),
        ("domain={min=[0,0,0],max=[1,1,1]}", "a rank has read more than"),
    ] {
        let mut command = job.another_program("bash");
        command.args([
            "-c",
            "ulimit -v 1500000; exec \"$@\"",
            "-",
            env!("CARGO_BIN_EXE_vortexp-mpi"),
            "params.toml",
            "--set",
            setting,
        ]);
        let output = command.env("RAYON_NUM_THREADS", "2").output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && log.contains(cause), "{log}");
        assert_eq!(job.files(), ["mpi", "params.toml", "snap.hdf5"]);
    }
}
