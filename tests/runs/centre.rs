//! The automatic centre is that of the largest well-resolved halo.

use crate::support::*;

const HALO: Point = [0.99, 0.4, 0.6];

/// 14,000 particles, whose density rises inwards.
fn halo_at(centre: Point) -> [(usize, Point, f64); 3] {
    [(8000, centre, 0.03), (4000, centre, 0.012), (2000, centre, 0.005)]
}

/// The last sphere holds 64 particles of the flat core, within a radius of 0.0025.
fn assert_found(gas: &Gas, centre: Point, sizes: &[f64]) {
    let job = Job::on(gas);
    for size in sizes {
        let result = job.run_on_any(3, &[&format!("region.size={size}"), "mesh={base_cells=8, max_levels=0}"]);
        let miss = minus(result.region_centre(), centre).map(|along| along - along.round());
        assert!(norm(miss) < 0.0025, "{size}: {miss:?}");
        assert!(!result.log.contains("holds only"));
    }
}

#[test]
fn the_coarse_gas_of_a_zoom_in_is_no_halo() {
    let mut gas = Gas::clumpy(
        120,
        3000,
        &halo_at(HALO).map(|(count, centre, width)| (count, centre, 0.2 * width)),
    );
    // Each outweighs the halo, and one has strayed into it.
    gas.mass[..3000].fill(2e4);
    gas.position[0] = plus(HALO, [0.0, 0.004, 0.0]);
    assert_found(&gas, HALO, &[0.02, 0.7]);
}

#[test]
fn a_compact_satellite_does_not_draw_the_centre_in_a_box_or_a_cutout() {
    for (surroundings, centre) in [(3000, HALO), (0, [0.5; 3])] {
        let satellite = [(1500, plus(centre, [0.0, 0.008, 0.0]), 1e-4)];
        let gas = Gas::clumpy(121, surroundings, &[&halo_at(centre)[..], &satellite].concat());
        assert_found(&gas, centre, &[0.05, 0.3]);
    }
}

#[test]
fn a_large_region_goes_to_the_largest_halo_and_not_to_a_crowd_of_small_ones() {
    let crowd = (0..8).map(|n| (3000, [n & 1, n >> 1 & 1, n >> 2].map(|side| 0.35 + 0.2 * f64::from(side)), 0.01));
    let blobs: Vec<_> = crowd.chain(halo_at(HALO)).collect();
    assert_found(&Gas::clumpy(122, 40_000, &blobs), HALO, &[0.45]);
}

#[test]
fn of_two_resolved_halos_the_more_massive_wins() {
    let mut gas = Gas::clumpy(123, 3000, &[&halo_at(HALO)[..], &[(30_000, [0.4; 3], 0.02)]].concat());
    gas.mass[17_000..].fill(0.2);
    assert_found(&gas, HALO, &[0.2]);
}

#[test]
fn even_gas_and_a_region_of_few_particles_get_warnings() {
    let log = Job::on(&Gas::rounded()).run(&["region.size=0.3"]).log;
    assert!(
        log.contains("finds no resolved halo") && log.contains("the region holds only"),
        "{log}"
    );
}

#[test]
fn the_automatic_centre_is_that_of_most_mass_within_the_size_in_each_snapshot() {
    let job = Job::new();
    let compact = [0.3, 0.3, 0.3];
    for (number, wide) in [[0.999, 0.7, 0.5], [0.6, 0.1, 0.8]].into_iter().enumerate() {
        Gas::clumpy(81, 5000, &[(4000, compact, 0.002), (9000, wide, 0.03)])
            .write(&job.path(&format!("snap{number}.hdf5")));
    }
    for (size, centres) in [
        ("region.size=0.2", [[0.999, 0.7, 0.5], [0.6, 0.1, 0.8]]),
        ("region.size=0.02", [compact; 2]),
    ] {
        let series = [
            "input={path='snap{n}.hdf5',snapshots={first=0,last=1}}",
            "output={path='{n}.h5',existing='overwrite'}",
            size,
        ];
        assert!(job.launch(3, 1, &series).status.success());
        for (number, centre) in centres.into_iter().enumerate() {
            let result = ResultFile::read(&job.path(&format!("{number}.h5")), String::new());
            let found = result.region_centre();
            // A Gaussian's flat top fixes its centre only to part of its width.
            assert!(
                norm(minus(found, centre).map(|along| along - along.round())) < 0.015,
                "{size}: {found:?}"
            );
        }
    }
}
