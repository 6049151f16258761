//! What a result says of its units, and lengths that come with one.

use crate::support::*;

const KPC: f64 = 3.085_678e21;
const H: f64 = 0.5;

/// A box of 1 cMpc/h, in Gadget's convention.
fn cosmological(path: &std::path::Path, scale_factor: f64) {
    let gas = Gas::clumpy(90, 8000, &[]);
    gas.write(path);
    let file = hdf5::File::open_rw(path).unwrap();
    add_column(&file, "InternalEnergy", gas.mach).unwrap();
    for (name, value) in [
        ("Time", scale_factor),
        ("Redshift", 1.0 / scale_factor - 1.0),
        ("HubbleParam", H),
        ("ComovingIntegrationOn", 1.0),
        ("UnitLength_in_cm", 1e3 * KPC),
        ("UnitMass_in_g", 2e43),
        ("UnitVelocity_in_cm_per_s", 1e5),
    ] {
        set(&file, "Header", name, value).unwrap();
    }
}

fn unit(result: &ResultFile, dataset: &str) -> [Option<f64>; 3] {
    let dataset = hdf5::File::open(&result.path).unwrap().dataset(dataset).unwrap();
    ["to_cgs", "a_exponent", "h_exponent"].map(|name| dataset.attr(name).and_then(|value| value.read_scalar()).ok())
}

fn datasets(group: &hdf5::Group) -> Vec<hdf5::Dataset> {
    let inner = group.groups().unwrap().into_iter().flat_map(|inner| datasets(&inner));
    inner.chain(group.datasets().unwrap()).collect()
}

#[test]
fn every_dataset_says_what_it_is_and_how_it_becomes_physical() {
    let job = Job::new();
    cosmological(&job.path("snap.hdf5"), 0.25);
    let settings = [
        "filter={kernel='gaussian',length=0.1}",
        "spectra={}",
        "profiles={}",
        "scales={}",
        "output.particles=[velocity,curl,sound_speed,pressure,density,velocity_dispersion,scalar_potential]",
    ];
    let result = job.run_on_any(3, &settings);
    assert_eq!([result.figure("scale_factor"), result.figure("hubble_param")], [0.25, H]);
    let [length, mass, velocity] = [1e3 * KPC * 0.25 / H, 2e43 / H, 0.5e5];
    for (dataset, to_cgs, a_exponent, h_exponent) in [
        ("particles/position", length, 1.0, -1.0),
        ("particles/velocity", velocity, 0.5, 0.0),
        ("particles/velocity_dispersion", velocity, 0.5, 0.0),
        ("particles/curl", velocity / length, -0.5, 1.0),
        ("particles/scalar_potential", velocity * length, 1.5, -1.0),
        ("particles/sound_speed", 1e5, 0.0, 0.0),
        ("particles/pressure", 1e10 * mass / length.powi(3), -3.0, 2.0),
        ("VTKHDF/Level0/CellData/density", mass / length.powi(3), -3.0, 2.0),
        ("spectra/k", 1.0 / length, -1.0, 1.0),
        ("spectra/solenoidal", velocity * velocity * length, 2.0, -1.0),
        ("scales/energy_bulk", mass * velocity * velocity, 1.0, -1.0),
        ("profiles/turbulent_pressure", 1e10 * mass / length.powi(3), -3.0, 2.0),
        ("profiles/mass", mass, 0.0, -1.0),
        ("profiles/turbulent_pressure_fraction", 1.0, 0.0, 0.0),
    ] {
        let [found, exponents @ ..] = unit(&result, dataset).map(Option::unwrap);
        assert_close(found, to_cgs, 1e-12);
        assert_eq!(exponents, [a_exponent, h_exponent], "{dataset}");
    }
    for dataset in datasets(&hdf5::File::open(&result.path).unwrap()) {
        let description: hdf5::types::VarLenUnicode = dataset.attr("description").unwrap().read_scalar().unwrap();
        assert!(
            description.contains(' ') && dataset.attr("to_cgs").is_ok(),
            "{}",
            dataset.name()
        );
    }
    let inspected = job.inspect("snap.hdf5");
    assert_eq!(
        ["length_unit", "mass_unit", "velocity_unit"].map(|name| &inspected[name]),
        ["1.000e3 kpc a^1 h^-1", "1.006e10 solar masses h^-1", "1.000e0 km/s a^0.5"]
    );
    let peculiar = job.run(&["input.velocity=peculiar"]);
    assert_eq!(unit(&peculiar, "particles/velocity"), [Some(1e5), Some(0.0), Some(0.0)]);
    job.edit(|file| set(file, "PartType0/Coordinates", "a_scaling", 0.0));
    let physical = job.run(&["filter.length='400 ckpc/h'"]);
    assert_eq!(
        unit(&physical, "particles/position"),
        [Some(1e3 * KPC / H), Some(0.0), Some(-1.0)]
    );
    assert_eq!(physical.parameters["filter"]["length"].as_float(), Some(0.1));
}

#[test]
fn a_halo_s_pressures_and_kernel_length_are_those_of_its_particles() {
    let job = Job::new();
    cosmological(&job.path("snap.hdf5"), 0.25);
    job.write("halos.csv", b"0.5 0.5 0.5 0.2");
    let settings = |length| {
        [
            "halos={catalogue='halos.csv',results='halo_{halo}.h5'}",
            "output.particles=[velocity_turbulent,kernel_length]",
            "filter={mode='fixed',kernel='gaussian'}",
            "mesh.base_cells=16",
            length,
        ]
    };
    // A kernel of 58 of these 8,000 particles is 0.12 long.
    let longer = Summary::of(&job, 1, &settings("filter.length=0.7 R"));
    assert!(!longer.log.contains("the kernel is"));
    let sample = Summary::of(&job, 3, &settings("filter.length=0.5 R"));
    assert!(sample.log.contains("R long, and filter.length only 0.50 R"), "{}", sample.log);

    let (gas, own) = (
        Gas::clumpy(90, 8000, &[]),
        ResultFile::read(&job.path("halo_0.h5"), String::new()),
    );
    let rows = own.array("/particles/index").iter().map(|&index| index as usize).enumerate();
    let rows: Vec<_> = rows
        .filter(|&(_, index)| norm(minus(gas.position[index], [0.5; 3])) < 0.2)
        .collect();
    let sum = |term: &dyn Fn(usize, usize) -> f64| -> f64 {
        rows.iter().map(|&(row, index)| gas.mass[index] * term(row, index)).sum()
    };
    let volume = 4.0 / 3.0 * std::f64::consts::PI * 0.2f64.powi(3);
    let (velocities, lengths) = (own.on_particles("velocity_turbulent"), own.array("/particles/kernel_length"));
    for (name, truth) in [
        ("pressure", sum(&|_, index| 2.0 / 3.0 * gas.mach[index]) / volume),
        (
            "turbulent_pressure",
            sum(&|row, _| 0.25 * norm(velocities[row]).powi(2) / 3.0) / volume,
        ),
        ("kernel_length", (sum(&|row, _| lengths[row].powi(2)) / sum(&|_, _| 1.0)).sqrt()),
    ] {
        assert_close(sample.column(name)[0], truth, 1e-5);
    }
}

#[test]
fn the_user_supplies_what_a_binary_file_lacks() {
    let job = Job::new();
    job.write("snap.hdf5", &Binary::default().file(&Gas::rounded(), 0..3000, 1));
    let plain = job.run(&["input.velocity=peculiar"]);
    assert_eq!(plain.figure("velocity_factor"), 0.5);
    assert!(plain.assumptions.contains("taken to be cosmological, with a = 0.25"));
    assert_eq!(unit(&plain, "particles/position"), [None, Some(1.0), Some(-1.0)]);
    let [length, units] = ["filter.length='0.05 kpc'", "input.units.length_in_cm=3.0857e21"];
    job.refuses(&[length], "set input.units.length_in_cm");
    job.refuses(&[length, units], "set input.hubble_param");
    let supplied = job.run(&[length, units, "input.hubble_param=0.5"]);
    assert_eq!(supplied.parameters["filter"]["length"].as_float(), Some(0.1));
    assert_eq!(unit(&supplied, "particles/position")[0], Some(0.5 * 3.0857e21));
    job.refuses(&["filter.length='3 kpc/h'"], "write ckpc/h");
    job.refuses(
        &["filter.length='1 ckpc'", units, "input.scale_factor=1"],
        "not of a cosmological run",
    );
}

#[test]
fn one_parameter_file_serves_a_series_in_physical_lengths() {
    let job = Job::new();
    for (number, scale_factor) in [(1, 0.25), (2, 0.5)] {
        cosmological(&job.path(&format!("snap_{number}.hdf5")), scale_factor);
    }
    let in_text = [
        "input={path='snap_{n}.hdf5',snapshots={first=1,last=2}}",
        "output.path={n}.h5",
        "region={center=['500 ckpc/h','1cMpc',0.5],size='0.2 Mpc'}",
        "filter={kernel='gaussian',length='50 kpc'}",
        "scales.lengths=['5e4 pc']",
        "profiles={min='10 kpc',max='100 KPC'}",
    ];
    assert!(job.launch(3, 1, &in_text).status.success());
    for (number, hundred_kpc) in [(1, 0.2), (2, 0.1)] {
        let in_numbers = job.run(&[
            &format!("input.path=snap_{number}.hdf5"),
            &format!("region={{center=[0.5,0.5,0.5],size={}}}", 2.0 * hundred_kpc),
            &format!("filter={{kernel='gaussian',length={}}}", hundred_kpc / 2.0),
            &format!("scales.lengths=[{}]", hundred_kpc / 2.0),
            &format!("profiles={{min={},max={hundred_kpc}}}", hundred_kpc / 10.0),
        ]);
        ResultFile::read(&job.path(&format!("{number}.h5")), String::new()).assert_identical(&in_numbers, "numbers");
    }
}
