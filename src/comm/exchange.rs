//! Point-to-point exchanges (`MPI_Isend` and `MPI_Irecv`), and the sparse all-to-all that is built on
//! them. A rank talks only to the ranks that it has data for.

use super::Comm;
use bytemuck::Pod;
use mpi::request::{WaitGuard, scope};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// MPI counts are C ints, so longer messages go in parts.
const LONGEST_MESSAGE: usize = 1 << 30;
const DATA_TAG: i32 = 0;

/// Lists of items, each with the rank that it goes to or came from, in rank order.
pub type PerRank<T> = Vec<(usize, Vec<T>)>;

impl Comm {
    /// Sends and receives lists whose lengths both sides know. Involves only the ranks named.
    pub fn send_recv<T: Pod>(&self, sends: Vec<(usize, &[T])>, receives: Vec<(usize, &mut [T])>) {
        self.send_recv_in_parts(sends, receives, LONGEST_MESSAGE, || ());
    }

    fn send_recv_in_parts<T: Pod>(
        &self,
        sends: Vec<(usize, &[T])>,
        mut receives: Vec<(usize, &mut [T])>,
        part_bytes: usize,
        meanwhile: impl FnOnce(),
    ) {
        if let Some((_, sent)) = sends.iter().find(|(rank, _)| *rank == self.rank)
            && let Some((_, received)) = receives.iter_mut().find(|(rank, _)| *rank == self.rank)
        {
            received.copy_from_slice(sent);
        }
        let Some(world) = self.peers() else { return meanwhile() };
        scope(|scope| {
            let mut receiving = Vec::new();
            let mut sending = Vec::new();
            for (rank, items) in receives.into_iter().filter(|(rank, _)| *rank != self.rank) {
                let source = world.process_at_rank(rank as i32);
                for part in bytemuck::cast_slice_mut::<T, u8>(items).chunks_mut(part_bytes) {
                    receiving.push(WaitGuard::from(source.immediate_receive_into_with_tag(scope, part, DATA_TAG)));
                }
            }
            for (rank, items) in sends.into_iter().filter(|(rank, _)| *rank != self.rank) {
                let target = world.process_at_rank(rank as i32);
                for part in bytemuck::cast_slice::<T, u8>(items).chunks(part_bytes) {
                    self.count_message(part.len());
                    sending.push(WaitGuard::from(target.immediate_send_with_tag(scope, part, DATA_TAG)));
                }
            }
            meanwhile();
        });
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
            for (rank, count) in &remote {
                self.count_message(size_of_val(count));
                notices.push(
                    world
                        .process_at_rank(*rank as i32)
                        .immediate_synchronous_send_with_tag(scope, count, tag),
                );
            }
            let mut barrier = None;
            loop {
                while let Some((message, status)) = world.any_process().immediate_matched_probe_with_tag(tag) {
                    expected.push((status.source_rank() as usize, message.matched_receive::<usize>().0));
                }
                notices = notices.into_iter().filter_map(|notice| notice.test().err()).collect();
                if notices.is_empty() {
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
            comm.send_recv_in_parts(vec![(next, &list(comm.rank()))], vec![(previous, &mut received)], 37, || ());
            assert_eq!(received, list(previous));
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
