//! The parts and the spectra of real flows, against finer meshes and exact transforms.

use crate::spectra::assert_parts_add_up;
use crate::support::*;
use std::f64::consts::TAU;

/// The centres and R200c of the largest halos, from the catalogue of `g4-clusters`.
const HALOS: [(Point, f64); 3] = [
    ([17.667_291_64, 8.233_270_65, 3.599_314_21], 0.937_658_6),
    ([29.296_468_73, 12.293_938_64, 35.050_109_86], 0.885_382_4),
    ([26.648_176_19, 15.668_953_9, 22.147_270_2], 0.652_887_9),
];

fn filter(radius: f64) -> String {
    format!("filter={{mode='fixed', kernel='gaussian', length={}, passes=2}}", 0.2 * radius)
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_automatic_threshold_gives_the_parts_of_a_much_finer_mesh() {
    for (centre, radius) in HALOS {
        let job = Job::new();
        let domain = format!("domain={{center={centre:?}, size={}, periodic=false}}", 4.0 * radius);
        let input = public_input("g4-clusters/snapdir_003");
        let filter = filter(radius);
        let parts_on = |mesh: &str| {
            let result = job.run(&[&input, &domain, &filter, "poisson.boundary=open", "output.grid=[]", mesh]);
            ["velocity_compressive", "velocity_solenoidal"].map(|name| -> Vec<Point> {
                let pairs = result.on_particles("position").iter().zip(result.on_particles(name));
                pairs
                    .filter(|(at, _)| norm(minus(**at, centre)) < radius)
                    .map(|(_, &part)| part)
                    .collect()
            })
        };
        let fine = parts_on("mesh={base_cells=128, max_levels=0}");
        for (found, fine) in parts_on("mesh.refine_threshold=auto").into_iter().zip(fine) {
            assert!(
                relative_error(&found, &fine) < 0.05,
                "{centre:?}: {}",
                relative_error(&found, &fine)
            );
            assert_close(rms(found).powi(2), rms(fine).powi(2), 0.02);
        }
    }
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_tutorial_s_analysis_runs_on_the_largest_halo() {
    let (centre, radius) = HALOS[0];
    let tutorial = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/tutorial.md")).unwrap();
    let job = Job::new();
    job.write(
        "params.toml",
        tutorial
            .split("```")
            .find_map(|block| block.strip_prefix("toml"))
            .unwrap()
            .as_bytes(),
    );
    let input = public_input("g4-clusters/snapdir_003");
    let statistics = ["maps={pixels=64,weight='mass'}", "structure_functions.pairs=2e4"];
    let result = job.run_on_any(
        3,
        &[
            &[&input[..], "region.size=3.6", "filter.length=0.2", "profiles.min=0.1"][..],
            &statistics,
        ]
        .concat(),
    );
    // The particles have one mass.
    let mass = result.array("/profiles/mass")[0] / result.array("/profiles/count")[0];
    assert_close(
        result.array("/maps/weight").iter().sum(),
        mass * result.array("/particles/index").len() as f64,
        1e-6,
    );
    assert!(norm(minus(result.region_centre(), centre)) < 0.05 * radius);
    assert!(!result.log.contains("parts miss"), "{}", result.log);
    assert_parts_add_up(&result);
    // Relaxed clusters hold a few percent to a third of their pressure in turbulence.
    let fraction = median(result.array("/profiles/turbulent_pressure_fraction").to_vec());
    assert!((0.01..0.3).contains(&fraction), "{fraction}");
}

type Complex = [f64; 2];

/// A plain transform along one axis of a cube of 32³ values.
fn transformed(values: Vec<Complex>, axis: usize) -> Vec<Complex> {
    let stride = 32usize.pow(axis as u32);
    let turns: Vec<(f64, f64)> = (0..32).map(|step| (-TAU * f64::from(step) / 32.0).sin_cos()).collect();
    let mode = |place: usize| {
        let k = place / stride % 32;
        (0..32).fold([0.0; 2], |[re, im], n| {
            let [a, b] = values[place - k * stride + n * stride];
            let (sine, cosine) = turns[k * n % 32];
            [re + (a * cosine - b * sine) / 32.0, im + (a * sine + b * cosine) / 32.0]
        })
    };
    (0..values.len()).map(mode).collect()
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_spectra_of_the_parts_are_those_of_an_exact_fourier_split() {
    for name in ["phantom-turb", "g4-lcdm"] {
        let result = Job::new().run_on_any(3, &[&public_input(name), "spectra={}"]);
        let mut base = result.cells()[..32usize.pow(3)].to_vec();
        base.sort_by_key(|cell| [2, 1, 0].map(|a| cell.index[a]));
        let component = |a: usize| base.iter().map(|cell| [result.vector("velocity", cell)[a], 0.0]).collect();
        let modes = [0, 1, 2].map(|a| (0..3).fold(component(a), transformed));
        let mut shells = vec![[0.0; 2]; result.array("/spectra/k").len()];
        for (place, cell) in base.iter().enumerate().skip(1) {
            let k = cell.index.map(|index| f64::from((index + 16) % 32 - 16));
            let sums = &mut shells[norm(k).round() as usize - 1];
            for amplitude in [0, 1].map(|half| [0, 1, 2].map(|a| modes[a][place][half])) {
                let along = ((0..3).map(|a| k[a] * amplitude[a]).sum::<f64>() / norm(k)).powi(2);
                *sums = [sums[0] + along, sums[1] + norm(amplitude).powi(2) - along];
            }
        }
        for (part, path) in ["/spectra/compressive", "/spectra/solenoidal"].into_iter().enumerate() {
            for (found, powers) in result.array(path).iter().zip(&shells) {
                // The transform has single precision.
                assert_close(found * result.array("/spectra/k")[0], 0.5 * powers[part], 1e-3);
            }
        }
    }
}
