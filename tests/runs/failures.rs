//! Bad input gets one message and status 2, and harms nothing.

use crate::support::*;

fn small_gas() -> Gas {
    Gas::clumpy(10, 3000, &[])
}

#[test]
fn bad_parameters() {
    let job = Job::on(&small_gas());
    job.refuses(&["mesh.base_cell=8"], "mesh.base_cell is an unknown key");
    job.refuses(&["domain.size=0.001", "domain.center=[0.5,0.5,0.5]"], "is empty");
    job.refuses(&["assignment.neighbours=3001"], "only 3000 particles");
    job.refuses(&["mesh.base_cells=1024", "mesh.max_levels=21"], "beyond the limit of 20");
    job.refuses(
        &[
            "domain.min=[0,0,0]",
            "domain.max=[1,1,0.75]",
            "domain.periodic=true",
            "mesh.base_cells=17",
        ],
        "mesh.base_cells = 16 would do",
    );
    std::fs::remove_file(job.path("params.toml")).unwrap();
    job.refuses(&[], "params.toml: cannot read");
}

#[test]
fn missing_and_truncated_snapshots() {
    let job = Job::on(&small_gas());
    job.refuses(&["input.path=absent"], "absent: the snapshot does not exist");
    job.refuses(&["input.path=params.toml"], "not a snapshot");
    job.refuses(&["input.format=gadget"], "the file's format is \"hdf5\"");
    for whole in [
        Binary::default().file(&small_gas(), 0..3000, 1),
        std::fs::read(job.path("snap.hdf5")).unwrap(),
    ] {
        job.write("cut", &whole[..whole.len() * 2 / 3]);
        job.refuses(&["input.path=cut"], "truncated");
    }
}

#[test]
fn a_value_that_only_one_rank_sees() {
    let mut gas = small_gas();
    gas.velocity[1100][1] = f64::NAN;
    Job::on(&gas).refuses(&[], "snap.hdf5: gas particle 1100 (ID 4300) has the velocity NaN");
}

#[test]
fn an_absent_field_lists_those_present() {
    let job = Job::on(&Gas { density: Vec::new(), ..small_gas() });
    job.refuses(
        &["assignment.weight=volume"],
        "no gas density, which assignment.weight = \"volume\" needs; the fields present are Art",
    );
    job.run(&[]);
}

#[test]
fn existing_files_are_replaced_only_on_request() {
    let job = Job::on(&small_gas());
    job.write("result.h5", b"earlier");
    job.refuses(&[], "exists already");
    job.refuses(
        &["output.existing=overwrite", "domain.center=[9,9,9]", "domain.size=2"],
        "is empty",
    );
    job.refuses(
        &["output.existing=overwrite", "output.path=./snap.hdf5"],
        "would replace an input file",
    );
    job.refuses(&["output.path=nowhere/result.h5"], "folder nowhere does not exist");
    assert!(job.launch(2, 1, &["output.existing=skip"]).status.success());
    assert_eq!(std::fs::read(job.path("result.h5")).unwrap(), b"earlier");
    assert!(job.launch(2, 1, &["output.existing=overwrite"]).status.success());
    assert_eq!(
        ResultFile::read(&job.path("result.h5"), String::new()).array("/run/format_version"),
        [1.0]
    );
    assert_eq!(job.files(), ["mpi", "params.toml", "result.h5", "snap.hdf5"]);
}

#[test]
fn a_mesh_that_cannot_fit_in_memory() {
    Job::on(&small_gas()).refuses(&["mesh.base_cells=16384"], "GB of memory for each of 3 rank(s)");
}

#[test]
fn a_disk_without_room_for_the_result() {
    // A limit on the size of files stands in for the disk; MPI's own files stay below it.
    let job = Job::on(&small_gas());
    job.write("result.h5", b"earlier");
    let launch = job.command(2, 1);
    let mut limited = job.another_program("prlimit");
    limited
        .arg("--fsize=40000000")
        .arg(launch.get_program())
        .args(launch.get_args());
    let output = limited
        .args([
            "params.toml",
            "--set",
            "output.existing=overwrite",
            "--set",
            "mesh.base_cells=128",
        ])
        .output()
        .unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (
            output.status.code(),
            log.matches("error: result.h5: cannot write a result of").count()
        ),
        (Some(1), 1),
        "{log}"
    );
    assert_eq!(job.files(), ["mpi", "params.toml", "result.h5", "snap.hdf5"]);
    assert_eq!(std::fs::read(job.path("result.h5")).unwrap(), b"earlier");
}

/// The processes of the program among the descendants of a process.
fn ranks_under(process: u32) -> Vec<u32> {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap().flatten();
    let children: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    let is_rank = std::fs::read_to_string(format!("/proc/{process}/comm")).unwrap() == "vortexp-mpi\n";
    children
        .split_whitespace()
        .flat_map(|child| ranks_under(child.parse().unwrap()))
        .chain(is_rank.then_some(process))
        .collect()
}

#[test]
fn a_signal_to_one_rank_ends_the_job_and_leaves_no_file() {
    use std::io::{BufRead, BufReader};
    // A rank opens the other members of a set by itself.
    let (job, gas) = (Job::new(), small_gas());
    gas.write_member(&job.path("snap.0.hdf5"), 0..100, 2);
    gas.write_member(&job.path("snap.1.hdf5"), 100..gas.position.len(), 2);
    for (ranks, signal) in [
        (1, rustix::process::Signal::TERM),
        (3, rustix::process::Signal::TERM),
        (1, rustix::process::Signal::HUP),
        (3, rustix::process::Signal::USR2),
        (3, rustix::process::Signal::KILL),
    ] {
        let slow = [
            "params.toml",
            "--set",
            "input.path=snap",
            "--set",
            "mesh.base_cells=200",
            "--set",
            "assignment.neighbours=2000",
        ];
        let mut child = job
            .command(ranks, 1)
            .args(slow)
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains("level 0:")));
        let victim = rustix::process::Pid::from_raw(*ranks_under(child.id()).last().unwrap() as i32).unwrap();
        rustix::process::kill_process(victim, signal).unwrap();
        let messages = lines.filter(|line| line.starts_with("error: ")).count();
        let status = child.wait().unwrap().code();
        assert!(if signal != rustix::process::Signal::KILL {
            // MPICH's launcher reports the SIGKILL with which it ends the other ranks.
            messages == 1 && (status == Some(1) || ranks > 1 && status == Some(9))
        } else {
            ![Some(0), Some(124)].contains(&status)
        });
        job.files().iter().for_each(|name| {
            assert!(name != "result.h5" && (signal == rustix::process::Signal::KILL || !name.contains("partial")))
        });
    }
}
