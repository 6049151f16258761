//! A sample of halos.

use crate::support::*;

/// Two overlap, one crosses two faces, and one lies where there is no halo.
const CATALOGUE: &str = "x,y,z,radius\n0.58,0.45,0.6,0.03\n0.3,0.8,0.1,0.01\n0.5,0.4,0.6,0.05\n0.01,0.98,0.3,0.04\n";
const SAMPLE: &str = "halos.catalogue=halos.csv";

fn job_with(uniform: usize) -> Job {
    let job = Job::on(&Gas::clumpy(
        5,
        uniform,
        &[
            (6000, [0.5, 0.4, 0.6], 0.03),
            (2000, [0.58, 0.45, 0.6], 0.015),
            (4000, [0.01, 0.98, 0.3], 0.02),
        ],
    ));
    job.write("halos.csv", CATALOGUE.as_bytes());
    job
}

/// The same, with few cells.
fn quick<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    [&[SAMPLE, "mesh.base_cells=8", "mesh.max_levels=1"], settings].concat()
}

#[test]
fn each_halo_has_the_bits_of_its_own_run_on_any_ranks_and_in_batches() {
    let job = job_with(150_000);
    let shared = [
        "assignment.weight=volume",
        "filter.kernel=gaussian",
        "filter.mode=fixed",
        "input.select=Masses>0.55",
        "spectra.weight=mass",
        "structure_functions.pairs=5000",
        "maps={pixels=20,direction=[1,2,3]}",
    ];
    let in_radii = [
        &shared[..],
        &[
            SAMPLE,
            "filter.length=0.4 R",
            "profiles.min=0.1R",
            "halos.results=halo_{halo:02}.h5",
        ],
    ]
    .concat();
    let sample = Summary::of(&job, 1, &in_radii);
    assert_eq!(sample.column("row"), [2.0, 3.0, 0.0, 1.0]);
    assert_eq!(sample.column("status"), [0.0, 0.0, 0.0, 1.0]);
    assert!(sample.reasons[3].contains("fewer than halos.min_particles = 580") && !sample.log.contains("dense gas"));
    assert!(sample.row("profiles/rms_total", 3).iter().all(|value| value.is_nan()));
    assert!(sample.row("maps/weight", 3).iter().all(|value| value.is_nan()));

    sample.assert_identical(&Summary::of(&job, 5, &in_radii));
    for (place, row) in [2, 3, 0].into_iter().enumerate() {
        let radius = sample.column("radius")[place];
        let lengths = [
            format!("filter.length={}", 0.4 * radius),
            format!("profiles.min={}", 0.1 * radius),
        ];
        let settings = [sample.region_of(place), lengths].concat();
        let mut own = job.run(&settings.iter().map(String::as_str).chain(shared).collect::<Vec<_>>());
        let mut whole = ResultFile::read(&job.path(&format!("halo_0{row}.h5")), String::new());
        assert!(sample.assert_holds(place, &whole) > 100);
        // A halo's maps are in the frame of the gas within its radius.
        assert!(
            largest((0..3).map(|a| whole.array("/maps/rest_velocity")[a] - whole.array("/run/gas_velocity")[a])) < 1e-9
        );
        let in_its_frame = ["rest_velocity", "velocity", "velocity_bulk", "dispersion", "dispersion_bulk"]
            .map(|name| format!("/maps/{name}"));
        let is_a_halo_s = |name: &String| {
            name.starts_with("/run/gas_")
                || ["/run/rms_turbulent", "/run/radius", "/run/kernel_length"].contains(&&name[..])
        };
        for result in [&mut own, &mut whole] {
            result
                .arrays
                .retain(|name, _| !is_a_halo_s(name) && !in_its_frame.contains(name));
        }
        own.assert_identical(&whole, "a halo's whole result");
        assert_eq!(whole.parameters["region"], own.parameters["region"]);
    }
    let in_batches = Summary::of(
        &job,
        2,
        &[&in_radii[..in_radii.len() - 1], &["halos.batch_particles=1e4"]].concat(),
    );
    assert!(in_batches.log.contains("for halos 4 to 4 of 4"), "{}", in_batches.log);
    sample.assert_identical(&in_batches);
}

#[test]
fn skipping_a_result_of_other_parameters_warns_and_names_them() {
    let job = job_with(3000);
    for kind in [
        quick(&["output.path=sample.h5"]),
        vec!["mesh.base_cells=8", "mesh.max_levels=1"],
    ] {
        let log = |changes: &[&str]| {
            let output = job.launch(2, 1, &[&kind[..], &["profiles={}"], changes].concat());
            assert!(output.status.success());
            String::from_utf8_lossy(&output.stderr).into_owned()
        };
        log(&["spectra={}"]);
        let same = log(&["output.existing=skip", "spectra={}"]);
        assert!(same.contains("skipped") && !same.contains("other settings"), "{same}");
        let other = log(&["output.existing=skip", "mesh.max_levels=2", "maps={}"]);
        let warning = "is skipped, but it was made with other settings of maps, mesh.max_levels, spectra;";
        assert_eq!(other.matches(warning).count(), 1, "{other}");
    }
}

#[test]
fn the_gas_within_the_radius_equals_plain_sums() {
    let gas = Gas::clumpy(6, 3000, &[(3000, [0.01, 0.98, 0.3], 0.03)]);
    let job = Job::on(&gas);
    job.write("halos.csv", b"0.01 0.98 0.3 0.04");
    let sample = Summary::of(&job, 2, &quick(&[]));
    let is_within =
        |row: &usize| norm(minus(gas.position[*row], [0.01, 0.98, 0.3]).map(|along| along - along.round())) < 0.04;
    let rows: Vec<usize> = (0..6000).filter(is_within).collect();
    let mass: f64 = rows.iter().map(|&row| gas.mass[row]).sum();
    assert_close(sample.column("gas_mass")[0], mass, 1e-6);
    for axis in 0..3 {
        let momentum: f64 = rows.iter().map(|&row| gas.mass[row] * gas.velocity[row][axis]).sum();
        assert_close(sample.column("gas_velocity")[axis], momentum / mass, 1e-6);
    }
}

#[test]
fn a_stopped_job_carries_on_unless_its_parameters_have_changed() {
    let job = job_with(3000);
    let whole = Summary::of(&job, 1, &quick(&["profiles={}"]));
    for (change, is_resumed) in [("profiles.bins=20", false), ("halos.count=4", true)] {
        std::fs::remove_file(job.path("result.h5")).unwrap();
        // The third halo cannot be kept.
        std::fs::create_dir_all(job.path("result.h5.halos/0.halo")).unwrap();
        assert_eq!(job.launch(1, 1, &quick(&["profiles={}"])).status.code(), Some(1));
        assert!(!job.path("result.h5").exists());
        std::fs::remove_dir(job.path("result.h5.halos/0.halo")).unwrap();
        // The second was cut short.
        let second = std::fs::read(job.path("result.h5.halos/3.halo")).unwrap();
        job.write("result.h5.halos/3.halo", &second[..second.len() - 9]);
        let resumed = Summary::of(&job, 2, &quick(&["profiles={}", "output.existing=skip", change]));
        assert_eq!(
            resumed.log.contains("2 halo(s) were finished by an earlier job"),
            is_resumed,
            "{}",
            resumed.log
        );
        whole.assert_identical(&resumed);
    }
}

#[test]
fn a_halo_whose_run_is_refused_does_not_stop_the_others() {
    let job = job_with(3000);
    let sample = Summary::of(&job, 3, &quick(&["profiles.min=0.07"]));
    assert_eq!(sample.column("status"), [0.0, 0.0, 2.0, 1.0]);
    assert!(
        sample.reasons[2].contains("profiles.min is 0.07")
            && sample.log.contains("1 halo(s) were refused, the first in row 0")
    );
    job.refuses(
        &quick(&["profiles.min=0.5", "output.path=other.h5"]),
        "no halo could be analysed; for the one in row 2: profiles.min",
    );
}

#[test]
fn a_series_takes_the_catalogue_of_each_snapshot_and_warns_of_wrong_units() {
    let job = job_with(3000);
    for (number, catalogue) in [(1, "0.5 0.4 0.6 0.05"), (2, "500.25 400.25 600.25 0.2")] {
        std::fs::copy(job.path("snap.hdf5"), job.path(&format!("snap_{number}.hdf5"))).unwrap();
        job.write(&format!("halos_{number}.txt"), catalogue.as_bytes());
    }
    let series = [
        "input={path='snap_{n}',snapshots={first=1,last=2}}",
        "output.path=sample_{n}.h5",
        "halos.catalogue=halos_{n}.txt",
    ];
    let log = String::from_utf8(job.launch(2, 1, &quick(&series)).stderr).unwrap();
    let (first, second) = log.split_once("wrote sample_1.h5").unwrap();
    assert!(
        !first.contains("dense gas")
            && second.contains("the centres of 1 of the 1 largest halos do not lie in dense gas"),
        "{log}"
    );
    assert_eq!(Summary::read(&job, "sample_2.h5", log).column("radius"), [0.2]);
}

#[test]
fn the_dry_run_tells_the_count_and_the_memory_and_writes_nothing() {
    let job = job_with(3000);
    let before = job.files();
    let output = job
        .command(1, 2)
        .args(["params.toml", "--dry-run", "--ranks", "8", "--set", SAMPLE])
        .output()
        .unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(
        log.contains("about 3 of the 4 halo(s) would be analysed") && log.contains("MB per rank on 8 rank(s)"),
        "{log}"
    );
    assert_eq!(job.files(), before);
}

#[test]
fn settings_that_do_not_suit_a_sample_are_refused() {
    let job = job_with(1000);
    job.write("halo_3.h5", b"");
    job.refuses(
        &quick(&["halos.results=halo_{halo}.h5"]),
        "halo_3.h5: the output exists already",
    );
    job.refuses(
        &quick(&["halos.min_mass=1e13"]),
        "halos.min_mass is in solar masses, but the catalogue has no masses",
    );
    job.refuses(&["halos.catalogue=snap.hdf5"], "snap.hdf5: this HDF5 file is no catalogue");
}
