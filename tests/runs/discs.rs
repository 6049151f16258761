//! The automatic mesh on thin gas, and what the log says where it cannot refine.

use crate::support::*;
use rand::{Rng, SeedableRng};

/// A Keplerian disc with radii from 1 to 100 and H/R = 0.03, across any axis.
fn disc(axis: usize) -> Gas {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(60);
    let turned = |mut vector: Point| {
        vector.rotate_right(axis);
        vector
    };
    let particle = |_| {
        let radius: f64 = rng.random_range(1.0..100.0);
        let (sine, cosine) = rng.random_range(0.0..std::f64::consts::TAU).sin_cos();
        let height = 0.03 * rng.sample::<f64, _>(rand_distr::StandardNormal);
        (
            turned([height, cosine, sine].map(|x| x * radius)),
            turned([0.0, -sine, cosine].map(|x| x / radius.sqrt())),
        )
    };
    let (position, velocity) = (0..60_000).map(particle).unzip();
    Gas { box_size: 0.0, velocity, ..Gas::at(position) }
}

#[test]
fn a_thin_disc_is_resolved_with_two_keys_and_with_strays() {
    let mut with_strays = disc(1);
    with_strays.position[..3].copy_from_slice(&[[-5e3, 4e3, -4e4], [6e3, -5e3, 2e4], [200.0, 300.0, 9e3]]);
    for (gas, is_repeated) in [(disc(2), false), (with_strays, true)] {
        let job = Job::on(&gas);
        let result = job.run(&["output.grid=[velocity_solenoidal]"]);
        assert!(relative_error(result.on_particles("velocity"), &gas.velocity) < 0.03);
        assert!(!result.log.contains("unrefined"), "{}", result.log);
        if is_repeated {
            job.write("params.toml", result.parameters.to_string().as_bytes());
            result.assert_identical(&job.run_on(3, 1, &[]), "the recorded parameters on three ranks");
        }
    }
}

#[test]
fn levels_that_touch_the_faces_converge() {
    let gas = disc(2);
    let result =
        Job::on(&gas).run_on_any(4, &["mesh.border_cells=0", "mesh.base_cells=39", "poisson.max_iterations=25"]);
    assert_eq!(result.figure("converged"), 1.0);
    assert!(relative_error(result.on_particles("velocity_solenoidal"), &gas.velocity) < 0.3);
}

#[test]
fn a_given_domain_keeps_its_corners_and_names_what_stays_unrefined() {
    // Every cell of the slab is crowded, and all are within two cells of a face.
    let slab = Gas::clumpy(61, 40_000, &[]).placed(|[x, y, z]| [x, y, 0.25 * z]);
    let job = Job::on(&slab);
    let result = job.run(&["domain={min=[0,0,0],max=[1,1,0.25],periodic=false}", "mesh.base_cells=16"]);
    assert_eq!((result.array("/VTKHDF/Origin"), result.levels()), (&[0.0; 3][..], 1));
    let in_border = "100.00% of the particles (40000) are in crowded cells that stay unrefined in the border";
    assert!(result.log.contains(in_border), "{}", result.log);

    let near_face = Job::on(&Gas::clumpy(62, 3000, &[(3000, [0.14, 0.5, 0.5], 0.002)]));
    for (setting, cause) in [
        ("domain.periodic=false", "cannot nest"),
        ("mesh.max_levels=1", "raise mesh.max_levels"),
    ] {
        let log = near_face.run(&[setting]).log;
        assert!(
            log.lines().any(|line| line.contains("WARNING: 50.") && line.contains(cause)),
            "{log}"
        );
    }
}
