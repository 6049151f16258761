//! Tells subhalos as Rockstar's `find_parents` does: their centres lie within a halo of a larger radius.

use crate::geometry::{Point, distance2, nearest_image, per_axis};
use std::collections::BTreeMap;

pub struct Hosts {
    /// The centre and the radius of each row.
    spheres: Vec<(Point, f64)>,
    period: Option<Point>,
    /// By the power of two that their radii do not exceed, the rows along x.
    by_size: BTreeMap<i32, Vec<u32>>,
}

fn size(radius: f64) -> i32 {
    radius.log2().ceil() as i32
}

impl Hosts {
    pub fn new(spheres: Vec<(Point, f64)>, period: Option<Point>) -> Self {
        let mut by_size: BTreeMap<i32, Vec<u32>> = BTreeMap::new();
        for (row, (_, radius)) in (0..).zip(&spheres) {
            by_size.entry(size(*radius)).or_default().push(row);
        }
        for rows in by_size.values_mut() {
            rows.sort_by(|&a, &b| spheres[a as usize].0[0].total_cmp(&spheres[b as usize].0[0]));
        }
        Self { spheres, period, by_size }
    }

    pub fn is_within_another(&self, row: usize) -> bool {
        let (centre, radius) = self.spheres[row];
        let holds = |&row: &u32| {
            let (other, reach) = self.spheres[row as usize];
            reach > radius
                && distance2([0.0; 3], nearest_image(per_axis(|a| centre[a] - other[a]), self.period)) < reach * reach
        };
        let shifts = self.period.into_iter().flat_map(|period| [-period[0], period[0]]).chain([0.0]);
        self.by_size.range(size(radius)..).any(|(&size, rows)| {
            let reach = f64::from(size).exp2();
            let first_from = |x: f64| rows.partition_point(|&row| self.spheres[row as usize].0[0] < x);
            let near = |x: f64| rows.get(first_from(x - reach)..first_from(x + reach)).unwrap_or_default();
            shifts.clone().any(|shift| near(centre[0] + shift).iter().any(holds))
        })
    }
}

#[test]
fn it_agrees_with_a_test_of_all_pairs() {
    let spheres = proptest::collection::vec((proptest::array::uniform3(0.0..4.0), 0.05..1.5), 1..40);
    crate::testing::check(100, (spheres, proptest::bool::ANY), |(spheres, periodic)| {
        let hosts = Hosts::new(spheres.clone(), periodic.then_some([4.0; 3]));
        for (row, (centre, radius)) in spheres.iter().enumerate() {
            let along = |gap: f64| if periodic { gap.min(4.0 - gap) } else { gap };
            let distance =
                |other: &Point| (0..3).map(|a| along((centre[a] - other[a]).abs()).powi(2)).sum::<f64>().sqrt();
            assert_eq!(
                hosts.is_within_another(row),
                spheres.iter().any(|(other, reach)| reach > radius && distance(other) < *reach)
            );
        }
    });
}
