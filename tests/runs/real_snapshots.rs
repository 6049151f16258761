//! Public snapshots, from the folder that `VORTEXP_TEST_DATA` names.

use crate::support::*;
use std::io::Write;

fn snapshot(name: &str) -> Option<String> {
    let folder = std::env::var("VORTEXP_TEST_DATA").ok().filter(|folder| !folder.is_empty());
    if folder.is_none() {
        // The test harness would swallow `eprintln!`.
        writeln!(std::io::stderr(), "skipped {name}: VORTEXP_TEST_DATA is not set").ok();
    }
    Some(std::path::absolute(folder?).unwrap().join(name).display().to_string())
}

#[test]
fn cosmological_boxes_run_from_two_keys() {
    for (name, count, rms) in
        [("og3-cosmo/winds_snap_013", 30_362, 64.75868), ("g4-lcdm/snapshot_004.hdf5", 32_768, 305.9433)]
    {
        let Some(path) = snapshot(name) else { continue };
        let (job, input) = (Job::new(), format!("input.path={path}"));
        let summary = job.inspect(&path);
        assert_eq!(summary["gas_count"], count);
        assert!((summary["velocity_rms"].as_f64().unwrap() / rms - 1.0).abs() < 1e-6);
        let result = job.run_on(4, 1, &[&input]);
        assert_eq!(result.on_particles("velocity").len(), count);
        assert!(result.levels() > 2 && result.array("/run/closure_rms")[0] < 0.05);
        let mass: f64 = result.leaves().iter().map(|cell| result.scalar("density", cell) * cell.side.powi(3)).sum();
        // The paper's top hat puts extra mass around halos that have few particles.
        assert!((1.0..1.35).contains(&(mass / summary["total_mass"].as_f64().unwrap())), "{name}: {mass}");
        result.assert_identical(&job.run(&[&input]), name);
    }
}
