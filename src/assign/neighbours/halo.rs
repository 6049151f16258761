//! The halo exchange of particles: each rank gets copies of those neighbours of its cells that other
//! ranks hold. They are inserted in curve order, so sums over them do not depend on the ranks.

use super::box_task::BlockTask;
use super::narrowing::Narrower;
use super::partition::WorkPartition;
use super::requests::{Request, Server};
use crate::comm::{Comm, by_rank};
use crate::particles::{ColumnChange, Particles, Permutation, Tree};
use crate::tasks;
use bytemuck::Pod;
use std::ops::Range;

/// The rows that go to each rank, and the counts that come from each.
pub struct Exchange<'a> {
    comm: &'a Comm,
    rows: Vec<(usize, Permutation)>,
    expected: Vec<(usize, usize)>,
}

impl<'a> Exchange<'a> {
    /// Collective. Delivers the `requests`, each of which comes with its rank, and answers them.
    fn new(comm: &'a Comm, server: &Server, requests: Vec<(usize, Request)>) -> Self {
        let answers = |requests: &mut dyn Iterator<Item = Request>| {
            let of_workers = by_rank(requests.map(|request| (request.worker, request)));
            tasks::map(of_workers, |(worker, requests)| (worker, server.rows_for(&requests)))
        };
        // No rank waits for these, as the others are still at work.
        let (own, remote): (Vec<_>, Vec<_>) = requests.into_iter().partition(|(rank, _)| *rank == comm.rank());
        let early = answers(&mut own.into_iter().map(|(_, request)| request));
        let late = answers(&mut comm.sparse_all_to_all(&by_rank(remote)).into_iter().flat_map(|(_, list)| list));
        let mut rows = tasks::map(by_rank(early.into_iter().chain(late)), |(worker, lists)| {
            let mut rows = lists.concat();
            rows.sort();
            rows.dedup();
            (worker, Permutation(rows))
        });
        rows.retain(|(_, rows)| !rows.0.is_empty());
        let counts: Vec<_> = rows.iter().map(|(rank, rows)| (*rank, rows.0.len())).collect();
        Self { comm, expected: comm.exchange_counts(&counts), rows }
    }

    /// Collective. For the parcels that this rank holds, and the `tree` of its own particles.
    pub fn of_first_halo(comm: &'a Comm, partition: &mut WorkPartition, tree: &Tree, neighbours: usize) -> Self {
        let server = Server {
            narrower: Narrower { tree, neighbours },
            own: 0..tree.positions.len(),
        };
        Self::new(comm, &server, std::mem::take(&mut partition.requests))
    }

    /// Collective. For all neighbours of the blocks that have waited, and of this rank's `overreaching` ones, whichever rank has them.
    ///
    /// The `server` has the first halo too, which narrows the requests further.
    pub fn of_second_halo(
        comm: &'a Comm,
        partition: &WorkPartition,
        overreaching: &[BlockTask],
        server: &Server,
    ) -> Self {
        let directory = &partition.directory;
        let narrowed = |request: &Request| request.narrowed_and_addressed(&server.narrower, directory, |_| true);
        let mut requests = tasks::map(&partition.facing, narrowed).concat();
        for block in overreaching {
            requests.extend(Request::of_overreaching(block, comm.rank()).addressed(directory));
        }
        Self::new(comm, server, requests)
    }

    fn count_from(&self, ranks: Range<usize>) -> usize {
        self.expected
            .iter()
            .filter(|(rank, _)| ranks.contains(rank))
            .map(|(_, count)| count)
            .sum()
    }

    /// Collective. `rooms` are for what comes from the ranks below this one, and from the others.
    fn send_recv<T: Pod + Send + Sync>(&self, packed: Vec<Vec<T>>, mut rooms: [&mut [T]; 2]) {
        let room = |&(rank, count): &(usize, usize)| {
            Some((rank, rooms[usize::from(rank >= self.comm.rank())].split_off_mut(..count)?))
        };
        self.comm.send_recv(
            self.rows
                .iter()
                .zip(&packed)
                .map(|((rank, _), items)| (*rank, &items[..]))
                .collect(),
            self.expected.iter().filter_map(room).collect(),
        );
    }

    fn pack<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<Vec<T>> {
        tasks::map(&self.rows, |(_, rows)| rows.of(column))
    }

    /// Collective. Puts the halo around this rank's `particles`, and returns the rows of its own. The copies need no kept indices.
    pub fn add_to(self, particles: &mut Particles) -> Range<usize> {
        let before = self.count_from(0..self.comm.rank());
        let own = before..before + particles.len();
        *particles = std::mem::take(particles).changed_but_for_indices(&self);
        self.comm.count_work(particles.len());
        own
    }

    /// Collective. Only the particles that arrive.
    pub fn copies_of(&self, particles: &Particles) -> Particles {
        Particles {
            position: self.copies(&particles.position),
            velocity_mass: self.copies(&particles.velocity_mass),
            kept_index: Vec::new(),
            weight: particles.weight.as_ref().map(|column| self.copies(column)),
            scalars: particles
                .scalars
                .iter()
                .map(|(&quantity, column)| (quantity, self.copies(column)))
                .collect(),
        }
    }

    fn copies<T: Pod + Send + Sync>(&self, column: &[T]) -> Vec<T> {
        let mut copies = bytemuck::zeroed_vec(self.count_from(0..self.comm.size()));
        let rooms = copies.split_at_mut(self.count_from(0..self.comm.rank()));
        self.send_recv(self.pack(column), rooms.into());
        copies
    }
}

impl ColumnChange for Exchange<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let packed = self.pack(&column);
        let own = column.len();
        let before = self.count_from(0..self.comm.rank());
        let length = own + self.count_from(0..self.comm.size());
        column.reserve_exact(length - own);
        column.resize(length, T::zeroed());
        if before > 0 {
            column.copy_within(..own, before);
        }
        let (lower, rest) = column.split_at_mut(before);
        self.send_recv(packed, [lower, &mut rest[own..]]);
        column
    }
}

struct Keep(Range<usize>);

impl ColumnChange for Keep {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        column.truncate(self.0.end);
        column.drain(..self.0.start);
        column.shrink_to_fit();
        column
    }
}

pub fn drop_all_but(particles: &mut Particles, own: Range<usize>) {
    *particles = std::mem::take(particles).changed_but_for_indices(&Keep(own));
}
