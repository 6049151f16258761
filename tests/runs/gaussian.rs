//! The Gaussian filter, the dispersion and the energy by scale, against analytic answers and plain sums.

use crate::support::*;
use std::f64::consts::TAU;

const FIELDS: &str = "output.grid=[density, velocity, velocity_bulk, velocity_turbulent, velocity_dispersion]";

fn gaussian(sigma: f64, more: &str) -> String {
    format!("filter={{mode='fixed', kernel='gaussian', length={sigma}{more}}}")
}

#[test]
fn a_wave_is_damped_by_its_analytic_factor_in_every_cell_of_a_deep_mesh() {
    let wave = |at: Point| [(TAU * (at[0] + at[1])).sin(), 0.0, 0.0];
    let blobs = [
        (12_000, [0.5, 0.4, 0.6], 0.04),
        (6000, [0.52, 0.42, 0.6], 0.006),
        (4000, [0.0, 0.98, 0.3], 0.03),
    ];
    let job = Job::on(&Gas::clumpy(100, 150_000, &blobs).moving(wave));
    for (sigma, passes) in [(0.004, 1), (0.03, 1), (0.1, 1), (0.12, 2), (0.2, 1), (5.0, 1)] {
        let filter = gaussian(sigma, &format!(", passes={passes}"));
        let settings = [&filter, FIELDS, "assignment.order=2", "mesh.base_cells=32"];
        // These are convolved on every level, and below the base grid.
        let result = if [0.004, 0.12].contains(&sigma) {
            job.run_on_any(3, &settings)
        } else {
            job.run(&settings)
        };
        assert!(result.levels() >= 5);
        let leaves = result.leaves();
        let mass_in_cells_above = |side: f64| -> f64 {
            let cells = leaves.iter().filter(|cell| cell.side > side);
            cells.map(|cell| result.scalar("density", cell) * cell.side.powi(3)).sum()
        };
        let is_unresolved = mass_in_cells_above(sigma) > 0.1 * mass_in_cells_above(0.0);
        assert_eq!(result.log.contains("larger than filter.length"), is_unresolved, "{sigma}");
        let factor = 1.0 - (1.0 - (-(TAU * sigma).powi(2)).exp()).powi(passes);
        let miss = |cell: &Cell| result.vector("velocity_bulk", cell)[0] - factor * wave(cell.centre)[0];
        assert!(largest(result.cells().iter().map(miss)) < 0.01, "{sigma}");
    }
}

#[test]
fn means_and_dispersions_equal_plain_sums_under_a_fast_flow_and_at_faces() {
    let gas = |[x, y, z]: Point| {
        [
            1000.0 + (TAU * x).sin() + 0.5 * (3.0 * TAU * y).cos(),
            (2.0 * TAU * z).sin(),
            0.0,
            (1.5 * (TAU * (x + y)).sin()).exp(),
        ]
    };
    let job = Job::new();
    job.write_grid(30, ["vx", "vy", "vz", "density"], gas);
    for (sigma, weight, periodic) in [
        (0.05, "mass", false),
        (0.15, "mass", true),
        (0.08, "volume", true),
        (0.15, "volume", false),
    ] {
        let filter = gaussian(sigma, &format!(", weight='{weight}'"));
        let result = job.run_on_any(2, &[&filter, FIELDS, &format!("domain.periodic={periodic}")]);
        let cells = result.cells();
        for cell in cells.iter().step_by(997) {
            let mut sums = [0.0; 4];
            for other in &cells {
                let images: &[f64] = if periodic { &[-1.0, 0.0, 1.0] } else { &[0.0] };
                let along = |offset: f64| {
                    images
                        .iter()
                        .map(|image| (-0.5 * ((offset + image) / sigma).powi(2)).exp())
                        .sum::<f64>()
                };
                let [u, v, _, density] = gas(other.centre);
                let kernel: f64 = minus(other.centre, cell.centre).map(along).iter().product();
                let terms =
                    [1.0, u, v, u * u + v * v].map(|term| term * kernel * if weight == "mass" { density } else { 1.0 });
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            let [_, u, v, square] = sums.map(|sum| sum / sums[0]);
            assert!(
                norm(minus(result.vector("velocity_bulk", cell), [u, v, 0.0])) < 0.02,
                "{filter} {cell:?}"
            );
            assert_close(
                result.scalar("velocity_dispersion", cell),
                (square - u * u - v * v).sqrt(),
                0.02,
            );
        }
    }
}

#[test]
fn the_energies_of_each_length_add_up_and_follow_the_analytic_share() {
    let clumps = Job::on(&Gas::standard()).run_on_any(3, &["scales={}"]);
    assert_eq!(clumps.array("/scales/length").last(), Some(&0.25));
    for (bulk, turbulent) in clumps
        .array("/scales/energy_bulk")
        .iter()
        .zip(clumps.array("/scales/energy_turbulent"))
    {
        assert_close(bulk + turbulent, clumps.figure("energy_total"), 0.01);
    }
    let mut even = Gas::lattice(64).placed(|at| plus(at, [0.5 / 64.0; 3]));
    even.mass.fill(1.0);
    let result = Job::on(&even).run(&["scales.lengths=[0.05, 0.1, 0.2]", "mesh={base_cells=32, max_levels=0}"]);
    for (sigma, turbulent) in result
        .array("/scales/length")
        .iter()
        .zip(result.array("/scales/energy_turbulent"))
    {
        assert_close(
            turbulent / result.figure("energy_total"),
            1.0 - (-(TAU * sigma).powi(2)).exp(),
            0.02,
        );
    }
}

#[test]
fn refinement_changes_neither_a_gaussian_nor_a_search_with_a_resolution() {
    let job = Job::new();
    job.write(
        "params.toml",
        b"input.path = 'snap.hdf5'\noutput.path = 'result.h5'\nmesh.base_cells = 32\noutput.grid = []",
    );
    job.tool(&["mock", "cluster", "-n", "2e5", "-o", "snap.hdf5"]);
    let in_core = |result: ResultFile| {
        let pairs = result
            .on_particles("position")
            .iter()
            .zip(result.on_particles("velocity_turbulent"));
        let squares: Vec<f64> = pairs
            .filter(|(at, _)| norm(minus(**at, [20_000.0; 3])) < 300.0)
            .map(|(_, &v)| norm(v).powi(2))
            .collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    let search = "filter={mode='multiscale', max_length=1000, resolution=40}";
    for filter in [&gaussian(150.0, ""), search] {
        let fine = job.run(&[filter, "assignment.order=2", "mesh.refine_threshold=3"]);
        assert!(!fine.log.contains("depends on the mesh"));
        assert_close(
            in_core(fine),
            in_core(job.run(&[filter, "assignment.order=2", "mesh.refine_threshold=16"])),
            0.03,
        );
    }
    assert!(
        job.run(&["filter.mode=multiscale", "mesh.refine_threshold=64"])
            .log
            .contains("depends on the mesh")
    );
    job.refuses(&[search, "filter.kernel=gaussian"], "applies only to");
    job.refuses(&[search, FIELDS], "needs filter.mode");
}
