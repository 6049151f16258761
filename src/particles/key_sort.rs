//! Sorts distinct keys within a rank: a parallel quicksort down to pieces that fit the cache, and a
//! bucket sort of each.

use crate::geometry::Key;
use crate::tasks;

/// A piece and its copy fit the second level of cache.
const LONGEST_PIECE: usize = 1 << 14;
const BUCKETS: usize = LONGEST_PIECE / 4;
const PIVOT_SAMPLES: usize = 31;

pub fn sort_distinct(keys: &mut [Key]) {
    // Splitting a partition takes extra swaps, so it is done only until each thread has a part.
    sort(keys, keys.len().div_ceil(rayon::current_num_threads()).max(LONGEST_PIECE));
}

fn sort(keys: &mut [Key], longest_serial: usize) {
    if keys.len() <= LONGEST_PIECE {
        return bucket_sort(keys);
    }
    let mut samples: [Key; PIVOT_SAMPLES] =
        std::array::from_fn(|n| keys[(2 * n + 1) * keys.len() / (2 * PIVOT_SAMPLES)]);
    let pivot = *samples.select_nth_unstable(PIVOT_SAMPLES / 2).1;
    let below = partition(keys, pivot, longest_serial);
    let (low, high) = keys.split_at_mut(below);
    // An order that misleads the samples must not make the recursion deep.
    if low.len().min(high.len()) * PIVOT_SAMPLES < low.len().max(high.len()) {
        return keys.sort_unstable();
    }
    rayon::join(|| sort(low, longest_serial), || sort(high, longest_serial));
}

/// Moves the keys below `pivot` to the front, and counts them.
fn partition(keys: &mut [Key], pivot: Key, longest_serial: usize) -> usize {
    if keys.len() <= longest_serial {
        let mut below = 0;
        for place in 0..keys.len() {
            let is_below = keys[place] < pivot;
            keys.swap(below, place);
            below += usize::from(is_below);
        }
        return below;
    }
    let (first, second) = keys.split_at_mut(keys.len() / 2);
    let (of_first, of_second) = rayon::join(
        || partition(first, pivot, longest_serial),
        || partition(second, pivot, longest_serial),
    );
    let misplaced = of_second.min(first.len() - of_first);
    let too_early = first[of_first..][..misplaced].chunks_mut(LONGEST_PIECE);
    let too_late = second[of_second - misplaced..of_second].chunks_mut(LONGEST_PIECE);
    tasks::for_each(too_early.zip(too_late), |(early, late)| early.swap_with_slice(late));
    of_first + of_second
}

fn bucket_sort(keys: &mut [Key]) {
    let (least, most) = keys
        .iter()
        .fold((Key::MAX, 0), |(least, most), &key| (key.min(least), key.max(most)));
    let Some(range) = most.checked_sub(least) else { return };
    let shift = (Key::BITS - range.leading_zeros()).saturating_sub(BUCKETS.ilog2());
    let buckets: Vec<u16> = keys.iter().map(|key| ((key - least) >> shift) as u16).collect();
    let mut ends = [0u32; BUCKETS];
    buckets.iter().for_each(|&bucket| ends[usize::from(bucket)] += 1);
    let mut total = 0;
    for end in &mut ends {
        total += std::mem::replace(end, total);
    }
    let unsorted = keys.to_vec();
    for (key, bucket) in unsorted.into_iter().zip(buckets) {
        let end = &mut ends[usize::from(bucket)];
        keys[*end as usize] = key;
        *end += 1;
    }
    let mut start = 0;
    for end in ends {
        keys[start..end as usize].sort_unstable();
        start = end as usize;
    }
}

#[test]
fn any_spread_of_keys_is_sorted() {
    use rand::{Rng, SeedableRng};
    crate::testing::check(12, (0..5 * LONGEST_PIECE, 1..96u32), |(count, clumping)| {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(count as u64);
        let key = |row: usize| (rng.random::<Key>() >> rng.random_range(0..clumping) >> 32) << 32 | row as Key;
        let mut keys: Vec<Key> = (0..count).map(key).collect();
        let mut plain = keys.clone();
        plain.sort_unstable();
        sort(&mut keys, LONGEST_PIECE);
        assert!(keys == plain);
    });
}
