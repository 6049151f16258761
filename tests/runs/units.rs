//! Results scale exactly with the units. Powers of two change no digit, so nothing else may.

use crate::support::*;

const FILTER: &str = "filter={mode='multiscale',weight='mass',criterion='vector'}";

/// `factors` has what the arrays whose path holds a word are multiplied by.
fn assert_scaled(plain: &ResultFile, scaled: &ResultFile, factors: &[(&str, f64)]) {
    assert_eq!(plain.arrays.len(), scaled.arrays.len());
    for (path, values) in &plain.arrays {
        let factor = factors
            .iter()
            .find(|(word, _)| path.contains(word))
            .map_or(1.0, |&(_, factor)| factor);
        let worst = largest(
            values
                .iter()
                .zip(scaled.array(path))
                .map(|(plain, scaled)| plain - scaled / factor),
        );
        // Single precision has fewer digits at the very bottom of its range.
        assert!(worst <= 1e-9 * largest(values.iter().copied()), "{path}: {worst}");
    }
}

fn factors(length: f64, speed: f64, density: f64) -> Vec<(&'static str, f64)> {
    let mut factors = vec![("velocity_factor", 1.0), ("velocity_error", 1.0), ("modes", 1.0)];
    factors.extend([
        ("kernel_length", length),
        ("spectra/k", 1.0 / length),
        ("nyquist", 1.0 / length),
        ("parts_over_whole", 1.0),
        ("spectra", speed * speed * length),
    ]);
    factors.extend([
        ("energy", density * length.powi(3) * speed * speed),
        ("velocity", speed),
        ("density", density),
    ]);
    factors.extend(["length", "position", "Origin", "Spacing"].map(|word| (word, length)));
    factors
}

#[test]
fn particles_in_any_units() {
    let gas = Gas::standard();
    let settings = [FILTER, "assignment={order=2,weight='volume'}", "spectra={}"];
    let plain = Job::on(&gas).run(&settings);
    for powers in [[80, 24, -100], [-40, -70, 60]] {
        let [length, speed, density] = powers.map(|power| 2f64.powi(power));
        let mut scaled = Gas {
            box_size: length,
            ..gas.clone().placed(|at| at.map(|x| x * length))
        };
        scaled.velocity.as_flattened_mut().iter_mut().for_each(|along| *along *= speed);
        scaled.mass.iter_mut().for_each(|mass| *mass *= density * length.powi(3));
        scaled.density.iter_mut().for_each(|value| *value *= density);
        assert_scaled(&plain, &Job::on(&scaled).run(&settings), &factors(length, speed, density));
    }
}

#[test]
fn grids_in_any_units() {
    let run = |[length, speed, density]: [f64; 3]| {
        let job = Job::new();
        job.write_grid(24, ["density", "vx", "vy", "vz"], |at| {
            let [x, y, z] = plus(waves(at)[0], waves(at)[1]).map(|along| along * speed);
            [density * (3.0 * waves(at)[0][1]).exp(), x, y, z]
        });
        job.run(&[FILTER, "spectra={}", &format!("domain={{min=[0,0,0],max={:?}}}", [length; 3])])
    };
    for powers in [[80, 70, -100], [-40, -80, 60]] {
        let [length, speed, density] = powers.map(|power| 2f64.powi(power));
        assert_scaled(&run([1.0; 3]), &run([length, speed, density]), &factors(length, speed, density));
    }
}

#[test]
fn a_field_below_the_range_of_single_precision_is_refused() {
    Job::on(&Gas { mass: vec![1e-55; 3000], ..Gas::rounded() }).refuses(&[], "density is at most");
}
