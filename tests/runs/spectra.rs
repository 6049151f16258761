//! Spectra against Parseval's theorem and flows whose modes are known.

use crate::support::*;
use std::f64::consts::TAU;

fn spectrum<'a>(result: &'a ResultFile, name: &str) -> &'a [f64] {
    result.array(&format!("/spectra/{name}"))
}

pub fn assert_parts_add_up(result: &ResultFile) {
    let present = |name: &str| result.arrays.get(&format!("/spectra/{name}"));
    let whole = present("turbulent").or(present("total")).unwrap();
    for (shell, &whole) in whole.iter().enumerate() {
        let parts = ["compressive", "solenoidal", "harmonic"].into_iter().filter_map(present);
        assert_close(parts.map(|part| part[shell]).sum(), whole, 1e-6);
    }
}

#[test]
fn the_shells_add_up_to_half_the_variance() {
    let mut gas = Gas::standard();
    gas.position.iter_mut().for_each(|at| *at = at.map(|x| 50.0 * x));
    gas.box_size = 50.0;
    let fields = "output.grid=[velocity,velocity_bulk,velocity_turbulent]";
    for (cells, settings) in [
        (32 * 32 * 32, &["mesh.base_cells=32"][..]),
        (21 * 21 * 7, &["mesh.base_cells=21", "domain={min=[0,0,0],max=[45,45,15]}"]),
    ] {
        let result = Job::on(&gas).run(
            &[
                &["spectra.window=none", "filter.mode=fixed", "filter.length=12", fields],
                settings,
            ]
            .concat(),
        );
        let base = &result.cells()[..cells];
        let width = spectrum(&result, "k")[0];
        assert!(
            (width * result.array("/VTKHDF/Level0/Spacing")[0] * f64::from(base[cells - 1].index[0] + 1) / TAU - 1.0)
                .abs()
                < 1e-12
        );
        assert_eq!(spectrum(&result, "modes").iter().sum::<f64>(), cells as f64 - 1.0);
        for part in ["total", "bulk", "turbulent"] {
            let name = if part == "total" { "velocity".into() } else { format!("velocity_{part}") };
            let mean = [0, 1, 2]
                .map(|axis| base.iter().map(|cell| result.vector(&name, cell)[axis]).sum::<f64>() / cells as f64);
            let variance = base
                .iter()
                .map(|cell| norm(minus(result.vector(&name, cell), mean)).powi(2))
                .sum::<f64>()
                / cells as f64;
            assert!(
                (spectrum(&result, part).iter().sum::<f64>() * width / (0.5 * variance) - 1.0).abs() < 1e-5,
                "{part}"
            );
        }
    }
}

#[test]
fn test_4_has_the_slopes_of_burgers_and_kolmogorov_amplitudes() {
    let job = Job::new();
    job.tool(&["mock", "test4", "-n", "1e6", "-o", "snap.hdf5"]);
    let result = job.run(&[
        "spectra={}",
        "assignment.order=2",
        "mesh.max_levels=0",
        "output.grid=[]",
        "output.particles=[]",
    ]);
    // Each mode of amplitude A holds A²/4; three are compressive and six solenoidal.
    for (part, waves, slope) in [("compressive", 3.0, -1.0), ("solenoidal", 6.0, -2.0 / 3.0)] {
        let ratios =
            (1..=8).map(|n| spectrum(&result, part)[n - 1] * TAU / (waves / 4.0 * (n as f64 / 5.0).powf(slope)));
        assert!(largest(ratios.map(|ratio| ratio - 1.0)) < 0.03, "{part}");
    }
}

#[test]
fn a_windowed_cube_finds_a_wave_that_the_base_grid_cannot_hold() {
    let gas = Gas::clumpy(40, 5000, &[(200_000, [0.5; 3], 0.02)]).moving(|at| [9.0, (TAU * 110.0 * at[0]).sin(), 0.0]);
    let job = Job::on(&gas);
    let result = job.run(&[
        "spectra={center=[0.5,0.5,0.5],size=0.05,cells=40}",
        "assignment.order=2",
        "mesh.base_cells=32",
    ]);
    assert_eq!(result.parameters["spectra"]["window"].as_str(), Some("hann"));
    let total = spectrum(&result, "total");
    let width = TAU / 0.05;
    // The wave has 5.5 periods in the cube.
    assert!((total[3..7].iter().sum::<f64>() * width / 0.25 - 1.0).abs() < 0.1, "{total:?}");
    assert!(total[..2].iter().chain(&total[9..]).sum::<f64>() * width < 0.002);
    job.refuses(
        &["spectra={center=[0.9,0.5,0.5],size=0.5}", "domain.periodic=false"],
        "does not lie within the domain",
    );
}

#[test]
fn waves_beyond_the_nyquist_wave_number_are_not_aliased() {
    let flow = |at: Point| [0.0, (TAU * 14.0 * at[0]).sin(), (TAU * 3.0 * at[1]).sin()];
    let grid = Job::new();
    grid.write_grid(64, ["vx", "vy", "vz"], flow);
    let particles = Job::on(&Gas::lattice(64).moving(flow));
    let refined: &[&str] = &["spectra.cells=16", "mesh.base_cells=8", "assignment.order=2"];
    for (job, settings) in [
        (&grid, &["spectra.cells=16"][..]),
        (&grid, &["spectra.cells=20"]),
        (&particles, refined),
    ] {
        let result = job.run_on_any(3, settings);
        let total = spectrum(&result, "total");
        // The long wave holds 1/4, and the short one would show at mode 2 or 6.
        assert!((total[2] * TAU / 0.25 - 1.0).abs() < 0.02, "{settings:?}: {total:?}");
        assert!((total.iter().sum::<f64>() - total[2]) * TAU < 1e-3, "{settings:?}: {total:?}");
    }
}

#[test]
fn each_part_keeps_its_own_waves_up_to_the_nyquist_wave_number_in_a_window_too() {
    // The wave vector and the amplitude of each. The first, third and fifth are compressive.
    let waves: [(Point, Point); 6] = [
        ([3.0, 0.0, 0.0], [1.0, 0.0, 0.0]),
        ([0.0, 6.0, 4.0], [0.5, 2.0, -3.0]),
        ([8.0, 6.0, 6.0], [0.4, 0.3, 0.3]),
        ([0.0, 15.0, 5.0], [0.0, 0.2, -0.6]),
        ([20.0, 4.0, 0.0], [1.0, 0.2, 0.0]),
        ([4.0, 0.0, 20.0], [0.0, 0.5, 0.0]),
    ];
    let wave = |at: Point, (k, amplitude): (Point, Point)| {
        amplitude.map(|size| size * (TAU * (k[0] * at[0] + k[1] * at[1] + k[2] * at[2])).sin())
    };
    let job = Job::new();
    job.write_grid(48, ["vx", "vy", "vz"], |at| {
        waves.map(|one| wave(at, one)).into_iter().fold([0.0; 3], plus)
    });
    for window in ["spectra.window=none", "spectra.window=hann"] {
        let result = job.run_on_any(3, &[window]);
        assert_parts_add_up(&result);
        for (number, (k, amplitude)) in waves.into_iter().enumerate() {
            // The window spreads a wave over the shells beside its own.
            let near = norm(k).round() as usize - 3..norm(k).round() as usize + 2;
            let part = spectrum(&result, ["compressive", "solenoidal"][number % 2]);
            assert_close(part[near].iter().sum::<f64>() * TAU, norm(amplitude).powi(2) / 4.0, 0.02);
        }
    }
}

#[test]
fn a_window_gives_a_solenoidal_flow_no_long_compressive_waves() {
    let job = Job::new();
    job.write_grid(32, ["vx", "vy", "vz"], |at| waves(at)[1]);
    let result = job.run(&["spectra={center=[0.3,0.9,0.5],size=0.7}"]);
    let energy = |part: &str| spectrum(&result, part).iter().sum::<f64>();
    assert!(energy("compressive") < 1e-4 * energy("solenoidal"));

    let cropped = job.run_on_any(2, &["spectra={}", "domain.periodic=false", "poisson.boundary=open"]);
    assert_parts_add_up(&cropped);
}

#[test]
fn a_cube_that_is_coarser_than_its_level_keeps_each_wave_and_takes_no_alias() {
    // The cube has 64 cells. The last wave lies beyond the 72 points that are transformed, and would show at mode 12.
    let waves = [(5.0, 1.0), (14.0, 0.5), (28.0, 0.25), (60.0, 0.25)];
    let job = Job::new();
    job.write_grid(128, ["vx", "vy", "vz"], |at| {
        let along = |axis: usize| waves.iter().map(|(k, size)| size * (TAU * k * at[axis]).sin()).sum();
        [0.0, along(0), along(1)]
    });
    let few = ["spectra.cells=64", "output.grid=[]"];
    for window in ["spectra.window=none", "spectra.window=hann"] {
        let result = job.run_on_any(3, &[&few[..], &[window]].concat());
        let energy = |shells: std::ops::Range<usize>| spectrum(&result, "total")[shells].iter().sum::<f64>() * TAU;
        for (k, size) in &waves[..3] {
            assert_close(energy(*k as usize - 3..*k as usize + 2), size * size / 2.0, 0.005);
        }
        assert!(energy(9..11) + energy(17..24) < 1e-5, "{window}");
    }
}

#[test]
fn mass_weights_move_energy_to_the_side_bands_of_a_density_wave() {
    let root = |at: Point| 1.0 + 0.5 * (TAU * at[0]).cos();
    // The drift would add power at the density's own wave number.
    let mut gas = Gas::bunched(64).moving(|at| [9.0, (3.0 * TAU * at[0]).sin(), 0.0]);
    gas.mass
        .iter_mut()
        .zip(&gas.position)
        .for_each(|(mass, &at)| *mass *= root(at).powi(2));
    let on_grid = Job::new();
    on_grid.write_grid(24, ["vx", "vy", "vz", "density"], |at| {
        [9.0, (3.0 * TAU * at[0]).sin(), 0.0, root(at).powi(2)]
    });
    let of_particles = [
        "spectra.weight=mass",
        "assignment={order=2,neighbours=32}",
        "mesh.base_cells=64",
    ];
    for result in [
        Job::on(&gas).run(&of_particles),
        on_grid.run_on_any(3, &["spectra.weight=mass"]),
    ] {
        let mean_density = 1.125;
        assert_close(spectrum(&result, "mean_density")[0], mean_density, 1e-3);
        for name in ["total", "solenoidal", "weighted_solenoidal"] {
            for (shell, energy) in [(2, 0.25 / 16.0), (3, 0.25), (4, 0.25 / 16.0)] {
                assert_close(spectrum(&result, name)[shell - 1] * TAU * mean_density, energy, 0.02);
            }
        }
        assert!(spectrum(&result, "total")[0] * TAU < 1e-5);
        assert_close(spectrum(&result, "density_contrast")[0] * TAU, 0.5 / mean_density.powi(2), 0.02);
        assert_parts_add_up(&result);
    }
}

#[test]
fn the_density_contrast_changes_no_other_result_and_the_kernel_length_is_the_cube_s() {
    let job = Job::on(&Gas::clumpy(16, 3000, &[(3000, [0.0, 0.98, 0.3], 0.03)]));
    let cube = "spectra={center=[0,0.98,0.3],size=0.25,cells=12,window='none'}";
    let settings = [
        cube,
        "mesh.base_cells=16",
        "filter={mode='fixed',length=0.1}",
        "output.grid=[density,kernel_length]",
    ];
    let mut with_density = job.run(&[&settings[..], &["spectra.density_contrast=true"]].concat());
    assert!(with_density.arrays.remove("/spectra/density_contrast").is_some());
    with_density.arrays.remove("/spectra/mean_density");
    with_density.assert_identical(&job.run(&settings), "the density contrast");

    let by_mass = ["spectra.weight=mass", "assignment.density=conservative"];
    let result = job.run_on_any(4, &[&settings[..], &by_mass].concat());
    assert_parts_add_up(&result);
    let is_within = |cell: &Cell| {
        minus(cell.centre, [0.0, 0.98, 0.3])
            .iter()
            .all(|along| (along - along.round()).abs() < 0.125)
    };
    let terms = |cell: Cell| {
        [1.0, result.scalar("kernel_length", &cell), 0.0]
            .map(|term| term * result.scalar("density", &cell) * cell.side.powi(3))
    };
    let [mass, moment, _] = result.leaves().into_iter().filter(is_within).map(terms).fold([0.0; 3], plus);
    assert_close(spectrum(&result, "kernel_length")[0], moment / mass, 1e-5);
}
