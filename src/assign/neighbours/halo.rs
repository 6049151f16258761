//! The halo exchange of particles: each rank gets copies of those neighbours of its cells that other
//! ranks hold. They are inserted in curve order, so sums over them do not depend on the ranks.

use super::directory::RankDirectory;
use super::halo_planner::{HaloPlanner, Request};
use super::partition::BoxTask;
use crate::comm::{Comm, PerRank};
use crate::geometry::Domain;
use crate::particles::{ColumnChange, Particles, Tree};
use crate::tasks;
use bytemuck::Pod;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// Sends the rows that other ranks need, and puts those that arrive around this rank's own.
struct Exchange<'a> {
    comm: &'a Comm,
    rows: PerRank<Range<usize>>,
    expected: Vec<(usize, usize)>,
    /// The rows that come from lower ranks.
    before: usize,
}

impl ColumnChange for Exchange<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let message = |(rank, rows): &(usize, Vec<Range<usize>>)| {
            (
                *rank,
                rows.iter().map(|rows| &column[rows.clone()]).collect::<Vec<_>>().concat(),
            )
        };
        let messages: PerRank<T> = tasks::map(&self.rows, message);
        let own = column.len();
        let length = own + self.expected.iter().map(|(_, count)| count).sum::<usize>();
        column.reserve_exact(length - own);
        column.resize(length, T::zeroed());
        if self.before > 0 {
            column.copy_within(..own, self.before);
        }
        let (mut lower, rest) = column.split_at_mut(self.before);
        let mut higher = &mut rest[own..];
        let room = |&(rank, count): &(usize, usize)| {
            Some((
                rank,
                if rank < self.comm.rank() { &mut lower } else { &mut higher }.split_off_mut(..count)?,
            ))
        };
        self.comm.send_recv(
            messages.iter().map(|(rank, items)| (*rank, &items[..])).collect(),
            self.expected.iter().filter_map(room).collect(),
        );
        column
    }
}

/// Collective. Adds the neighbours that this rank needs to its particles, in curve order, and returns the rows
/// of its own. `tasks` are the boxes around this rank's particles.
pub fn fetch(
    comm: &Comm,
    domain: &Domain,
    tasks: &[BoxTask],
    particles: &mut Particles,
    neighbours: usize,
) -> Range<usize> {
    let own_count = particles.len();
    let (rows, expected) = if comm.size() == 1 {
        Default::default()
    } else {
        let tree = Tree::new(&particles.position, domain);
        let planner = HaloPlanner {
            directory: &RankDirectory::new(comm, &tree),
            tree: &tree,
            neighbours,
        };

        let mut requests: BTreeMap<usize, Vec<Request>> = BTreeMap::new();
        for (rank, request) in tasks
            .par_iter()
            .flat_map_iter(|task| planner.requests(task))
            .collect::<Vec<_>>()
        {
            requests.entry(rank).or_default().push(request);
        }
        let mut requests: Vec<Request> = comm
            .sparse_all_to_all(&requests.into_iter().collect())
            .into_iter()
            .flat_map(|(_, list)| list)
            .collect();
        requests.sort_by_key(|request| request.worker);
        let rows: PerRank<Range<usize>> = requests
            .par_chunk_by(|a, b| a.worker == b.worker)
            .map(|requests| (requests[0].worker, planner.rows_for(requests)))
            .collect();
        let expected = comm.exchange_counts(
            &rows
                .iter()
                .map(|(rank, rows)| (*rank, rows.iter().map(Range::len).sum()))
                .collect::<Vec<_>>(),
        );
        (rows, expected)
    };
    let before = expected
        .iter()
        .filter(|(rank, _)| *rank < comm.rank())
        .map(|(_, count)| count)
        .sum();
    *particles = std::mem::take(particles).changed(&Exchange { comm, rows, expected, before });
    comm.count_work(particles.len());
    before..before + own_count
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
    *particles = std::mem::take(particles).changed(&Keep(own));
}
