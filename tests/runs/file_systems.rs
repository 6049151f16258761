//! Compressed and locked files, and what a cluster's limits do to a run.

use crate::support::*;

#[test]
fn compressed_chunks_of_any_size_are_read_right() {
    let gas = Gas::clumpy(110, 300_000, &[]);
    let job = Job::on(&gas);
    let coarse = "mesh={base_cells=8, max_levels=0}";
    let plain = job.run(&[coarse]);
    for chunk in [[1000, 3], [170_001, 3], [30_000, 1], [300_000, 2]] {
        gas.write_compressed(&job.path("packed.hdf5"), chunk);
        plain.assert_identical(&job.run_on(3, 2, &[coarse, "input.path=packed.hdf5"]), "chunks");
    }
    let mut damaged = std::fs::read(job.path("packed.hdf5")).unwrap();
    damaged[100_000] ^= 1;
    job.write("packed.hdf5", &damaged);
    job.refuses(&["input.path=packed.hdf5", "output.path=none.h5"], "cannot read the HDF5 file");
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
