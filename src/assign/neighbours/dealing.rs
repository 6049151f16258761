//! Evens out the costs of the ranks' parcels, from their sums alone.
//!
//! A parcel stays with its holder, unless that has more than its share. It then passes on its first parcels, which are
//! the coarsest, and whose particles are few and cheap to fetch. Parcels beside clumps are dealt round instead, so that
//! the errors of their costs cancel.

/// Each rank gets this many runs of the parcels beside clumps. More would need the same particles on more ranks.
const ROUNDS_OF_DEALING: f64 = 6.0;

/// The costs of the parcels that one rank holds.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Load {
    beside_clumps: f64,
    pub usual: f64,
}

impl Load {
    /// Each cost comes with whether it is beside a clump.
    pub fn of(costs: &[(f64, bool)]) -> Self {
        let sum = |kind: bool| costs.iter().filter(|cost| cost.1 == kind).map(|cost| cost.0).sum();
        Self { beside_clumps: sum(true), usual: sum(false) }
    }
}

/// The worker of each parcel that the `holder` has, from the `loads` of all ranks.
pub fn workers(costs: &[(f64, bool)], loads: &[Load], holder: usize) -> Vec<usize> {
    let ranks = loads.len();
    let total = |loads: &[Load], of: &dyn Fn(&Load) -> f64| loads.iter().map(of).sum::<f64>();
    let run = total(loads, &|load| load.beside_clumps) / (ranks as f64 * ROUNDS_OF_DEALING);
    let mut dealt = total(&loads[..holder], &|load| load.beside_clumps);

    // The ranks' surpluses, end to end, are laid over their rooms, end to end.
    let mean = total(loads, &|load| load.usual) / ranks as f64;
    let surplus = |load: &Load| (load.usual - mean).max(0.0);
    let rooms = loads.iter().scan(0.0, |end, load| {
        *end += (mean - load.usual).max(0.0);
        Some(*end)
    });
    let ends_of_rooms: Vec<f64> = rooms.collect();
    let mut passed_on = total(&loads[..holder], &surplus);
    let end_of_surplus = passed_on + surplus(&loads[holder]);
    let worker = |&(cost, is_beside_clump): &(f64, bool)| {
        let so_far = if is_beside_clump { &mut dealt } else { &mut passed_on };
        let middle = *so_far + 0.5 * cost;
        *so_far += cost;
        if is_beside_clump {
            (middle / run) as usize % ranks
        } else if middle < end_of_surplus {
            ends_of_rooms.partition_point(|&end| end <= middle).min(ranks - 1)
        } else {
            holder
        }
    };
    costs.iter().map(worker).collect()
}

#[test]
fn any_costs_end_up_even_and_a_rank_with_room_keeps_its_parcels() {
    use proptest::collection::vec;
    crate::testing::check(100, vec(vec((1.0..3.0, proptest::bool::weighted(0.2)), 0..400), 2..9), |held| {
        let loads: Vec<Load> = held.iter().map(|costs| Load::of(costs)).collect();
        let mean = loads.iter().map(|load| load.usual).sum::<f64>() / loads.len() as f64;
        let mut usual = vec![0.0; held.len()];
        for (holder, costs) in held.iter().enumerate() {
            for (&(cost, _), worker) in costs.iter().zip(workers(costs, &loads, holder)).filter(|(cost, _)| !cost.1) {
                assert!(worker == holder || loads[holder].usual > mean);
                usual[worker] += cost;
            }
        }
        // Each holder may be off by half a parcel at either end of a room.
        assert!(
            usual.iter().all(|cost| (cost - mean).abs() <= 3.0 * held.len() as f64),
            "{usual:?}"
        );
    });
}
