//! A job on several hosts, which are network namespaces of the test's own.

use crate::support::*;

#[test]
#[ignore = "needs Open MPI, and the right to make network namespaces"]
fn four_hosts_give_the_same_bits_and_the_loss_of_one_ends_the_job() {
    let mut job = Job::on(&Gas::standard());
    job.environment.push(("RUST_LOG", "debug"));
    let says = |program: &str, arguments: &[&str]| {
        let output = job
            .another_program(program)
            .args(arguments)
            .output()
            .ok()
            .filter(|output| output.status.success());
        output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
    };
    let on_hosts = |mode: &str, settings: &[&str]| {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/runs/support/hosts.sh");
        let mut arguments = vec![
            "120",
            "unshare",
            "--net",
            "--mount",
            script,
            mode,
            env!("CARGO_BIN_EXE_vortexp-mpi"),
            "params.toml",
        ];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        says("timeout", &arguments).unwrap_or_else(|| panic!("{:?}", std::fs::read_to_string(job.path("log"))))
    };
    let settings = ["filter.mode=multiscale", "spectra={}", "profiles={}"];
    on_hosts("run", &settings);
    assert!(
        std::fs::read_to_string(job.path("log"))
            .unwrap()
            .contains("4 rank(s) write behind")
    );
    job.run(&settings)
        .assert_identical(&ResultFile::read(&job.path("result.h5"), String::new()), "four hosts");

    let seconds = on_hosts(
        "kill",
        &["mesh.base_cells=200", "assignment.neighbours=2000", "output.path=lost.h5"],
    );
    assert!(seconds.trim().parse::<u32>().unwrap() < 30 && !job.path("lost.h5").exists());
}
