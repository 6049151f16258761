//! What a user of a cluster relies on: job scripts, ready parameter files, `init` and the dry run.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;

fn in_project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_bodies_of_the_job_scripts_run() {
    let job = Job::on(&Gas::clumpy(50, 3000, &[]));
    std::fs::copy(job.path("snap.hdf5"), job.path("snap_7.hdf5")).unwrap();
    job.write("series.toml", b"input.path = 'snap_{n}.hdf5'\noutput.path = 'result_{n:03}.h5'");
    job.write("nodes", b"localhost\nlocalhost\n");
    // The launchers' own options need a scheduler, so stand-ins drop them and start two ranks.
    let launcher =
        "#!/bin/bash\nwhile [[ $1 != */vortexp-mpi ]]; do shift; done\nPATH=${PATH#*:} exec mpirun -n 2 \"$@\"\n";
    std::fs::create_dir(job.path("bin")).unwrap();
    for name in ["bin/srun", "bin/mpirun"] {
        job.write(name, launcher.as_bytes());
        std::fs::set_permissions(job.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    for (script, params, result) in [
        ("slurm-one-node", "params", "result"),
        ("slurm-64-ranks", "params", "result"),
        ("slurm-array", "series", "result_007"),
        ("pbs", "params", "result"),
    ] {
        let mut command = job.another_program("bash");
        command
            .args([in_project(&format!("jobs/{script}.sh")), format!("{params}.toml")])
            .env("VORTEXP", env!("CARGO_BIN_EXE_vortexp-mpi"));
        command.env(
            "PATH",
            format!("{}:{}", job.path("bin").display(), std::env::var("PATH").unwrap()),
        );
        command.envs([
            ("SLURM_CPUS_PER_TASK", "3"),
            ("SLURM_ARRAY_TASK_ID", "7"),
            ("OMP_NUM_THREADS", "3"),
            ("PBS_O_WORKDIR", "."),
            ("PBS_NODEFILE", "nodes"),
        ]);
        let log = String::from_utf8(command.output().unwrap().stderr).unwrap();
        assert!(log.contains("2 rank(s) with 3 thread(s)"), "{script}: {log}");
        std::fs::remove_file(job.path(&format!("{result}.h5"))).unwrap();
    }
}

#[test]
fn the_ready_parameter_files_run() {
    let job = Job::new();
    job.tool(&["mock", "cluster", "-n", "2e4", "-o", "cluster.hdf5"]);
    job.tool(&["mock", "test3", "-n", "2e4", "-o", "test.hdf5"]);
    let files: Vec<_> = std::fs::read_dir(in_project("params"))
        .unwrap()
        .map(|entry| entry.unwrap())
        .collect();
    assert_eq!(files.len(), 11);
    for file in files {
        job.write("params.toml", &std::fs::read(file.path()).unwrap());
        if file.file_name() == "halo-sample.toml" {
            job.write("halos.txt", b"20000 20000 20000 1500");
            let sample = Summary::of(
                &job,
                1,
                &["input.path=cluster.hdf5", "halos.catalogue=halos.txt", "output.path=result.h5"],
            );
            assert_eq!(sample.column("converged"), [1.0]);
            continue;
        }
        let input = if file.file_name().to_string_lossy().starts_with("test") {
            "input.path=test.hdf5"
        } else {
            "input.path=cluster.hdf5"
        };
        let result = job.run(&[input]);
        assert!(
            !result.log.contains("parts miss") && result.figure("converged") == 1.0,
            "{file:?}: {}",
            result.log
        );
    }
}

#[test]
fn init_prints_parameters_that_run() {
    for (gas, has_spectra) in [
        (Gas::standard(), true),
        (
            Gas {
                mach: Vec::new(),
                ..Gas::clumpy(51, 0, &[(40, [0.5; 3], 0.01)])
            },
            false,
        ),
    ] {
        let job = Job::on(&gas);
        job.write("params.toml", job.tool(&["init", "snap.hdf5"]).as_bytes());
        assert_eq!(
            job.run(&["filter.mode=multiscale"]).arrays.contains_key("/spectra/k"),
            has_spectra
        );
    }
}

#[test]
fn copies_started_by_a_foreign_launcher_warn() {
    let job = Job::on(&Gas::clumpy(52, 3000, &[]));
    let output = job
        .command(1, 1)
        .arg("params.toml")
        .env("MPI_LOCALNRANKS", "4")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("WARNING: the launcher started 4 processes"));
}

#[test]
fn only_cores_that_the_job_owns_count_as_idle() {
    let job = Job::on(&Gas::clumpy(54, 3000, &[]));
    let warns = |allotted: &str| {
        let mut command = job.command(1, 1);
        command
            .args(["params.toml", "--set", "output.existing=overwrite"])
            .env("SLURM_CPUS_ON_NODE", allotted);
        String::from_utf8_lossy(&command.output().unwrap().stderr).contains("WARNING: only 1 of the 2 cores")
    };
    assert!(!warns("1"));
    assert!(warns("2") || std::thread::available_parallelism().unwrap().get() == 1);
}

#[test]
fn the_dry_run_refuses_what_the_run_would() {
    let job = Job::on(&Gas::clumpy(53, 3000, &[]));
    for setting in [
        "spectra={center=[5,5,5],size=0.2}",
        "profiles.center=[5,5,5]",
        "profiles={center=[5,5,5],max=1}",
        "region={center=[5,5,5],size=0.1}",
        "region={center=[0.5,0.5,0.2],size=1e-4}",
        "output.legacy_dir=old",
        "output.path=nowhere/result.h5",
        "input.fields.mach=Absent",
    ] {
        let [dry, real] = [&["--dry-run"][..], &[]].map(|flag| {
            let settings = ["--set", "domain={min=[0,0,0],max=[1,1,0.5]}", "--set", setting];
            let output = job.command(1, 1).arg("params.toml").args(flag).args(settings).output().unwrap();
            let log = String::from_utf8(output.stderr).unwrap();
            (
                output.status.code(),
                log.split_once("error: ").map(|(_, cause)| cause.to_owned()),
            )
        });
        assert_eq!(dry, real);
        assert_eq!(dry.0, Some(2), "{setting}");
    }
}

#[test]
fn the_dry_run_of_a_huge_snapshot_reads_its_headers_alone() {
    let job = Job::new();
    let file = hdf5::File::create(job.path("snap.hdf5")).unwrap();
    set(&file, "Header", "BoxSize", 1.0).unwrap();
    // Chunks that were never written hold the fill value, so the file is tiny. Reading it would find no volume.
    for name in ["PartType0/Coordinates", "PartType0/Velocities"] {
        let builder = file.new_dataset::<f32>().chunk((1 << 20, 3)).fill_value(0.5f32);
        builder.shape((1 << 30, 3)).create(name).unwrap();
    }
    drop(file);
    let dry = |settings: &[&str]| {
        let mut command = job.command(1, 1);
        command.args(["params.toml", "--dry-run", "--ranks", "64"]);
        String::from_utf8(
            command
                .args(settings.iter().flat_map(|setting| ["--set", setting]))
                .output()
                .unwrap()
                .stderr,
        )
        .unwrap()
    };
    let log = dry(&["region.size=0.1", "spectra={}"]);
    assert!(
        log.contains("thinned surroundings hold 10%") && log.contains("estimated memory"),
        "{log}"
    );
    let log = dry(&["domain={min=[0,0,0],max=[1,1,0.5]}", "region={center=[0.5,0.5,0.8],size=0.1}"]);
    assert!(log.contains("lies outside the domain"), "{log}");
    assert!(dry(&["output.legacy_dir=old"]).contains("a record holds at most"));
    let log = dry(&[
        "domain={min=[0,0,0],max=[1,1,1]}",
        "region.size=0.1",
        "profiles.center=[0.1,0.1,0.1]",
    ]);
    assert!(log.contains("estimated memory"), "{log}");
}

#[test]
fn init_plans_for_the_gas_that_it_selects() {
    let job = Job::on(&Gas::clumpy(55, 6000, &[(3000, [0.5; 3], 0.02)]));
    job.edit(|file| add_column(file, "DelayTime", (0..9000).map(|row| f64::from(row < 6000))));
    let suggested = job.tool(&["init", "snap.hdf5"]);
    assert!(
        suggested.contains("and is not periodic") && suggested.contains("boundary = \"open\""),
        "{suggested}"
    );
}

#[test]
fn the_dry_run_estimates_a_mesh_that_it_could_not_build() {
    let job = Job::on(&Gas::rounded());
    let output = job
        .command(1, 1)
        .args(["params.toml", "--dry-run", "--set", "mesh.base_cells=16384"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("estimated memory"));
}
