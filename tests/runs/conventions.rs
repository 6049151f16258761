//! What each code says, or fails to say, of its box and its velocities.

use crate::support::*;

fn compressive_error(result: &ResultFile, unit_box: &Gas, factor: f64) -> f64 {
    let truth: Vec<Point> = unit_box
        .position
        .iter()
        .map(|&at| waves(at)[0].map(|along| factor * along))
        .collect();
    relative_error(result.on_particles("velocity_compressive"), &truth)
}

#[test]
fn a_box_that_the_file_calls_closed_does_not_wrap() {
    let gas = Gas::clumpy(70, 20_000, &[]).moving(|at| minus(at, [0.5; 3]));
    type Change = fn(&hdf5::File) -> hdf5::Result<()>;
    let changes: [Change; 3] = [
        |file| set_text(file, "Parameters", "InitialConditions:periodic", "0"),
        |file| set(file, "Config", "REFLECTIVE_Y", 2.0),
        |file| set(file, "RuntimePars", "PeriodicBoundariesOn", 0.0),
    ];
    for change in changes {
        let job = Job::on(&gas);
        job.edit(change);
        let result = job.run(&["assignment.order=1"]);
        assert!(!result.is_periodic() && relative_error(result.on_particles("velocity"), &gas.velocity) < 1e-3);
        assert!(job.run(&["domain.periodic=true"]).is_periodic());
    }
}

#[test]
fn a_time_is_a_scale_factor_only_if_the_redshift_agrees() {
    let job = Job::on(&Gas::rounded());
    job.edit(|file| set(file, "PartType0/Velocities", "a_scaling", 0.5).and(set(file, "Header", "Time", 0.25)));
    job.refuses(&["input.velocity=peculiar"], "set input.scale_factor");
    for (redshift, factor) in [(0.0, 1.0), (3.0, 0.5)] {
        job.edit(|file| set(file, "Header", "Redshift", redshift));
        assert_eq!(job.run(&["input.velocity=peculiar"]).figure("velocity_factor"), factor);
    }
    let unknown = Job::on(&Gas::rounded());
    unknown
        .edit(|file| set_text(file, "Header", "Code", "Another").and(set(file, "Cosmology", "Cosmological run", 1.0)));
    unknown.refuses(
        &["input.velocity=peculiar"],
        "convention of the code that wrote this snapshot is unknown",
    );
}

#[test]
fn pkdgrav_and_tipsy_have_a_unit_box_about_the_origin() {
    let gas = Gas::clumpy(71, 30_000, &[]);
    let centred = Gas {
        box_size: 25.0,
        ..gas.clone().placed(|at| minus(at, [0.5; 3]))
    };
    let job = Job::on(&centred);
    job.edit(|file| {
        set_text(file, "Header", "PKDGRAV version", "3.4")?;
        set(file, "Header", "Time", 0.052)?;
        set(file, "Header", "Redshift", 3.0)?;
        set(file, "Cosmology", "Cosmological run", 1.0)
    });
    job.write("run.000640", &tipsy(&centred, true, false, true));
    job.write("other.param", b"achOutName = other\ndPeriod = 7");
    job.write(
        "a.param",
        b"achOutName = out/run\r\nbPeriodic\t= 1 # wraps\r\ndPeriod=1.0\r\nbComove = 1\r\ndKpcUnit = 5e4",
    );
    for input in ["input.path=snap.hdf5", "input.path=run.000640"] {
        let result = job.run_on(2, 1, &[input, "input.velocity=peculiar", "assignment.order=1"]);
        assert_eq!((result.is_periodic(), result.array("/VTKHDF/Origin")), (true, &[-0.5; 3][..]));
        assert!(compressive_error(&result, &gas, 0.25) < 0.03, "{input}");
    }
    job.write("a.param", b"achOutName = run\ndPeriod = 1,0");
    job.refuses(&["input.path=run.000640"], "dPeriod is \"1,0\", which is not a number");
}

#[test]
fn a_stretched_box_that_the_file_omits_is_found() {
    let gas = Gas::clumpy(72, 60_000, &[]);
    for (box_size, sides, is_gizmo) in [
        (1.0, [1.0, 1.0, 4.0], true),
        (0.5, [3.5, 1.0, 1.25], true),
        (4.0, [4.0, 1.0, 2.0], false),
    ] {
        let stretched = Gas {
            box_size,
            ..gas.clone().placed(|at| [0, 1, 2].map(|a| at[a] * sides[a]))
        };
        let job = Job::on(&stretched);
        if is_gizmo {
            job.edit(|file| set(file, "Header", "GIZMO_version", 2022.0));
        } else {
            job.write(
                "snap.hdf5",
                &Binary { gadget4: true, ..Binary::default() }.file(&stretched, 0..60_000, 1),
            );
        }
        let result = job.run_on_any(2, &["assignment.order=1"]);
        assert_eq!(result.parameters["domain"]["max"], toml::Value::from(sides.to_vec()));
        assert!(
            result.is_periodic() && compressive_error(&result, &gas, 1.0) < 0.03,
            "{sides:?}"
        );
    }
}

#[test]
fn a_box_with_irrational_sides_is_periodic_and_decomposed_in_its_true_shape() {
    let sides = [1.0, 0.75f64.sqrt(), 6f64.sqrt() / 3.0];
    let gas =
        Gas::clumpy(73, 100_000, &[(30_000, [0.9, 0.5, 0.4], 0.05)]).placed(|at| [0, 1, 2].map(|a| at[a] * sides[a]));
    // A slanting wave is compressive only if the operators know the cells' sides.
    let wave_vector = sides.map(|side| std::f64::consts::TAU / side);
    let gas = gas.moving(|at| wave_vector.map(|k| k * (0..3).map(|a| wave_vector[a] * at[a]).sum::<f64>().sin()));
    let domain = format!("domain={{min=[0,0,0],max={sides:?},periodic=true}}");
    let job = Job::on(&gas);
    for cells in ["mesh.base_cells=auto", "mesh.base_cells=20"] {
        let result = job.run_on_any(3, &[&domain, cells, "assignment.order=2", "spectra={}"]);
        let last = result.indices(0).into_iter().max().unwrap();
        let covered = [0, 1, 2].map(|a| f64::from(last[a] + 1) * result.array("/VTKHDF/Level0/Spacing")[a]);
        assert!(norm(minus(covered, sides)) < 1e-12);
        // Cells of 20 are 2% off cubic, which operators for cubes would turn into a share of 3e-4.
        assert!(
            result.figure("energy_solenoidal") < 2e-5 * result.figure("energy_total"),
            "{cells}"
        );
    }
}

#[test]
fn a_cutout_across_a_face_of_a_centred_box_is_joined() {
    let gas = Gas::clumpy(74, 0, &[(3000, [0.0, 0.3, 0.52], 0.01)]).placed(|at| minus(at, [0.5; 3]));
    let result = Job::on(&gas).run(&[]);
    assert!(
        result
            .on_particles("position")
            .iter()
            .all(|&at| norm(minus(at, [0.5, -0.2, 0.02])) < 0.07)
    );
    assert_eq!(result.on_particles("position").len(), 3000);
}

#[test]
fn formats_that_are_not_read_are_named() {
    let job = Job::new();
    let file = hdf5::File::create(job.path("snap.hdf5")).unwrap();
    ["header", "particles"]
        .into_iter()
        .for_each(|name| drop(file.create_group(name).unwrap()));
    drop(file);
    job.refuses(&[], "Phantom's HDF5");
    for (folder, file, name) in [("a/Header", "a/Header/attr-v2", "bigfile"), ("b/gas", "b/gas/pos", "NChilada")] {
        std::fs::create_dir_all(job.path(folder)).unwrap();
        job.write(file, b"some bytes");
        for path in [&folder[..1], file] {
            job.refuses(&[&format!("input.path={path}")], name);
        }
    }
}

#[test]
fn a_grid_may_hold_another_vector_alone() {
    let job = Job::new();
    job.write_grid(24, ["Bx", "By", "Bz"], |at| waves(at)[1]);
    job.refuses(&[], "input.fields.velocity = \"B\" would do");
    assert!((job.run(&["input.fields.velocity=B"]).figure("energy_solenoidal") - 0.75).abs() < 1e-3);
}
