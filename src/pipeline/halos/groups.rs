//! Shares out halos among groups of ranks, so that all groups end at about the same time.

use std::ops::Range;

/// A halo takes this power of its ranks less time, as the replay of small halos on 2 to 8 ranks has it.
const SCALING: f64 = 0.7;
/// From one limit on the time that is tried to the next.
const STEP: f64 = 1.02;

pub struct Group {
    pub ranks: Range<usize>,
    /// By their places among the costs.
    pub halos: Vec<usize>,
}

struct Draft {
    size: usize,
    cost: f64,
    halos: Vec<usize>,
}

fn time(cost: f64, ranks: usize) -> f64 {
    cost / (ranks as f64).powf(SCALING)
}

/// The largest halo goes first. Each joins the first group that has time for it, or else gets as few ranks as will do.
fn within(limit: f64, costs: &[(usize, f64)], ranks: usize, most_on_a_rank: f64) -> Option<Vec<Draft>> {
    let mut drafts: Vec<Draft> = Vec::new();
    let mut free = ranks;
    for &(halo, cost) in costs {
        // Groups that began earlier have larger halos, and so enough ranks.
        if let Some(draft) = drafts.iter_mut().find(|draft| time(draft.cost + cost, draft.size) <= limit) {
            draft.cost += cost;
            draft.halos.push(halo);
            continue;
        }
        let for_memory = ((cost / most_on_a_rank).ceil() as usize).clamp(1, ranks);
        let size = for_memory.max((cost / limit).powf(1.0 / SCALING).ceil() as usize);
        free = free.checked_sub(size)?;
        drafts.push(Draft { size, cost, halos: vec![halo] });
    }
    Some(drafts)
}

/// For one or more positive `costs`. Every rank is in one group, and has at most some cost of one halo if that can be.
pub fn groups(costs: &[f64], ranks: usize, most_on_a_rank: f64) -> Vec<Group> {
    let mut falling: Vec<(usize, f64)> = costs.iter().copied().enumerate().collect();
    falling.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut limits = std::iter::successors(Some(costs.iter().sum::<f64>() / ranks as f64), |limit| Some(limit * STEP));
    let mut drafts = limits
        .find_map(|limit| within(limit, &falling, ranks, most_on_a_rank))
        .expect("one group will do in the end");
    for _ in drafts.iter().map(|draft| draft.size).sum()..ranks {
        let slowest = drafts
            .iter_mut()
            .max_by(|a, b| time(a.cost, a.size).total_cmp(&time(b.cost, b.size)));
        slowest.into_iter().for_each(|draft| draft.size += 1);
    }
    let mut next = 0;
    let place = |Draft { size, halos, .. }| {
        next += size;
        Group { ranks: next - size..next, halos }
    };
    drafts.into_iter().map(place).collect()
}

#[test]
fn every_halo_and_rank_is_in_one_group_and_no_group_takes_long() {
    let costs = proptest::collection::vec(0.0..5.0, 1..150);
    crate::testing::check(200, (costs, 1..70usize), |(logarithms, ranks)| {
        let costs: Vec<f64> = logarithms.into_iter().map(f64::exp).collect();
        let groups = groups(&costs, ranks, f64::INFINITY);
        assert!(groups.iter().flat_map(|group| group.ranks.clone()).eq(0..ranks));
        let mut halos: Vec<usize> = groups.iter().flat_map(|group| group.halos.clone()).collect();
        halos.sort_unstable();
        assert!(halos.into_iter().eq(0..costs.len()));
        let of_group = |group: &Group| time(group.halos.iter().map(|&halo| costs[halo]).sum(), group.ranks.len());
        let longest = groups.iter().map(of_group).fold(0.0, f64::max);
        // No sharing out is quicker than with fractions of ranks, and none need be slower than turns on all ranks.
        let with_fractions = costs.iter().map(|cost| cost.powf(1.0 / SCALING)).sum::<f64>() / ranks as f64;
        let least = with_fractions.powf(SCALING).max(costs.iter().sum::<f64>() / ranks as f64);
        assert!(
            longest <= (2.0 * least).min(STEP * time(costs.iter().sum(), ranks)),
            "{longest} for {least}"
        );
    });
}

#[test]
fn small_halos_get_a_rank_each_beside_a_large_one_if_they_fit() {
    let sizes = |costs: &[f64], ranks, most| {
        groups(costs, ranks, most)
            .iter()
            .map(|group| group.ranks.len())
            .collect::<Vec<_>>()
    };
    assert_eq!(sizes(&[1.0, 1.0, 4.28, 1.0], 11, 2.0), [8, 1, 1, 1]);
    assert_eq!(sizes(&[1.0; 4], 4, 0.6), [2, 2]);
    assert_eq!(sizes(&[1.0; 4], 4, 0.1), [4]);
}
