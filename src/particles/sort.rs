//! The domain decomposition of the particles: a parallel sample sort along the Morton curve, which
//! leaves each rank one range of it.

use super::Particles;
use super::key_sort::sort_distinct;
use super::moves::{Permutation, Redistribution};
use crate::comm::Comm;
use crate::geometry::{CURVE_BITS, Curve, Key, Point};
use rand::{Rng, SeedableRng};
use rayon::prelude::*;

/// With this many, a rank's share is right to about 1%.
const SAMPLES_PER_RANK: u64 = 1 << 14;

/// Bisection ends once each cut is right to one part in this many of a share, below the samples' noise.
const CUT_PRECISION: u64 = 256;

impl Particles {
    /// Collective. Sorts the particles of all ranks along the curve, with about as many on each.
    pub fn sorted(self, comm: &Comm, curve: &Curve, total: u64) -> Self {
        let cuts = even_cuts(comm, &self.position, curve, total);
        let redistribution = Redistribution::new(comm, &self.position, &cuts, |&position| curve.key(position));
        let spread = self.changed(&redistribution);
        drop(redistribution);
        comm.count_work(spread.len());
        let order = spread.curve_order(curve);
        spread.changed(&order)
    }

    fn curve_order(&self, curve: &Curve) -> Permutation {
        let mut keyed: Vec<Key> = self
            .position
            .par_iter()
            .enumerate()
            .map(|(row, &position)| curve.key(position) << 32 | row as Key)
            .collect();
        sort_distinct(&mut keyed);
        keyed
            .par_chunk_by_mut(|a, b| a >> 32 == b >> 32)
            .filter(|tied| tied.len() > 1)
            .for_each(|tied| tied.sort_unstable_by_key(|&item| self.kept_index[item as u32 as usize]));
        Permutation(keyed.par_iter().map(|&item| item as u32).collect())
    }
}

/// Collective. The first key of each rank after the first. All cuts are bisected at once, by counting the
/// ranks' samples below them, so no rank gathers the samples.
fn even_cuts(comm: &Comm, positions: &[Point], curve: &Curve, total: u64) -> Vec<Key> {
    if comm.size() == 1 {
        return Vec::new();
    }
    let step = (total / (comm.size() as u64 * SAMPLES_PER_RANK)).max(1) as usize;
    // A fixed stride would be in step with any pattern in the input's order.
    let mut rng = rand_pcg::Pcg32::seed_from_u64(1);
    let mut samples: Vec<Key> = positions
        .chunks(step)
        .map(|stratum| curve.key(stratum[rng.random_range(0..stratum.len())]))
        .collect();
    samples.sort_unstable();
    let [count] = comm.sum([samples.len() as u64]);
    let aims: Vec<u64> = (1..comm.size()).map(|rank| comm.even_share(count, rank).start).collect();
    let mut cuts = vec![0; aims.len()];
    let mut missing = aims.clone();
    for bit in (0..3 * CURVE_BITS).rev() {
        if missing
            .iter()
            .all(|&missing| missing <= count / comm.size() as u64 / CUT_PRECISION)
        {
            break;
        }
        let mut below: Vec<u64> = cuts
            .iter()
            .map(|cut| samples.partition_point(|&key| key < cut | 1 << bit) as u64)
            .collect();
        comm.sum_in_place(&mut below);
        for n in (0..cuts.len()).filter(|&n| below[n] <= aims[n]).collect::<Vec<_>>() {
            cuts[n] |= 1 << bit;
            missing[n] = aims[n] - below[n];
        }
    }
    cuts
}

#[test]
fn a_clump_in_a_patterned_order_is_cut_evenly() {
    crate::comm::under_mpirun(3, |comm| {
        let count = 8 * SAMPLES_PER_RANK;
        let mut rng = rand_pcg::Pcg32::seed_from_u64(comm.rank() as u64);
        // Every eighth particle is anywhere, and the others fill a billionth of the volume.
        let place = |row: u64| {
            rng.random::<Point>()
                .map(|x| if row.is_multiple_of(8) { 8.0 * x } else { 3.3 + 0.008 * x })
        };
        let particles = Particles {
            position: (0..count).map(place).collect(),
            velocity_mass: vec![[0.0; 4]; count as usize],
            kept_index: (0..count).collect(),
            ..Particles::default()
        };
        let share = particles.sorted(comm, &Curve::new([8; 3]), 3 * count).len() as f64 / count as f64;
        assert!((share - 1.0).abs() < 0.03, "{share}");
    });
}
