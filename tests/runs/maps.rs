//! Line-of-sight maps against analytic answers and plain sums.

use crate::support::*;
use std::f64::consts::PI;

fn map<'a>(result: &'a ResultFile, name: &str) -> &'a [f64] {
    result.array(&format!("/maps/{name}"))
}

fn vector(result: &ResultFile, name: &str) -> Point {
    map(result, name).try_into().unwrap()
}

/// Σ w, Σ w u and Σ w u² over all pixels.
fn totals(result: &ResultFile, ending: &str) -> [f64; 3] {
    let [means, dispersions] = ["velocity", "dispersion"].map(|name| map(result, &format!("{name}{ending}")));
    let of_pixel = |(pixel, weight): (usize, &f64)| {
        [1.0, means[pixel], means[pixel].powi(2) + dispersions[pixel].powi(2)].map(|term| weight * term)
    };
    map(result, "weight").iter().enumerate().map(of_pixel).fold([0.0; 3], plus)
}

#[test]
fn a_gaussian_emissivity_has_its_mean_and_dispersion_along_an_oblique_line_whatever_the_clumps() {
    let (direction, scale) = ([1.0 / 3.0, 2.0 / 3.0, -2.0 / 3.0], 0.06);
    let depth = |at: Point| dot(minus(at, [0.5; 3]), direction) / scale;
    let mut gas = Gas::bunched(48).moving(|at| direction.map(|along| 5.0 + along * depth(at).cos()));
    // With the masses for volumes, the stored density is the emissivity.
    gas.density = gas.position.iter().map(|&at| (-0.5 * depth(at).powi(2)).exp()).collect();
    let result = Job::on(&gas).run(&[
        "maps={direction=[1,2,-2], size=0.4, depth=0.55, pixels=10}",
        "mesh.max_levels=0",
    ]);
    let rest = dot(vector(&result, "rest_velocity"), direction) - dot([5.0; 3], direction);
    for pixel in 0..100 {
        assert_close(map(&result, "velocity")[pixel] + rest, 0.60653, 0.02);
        assert_close(map(&result, "dispersion")[pixel], 0.44698, 0.02);
        assert_close(map(&result, "weight")[pixel], 0.04 * 0.04 * scale * (2.0 * PI).sqrt(), 0.02);
    }
    assert!(!result.log.contains("leaves the region"));
}

#[test]
fn each_weight_and_each_part_keeps_its_sums_on_any_ranks() {
    let gas = Gas::clumpy(11, 3000, &[(1500, [0.0, 0.98, 0.3], 0.03), (1000, [0.02, 0.95, 0.3], 0.002)]);
    let job = Job::on(&gas);
    job.edit(|file| add_column(file, "Temperature", gas.mach.iter().map(|mach| 1e7 * mach)));
    let shared = [
        "filter={mode='fixed',length=0.1}",
        "mesh.base_cells=16",
        "output.particles=[velocity_bulk,velocity_turbulent,velocity_compressive,velocity_solenoidal]",
    ];
    for (ranks, settings, powers) in [
        (3, &["maps={weight='mass', pixels=5}"][..], [0.0, 0.0]),
        (
            5,
            &[
                "maps={direction=[-1,3,0.5], pixels=77}",
                "region={center=[0,0.98,0.3],size=0.3}",
            ],
            [1.0, 0.0],
        ),
        (
            2,
            &[
                "maps={weight='bremsstrahlung', direction=[0,2,0], pixels=200}",
                "domain.periodic=false",
            ],
            [1.0, 0.5],
        ),
    ] {
        let result = job.run_on_any(ranks, &[&shared, settings].concat());
        let rows: Vec<usize> = result.array("/particles/index").iter().map(|&row| row as usize).collect();
        let own: Vec<Point> = rows.iter().map(|&row| gas.velocity[row]).collect();
        let momentum = rows
            .iter()
            .map(|&row| gas.velocity[row].map(|along| along * gas.mass[row]))
            .fold([0.0; 3], plus);
        let rest = momentum.map(|along| along / rows.iter().map(|&row| gas.mass[row]).sum::<f64>());
        assert!(norm(minus(rest, vector(&result, "rest_velocity"))) < 1e-6);
        for ending in ["", "_bulk", "_turbulent", "_compressive", "_solenoidal"] {
            let velocities = if ending.is_empty() {
                &own
            } else {
                result.on_particles(&format!("velocity{ending}"))
            };
            let frame = if ["", "_bulk"].contains(&ending) { rest } else { [0.0; 3] };
            let terms = |(&row, &velocity): (&usize, &Point)| {
                let along = dot(minus(velocity, frame), vector(&result, "direction"));
                let weight = gas.mass[row] * gas.density[row].powf(powers[0]) * (1e7 * gas.mach[row]).powf(powers[1]);
                [1.0, along, along * along].map(|term| weight * term)
            };
            let plain = rows.iter().zip(velocities).map(terms).fold([0.0; 3], plus);
            assert!(
                norm(minus(totals(&result, ending), plain)) < 1e-6 * plain[0],
                "{settings:?} {ending}"
            );
        }
    }
}

#[test]
fn pixels_agree_with_a_plain_projection_of_the_kernel_also_across_a_face() {
    let mut gas = Gas::clumpy(12, 3000, &[(3000, [0.99, 0.3, 0.6], 0.06)]);
    gas.mass.fill(1.0);
    let job = Job::on(&gas);
    let whole = ["maps={weight='mass', pixels=36}", "output.particles=[kernel_length]"];
    let part = [&whole[..], &["maps={center=[0.95,0.35,0.5], size=0.25}"]].concat();
    let spline = |q: f64| 16.0 / PI * ((1.0 - q).max(0.0).powi(3) - 4.0 * (0.5 - q).max(0.0).powi(3));
    let column = |step: u32| {
        (0..100)
            .map(|z| 0.02 * spline((f64::from(step) / 1000.0).hypot(f64::from(z) / 100.0 + 0.005)))
            .sum()
    };
    let projected: Vec<f64> = (0..1000).map(column).collect();
    for settings in [&whole[..], &part] {
        let result = job.run(settings);
        let (centre, size) = (vector(&result, "center"), map(&result, "size")[0]);
        let of_pixel = |pixel: usize| {
            let place = [pixel / 36, pixel % 36].map(|index| size * ((index as f64 + 0.5) / 36.0 - 0.5));
            let term = |((at, velocity), length): ((&Point, &Point), &f64)| {
                let [x, y] = [0, 1].map(|a| at[a] - centre[a] - place[a]).map(|along| along - along.round());
                let weight = projected
                    .get((1000.0 * (x * x + y * y).sqrt() / length + 0.5) as usize)
                    .unwrap_or(&0.0);
                let along = velocity[2] - vector(&result, "rest_velocity")[2];
                [1.0, along, along * along].map(|term| term * weight * (size / 36.0 / length).powi(2))
            };
            let particles = gas
                .position
                .iter()
                .zip(&gas.velocity)
                .zip(result.array("/particles/kernel_length"));
            let [weight, first, second] = particles.map(term).fold([0.0; 3], plus);
            let dispersion = (second / weight - (first / weight).powi(2)).sqrt();
            [
                map(&result, "weight")[pixel] / weight - 1.0,
                (map(&result, "velocity")[pixel] - first / weight) / dispersion,
                map(&result, "dispersion")[pixel] / dispersion - 1.0,
            ]
        };
        let miss = rms((0..36 * 36).step_by(7).map(of_pixel));
        assert!(miss < 0.02, "{settings:?}: {miss}");
    }
}

#[test]
fn what_cannot_be_mapped_is_refused_before_the_work() {
    let mut gas = Gas::clumpy(13, 500, &[]);
    let job = Job::on(&gas);
    job.refuses(&["maps.weight=bremsstrahlung"], "which maps.weight = \"bremsstrahlung\" needs");
    job.refuses(
        &["maps={direction=[0,0,0],pixels=8193}"],
        "maps.direction must be a vector that is not zero",
    );
    job.refuses(
        &["maps={center=[5,0.5,0.5],size=1}", "domain.periodic=false"],
        "lies outside the gas",
    );
    assert!(
        job.run(&["maps={depth=1.5,pixels=4}"])
            .log
            .contains("leaves the region or the periodic box")
    );
    job.refuses(&["maps.size=1e-8"], "maps.size must be at least 1e-7 of the side");
    job.write_grid(8, ["vx", "vy", "vz"], |at| at);
    job.refuses(&["maps={}"], "[maps] is for particles");
    job.refuses(&["spectra.weight=mass"], "no density for spectra.weight");
    gas.density.clear();
    Job::on(&gas).refuses(
        &["maps={}"],
        "no gas density, which maps.weight = \"emission_measure\", unlike \"mass\", needs",
    );
}
