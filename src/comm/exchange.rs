//! Point-to-point exchanges (`MPI_Isend` and `MPI_Irecv`), and the sparse all-to-all that is built on
//! them. A rank talks only to the ranks that it has data for.

use super::Comm;
use super::trace::Event;
use bytemuck::Pod;
use mpi::request::{WaitGuard, scope};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::collections::{BTreeMap, VecDeque};

/// MPI counts are C ints, so longer messages go in parts.
const LONGEST_MESSAGE: usize = 1 << 30;
/// A rank has at most this many messages under way, each way. The matching queues of some networks are short.
const MOST_IN_FLIGHT: usize = 32;
const DATA_TAG: i32 = 0;

/// Lists of items, each with the rank that it goes to or came from, in rank order.
pub type PerRank<T> = Vec<(usize, Vec<T>)>;

/// Sorts items, which come with their ranks, into lists, and keeps their order in each.
pub fn by_rank<T>(items: impl IntoIterator<Item = (usize, T)>) -> PerRank<T> {
    let mut lists: BTreeMap<usize, Vec<T>> = BTreeMap::new();
    items
        .into_iter()
        .for_each(|(rank, item)| lists.entry(rank).or_default().push(item));
    lists.into_iter().collect()
}

/// The distance from a message's sender up to its receiver, and its number among the messages between those two.
type Turn = (usize, usize);

/// Orders messages, which come with their distances. No two get the same turn.
fn in_turns<M>(messages: impl Iterator<Item = (usize, M)>) -> VecDeque<(Turn, M)> {
    let mut messages: Vec<(Turn, M)> = messages.map(|(distance, message)| ((distance, 0), message)).collect();
    messages.sort_by_key(|(turn, _)| *turn);
    for with_one_peer in messages.chunk_by_mut(|a, b| a.0 == b.0) {
        with_one_peer
            .iter_mut()
            .enumerate()
            .for_each(|(number, (turn, _))| turn.1 = number);
    }
    messages.into()
}

impl Comm {
    /// Sends and receives lists whose lengths both sides know. Involves only the ranks named.
    pub fn send_recv<T: Pod>(&self, sends: Vec<(usize, &[T])>, receives: Vec<(usize, &mut [T])>) {
        self.send_recv_in_parts(sends, receives, LONGEST_MESSAGE, MOST_IN_FLIGHT, &mut || ());
    }

    fn send_recv_in_parts<T: Pod>(
        &self,
        sends: Vec<(usize, &[T])>,
        receives: Vec<(usize, &mut [T])>,
        part_bytes: usize,
        window: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        let sends = sends.into_iter().map(|(rank, items)| (rank, bytemuck::cast_slice(items)));
        let receives = receives
            .into_iter()
            .map(|(rank, items)| (rank, bytemuck::cast_slice_mut(items)));
        self.send_recv_bytes(sends.collect(), receives.collect(), part_bytes, window, meanwhile);
    }

    /// Messages go in rounds, in the order of their [`Turn`]. The first one that is still due is then in the
    /// current round of both its sender and its receiver, so no round waits for ever.
    fn send_recv_bytes(
        &self,
        sends: Vec<(usize, &[u8])>,
        mut receives: Vec<(usize, &mut [u8])>,
        part_bytes: usize,
        window: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        if let Some((_, sent)) = sends.iter().find(|(rank, _)| *rank == self.rank)
            && let Some((_, received)) = receives.iter_mut().find(|(rank, _)| *rank == self.rank)
        {
            received.copy_from_slice(sent);
        }
        let Some(world) = self.peers() else { return meanwhile() };
        let distance = |from: usize, to: usize| (to + self.size - from) % self.size;
        let sends = sends.into_iter().filter(|(rank, _)| *rank != self.rank);
        let mut sends = in_turns(sends.flat_map(|(rank, items)| {
            items
                .chunks(part_bytes)
                .map(move |part| (distance(self.rank, rank), (rank, part)))
        }));
        let receives = receives.into_iter().filter(|(rank, _)| *rank != self.rank);
        let mut receives = in_turns(receives.flat_map(|(rank, items)| {
            items
                .chunks_mut(part_bytes)
                .map(move |part| (distance(rank, self.rank), (rank, part)))
        }));
        self.trace(
            sends
                .iter()
                .map(|(_, (to, part))| Event::Send { to: self.first_rank + to, bytes: part.len() }),
        );
        let senders: Vec<usize> = receives.iter().map(|(_, (from, _))| *from).collect();
        // Short messages would otherwise leave at once, and pile up at their receivers.
        let waits_for_receipt = sends.len() > window;
        let mut meanwhile = Some(meanwhile);
        while meanwhile.is_some() || !sends.is_empty() || !receives.is_empty() {
            let last = (self.size, 0);
            let end = sends
                .get(window)
                .map_or(last, |send| send.0)
                .min(receives.get(window).map_or(last, |receive| receive.0));
            self.in_mpi(|| {
                scope(|scope| {
                    let mut receiving = Vec::new();
                    let mut sending = Vec::new();
                    for (_, (rank, part)) in receives.drain(..receives.partition_point(|receive| receive.0 < end)) {
                        let source = world.process_at_rank(rank as i32);
                        receiving.push(WaitGuard::from(source.immediate_receive_into_with_tag(scope, part, DATA_TAG)));
                    }
                    for (_, (rank, part)) in sends.drain(..sends.partition_point(|send| send.0 < end)) {
                        let target = world.process_at_rank(rank as i32);
                        self.count_message(part.len());
                        sending.push(WaitGuard::from(if waits_for_receipt {
                            target.immediate_synchronous_send_with_tag(scope, part, DATA_TAG)
                        } else {
                            target.immediate_send_with_tag(scope, part, DATA_TAG)
                        }));
                    }
                    if let Some(task) = meanwhile.take() {
                        self.outside_mpi(task);
                    }
                })
            });
        }
        self.trace(senders.into_iter().map(|from| Event::Receive { from: self.first_rank + from }));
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
        self.in_mpi(|| {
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
            })
        });
        self.count_collective(0);
        expected.sort_unstable();
        expected
    }

    /// Delivers lists to ranks that do not know what to expect.
    pub fn sparse_all_to_all<T: Pod>(&self, messages: &PerRank<T>) -> PerRank<T> {
        let counts: Vec<_> = messages.iter().map(|(rank, items)| (*rank, items.len())).collect();
        self.sparse_all_to_all_with_counts(messages, &self.exchange_counts(&counts), &mut || ())
    }

    /// Delivers lists to ranks that know the `expected` lengths, and runs `meanwhile` before it
    /// waits for them. Involves only the ranks named.
    pub fn sparse_all_to_all_with_counts<T: Pod>(
        &self,
        messages: &PerRank<T>,
        expected: &[(usize, usize)],
        meanwhile: &mut dyn FnMut(),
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
            comm.send_recv_in_parts(
                vec![(next, &list(comm.rank()))],
                vec![(previous, &mut received)],
                37,
                1,
                &mut || (),
            );
            assert_eq!(received, list(previous));
        });
    }

    #[test]
    fn uneven_exchanges_finish_in_narrow_rounds() {
        under_mpirun(7, |comm| {
            for (round, window) in (0..24).zip([1, 2, 3].into_iter().cycle()) {
                // A rank may have several lists for one peer, more than fit into a round.
                let count = |from: usize, to: usize| {
                    if from == to { 0 } else { (from * from + 3 * to + round * (from + 1)) % 5 }
                };
                let list = |from: usize, to: usize, number: usize| vec![100 * number + 10 * from + to; 9000];
                let me = comm.rank();
                let lists: Vec<_> = (0..7)
                    .flat_map(|to| (0..count(me, to)).map(move |number| (to, list(me, to, number))))
                    .collect();
                let expected: Vec<_> = (0..7)
                    .flat_map(|from| (0..count(from, me)).map(move |number| (from, list(from, me, number))))
                    .collect();
                let mut received: Vec<_> = expected.iter().map(|(from, _)| (*from, vec![0; 9000])).collect();
                let sends = lists.iter().map(|(to, list)| (*to, &list[..])).collect();
                comm.send_recv_in_parts(
                    sends,
                    received.iter_mut().map(|(from, list)| (*from, &mut list[..])).collect(),
                    1 << 20,
                    window,
                    &mut || (),
                );
                assert!(received == expected);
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
