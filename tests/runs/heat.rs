//! The sound speed, the pressure and the temperature by each code's conventions and equations of state.

use crate::support::*;

const DENSITY: f64 = 8.0;
const BOTH: &str = "output.particles=[sound_speed,pressure]";
const MONATOMIC: f64 = 5.0 / 3.0;
/// k / m_p in (km/s)² per kelvin.
const GAS_CONSTANT: f64 = 8.254_4e-3;

fn even_gas() -> Gas {
    Gas { density: vec![DENSITY; 3000], ..Gas::rounded() }
}

/// An HDF5 snapshot with arrays of one value each.
fn with_arrays(arrays: &[(&str, f64)]) -> Job {
    let job = Job::on(&even_gas());
    job.edit(|file| {
        arrays
            .iter()
            .try_for_each(|&(name, value)| add_column(file, name, vec![value; 3000]))
    });
    job
}

fn phantom_dump(entries: &[(&str, f64)], arrays: &[(&str, f64)]) -> Job {
    let job = Job::new();
    job.write("snap.hdf5", &phantom_with(&even_gas(), false, entries, arrays));
    job
}

fn typical(result: &ResultFile, field: &str) -> f64 {
    median(result.array(&format!("/particles/{field}")).to_vec())
}

/// `theta` is the pressure over the density. Returns what the run assumed.
fn check(job: &Job, settings: &[&str], gamma: f64, theta: f64) -> String {
    let result = job.run(&[&[BOTH], settings].concat());
    assert_close(typical(&result, "sound_speed"), (gamma * theta).sqrt(), 1e-4);
    assert_close(typical(&result, "pressure"), DENSITY * theta, 1e-4);
    assert!(
        result
            .assumptions
            .lines()
            .all(|line| result.log.contains(&format!("WARNING: {line}")))
    );
    result.assumptions
}

#[test]
fn an_energy_or_an_entropy_gives_them_with_the_adiabatic_index() {
    let job = with_arrays(&[("InternalEnergy", 3.0)]);
    assert!(check(&job, &[], MONATOMIC, 2.0).starts_with("gamma is taken to be 5/3"));
    assert_eq!(check(&job, &["input.gamma=1.4"], 1.4, 1.2), "");
    check(&job, &["input.gamma=1"], 1.0, 3.0);
    assert_eq!(job.run(&[]).assumptions, "");
    job.edit(|file| set(file, "Header", "Flag_Entropy_ICs", 1.0));
    check(&job, &["input.scale_factor=0.5"], MONATOMIC, 3.0 * 16.0);
}

#[test]
fn gas_of_one_energy_at_all_densities_is_suspected_to_be_isothermal() {
    let job = Job::on(&Gas { density: (1..=3000).map(f64::from).collect(), ..even_gas() });
    job.edit(|file| add_column(file, "InternalEnergy", vec![3.0; 3000]));
    assert!(job.run(&[BOTH]).assumptions.contains("set input.gamma = 1"));
}

#[test]
fn stored_arrays_go_before_the_formula_and_test_the_index() {
    let job = with_arrays(&[("InternalEnergy", 5.0), ("Pressure", DENSITY * 2.0)]);
    assert!(check(&job, &[], 1.4, 2.0).contains("1.4000, which the snapshot's arrays imply"));
    let stated = job.run_on_any(3, &[BOTH, "input.gamma=1.6"]);
    assert!(stated.log.contains("imply gamma = 1.400, and not 1.600"));
    check(
        &with_arrays(&[("InternalEnergy", 5.0), ("SoundSpeed", 2.8f64.sqrt())]),
        &[],
        1.4,
        2.0,
    );
    // Initial conditions leave such arrays empty.
    check(&with_arrays(&[("InternalEnergy", 3.0), ("Pressure", 0.0)]), &[], MONATOMIC, 2.0);
}

#[test]
fn comoving_arrays_take_their_own_powers_of_the_scale_factor() {
    let at_half = ["input.scale_factor=0.5"];
    // Old versions of SWIFT state a wrong exponent for the name in the singular.
    for (name, exponent) in [("InternalEnergies", -2.0), ("InternalEnergy", 2.0)] {
        let swift = with_arrays(&[(name, 3.0)]);
        swift.edit(|file| {
            set_text(file, "Header", "Code", "SWIFT")?;
            set(file, &format!("PartType0/{name}"), "a-scale exponent", exponent)
        });
        check(&swift, &at_half, MONATOMIC, 2.0 * 4.0);
    }
    // AREPO stores P a³, and Gadget-4 P a⁵.
    for pressure in [DENSITY * 2.0, DENSITY * 2.0 / 4.0] {
        check(
            &with_arrays(&[("InternalEnergy", 3.0), ("Pressure", pressure)]),
            &at_half,
            MONATOMIC,
            2.0,
        );
    }
}

#[test]
fn an_array_in_a_unit_of_its_own_is_converted_or_else_left_out() {
    let in_km_per_s = |job: &Job| job.edit(|file| set(file, "Header", "UnitVelocity_in_cm_per_s", 1e5));
    let job = with_arrays(&[("InternalEnergy", 5.0), ("SoundSpeed", 1e5 * 2.8f64.sqrt())]);
    in_km_per_s(&job);
    assert!(check(&job, &[], MONATOMIC, 10.0 / 3.0).starts_with("only the internal energy is used"));
    job.edit(|file| set(file, "PartType0/SoundSpeed", "to_cgs", 1.0));
    check(&job, &[], 1.4, 2.0);

    let physical = with_arrays(&[("InternalEnergy", 3.0 / 4.0), ("Pressure", DENSITY * 2.0 * 8.0 / 4.0)]);
    physical.edit(|file| {
        set(file, "PartType0/InternalEnergy", "a_scaling", -2.0)?;
        set(file, "PartType0/Pressure", "a_scaling", 0.0)?;
        set(file, "PartType0/Pressure", "h_scaling", 0.0)
    });
    assert_eq!(
        check(&physical, &["input.scale_factor=0.5", "input.hubble_param=0.5"], MONATOMIC, 2.0),
        ""
    );

    let weight = ("MeanMolecularWeight", 2.0);
    let with_temperature = with_arrays(&[("InternalEnergy", 5.0), ("Temperature", 4.0 / GAS_CONSTANT), weight]);
    in_km_per_s(&with_temperature);
    check(&with_temperature, &[], 1.4, 2.0);
}

#[test]
fn an_unknown_equation_of_state_is_refused_only_for_what_it_must_give() {
    let swift = with_arrays(&[("InternalEnergies", 3.0), ("Pressures", 100.0)]);
    swift.edit(|file| {
        set_text(file, "Header", "Code", "SWIFT")?;
        set_text(file, "HydroScheme", "Equation of state", "Planetary")
    });
    swift.refuses(&[BOTH], "\"Planetary\"");
    assert_close(typical(&swift.run(&["output.particles=[pressure]"]), "pressure"), 100.0, 1e-5);
    let barotropic = phantom_dump(&[("ieos", 8.0), ("gamma", 1.0)], &[]);
    barotropic.refuses(&[BOTH], "ieos = 8");
    assert!(
        barotropic
            .run(&["profiles={}"])
            .log
            .contains("the profiles lack the sound speed")
    );
}

#[test]
fn phantoms_equations_of_state() {
    let radiation = phantom_dump(&[("ieos", 12.0), ("gamma", MONATOMIC)], &[("u", 3.0), ("pressure", DENSITY)]);
    check(&radiation, &[], 4.0 / 3.0, 1.0);
    check(&phantom_dump(&[("ieos", 2.0), ("gamma", 1.0)], &[("u", 1.5)]), &[], 1.0, 1.0);
    let disc = [
        ("ieos", 3.0),
        ("gamma", 1.0),
        ("RK2", 1.5e-4),
        ("qfacdisc", 0.25),
        ("cs_min", 0.5),
    ];
    check(&phantom_dump(&disc, &[]), &[], 1.0, 0.25);
}

#[test]
fn a_temperature_takes_the_molecular_weight_of_the_user_the_file_or_the_code() {
    let header = [
        ("ieos", 2.0),
        ("gamma", MONATOMIC),
        ("udist", 1e5),
        ("utime", 1.0),
        ("umass", 1.0),
    ];
    // 10 K for each unit of the molecular weight.
    let energy = ("u", 1.5 * GAS_CONSTANT * 10.0);
    let assumed = |job: &Job, setting: &str, weight: f64| {
        let range = format!("input.select='{} < temperature < {}'", 9.99 * weight, 10.01 * weight);
        job.run(&[&range, setting]).assumptions
    };
    let plain = phantom_dump(&header, &[energy]);
    assert!(assumed(&plain, "mesh.max_levels=0", 2.381).contains("2.381, which is the code's default"));
    assert_eq!(assumed(&plain, "input.mean_molecular_weight=0.6", 0.6), "");
    assert_eq!(
        assumed(&phantom_dump(&header, &[energy, ("mu", 1.3)]), "mesh.max_levels=0", 1.3),
        ""
    );
}

#[test]
fn stored_temperatures_need_the_units_and_the_model_of_the_gas() {
    let job = Job::new();
    let path = ["input.path=run.000640"];
    job.write("run.000640", &tipsy(&even_gas(), true, false, true));
    job.refuses(&[path[0], BOTH], ".param");
    job.write("run.param", b"achOutName = run\ndGasConst = 0.5\ndMeanMolWeight = 2");
    check(&job, &path, MONATOMIC, 2500.0);
    for cooling in ["bGasCooling = 1", "iGasModel = 2"] {
        job.write("run.param", format!("achOutName = run\ndGasConst = 0.5\n{cooling}").as_bytes());
        check(&job, &path, MONATOMIC, 0.5e4 * 1.7);
    }
    // PKDGRAV3's SPH writes the temperature under both names.
    let pkdgrav = with_arrays(&[("InternalEnergy", 1e4), ("Temperature", 1e4)]);
    pkdgrav.edit(|file| set_text(file, "Header", "PKDGRAV version", "3.4").and(set(file, "Units", "GasConst", 0.5)));
    check(&pkdgrav, &["domain={min=[0,0,0],max=[1,1,1]}"], MONATOMIC, 0.5e4);
}

#[test]
fn gadget2_keeps_its_entropy_flag_in_snapshots_that_hold_energies() {
    let gas = Gas { mach: vec![3.0; 3000], ..even_gas() };
    let binary = Binary::default();
    let mut initial = binary.file(&gas, 0..3000, 1);
    // The flag is at byte 192 of the header's record.
    initial[4 + 192] = 1;
    let smoothing_lengths = binary.record(&binary.reals(&[0.1; 3000], false));
    let job = Job::new();
    for (file, theta, taken_for) in [
        (initial.clone(), 3.0 * (DENSITY * 64.0).powf(2.0 / 3.0), "entropies"),
        ([initial, smoothing_lengths].concat(), 2.0, "energies"),
    ] {
        job.write("snap.hdf5", &file);
        assert!(check(&job, &[], MONATOMIC, theta).contains(&format!("is taken to hold {taken_for}")));
    }
}
