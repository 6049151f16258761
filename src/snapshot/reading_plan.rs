//! Which rank reads which rows.
//!
//! Ranks get consecutive files, so the opens grow as files plus ranks. The ranks that share a file take turns
//! with long runs of it, so that a small region of a sorted snapshot still spreads over them.

use std::ops::Range;

/// Bounds the memory that reading takes beyond what is kept, unless chunks are larger.
const MOST_ROWS_AT_ONCE: u64 = 1 << 17;
/// A shorter read costs no less.
const FEWEST_ROWS_AT_ONCE: u64 = 1 << 9;
/// Each rank gets at least this many ranges, so that its threads have work.
const FEWEST_RANGES: u64 = 8;
/// A rank's turn, which makes pieces of 8 MB or more in the result.
const ROWS_OF_A_TURN: u64 = 1 << 20;

/// Consecutive rows of a file, which are best cut at multiples of `grain`.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub rows: u64,
    pub grain: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlannedRange {
    pub file: usize,
    pub rows: Range<u64>,
    /// The place of the first row among all the snapshot's gas.
    pub first_index: u64,
}

/// The ranges of one rank, in order. `files` holds the stretches of each file.
pub fn ranges_of(files: &[Vec<Stretch>], rank: usize, ranks: usize) -> Vec<PlannedRange> {
    let total: u64 = files.iter().flatten().map(|stretch| stretch.rows).sum();
    let ranks = ranks as u64;
    let share = total.div_ceil(ranks).max(1);
    let usual = share.div_ceil(FEWEST_RANGES).clamp(FEWEST_ROWS_AT_ONCE, MOST_ROWS_AT_ONCE);
    let mut ranges = Vec::new();
    let mut first = 0;
    for (file, stretches) in files.iter().enumerate() {
        let first_of_file = first;
        for &Stretch { rows, grain } in stretches {
            let all = first..first + rows;
            first = all.end;
            // The even shares that lie wholly within the stretch are dealt out in turns.
            let whole =
                all.start.div_ceil(share)..if all.end == total { total.div_ceil(share) } else { all.end / share };
            let sharers = whole.end.saturating_sub(whole.start);
            let turn = share.div_ceil((share / ROWS_OF_A_TURN.max(grain)).max(1));
            let reader = |index: u64| match index / share {
                owner if whole.contains(&owner) => whole.start + (index - whole.start * share) / turn % sharers,
                owner => owner,
            };
            if rows == 0 || !(all.start / share..=(all.end - 1) / share).contains(&(rank as u64)) {
                continue;
            }
            let step = usual.next_multiple_of(grain);
            let cut = all.clone().step_by(step as usize).map(|start| start..all.end.min(start + step));
            ranges.extend(
                cut.filter(|range| reader(range.start.midpoint(range.end)) == rank as u64)
                    .map(|range| PlannedRange {
                        file,
                        rows: range.start - first_of_file..range.end - first_of_file,
                        first_index: range.start,
                    }),
            );
        }
    }
    ranges
}

#[test]
fn each_row_is_read_once_in_whole_chunks_by_few_ranks_of_a_file() {
    let files = proptest::collection::vec((0..20_000_000u64, 1..300_000u64), 1..12);
    crate::testing::check(200, (files, 1..20usize), |(files, ranks)| {
        let files: Vec<_> = files.into_iter().map(|(rows, grain)| vec![Stretch { rows, grain }]).collect();
        let total: u64 = files.iter().map(|file| file[0].rows).sum();
        let mut all = Vec::new();
        let mut opens = 0;
        for rank in 0..ranks {
            let own = ranges_of(&files, rank, ranks);
            opens += own.chunk_by(|a, b| a.file == b.file).count();
            all.extend(own);
        }
        assert!(opens < files.len() + ranks);
        all.sort_by_key(|range| range.first_index);
        let end = all.iter().fold(0, |next, range| {
            assert!(range.first_index == next && range.rows.start % files[range.file][0].grain == 0);
            next + range.rows.end - range.rows.start
        });
        assert_eq!(end, total);
    });
}
