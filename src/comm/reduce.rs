//! `MPI_Allgather` and `MPI_Allreduce`, with sums in fixed point so that they do not depend on the
//! number of ranks.
//!
//! Terms that are stored, or that go to many bins, are scaled by the largest one, which takes a pass of its own.
//! Terms that are worked out row by row are summed in one pass, as a [`BinnedSum`].

use super::Comm;
use super::binned_sum::{BinnedSum, MOST_TERMS};
use crate::geometry::Bounds;
use crate::tasks;
use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::traits::{CommunicatorCollectives, Equivalence};
use std::ops::Range;

/// Terms of an exact sum are rounded to this many bits below the largest one.
const FRACTION_BITS: i32 = 60;
/// A sum crosses ranks in parts of this many bits, which leaves room to add those of 2²³ ranks.
const LIMB_BITS: usize = 40;
/// The rows whose terms are worked out at once, which stay in the first level of cache.
const CHUNK: usize = 256;
const _: () = assert!(CHUNK <= MOST_TERMS);
/// Fewer rows are not worth a task of their own.
const TASK: usize = 1 << 12;
const TASKS_PER_THREAD: usize = 4;

/// As bits, which order as whole numbers do, with NaN above all.
#[inline(always)]
fn magnitudes<const N: usize>(terms: [f64; N]) -> [u64; N] {
    terms.map(|term| term.abs().to_bits())
}

#[inline(always)]
fn larger<const N: usize>(a: [u64; N], b: [u64; N]) -> [u64; N] {
    std::array::from_fn(|n| a[n].max(b[n]))
}

/// The power of two that gives `largest` a number of bits before the point.
fn scale_to(bits: i32, largest: f64) -> f64 {
    2f64.powi(bits - largest.log2().ceil().clamp(-900.0, 1024.0) as i32)
}

impl Comm {
    /// The lists of all ranks, end to end. For small lists only: the whole must be below 2 GB.
    pub fn all_gather<T: Pod>(&self, mine: &[T]) -> Vec<T> {
        let Some(world) = self.peers() else { return mine.to_vec() };
        let bytes: &[u8] = bytemuck::cast_slice(mine);
        let mut lengths = vec![0u64; self.size];
        self.in_mpi(|| world.all_gather_into(&(bytes.len() as u64), &mut lengths[..]));
        let total = i32::try_from(lengths.iter().sum::<u64>()).expect("a replicated list stays below 2 GB");
        let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
        let starts: Vec<i32> = counts
            .iter()
            .scan(0, |next, count| Some(std::mem::replace(next, *next + count)))
            .collect();
        let mut all = bytemuck::zeroed_vec::<T>(total as usize / size_of::<T>());
        if total > 0 {
            let target: &mut [u8] = bytemuck::cast_slice_mut(&mut all);
            self.in_mpi(|| world.all_gather_varcount_into(bytes, &mut PartitionMut::new(target, counts, starts)));
        }
        self.count_collective(bytes.len());
        all
    }

    fn reduce<T: Equivalence + Copy>(&self, values: &mut [T], operation: SystemOperation) {
        if let Some(world) = self.peers().filter(|_| !values.is_empty()) {
            self.in_mpi(|| world.all_reduce_into(&values.to_vec()[..], values, operation));
            self.count_collective(size_of_val(values));
        }
    }

    pub fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.reduce(&mut values, SystemOperation::max());
        values
    }

    /// The bounds around those of all ranks. Adding 0 drops the sign of a zero, which ties leave open.
    pub fn hull(&self, mine: impl IntoIterator<Item = Bounds>) -> Bounds {
        let mine = mine.into_iter().fold(Bounds::EMPTY, |hull, bounds| hull.hull(&bounds));
        let mut corners = [mine.min.map(|low| -low), mine.max];
        self.reduce(corners.as_flattened_mut(), SystemOperation::max());
        Bounds {
            min: corners[0].map(|low| -low + 0.0),
            max: corners[1].map(|high| high + 0.0),
        }
    }

    pub fn sum<const N: usize>(&self, mut counts: [u64; N]) -> [u64; N] {
        self.sum_in_place(&mut counts);
        counts
    }

    pub fn sum_in_place(&self, counts: &mut [u64]) {
        self.reduce(counts, SystemOperation::sum());
    }

    pub fn least_in_place(&self, values: &mut [u8]) {
        // MPICH 4.0 compares unsigned numbers as signed ones. With the top bit flipped, they are signed and keep their order.
        let flip = |values: &mut [u8]| values.iter_mut().for_each(|value| *value ^= 0x80);
        flip(values);
        self.reduce::<i8>(bytemuck::cast_slice_mut(values), SystemOperation::min());
        flip(values);
    }

    /// Sums terms in fixed point, so that neither their order nor their ranks matter.
    pub fn exact_sum<const N: usize>(&self, terms: &[[f64; N]]) -> [f64; N] {
        let magnitude = |value: f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        let largest = std::array::from_fn(|n| terms.iter().map(|term| magnitude(term[n])).fold(0.0, f64::max));
        self.exact_sum_within(&[terms], self.max(largest))
    }

    /// Like [`Self::exact_sum`], for lists of terms whose `largest` size all ranks know.
    pub fn exact_sum_within<const N: usize>(&self, lists: &[&[[f64; N]]], largest: [f64; N]) -> [f64; N] {
        let scales = largest.map(|largest| scale_to(FRACTION_BITS, largest));
        let fixed = |term: &[f64; N]| std::array::from_fn(|n| i128::from((term[n] * scales[n]) as i64));
        let add = |a: [i128; N], b: [i128; N]| std::array::from_fn(|n| a[n] + b[n]);
        let sums = tasks::map(lists, |terms| terms.iter().map(fixed).fold([0; N], add))
            .into_iter()
            .fold([0; N], add);
        self.sum_fixed_point(&[sums], scales, largest)[0]
    }

    /// Like [`Self::exact_sum`], for the terms of this rank's `rows`, which need not be stored.
    pub fn exact_sum_over<const N: usize>(&self, rows: usize, term: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
        let plus = |a: [BinnedSum; N], b: [BinnedSum; N]| std::array::from_fn(|n| a[n].plus(b[n]));
        let of_task = |first: usize| {
            let mut columns = [[0.0; CHUNK]; N];
            let of_chunk = |first: usize| {
                let count = CHUNK.min(rows - first);
                for place in 0..count {
                    columns
                        .iter_mut()
                        .zip(term(first + place))
                        .for_each(|(column, term)| column[place] = term);
                }
                columns.each_ref().map(|column| BinnedSum::of(&column[..count]))
            };
            (first..rows.min(first + TASK))
                .step_by(CHUNK)
                .map(of_chunk)
                .fold([BinnedSum::ZERO; N], plus)
        };
        let own = tasks::map((0..rows).step_by(TASK), of_task)
            .into_iter()
            .fold([BinnedSum::ZERO; N], plus);
        let bins = self.max(own.map(|sum| sum.bin.into())).map(|bin| bin as i32);
        let sums = self.sum_wide(&std::array::from_fn::<_, N, _>(|n| own[n].raised_to(bins[n]).sums));
        std::array::from_fn(|n| BinnedSum { bin: bins[n], sums: sums[n] }.value())
    }

    /// Like [`Self::exact_sum`], with a sum for each of some `bins`. `term` gives a row's bin, if it has one.
    pub fn exact_sums_by_bin<const N: usize>(
        &self,
        rows: usize,
        bins: usize,
        term: impl Fn(usize) -> Option<(usize, [f64; N])> + Sync,
    ) -> Vec<[f64; N]> {
        // Each task has sums of its own, so there are only a few for each thread.
        let length = rows.div_ceil(TASKS_PER_THREAD * rayon::current_num_threads()).max(TASK);
        let ranges = || (0..rows).step_by(length).map(|first| first..rows.min(first + length));
        let largest_of =
            |rows: Range<usize>| rows.filter_map(&term).map(|(_, terms)| magnitudes(terms)).fold([0; N], larger);
        let largest = self.largest(tasks::map(ranges(), largest_of).into_iter().fold([0; N], larger));
        let scales = largest.map(|largest| scale_to(FRACTION_BITS, largest));
        let sums_of = |rows: Range<usize>| {
            let mut sums = vec![[0i128; N]; bins];
            for row in rows {
                let Some((bin, terms)) = term(row) else { continue };
                for n in 0..N {
                    sums[bin][n] += i128::from((terms[n] * scales[n]) as i64);
                }
            }
            sums
        };
        let mut sums = vec![[0i128; N]; bins];
        for part in tasks::map(ranges(), sums_of) {
            sums.as_flattened_mut()
                .iter_mut()
                .zip(part.as_flattened())
                .for_each(|(sum, part)| *sum += part);
        }
        self.sum_fixed_point(&sums, scales, largest)
    }

    /// From [`magnitudes`] on each rank. It is infinite if any is NaN.
    fn largest<const N: usize>(&self, bits: [u64; N]) -> [f64; N] {
        self.max(bits.map(|bits| f64::from_bits(bits.min(f64::INFINITY.to_bits()))))
    }

    fn sum_fixed_point<const N: usize>(
        &self,
        sums: &[[i128; N]],
        scales: [f64; N],
        largest: [f64; N],
    ) -> Vec<[f64; N]> {
        let value =
            |sums: &[i128; N], n: usize| if largest[n].is_finite() { sums[n] as f64 / scales[n] } else { f64::NAN };
        self.sum_wide(sums)
            .iter()
            .map(|sums| std::array::from_fn(|n| value(sums, n)))
            .collect()
    }

    fn sum_wide<const N: usize>(&self, sums: &[[i128; N]]) -> Vec<[i128; N]> {
        let mask = (1 << LIMB_BITS) - 1;
        let split = |sum: i128| [sum & mask, sum >> LIMB_BITS & mask, sum >> (2 * LIMB_BITS)].map(|limb| limb as i64);
        let mut limbs: Vec<[[i64; 3]; N]> = sums.iter().map(|sums| sums.map(split)).collect();
        self.reduce(limbs.as_flattened_mut().as_flattened_mut(), SystemOperation::sum());
        let joined = |limbs: [i64; 3]| limbs.iter().rev().fold(0, |sum, &limb| (sum << LIMB_BITS) + i128::from(limb));
        limbs.into_iter().map(|limbs| limbs.map(joined)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_sums_ignore_order_and_keep_small_terms() {
        let comm = Comm::alone();
        let mut terms = vec![[1e16, -0.5, 0.0], [1.0, -0.25, 0.0], [-1e16, -2.0, 0.0]];
        assert_eq!(comm.exact_sum(&terms), [1.0, -2.75, 0.0]);
        terms.rotate_left(1);
        assert_eq!(comm.exact_sum(&terms), [1.0, -2.75, 0.0]);
    }

    #[test]
    fn sums_over_rows_equal_plain_sums_in_any_order() {
        crate::testing::check(20, proptest::collection::vec(-1e3..1e5, 0..10_000), |terms: Vec<f64>| {
            let [forwards] = Comm::alone().exact_sum_over(terms.len(), |row| [terms[row]]);
            assert_eq!(
                [forwards],
                Comm::alone().exact_sum_over(terms.len(), |row| [terms[terms.len() - 1 - row]])
            );
            assert!((forwards - terms.iter().sum::<f64>()).abs() <= 1e-12 * forwards.abs());
        });
    }

    #[test]
    fn the_least_of_bytes_is_unsigned() {
        crate::comm::under_mpirun(2, |comm| {
            let mut values = [[255, 0, 127, 200], [3, 128, 128, 255]][comm.rank()].repeat(50);
            comm.least_in_place(&mut values);
            assert_eq!(values, [3, 0, 127, 200].repeat(50));
        });
    }

    #[test]
    fn a_sum_does_not_hide_nan() {
        assert!(Comm::alone().exact_sum_over(2, |row| [[1.0, f64::NAN][row]])[0].is_nan());
        assert!(Comm::alone().exact_sum(&[[1.0], [f64::NAN]])[0].is_nan());
    }
}
