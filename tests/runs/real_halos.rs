//! Samples from the public snapshots and catalogues.

use crate::support::*;
use std::f64::consts::PI;

fn catalogue(name: &str) -> String {
    format!("halos.catalogue={}", public_snapshot(name))
}

/// Over today's critical density, which is given in the snapshot's units.
fn densities(sample: &Summary, critical: f64) -> impl Iterator<Item = f64> {
    let density = move |(mass, radius): (&f64, &f64)| mass / (4.0 / 3.0 * PI * radius.powi(3)) / critical;
    sample.column("mass").iter().zip(sample.column("radius")).map(density)
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_clusters_of_gadget_4_have_the_bits_of_their_own_runs() {
    let job = Job::new();
    let shared = [
        &public_input("g4-clusters/snapdir_003"),
        "filter={mode='fixed',kernel='gaussian',length=0.15}",
        "profiles={}",
    ];
    let sample = Summary::of(
        &job,
        3,
        &[&shared[..], &[&catalogue("g4-clusters/groups_003"), "halos.count=4"]].concat(),
    );
    assert!(sample.log.contains("775 rows") && !sample.log.contains("dense gas"));
    densities(&sample, 27.7537).for_each(|density| assert_close(density, 200.0, 2e-3));
    let [centre, size] = sample.region_of(3);
    assert!(sample.assert_holds(3, &job.run(&[&shared[..], &[&centre, &size]].concat())) > 25);
    // Simulated clusters have from a few to about 30%, of which a filter of 0.2 radii takes a part.
    assert!(
        sample
            .column("turbulent_pressure_fraction")
            .iter()
            .all(|share| (0.003..0.3).contains(share))
    );
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn each_radius_of_opengadget3_encloses_its_density() {
    let job = Job::new();
    let critical = 0.315 + 0.685 * 0.905445f64.powi(3);
    let settings = [
        &public_input("og3-halos/snap_013"),
        &catalogue("og3-halos/groups_013"),
        "halos.min_particles=1e6",
    ];
    for (radius, density) in [
        ("halos.radius=200c", 200.0 * critical),
        ("halos.radius=500c", 500.0 * critical),
        ("halos.radius=200m", 200.0 * 0.315),
    ] {
        let sample = Summary::of(&job, 1, &[&settings[..], &[radius]].concat());
        assert!(
            sample.reasons.len() == 60 && !sample.log.contains("dense gas"),
            "{}",
            sample.log
        );
        assert_close(median(densities(&sample, 2.77537e-8)), density, 1e-3);
    }
    job.refuses(
        &[settings[0], &catalogue("g4-clusters/groups_003"), "output.path=other.h5"],
        "does not belong to the snapshot",
    );
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn ahf_s_largest_halo_lies_in_the_densest_gas_of_its_tipsy_snapshot() {
    let job = Job::new();
    std::fs::copy(public_snapshot("tipsy-zoom/tiny.000640"), job.path("tiny.000640")).unwrap();
    job.write("tiny.param", b"bPeriodic=1\nbComove=1\ndKpcUnit=50000\ndMsolUnit=1.57138e16\ndHubble0=2.894405\ndOmega0=0.3156\ndLambda=0.6844\n");
    let settings = [
        "input.path=tiny.000640",
        &catalogue("catalogues/tiny.000640.z2.964.AHF_halos"),
        "halos.radius=vir",
    ];
    let sample = Summary::of(&job, 1, &settings);
    // The subsample keeps 171 gas particles of millions, and a cube of this size would hold 1.5 if they were even.
    assert!(sample.column("count")[0] > 8.0, "{:?}", sample.column("count"));
    // The file's own column gives 180.24 times the mean density.
    densities(&sample, 1.0).for_each(|density| assert_close(density, 180.24 * 0.3156, 3e-3));
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn a_radius_that_is_worked_out_from_its_mass_equals_rockstar_s_own() {
    let job = Job::on(&Gas {
        box_size: 50.0,
        ..Gas::rounded().placed(|at| at.map(|along| 50.0 * along))
    });
    let text = std::fs::read_to_string(public_snapshot("catalogues/out_14.list")).unwrap();
    job.write("stated.list", text.as_bytes());
    job.write("without.list", text.replace(" Rvir ", " Other ").as_bytes());
    let [stated, without] = ["halos.catalogue=stated.list", "halos.catalogue=without.list"].map(|catalogue| {
        Summary::of(
            &job,
            1,
            &[
                catalogue,
                "halos.radius=vir",
                "input={scale_factor=0.309249,units.length_in_cm=3.085678e24}",
            ],
        )
    });
    assert_eq!(
        (stated.column("radius")[0], stated.column("center")[0]),
        (679.193 * 1e-3, 9.93615)
    );
    // Rockstar's radius is that of all particles, and its mass that of the bound ones.
    assert_close(without.column("radius")[0], stated.column("radius")[0], 2e-3);
}
