//! What a user of a cluster relies on: job scripts, ready parameter files, `init` and the dry run.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;

fn in_project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn number_after(log: &str, words: &str) -> f64 {
    log.split_once(words)
        .unwrap_or_else(|| panic!("{log}"))
        .1
        .split_whitespace()
        .next()
        .unwrap()
        .parse()
        .unwrap()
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
    job.tool(&["mock", "test1", "-n", "2e4", "-o", "test.hdf5"]);
    let files: Vec<_> = std::fs::read_dir(in_project("params"))
        .unwrap()
        .map(|entry| entry.unwrap())
        .collect();
    assert_eq!(files.len(), 10);
    for file in files {
        job.write("params.toml", &std::fs::read(file.path()).unwrap());
        let input = if file.file_name().to_string_lossy().starts_with("test") {
            "input.path=test.hdf5"
        } else {
            "input.path=cluster.hdf5"
        };
        assert!(job.run(&[input]).array("/run/closure_rms")[0] < 0.5, "{file:?}");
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
fn the_dry_run_writes_nothing_and_estimates_within_half_again() {
    let job = Job::new();
    for (kind, count, ranks) in [("test4", "1.5e6", 1), ("cluster", "1.5e6", 4), ("test1", "1e5", 32)] {
        job.tool(&["mock", kind, "-n", count, "-o", "snap.hdf5"]);
        let before = job.files();
        let dry = job
            .command(1, 1)
            .args(["params.toml", "--dry-run", "--ranks", &ranks.to_string()])
            .output()
            .unwrap();
        assert!(dry.status.success() && job.files() == before);
        let [dry, real] = [dry, job.launch(ranks, 1, &[])].map(|output| String::from_utf8(output.stderr).unwrap());
        let written = std::fs::metadata(job.path("result.h5")).unwrap().len() as f64 / 1e6;
        let ratios = [
            number_after(&dry, "estimated memory:") / number_after(&real, "peak memory:"),
            number_after(&dry, "output size:") / written,
        ];
        assert!(largest(ratios.map(f64::ln)) < 1.5f64.ln(), "{kind}: {ratios:?}");
        assert_eq!(
            job.command(1, 1)
                .args(["params.toml", "--dry-run"])
                .output()
                .unwrap()
                .status
                .code(),
            Some(2)
        );
        std::fs::remove_file(job.path("result.h5")).unwrap();
    }
}

/// The peak memory after each of `length` runs of one mock, as a series on two ranks.
fn peaks_of_a_series(kind: &str, count: &str, length: usize, settings: &[&str]) -> Vec<f64> {
    let job = Job::new();
    job.tool(&["mock", kind, "-n", count, "-o", "snap.hdf5"]);
    for number in 1..=length {
        std::fs::hard_link(job.path("snap.hdf5"), job.path(&format!("snap_{number}.hdf5"))).unwrap();
    }
    let input = format!("input={{path='snap_{{n}}.hdf5',snapshots={{first=1,last={length}}}}}");
    let output = job.launch(2, 1, &[&[&input[..], "output.path={n}.h5"], settings].concat());
    let log = String::from_utf8(output.stderr).unwrap();
    log.lines()
        .filter(|line| line.contains("peak memory"))
        .map(|line| number_after(line, "peak memory:"))
        .collect()
}

#[test]
fn a_series_does_not_grow_in_memory() {
    let peaks = peaks_of_a_series("cluster", "1e5", 12, &[]);
    assert!(peaks.len() == 12 && peaks[11] < 1.1 * peaks[3], "{peaks:?}");
}

#[test]
fn later_snapshots_need_little_more_memory_than_the_first() {
    let peaks = peaks_of_a_series("test4", "2e6", 4, &["output.grid=[]"]);
    assert!(peaks.len() == 4 && peaks[3] < 1.2 * peaks[0], "{peaks:?}");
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
        "output.legacy_dir=old",
        "output.path=nowhere/result.h5",
        "input.fields.mach=Absent",
    ] {
        let arguments = [
            "params.toml",
            "--dry-run",
            "--set",
            "domain={min=[0,0,0],max=[1,1,0.5]}",
            "--set",
            setting,
        ];
        assert_eq!(
            job.command(1, 1).args(arguments).output().unwrap().status.code(),
            Some(2),
            "{setting}"
        );
    }
}
