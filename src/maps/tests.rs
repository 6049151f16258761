//! Single particles and random sets, against the moments and the plain sums that they should have.

use super::bands::Band;
use super::deposit::{Footprint, Moments, spread};
use super::grids::{Edge, Grids};
use crate::comm::Comm;
use crate::testing::check;
use proptest::collection::vec;
use proptest::sample::select;

/// Σ w, Σ w u and Σ w u² of each pixel, row by row.
fn sums(pixels: usize, edges: [Edge; 2], footprints: &[Footprint], velocities: Vec<f32>) -> Vec<[f64; 3]> {
    let (comm, grids, velocities) = (&Comm::alone(), Grids::new(pixels, edges), [velocities]);
    let moments = Moments::new(comm, footprints, &velocities);
    let band = Band::of(comm, &grids, spread(comm, &grids, footprints, &moments), 3);
    let unit = moments.units[0];
    let in_units = |&[weight, first, second]: &[f64; 3]| [weight, first * unit, second * unit * unit];
    band.rows.concat().as_chunks().0.iter().map(in_units).collect()
}

#[test]
fn a_particle_keeps_its_centre_and_has_its_kernel_s_width_on_any_grid() {
    check(
        40,
        (150..200usize, [70.0..80f32, 70.0..80f32], 0.0..2.6f32),
        |(pixels, place, logarithm)| {
            let deviation = logarithm.exp();
            let sums = sums(
                pixels,
                [Edge::Open; 2],
                &[Footprint { place, deviation, weight: 1.0 }],
                vec![0.0],
            );
            for axis in 0..2 {
                let offset =
                    |pixel: usize| [pixel / pixels, pixel % pixels][axis] as f64 + 0.5 - f64::from(place[axis]);
                let moment = |power| {
                    (0..sums.len())
                        .map(|pixel| sums[pixel][0] * offset(pixel).powi(power))
                        .sum::<f64>()
                };
                let deviation = f64::from(deviation);
                assert!((moment(0) - 1.0).abs() < 1e-9 && moment(1).abs() < 0.02 * deviation);
                // A pixel's own variance is 1/12.
                assert!(
                    ((moment(2) - 1.0 / 12.0).sqrt() / deviation - 1.0).abs() < 0.02,
                    "{}",
                    moment(2)
                );
            }
        },
    );
}

#[test]
fn closed_edges_keep_all_three_sums_whatever_the_widths_and_the_weights() {
    let edge = || select(&[Edge::Mirrored, Edge::Wrapped]);
    let particle = ([0.0..=1f32, 0.0..=1f32], -9.0..7f32, -30.0..0f32, -5.0..9f32);
    check(
        60,
        (1..70usize, [edge(), edge()], vec(particle, 1..40)),
        |(pixels, edges, particles)| {
            let footprint = |&(place, width, weight, _): &([f32; 2], f32, f32, f32)| Footprint {
                place: place.map(|share| share * pixels as f32),
                deviation: width.exp(),
                weight: weight.exp(),
            };
            let footprints: Vec<_> = particles.iter().map(footprint).collect();
            let velocities: Vec<f32> = particles.iter().map(|particle| particle.3).collect();
            let sums = sums(pixels, edges, &footprints, velocities.clone());
            assert!(sums.iter().all(|sums| sums[0] >= 0.0));
            let weight: f64 = footprints.iter().map(|footprint| f64::from(footprint.weight)).sum();
            for power in 0..3 {
                let term = |(footprint, &velocity): (&Footprint, &f32)| {
                    f64::from(footprint.weight) * f64::from(velocity).powi(power)
                };
                let plain: f64 = footprints.iter().zip(&velocities).map(term).sum();
                let found: f64 = sums.iter().map(|sums| sums[power as usize]).sum();
                assert!((found - plain).abs() < 1e-8 * weight, "{found} is not {plain}");
            }
        },
    );
}

#[test]
fn a_kernel_that_is_wider_than_an_open_map_gives_it_its_share() {
    check(30, (1..20usize, 3.0..9f32, -1.5..1.5f32), |(pixels, logarithm, offset)| {
        let deviation = logarithm.exp() * pixels as f32;
        let footprint = Footprint { place: [offset * deviation, 0.0], deviation, weight: 1.0 };
        let found: f64 = sums(pixels, [Edge::Open; 2], &[footprint], vec![0.0])
            .iter()
            .map(|sums| sums[0])
            .sum();
        let peak = (pixels as f64 / f64::from(deviation)).powi(2) / std::f64::consts::TAU;
        // A Gaussian that is wider by 5% and lower by 10% is within 0.03 of the projected M4 kernel.
        let kernel = 0.9 * f64::from(-0.45 * offset * offset).exp();
        assert!((found / peak - kernel).abs() < 0.08, "{}", found / peak);
    });
}

#[test]
fn a_faint_particle_far_from_a_bright_one_keeps_its_velocity() {
    let at = |place, weight| Footprint { place: [place; 2], deviation: 0.5, weight };
    let sums = sums(100, [Edge::Open; 2], &[at(10.5, 1.0), at(90.5, 1e-30)], vec![1.0, 0.003]);
    let [weight, first, _] = sums[90 * 100 + 90];
    assert!((first / weight / 0.003 - 1.0).abs() < 1e-6);
}
