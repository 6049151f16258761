//! Cuts a batch of halos into rounds, in each of which the ranks split into groups.

use super::groups::{Group, groups};
use super::sample::{Sample, Target};
use crate::params::Threshold;

/// A round gives each rank about this many particles at most, which is enough for several small halos.
const MOST_IN_A_ROUND: f64 = 2.5e6;
/// Of a rank's memory: for the halos that wait for their turn, and for the one in hand.
const SHARE_OF_ROUND: f64 = 0.25;
const SHARE_OF_RUN: f64 = 0.35;
/// A run takes about this much for each unit of its cost.
const BYTES_PER_COST: f64 = 120.0;
/// In particles around a region, as fitted to mock and real halos: what one within it costs besides at the paper's
/// threshold, and what a halo costs whatever it holds.
const COST_IN_REGION: f64 = 1.3;
const COST_OF_A_HALO: f64 = 1.7e5;

/// A halo, with the particles of its region.
pub type Counted<'a> = (&'a Target, u64);

pub struct Round<'a> {
    pub halos: &'a [Counted<'a>],
    pub groups: Vec<Group>,
}

/// Of about the same size, for some `ranks` that each have some `memory`.
pub fn rounds<'a>(
    sample: &Sample,
    halos: &'a [Counted],
    threshold: Threshold,
    ranks: usize,
    memory: f64,
) -> Vec<Round<'a>> {
    let kept = |(target, _): &Counted| target.thinning.kept as f64;
    let total: f64 = halos.iter().map(kept).sum();
    let most = ranks as f64 * MOST_IN_A_ROUND.min(SHARE_OF_ROUND * memory / sample.pooled_bytes);
    let size = total / (total / most).ceil();
    let round_of = |so_far: &mut f64, halo| {
        *so_far += kept(halo);
        Some(((*so_far - 0.5 * kept(halo)) / size) as usize)
    };
    let numbers: Vec<usize> = halos.iter().scan(0.0, round_of).collect();

    let in_region = COST_IN_REGION * Threshold::OF_THE_PAPER.per_cell() / threshold.per_cell();
    let cost = |halo: &Counted| COST_OF_A_HALO + kept(halo) + in_region * halo.1 as f64;
    let most_on_a_rank = SHARE_OF_RUN * memory / BYTES_PER_COST;
    let with_groups = |halos: &'a [Counted]| {
        let costs: Vec<f64> = halos.iter().map(cost).collect();
        Round { halos, groups: groups(&costs, ranks, most_on_a_rank) }
    };
    let mut rest = halos;
    numbers
        .chunk_by(|a, b| a == b)
        .filter_map(|same| rest.split_off(..same.len()))
        .map(with_groups)
        .collect()
}
