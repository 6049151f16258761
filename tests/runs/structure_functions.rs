//! Structure functions against analytic answers, and against all pairs of a grid.

use crate::support::*;
use std::f64::consts::TAU;

fn column<'a>(result: &'a ResultFile, name: &str) -> &'a [f64] {
    result.array(&format!("/structure_functions/{name}"))
}

#[test]
fn waves_of_one_length_give_the_bessel_functions_whatever_the_clumps() {
    let oblique = |at: Point| (TAU * (at[0] + at[1])).sin();
    let across = |at: Point| (TAU * (at[1] - at[2])).cos();
    let gas = Gas::bunched(40).moving(|at| [oblique(at) + 2.0 * across(at), oblique(at), 0.0]);
    let settings = [
        "structure_functions={separations=[0.35355339,0.1,0.02],pairs=2e5}",
        "assignment.order=2",
    ];
    let result = Job::on(&gas).run(&settings);
    assert_eq!(column(&result, "pairs"), [2e5; 3]);
    for (place, separation) in column(&result, "separation").iter().enumerate() {
        let x = TAU * 2f64.sqrt() * separation;
        let (j0, j1) = (x.sin() / x, x.sin() / (x * x) - x.cos() / x);
        // The mean squares of the two parts are 1 and 2.
        for (name, truth) in [
            ("total_s2", 3.0 * 2.0 * (1.0 - j0)),
            ("compressive_s2", 2.0 * (1.0 - j0)),
            ("solenoidal_s2", 2.0 * 2.0 * (1.0 - j0)),
            ("compressive_s2_longitudinal", 2.0 * (1.0 / 3.0 - j0 + 2.0 * j1 / x)),
            ("solenoidal_s2_longitudinal", 2.0 * 2.0 * (1.0 / 3.0 - j1 / x)),
        ] {
            assert_close(column(&result, name)[place], truth, 0.02);
        }
    }
    // The kernels are from 0.025 to 0.1 long.
    assert_eq!([0, 2].map(|place| column(&result, "unresolved_share")[place]), [1.0, 0.0]);
}

#[test]
fn a_grid_agrees_with_all_its_pairs_within_the_errors() {
    // A steepened wave gives the third moment a sign.
    let flow = |at: Point| {
        let [x, y, z] = at.map(|along| TAU * along);
        [x.sin() + 0.5 * (2.0 * x).sin() + y.cos(), (y + z).sin(), 0.7 * (x - z).cos()]
    };
    let job = Job::new();
    job.write_grid(32, ["vx", "vy", "vz"], flow);
    // The lattice has 192 vectors of this length, in directions that are nearly even.
    let square = 194;
    let separation = f64::from(square).sqrt() / 32.0;
    let result = job.run_on_any(
        3,
        &[&format!("structure_functions={{separations=[0.05,{separation}],pairs=3e4}}")],
    );
    let steps = (0..29i32.pow(3)).map(|n| [n % 29 - 14, n / 29 % 29 - 14, n / 841 - 14]);
    let steps: Vec<Point> = steps
        .filter(|[x, y, z]| x * x + y * y + z * z == square)
        .map(|step| step.map(|cells| f64::from(cells) / 32.0))
        .collect();
    let centres: Vec<Point> = Gas::lattice(32)
        .position
        .iter()
        .map(|&corner| plus(corner, [0.5 / 32.0; 3]))
        .collect();
    let values: Vec<Point> = centres.iter().map(|&centre| flow(centre)).collect();
    let mut sums = [[0.0; 2]; 7];
    for step in &steps {
        for (centre, start) in centres.iter().zip(&values) {
            let [x, y, z] = plus(*centre, *step).map(|along| ((along + 1.0) * 32.0) as usize % 32);
            let difference = minus(values[x + 32 * (y + 32 * z)], *start);
            let (whole, signed) = (norm(difference), dot(difference, *step) / separation);
            let terms = [
                whole,
                whole.powi(2),
                whole.powi(3),
                signed.abs(),
                signed.powi(2),
                signed.abs().powi(3),
                signed.powi(3),
            ];
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sums, term)| *sums = [sums[0] + term, sums[1] + term * term]);
        }
    }
    let names = [
        "s1",
        "s2",
        "s3",
        "s1_longitudinal",
        "s2_longitudinal",
        "s3_longitudinal",
        "s3_signed",
    ];
    for (name, sums) in names.into_iter().zip(sums) {
        let [mean, square] = sums.map(|sum| sum / (steps.len() * centres.len()) as f64);
        let [found, error] = ["", "_error"].map(|ending| column(&result, &format!("total_{name}{ending}"))[1]);
        assert!((found - mean).abs() < 3.0 * error, "{name}: {found} ± {error} is not {mean}");
        assert_close(error, ((square - mean * mean) / 3e4).sqrt(), 0.05);
    }
    assert_eq!(column(&result, "unresolved_share"), [1.0, 0.0]);
}

#[test]
fn pairs_stay_within_a_region_across_a_face_and_find_the_finest_cells_on_any_ranks() {
    let centre = [0.0, 0.98, 0.3];
    let about_centre = |at: Point| minus(at, centre).map(|along| along - along.round());
    // It expands and turns, so that each pair has δv_L = 2 r.
    let flow = |[x, y, z]: Point| [2.0 * x - y, 2.0 * y + x, 2.0 * z];
    // Beside a steeper clump, the fit would drop its order and not be exact.
    let cusp = [0.12, 0.06, 0.03, 0.015, 0.0075].map(|width| (2000, centre, width));
    let gas = Gas::clumpy(14, 3000, &cusp).moving(|at| flow(about_centre(at)));
    let settings = [
        "region={center=[0,0.98,0.3],size=0.2}",
        "assignment.order=1",
        "filter={mode='fixed',length=0.02}",
        "structure_functions.pairs=4e4",
    ];
    let result = Job::on(&gas).run_on_any(5, &settings);
    let separations = column(&result, "separation");
    assert_close(
        separations[0],
        result.array(&format!("/VTKHDF/Level{}/Spacing", result.levels() - 1))[0],
        1e-9,
    );
    assert_close(separations[7], 0.1, 1e-9);
    for (place, &separation) in separations.iter().enumerate() {
        assert_close(column(&result, "total_s3_signed")[place], (2.0 * separation).powi(3), 1e-3);
        assert_close(
            column(&result, "total_s2")[place],
            (4.0 + 2.0 / 3.0) * separation.powi(2),
            0.005,
        );
        // The overlap of a cube with its shifted copy, as a mean over the directions.
        let x = separation / 0.2;
        assert_close(
            column(&result, "pairs")[place],
            4e4 * (1.0 - 1.5 * x + 4.0 / TAU * x * x - 0.5 / TAU * x.powi(3)),
            0.02,
        );
    }
    assert!(column(&result, "turbulent_s2")[7] < 1e-3 * column(&result, "total_s2")[7]);
}

#[test]
fn a_separation_beyond_the_volume_is_refused() {
    let job = Job::on(&Gas::clumpy(15, 500, &[]));
    job.refuses(&["structure_functions.separations=[0.1,1.5]"], "has 1.5, but must stay below 1");
}
