//! The same gas gives the same result, however it is stored.

use crate::support::*;

#[test]
fn every_binary_dialect_reads_like_hdf5() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = job.run(&["assignment.weight=volume"]).without_header();
    // Each pair of options occurs in all four combinations.
    for bits in [0b000000, 0b111111, 0b000111, 0b011001, 0b101010, 0b110100] {
        let [labelled, big_endian, double, long_ids, gadget4, in_table] =
            std::array::from_fn(|bit| bits >> bit & 1 == 1);
        let dialect = Binary {
            labelled,
            big_endian,
            double,
            long_ids,
            gadget4,
            table_mass: in_table.then_some(0.25),
        };
        job.write("binary", &dialect.file(&gas, 0..3000, 1));
        let result = job.run(&["input.path=binary", "assignment.weight=volume"]);
        assert_eq!(
            (result.array("/run/time"), result.array("/run/redshift")),
            (&[0.25][..], &[3.0][..])
        );
        expected.assert_identical(&result.without_header(), &format!("{dialect:?}"));
    }
}

#[test]
fn a_set_is_found_by_member_base_name_or_folder() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = job.run(&[]).without_header();
    for folder in ["binary", "hdf5"] {
        std::fs::create_dir(job.path(folder)).unwrap();
    }
    for (number, rows) in [0..0, 0..1700, 1700..1700, 1700..3000].into_iter().enumerate() {
        job.write(&format!("binary/snap.{number}"), &Binary::default().file(&gas, rows.clone(), 4));
        gas.write_member(&job.path(&format!("hdf5/snap.{number}.hdf5")), rows, 4);
    }
    for path in [
        "binary/snap.3",
        "binary/snap",
        "binary",
        "hdf5/snap.0.hdf5",
        "hdf5/snap",
        "hdf5",
    ] {
        expected.assert_identical(&job.run_on(3, 1, &[&format!("input.path={path}")]).without_header(), path);
    }
    std::fs::remove_file(job.path("binary/snap.1")).unwrap();
    job.refuses(&["input.path=binary/snap"], "snap.1: this member is missing");
}

#[test]
fn a_region_keeps_its_particles_in_input_order() {
    let gas = Gas::standard();
    let result = Job::on(&gas).run_on(4, 1, &["domain.min=[0.2,0.3,0.1]", "domain.max=[0.6,0.9,0.7]"]);
    let inside =
        |at: Point| (0.2..=0.6).contains(&at[0]) && (0.3..=0.9).contains(&at[1]) && (0.1..=0.7).contains(&at[2]);
    let kept: Vec<usize> = (0..gas.position.len()).filter(|&n| inside(gas.position[n])).collect();
    assert_eq!(
        result.array("/particles/index"),
        kept.iter().map(|&n| n as f64).collect::<Vec<_>>()
    );
    assert_eq!(
        result.array("/particles/id"),
        kept.iter().map(|&n| Gas::id(n) as f64).collect::<Vec<_>>()
    );
    assert_eq!(
        result.on_particles("position"),
        kept.iter().map(|&n| gas.position[n]).collect::<Vec<_>>()
    );
    assert!(
        median(
            kept.iter()
                .zip(result.on_particles("velocity"))
                .map(|(&n, &found)| norm(minus(found, gas.velocity[n])))
        ) < 0.05
    );
}

#[test]
fn the_default_domain_is_the_filled_box_or_else_the_gas() {
    let filled = Job::on(&Gas::standard()).run(&[]);
    assert_eq!(
        (
            filled.parameters["domain"]["periodic"].as_bool(),
            filled.array("/VTKHDF/Origin")
        ),
        (Some(true), &[0.0; 3][..])
    );
    let zoom = Job::on(&Gas::zoom()).run(&[]);
    assert_eq!(zoom.parameters["domain"]["periodic"].as_bool(), Some(false));
    assert!(norm(minus(zoom.array("/VTKHDF/Origin").try_into().unwrap(), [0.43, 0.5, 0.61])) < 1e-5);
    assert_eq!(zoom.on_particles("velocity").len(), 20_000);
}

#[test]
fn inspect_gives_the_same_figures_for_both_forms_of_a_mock() {
    let job = Job::new();
    let [binary, hdf5] = ["mock", "mock.hdf5"].map(|name| {
        job.tool(&["mock", "test3", "-n", "300001", "-o", name]);
        job.inspect(name)
    });
    assert_eq!(
        (&binary["format"], &hdf5["format"], &hdf5["gas_count"]),
        (&"gadget2".into(), &"hdf5".into(), &300_001.into())
    );
    for key in [
        "gas_count",
        "box_size",
        "position_min",
        "position_max",
        "velocity_mean",
        "velocity_rms",
        "total_mass",
    ] {
        assert_eq!(binary[key], hdf5[key], "{key}");
    }
    assert!((hdf5["total_mass"].as_f64().unwrap() - 1.0).abs() < 1e-6);
}
