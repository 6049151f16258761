//! Files as other codes and tools write them.

use crate::support::*;
use hdf5::filters::ScaleOffset;
use ndarray::ArrayView2;
use std::os::unix::fs::FileExt;

const UNIT_BOX: [&str; 3] = ["domain.min=[0,0,0]", "domain.max=[1,1,1]", "domain.periodic=true"];

fn largest_difference(a: &ResultFile, b: &ResultFile, path: &str) -> f64 {
    largest(a.array(path).iter().zip(b.array(path)).map(|(a, b)| a - b))
}

#[test]
fn phantom_and_tipsy_read_like_hdf5() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let settings = [&UNIT_BOX[..], &["assignment.weight=volume"]].concat();
    let expected = job.run(&settings);
    let files = [
        phantom(&gas, false),
        phantom(&gas, true),
        tipsy(&gas, true, false, true),
        tipsy(&gas, false, true, false),
    ];
    for (number, file) in files.iter().enumerate() {
        job.write("other", file);
        let result = job.run_on(3, 1, &[&settings[..], &["input.path=other"]].concat());
        for path in [
            "/particles/index",
            "/particles/position",
            "/particles/velocity",
            "/VTKHDF/Level0/CellData/density",
        ] {
            assert!(largest_difference(&expected, &result, path) < 1e-6, "file {number}: {path}");
        }
        assert_eq!(
            result.arrays.get("/particles/id"),
            expected.arrays.get("/particles/id").filter(|_| number < 2)
        );
        job.write("other", &file[..file.len() - 300]);
        job.refuses(&["input.path=other"], "truncated");
    }
}

#[test]
fn unreliable_gadget_headers_and_extra_sections() {
    let gas = Gas::rounded();
    let dialect = Binary::default();
    let job = Job::on(&gas);
    let expected = job.run(&[]).without_header();
    let whole = dialect.file(&gas, 0..3000, 1);
    let with_header = |header: Vec<u8>, extra: &[u8]| [&dialect.record(&header), extra, &whole[264..]].concat();
    for file in [
        with_header(dialect.header(3000, 0, 0, 1.0), &[]),
        with_header(dialect.header(3000, 9_000_000, 64, 1.0), &dialect.record(&[7; 32])),
        with_header([dialect.header(3000, 3000, 1, 1.0), vec![7; 64]].concat(), &[]),
    ] {
        job.write("other", &file);
        expected.assert_identical(&job.run(&["input.path=other"]).without_header(), "a header");
    }
    job.write("other", &with_header(dialect.header(4_000_000_000, 0, 1, 1.0), &[]));
    job.refuses(&["input.path=other"], "particles that the header claims");
}

#[test]
fn blocks_beyond_four_gibibytes() {
    // The dark matter after the gas is a hole in a sparse file.
    let gas = Gas::rounded();
    let dialect = Binary::default();
    let dark = 400_000_000u64;
    let job = Job::on(&gas);
    let expected = job.run(&[]).without_header();
    let mut header = Binary { table_mass: Some(0.25), ..dialect }.header(3000, 3000, 1, 1.0);
    header[4..8].copy_from_slice(&(dark as u32).to_le_bytes());
    let ids = (0..3000).flat_map(|n| dialect.whole(Gas::id(n) as usize, false)).collect();
    let blocks = [
        (dialect.reals(gas.position.as_flattened(), false), 12),
        (dialect.reals(gas.velocity.as_flattened(), false), 12),
        (ids, 4),
    ];
    for placeholder in [None, Some(0), Some(i32::MAX as u32)] {
        let file = std::fs::File::create(job.path("sparse")).unwrap();
        let mut next = 264;
        file.write_all_at(&dialect.record(&header), 0).unwrap();
        for (of_gas, row) in &blocks {
            let length = (3000 + dark) * row;
            let marker = placeholder.filter(|_| length >> 31 != 0).unwrap_or(length as u32).to_le_bytes();
            file.write_all_at(&[&marker[..], of_gas].concat(), next).unwrap();
            file.write_all_at(&marker, next + 4 + length).unwrap();
            next += length + 8;
        }
        expected.assert_identical(&job.run(&["input.path=sparse"]).without_header(), "a long block");
    }
}

#[test]
fn aliases_filters_and_integer_coordinates() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = job.run(&[]);
    job.edit(|file| {
        let group = file.group("PartType0")?;
        ["Coordinates", "Velocities"]
            .into_iter()
            .try_for_each(|name| group.unlink(name))?;
        group.relink("Masses", "Mass")?;
        let steps: Vec<[u64; 3]> = gas.position.iter().map(|at| at.map(|x| (x * 2f64.powi(64)) as u64)).collect();
        let builder = || group.new_dataset_builder().chunk((500, 3));
        builder()
            .shuffle()
            .deflate(4)
            .fletcher32()
            .with_data(ArrayView2::from(&steps[..]))
            .create("IntCoordinates")?;
        builder()
            .scale_offset(ScaleOffset::FloatDScale(5))
            .with_data(ArrayView2::from(&gas.velocity[..]))
            .create("Velocity")?;
        set(file, "Header", "NumPart_Total", 5e7)?;
        set(file, "Header", "NumFilesPerSnapshot", 16.0)
    });
    let result = job.run_on(2, 2, &[]);
    assert_eq!(result.array("/particles/position"), expected.array("/particles/position"));
    assert!(largest_difference(&expected, &result, "/particles/velocity") < 2e-5);
    assert!(result.log.contains("the header claims 50000000 gas particles"));
}

#[test]
fn a_virtual_file_may_move_but_needs_all_its_members() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = job.run(&[]);
    let parts = [0..1000, 1000..3000];
    std::fs::create_dir(job.path("set")).unwrap();
    let file = hdf5::File::create(job.path("set/snap.hdf5")).unwrap();
    set(&file, "Header", "BoxSize", 1.0).unwrap();
    for (name, width) in [("Coordinates", 3), ("Velocities", 3), ("Masses", 1)] {
        let path = format!("PartType0/{name}");
        let shape = |rows: usize| if width == 1 { vec![rows] } else { vec![rows, width] };
        let mut builder = file.new_dataset::<f64>().shape(shape(3000));
        for (number, rows) in parts.iter().enumerate() {
            gas.write_member(&job.path(&format!("set/snap.{number}.hdf5")), rows.clone(), 2);
            let place: hdf5::Selection = if width == 1 { rows.clone().into() } else { (rows.clone(), 0..3).into() };
            // One member is named by its absolute path, and the other from the virtual file.
            let member = if number == 0 {
                "snap.0.hdf5".into()
            } else {
                job.path("set/snap.1.hdf5").display().to_string()
            };
            builder = builder.virtual_map(member, &path, shape(rows.len()), .., shape(3000), place);
        }
        builder.create(&*path).unwrap();
    }
    drop(file);
    for path in ["input.path=set/snap.hdf5", "input.path=set"] {
        assert_eq!(
            job.run(&[path]).array("/particles/velocity"),
            expected.array("/particles/velocity")
        );
    }
    std::fs::rename(job.path("set"), job.path("moved")).unwrap();
    assert_eq!(
        job.run(&["input.path=moved/snap.hdf5"]).array("/particles/velocity"),
        expected.array("/particles/velocity")
    );
    std::fs::remove_file(job.path("moved/snap.1.hdf5")).unwrap();
    job.refuses(
        &["input.path=moved/snap.hdf5"],
        "snap.1.hdf5, a member behind this virtual file, is missing",
    );
}

#[test]
fn another_field_can_stand_for_any_quantity() {
    let gas = Gas::rounded();
    let job = Job::on(&gas);
    let expected = Job::on(&Gas {
        velocity: gas.position.clone(),
        mass: gas.density.clone(),
        ..gas.clone()
    })
    .run(&[]);
    expected.assert_identical(
        &job.run(&["input.fields.velocity=Coordinates", "input.fields.mass=Density"]),
        "HDF5",
    );
    // This block covers the dark matter too.
    let dialect = Binary { labelled: true, table_mass: Some(0.25), ..Binary::default() };
    let field = dialect.reals(&[gas.position.as_flattened(), &[0.0; 51]].concat(), false);
    job.write(
        "binary",
        &[
            dialect.file(&gas, 0..3000, 1),
            dialect.record(b"BFLD\0\0\0\0"),
            dialect.record(&field),
        ]
        .concat(),
    );
    expected.without_header().assert_identical(
        &job.run(&["input.path=binary", "input.fields={velocity='BFLD',mass='RHO'}"])
            .without_header(),
        "Gadget",
    );
    job.refuses(
        &["input.fields.velocity=MagneticField"],
        "\"MagneticField\" in input.fields needs; the fields present are",
    );
    job.refuses(&["input.fields.velocity=Density"], "Density has the shape [3000]");
}

#[test]
fn peculiar_velocities_follow_each_code_or_are_asked_for() {
    let job = Job::on(&Gas::rounded());
    let stored = job.run(&[]);
    let assert_factor = |factor: f64, settings: &[&str]| {
        let result = job.run(&[&["input.velocity=peculiar"], settings].concat());
        assert_eq!(result.array("/run/velocity_factor"), [factor]);
        let scaled = stored.array("/particles/velocity").iter().map(|velocity| factor * velocity);
        assert!(largest(scaled.zip(result.array("/particles/velocity")).map(|(a, b)| a - b)) < 1e-6);
    };
    job.edit(|file| set(file, "Header", "Time", 0.25));
    job.refuses(&["input.velocity=peculiar"], "set input.scale_factor");
    assert_factor(0.125, &["input.scale_factor=0.015625"]);
    job.edit(|file| set(file, "Parameters", "ComovingIntegrationOn", 0.0));
    assert_factor(1.0, &[]);
    job.edit(|file| set(file, "Parameters", "ComovingIntegrationOn", 1.0));
    assert_factor(0.5, &[]);
    job.edit(|file| set(file, "Cosmology", "Cosmological run", 1.0));
    assert_factor(1.0, &[]);
}

#[test]
fn a_stretched_box_is_periodic_with_its_own_sides() {
    let mut gas = Gas::clumpy(30, 9000, &[]);
    gas.position.iter_mut().for_each(|at| *at = [3.0 * at[0], at[1], 0.5 * at[2]]);
    let job = Job::on(&gas);
    job.edit(|file| set(file, "Config", "LONG_X", 3.0).and(set(file, "Config", "LONG_Z_BITS", 1.0)));
    let result = job.run(&[]);
    assert_eq!(
        (
            result.parameters["domain"]["periodic"].as_bool(),
            result.indices(0).into_iter().max()
        ),
        (Some(true), Some([23, 7, 3]))
    );
}
