//! Brings each rank the neighbours of its cells that other ranks hold.
//!
//! The rank that holds the particles around a box works out the reach of its blocks, and sends it
//! to the ranks whose particles it touches, on behalf of the one that assigns it. Where that would
//! take many particles, as from a void, the holder splits the block and narrows the reach with its
//! own particles. So about the true neighbours travel, and they always include them.

use super::directory::Directory;
use super::shares::Job;
use super::target::{Reach, Target};
use crate::comm::{Comm, Parcels};
use crate::geometry::{Bounds, CellBox, Domain};
use crate::mesh::{BLOCK, spacing};
use crate::particles::{ColumnChange, Particles, Tree};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

/// New particles for each cell of a request, beyond which narrowing its reach pays.
const GENEROUS_PER_CELL: usize = 4;
/// On this many ranks, the neighbours are too small a share to be worth searching by octant.
const FEW_RANKS: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Request {
    target: Target,
    level: usize,
    worker: usize,
    reach: Reach,
}

/// The requests for one box, each with the rank that it goes to.
fn requests_for(directory: &Directory, tree: &Tree, job: &Job, neighbours: usize) -> Vec<(usize, Request)> {
    let (level, worker, spacing) = (job.level, job.worker, spacing(job.level));
    let reach = |cells: CellBox| tight_reach(directory, tree, cells.centres(spacing), spacing, neighbours);
    let mut near = directory.near(&tree.shifts, &reach(job.region));
    near.retain(|(rank, _)| *rank != worker);
    if near.is_empty() {
        return Vec::new();
    }
    let touched = |reach: Reach| {
        near.iter().filter(move |(_, images)| images.iter().any(|image| reach.touches(image))).map(|(rank, _)| *rank)
    };
    let mut addressed = Vec::new();
    for &block in &job.blocks {
        // A loose reach is much quicker to find, and clears most blocks.
        let centres = block.hull().centres(spacing);
        let crowd = tree.crowd_near(centres.centre(), neighbours);
        if crowd.is_some_and(|crowd| touched(Reach::from_bounds(centres, spacing, &[crowd])).next().is_none()) {
            continue;
        }
        let of_block = reach(block.hull());
        // Where kernels are short, octants have a much tighter reach than their block.
        let is_loose =
            directory.rank_count() > FEW_RANKS && of_block.widest2() < (1.25 * f64::from(BLOCK) * spacing).powi(2);
        let parts = match touched(of_block).next() {
            None => continue,
            Some(_) if is_loose => block.split().into_iter().map(|part| (part, reach(part.hull()))).collect(),
            Some(_) => vec![(block, of_block)],
        };
        for (target, reach) in parts {
            addressed.extend(touched(reach).map(|rank| (rank, Request { target, level, worker, reach })));
        }
    }
    addressed
}

/// From this rank's particles where they are near, and else from the outlines of all ranks.
fn tight_reach(directory: &Directory, tree: &Tree, centres: Bounds, spacing: f64, neighbours: usize) -> Reach {
    let own = own_reach(tree, centres, spacing, neighbours);
    if let Some(own) = own.filter(|own| own.widest2() < (2.0 * f64::from(BLOCK) * spacing).powi(2)) {
        return own;
    }
    let rough = Reach::from_bounds(centres, spacing, &directory.witnesses(centres.centre(), neighbours));
    own.filter(|own| own.widest2() < rough.widest2()).unwrap_or(rough)
}

fn own_reach(tree: &Tree, centres: Bounds, spacing: f64, neighbours: usize) -> Option<Reach> {
    let witnesses = tree.nearest(centres.centre(), neighbours);
    (witnesses.len() == neighbours).then(|| Reach::from_witnesses(centres, spacing, &witnesses))
}

/// The rows, in order, of the leaves that one rank's requests need.
fn rows_for(tree: &Tree, requests: &[Request], neighbours: usize) -> Vec<Range<usize>> {
    let (mut taken, mut rows) = (vec![false; tree.node_count()], Vec::new());
    for request in requests {
        let spacing = spacing(request.level);
        let mut pending = vec![(request.target, None::<Reach>)];
        while let Some((target, narrowed)) = pending.pop() {
            let final_try = target.cell_count() == 1 && narrowed.is_some() || tree.positions.len() < neighbours;
            let (mut found, mut allowance) = (Vec::new(), GENEROUS_PER_CELL * (target.cell_count() + neighbours));
            let wanted =
                |bounds: &Bounds| narrowed.is_none_or(|reach| reach.touches(bounds)) && request.reach.touches(bounds);
            let search = tree.search(wanted, |leaf| {
                if !taken[leaf.number] {
                    allowance = allowance.saturating_sub(leaf.rows.len());
                    found.push(leaf);
                }
                if allowance > 0 || final_try { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            if search.is_continue() {
                rows.extend(
                    found
                        .into_iter()
                        .filter(|leaf| !std::mem::replace(&mut taken[leaf.number], true))
                        .map(|leaf| leaf.rows),
                );
            } else {
                let parts = if narrowed.is_none() { vec![target] } else { target.split() };
                pending.extend(
                    parts
                        .into_iter()
                        .map(|part| (part, own_reach(tree, part.hull().centres(spacing), spacing, neighbours))),
                );
            }
        }
    }
    rows.sort_unstable_by_key(|rows| rows.start);
    rows
}

/// Sends the rows that other ranks need, and puts those that arrive around this rank's own.
struct Exchange<'a> {
    comm: &'a Comm,
    rows: Parcels<Range<usize>>,
    expected: Vec<(usize, usize)>,
    /// The rows that come from lower ranks.
    before: usize,
}

impl ColumnChange for Exchange<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let parcel = |(rank, rows): &(usize, Vec<Range<usize>>)| {
            (*rank, rows.iter().map(|rows| &column[rows.clone()]).collect::<Vec<_>>().concat())
        };
        let parcels: Parcels<T> = self.rows.par_iter().map(parcel).collect();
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
            Some((rank, if rank < self.comm.rank() { &mut lower } else { &mut higher }.split_off_mut(..count)?))
        };
        self.comm.transfer(
            parcels.iter().map(|(rank, items)| (*rank, &items[..])).collect(),
            self.expected.iter().filter_map(room).collect(),
        );
        column
    }
}

/// Adds the neighbours that this rank needs to its particles, in curve order, and returns the rows
/// of its own. `jobs` are the boxes around this rank's particles.
pub fn fetch(comm: &Comm, domain: &Domain, jobs: &[Job], particles: &mut Particles, neighbours: usize) -> Range<usize> {
    let own_count = particles.len();
    let (rows, expected) = if comm.size() == 1 {
        Default::default()
    } else {
        let tree = Tree::new(&particles.position, domain);
        let directory = Directory::new(comm, &tree);
        let mut requests: BTreeMap<usize, Vec<Request>> = BTreeMap::new();
        for (rank, request) in
            jobs.par_iter().flat_map_iter(|job| requests_for(&directory, &tree, job, neighbours)).collect::<Vec<_>>()
        {
            requests.entry(rank).or_default().push(request);
        }
        let mut requests: Vec<Request> =
            comm.deliver(&requests.into_iter().collect()).into_iter().flat_map(|(_, list)| list).collect();
        requests.sort_by_key(|request| request.worker);
        let rows: Parcels<Range<usize>> = requests
            .par_chunk_by(|a, b| a.worker == b.worker)
            .map(|requests| (requests[0].worker, rows_for(&tree, requests, neighbours)))
            .collect();
        let expected = comm
            .announce(&rows.iter().map(|(rank, rows)| (*rank, rows.iter().map(Range::len).sum())).collect::<Vec<_>>());
        (rows, expected)
    };
    let before = expected.iter().filter(|(rank, _)| *rank < comm.rank()).map(|(_, count)| count).sum();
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
