//! The peak memory of large runs and long series.

use crate::support::*;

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
#[ignore = "slow: scripts/test --all runs it"]
fn the_dry_run_writes_nothing_and_estimates_within_half_again() {
    let job = Job::new();
    for (kind, count, ranks) in [("cluster", "6e5", 4), ("test1", "5e4", 16)] {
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
        assert!(ratios.iter().all(|ratio| (1.0..1.5).contains(ratio)), "{kind}: {ratios:?}");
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

#[test]
#[ignore = "slow: scripts/test --all runs it"]
fn the_estimate_follows_each_feature() {
    let job = Job::new();
    job.tool(&["mock", "cluster", "-n", "6e4", "-o", "snap.hdf5"]);
    for feature in [
        &["scales.lengths=[300]"][..],
        &["maps.pixels=1024"],
        &["structure_functions={}", "spectra.weight=mass"],
        &["domain.periodic=false", "poisson.boundary=open"],
        &["filter.shocks.method=gas", "assignment.density=conservative", "profiles={}"],
        &[
            "filter={kernel='gaussian',length=300,passes=2,weight='mass'}",
            "output.grid=[velocity_dispersion]",
        ],
        &["filter.mode=multiscale"],
        &["spectra={center=[2e4,2e4,2e4],size=5000,cells=128}"],
    ] {
        let settings = [&["output={existing='overwrite',grid=[]}", "mesh.base_cells=96"], feature].concat();
        let mut dry = job.command(1, 1);
        dry.args(["params.toml", "--dry-run"])
            .args(settings.iter().flat_map(|setting| ["--set", setting]));
        let [dry, real] = [dry.output().unwrap(), job.launch(1, 2, &settings)]
            .map(|output| String::from_utf8(output.stderr).unwrap());
        let ratio = number_after(&dry, "estimated memory:") / number_after(&real, "peak memory:");
        assert!((1.0..1.5).contains(&ratio), "{feature:?}: {ratio}");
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
#[ignore = "slow: scripts/test --all runs it"]
fn a_series_does_not_grow_in_memory() {
    let peaks = peaks_of_a_series("cluster", "3e4", 12, &["mesh.base_cells=32"]);
    assert!(peaks.len() == 12 && peaks[11] < 1.1 * peaks[3], "{peaks:?}");
}

#[test]
#[ignore = "slow: scripts/test --all runs it"]
fn later_snapshots_need_little_more_memory_than_the_first() {
    let peaks = peaks_of_a_series("test4", "1e6", 3, &["output.grid=[]"]);
    assert!(peaks.len() == 3 && peaks[2] < 1.2 * peaks[0], "{peaks:?}");
}

#[test]
#[ignore = "slow: scripts/test --all runs it"]
fn many_pairs_go_in_rounds_of_bounded_memory() {
    let job = Job::new();
    job.write_grid(16, ["vx", "vy", "vz"], |at| [(std::f64::consts::TAU * at[1]).sin(), 0.0, 0.0]);
    let separations: Vec<f64> = (1..=64).map(|step| f64::from(step) / 128.0).collect();
    let result = job.run_on_any(2, &[&format!("structure_functions={{separations={separations:?},pairs=6e5}}")]);
    assert_eq!(result.array("/structure_functions/pairs"), [6e5; 64]);
    assert_close(result.array("/structure_functions/total_s2")[63], 1.0, 0.01);
    // All 39 million points would take 1,300 MB.
    assert!(number_after(&result.log, "peak memory:") < 800.0);
}
