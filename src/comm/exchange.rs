//! Point-to-point exchanges (`MPI_Isend` and `MPI_Irecv`), and the sparse all-to-all that is built on
//! them. A rank talks only to the ranks that it has data for.

use super::Comm;
use bytemuck::Pod;
use mpi::request::{WaitGuard, scope};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// MPI counts are C ints, so longer messages go in parts.
const LONGEST_MESSAGE: usize = 1 << 30;
/// A rank talks to at most this many peers at once, each way. The matching queues of some networks are short.
const MOST_IN_FLIGHT: usize = 32;
const DATA_TAG: i32 = 0;

/// Lists of items, each with the rank that it goes to or came from, in rank order.
pub type PerRank<T> = Vec<(usize, Vec<T>)>;

impl Comm {
    /// Sends and receives lists whose lengths both sides know. Involves only the ranks named.
    pub fn send_recv<T: Pod>(&self, sends: Vec<(usize, &[T])>, receives: Vec<(usize, &mut [T])>) {
        self.send_recv_in_parts(sends, receives, LONGEST_MESSAGE, MOST_IN_FLIGHT, || ());
    }

    /// Messages go in rounds, in the order of the distance from their sender up to their receiver. The nearest
    /// one that is still due is then in the current round of both, so no round waits for ever.
    fn send_recv_in_parts<T: Pod>(
        &self,
        mut sends: Vec<(usize, &[T])>,
        mut receives: Vec<(usize, &mut [T])>,
        part_bytes: usize,
        window: usize,
        meanwhile: impl FnOnce(),
    ) {
        if let Some((_, sent)) = sends.iter().find(|(rank, _)| *rank == self.rank)
            && let Some((_, received)) = receives.iter_mut().find(|(rank, _)| *rank == self.rank)
        {
            received.copy_from_slice(sent);
        }
        let Some(world) = self.peers() else { return meanwhile() };
        let distance = |from: usize, to: usize| (to + self.size - from) % self.size;
        sends.retain(|(rank, _)| *rank != self.rank);
        receives.retain(|(rank, _)| *rank != self.rank);
        sends.sort_by_key(|(rank, _)| distance(self.rank, *rank));
        receives.sort_by_key(|(rank, _)| distance(*rank, self.rank));
        // Short messages would otherwise leave at once, and pile up at their receivers.
        let waits_for_receipt = sends.len() > window;
        let mut meanwhile = Some(meanwhile);
        while meanwhile.is_some() || !sends.is_empty() || !receives.is_empty() {
            let next_send = sends.get(window).map_or(self.size, |(rank, _)| distance(self.rank, *rank));
            let end = next_send.min(receives.get(window).map_or(self.size, |(rank, _)| distance(*rank, self.rank)));
            let to_receive: Vec<_> = receives.extract_if(.., |(rank, _)| distance(*rank, self.rank) < end).collect();
            let to_send: Vec<_> = sends.extract_if(.., |(rank, _)| distance(self.rank, *rank) < end).collect();
            scope(|scope| {
                let mut receiving = Vec::new();
                let mut sending = Vec::new();
                for (rank, items) in to_receive {
                    let source = world.process_at_rank(rank as i32);
                    for part in bytemuck::cast_slice_mut::<T, u8>(items).chunks_mut(part_bytes) {
                        receiving.push(WaitGuard::from(source.immediate_receive_into_with_tag(scope, part, DATA_TAG)));
                    }
                }
                for (rank, items) in to_send {
                    let target = world.process_at_rank(rank as i32);
                    for part in bytemuck::cast_slice::<T, u8>(items).chunks(part_bytes) {
                        self.count_message(part.len());
                        sending.push(WaitGuard::from(if waits_for_receipt {
                            target.immediate_synchronous_send_with_tag(scope, part, DATA_TAG)
                        } else {
                            target.immediate_send_with_tag(scope, part, DATA_TAG)
                        }));
                    }
                }
                if let Some(task) = meanwhile.take() {
                    task();
                }
            });
        }
    }

    /// Tells each rank how many items to expect, and from whom, in rank order.
    ///
    /// This is the non-blocking consensus of Hoefler et al. (2010): a rank enters a barrier once
    /// its own notices are received, and takes notices until the barrier completes.
    pub fn exchange_counts(&self, counts: &[(usize, usize)]) -> Vec<(usize, usize)> {
        let (mut expected, remote): (Vec<_>, Vec<_>) = counts
            .iter()
            .copied()
            .filter(|&(_, count)| count > 0)
            .partition(|&(rank, _)| rank == self.rank);
        let Some(world) = self.peers() else { return expected };
        let tag = DATA_TAG + 1 + self.round.replace(1 - self.round.get());
        scope(|scope| {
            let mut notices = Vec::new();
            // Each rank starts with the one after it, so that they do not all call on the same.
            let (lower, higher) = remote.split_at(remote.partition_point(|(rank, _)| *rank < self.rank));
            let mut unsent = higher.iter().chain(lower).peekable();
            let mut barrier = None;
            loop {
                for (rank, count) in unsent.by_ref().take(MOST_IN_FLIGHT - notices.len()) {
                    self.count_message(size_of_val(count));
                    notices.push(
                        world
                            .process_at_rank(*rank as i32)
                            .immediate_synchronous_send_with_tag(scope, count, tag),
                    );
                }
                while let Some((message, status)) = world.any_process().immediate_matched_probe_with_tag(tag) {
                    expected.push((status.source_rank() as usize, message.matched_receive::<usize>().0));
                }
                notices = notices.into_iter().filter_map(|notice| notice.test().err()).collect();
                if notices.is_empty() && unsent.peek().is_none() {
                    match barrier.take().unwrap_or_else(|| world.immediate_barrier()).test() {
                        Ok(_) => break,
                        Err(waiting) => barrier = Some(waiting),
                    }
                }
            }
        });
        self.count_collective(0);
        expected.sort_unstable();
        expected
    }

    /// Delivers lists to ranks that do not know what to expect.
    pub fn sparse_all_to_all<T: Pod>(&self, messages: &PerRank<T>) -> PerRank<T> {
        let counts: Vec<_> = messages.iter().map(|(rank, items)| (*rank, items.len())).collect();
        self.sparse_all_to_all_with_counts(messages, &self.exchange_counts(&counts), || ())
    }

    /// Delivers lists to ranks that know the `expected` lengths, and runs `meanwhile` before it
    /// waits for them. Involves only the ranks named.
    pub fn sparse_all_to_all_with_counts<T: Pod>(
        &self,
        messages: &PerRank<T>,
        expected: &[(usize, usize)],
        meanwhile: impl FnOnce(),
    ) -> PerRank<T> {
        let mut received: PerRank<T> = expected
            .iter()
            .map(|&(rank, count)| (rank, bytemuck::zeroed_vec(count)))
            .collect();
        self.send_recv_in_parts(
            messages.iter().map(|(rank, items)| (*rank, &items[..])).collect(),
            received.iter_mut().map(|(rank, items)| (*rank, &mut items[..])).collect(),
            LONGEST_MESSAGE,
            MOST_IN_FLIGHT,
            meanwhile,
        );
        received
    }
}

#[cfg(test)]
mod tests {
    use crate::comm::under_mpirun;

    #[test]
    fn long_messages_arrive_whole_in_parts() {
        under_mpirun(3, |comm| {
            let list = |rank: usize| (0..100 + rank as u32).map(|item| item * 7 + rank as u32).collect::<Vec<u32>>();
            let next = (comm.rank() + 1) % 3;
            let previous = (comm.rank() + 2) % 3;
            let mut received = vec![0; 100 + previous];
            comm.send_recv_in_parts(vec![(next, &list(comm.rank()))], vec![(previous, &mut received)], 37, 1, || ());
            assert_eq!(received, list(previous));
        });
    }

    #[test]
    fn uneven_exchanges_finish_in_narrow_rounds() {
        under_mpirun(7, |comm| {
            for (round, window) in (0..24).zip([1, 2, 3].into_iter().cycle()) {
                let talks = |from: usize, to: usize| !(from * from + 3 * to + round * (from + 1)).is_multiple_of(3);
                let lists: Vec<_> = (0..7)
                    .filter(|&to| talks(comm.rank(), to))
                    .map(|to| (to, vec![10 * comm.rank() + to; 9000]))
                    .collect();
                let mut received: Vec<_> = (0..7)
                    .filter(|&from| talks(from, comm.rank()))
                    .map(|from| (from, vec![0; 9000]))
                    .collect();
                let sends = lists.iter().map(|(to, list)| (*to, &list[..])).collect();
                comm.send_recv_in_parts(
                    sends,
                    received.iter_mut().map(|(from, list)| (*from, &mut list[..])).collect(),
                    1 << 20,
                    window,
                    || (),
                );
                assert!(received.iter().all(|(from, list)| *list == [10 * from + comm.rank(); 9000]));
            }
        });
    }

    #[test]
    fn successive_deliveries_do_not_mix() {
        under_mpirun(4, |comm| {
            let message = |from: usize, to: usize, round: usize| vec![from * 100 + round; (from + to + round) % 3];
            for round in 0..30 {
                let sent = (0..4).map(|to| (to, message(comm.rank(), to, round))).collect();
                let expected = (0..4).map(|from| (from, message(from, comm.rank(), round)));
                assert_eq!(
                    comm.sparse_all_to_all(&sent),
                    expected.filter(|(_, items)| !items.is_empty()).collect::<Vec<_>>()
                );
            }
        });
    }
}
