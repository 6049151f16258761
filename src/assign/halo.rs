//! Brings each rank the neighbours of its cells that other ranks hold.
//!
//! The rank that holds the particles around a box works out the reach of its blocks, and sends it
//! to the ranks whose particles it touches, on behalf of the one that assigns it. Where that would
//! take many particles, as from a void, the holder splits the block and narrows the reach with its
//! own particles. So about the true neighbours travel, and they always include them.

use super::shares::Job;
use super::target::{Reach, Target};
use crate::comm::{Comm, Parcels};
use crate::geometry::{Bounds, CellBox, Domain, Point};
use crate::mesh::{BLOCK, spacing};
use crate::particles::{ColumnChange, Particles, Tree};
use bytemuck::{Pod, Zeroable};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::num::NonZero;
use std::ops::{ControlFlow, Range};

/// The bounds by which a rank describes its particles to all ranks.
const OUTLINE_PARTS: usize = 128;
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

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Part {
    bounds: Bounds,
    count: usize,
    rank: usize,
}

/// Roughly where the particles of every rank are.
struct Directory {
    parts: Vec<Part>,
    /// For each rank, its parts and the bounds around them.
    ranks: Vec<(Range<usize>, Bounds)>,
    centres: Option<ImmutableKdTree<f64, 3>>,
}

impl Directory {
    fn new(comm: &Comm, tree: &Tree) -> Self {
        let mine: Vec<Part> = tree
            .outline(OUTLINE_PARTS)
            .into_iter()
            .map(|(bounds, count)| Part { bounds, count, rank: comm.rank() })
            .collect();
        let parts = comm.all_gather(&mine);
        let (mut ranks, mut start) = (Vec::new(), 0);
        for of_rank in parts.chunk_by(|a, b| a.rank == b.rank) {
            ranks.push((
                start..start + of_rank.len(),
                of_rank.iter().fold(Bounds::EMPTY, |hull, part| hull.hull(&part.bounds)),
            ));
            start += of_rank.len();
        }
        let centres =
            ImmutableKdTree::new_from_slice(&parts.iter().map(|part| part.bounds.centre()).collect::<Vec<_>>()).ok();
        Self { parts, ranks, centres }
    }

    /// Parts near `point` that hold at least `count` particles between them.
    fn witnesses(&self, point: Point, count: usize) -> Vec<&Part> {
        let nearest = |parts: usize| {
            let found =
                self.centres.as_ref()?.query(&point).nearest_n::<SquaredEuclidean<f64>>(NonZero::new(parts)?).execute();
            let found: Vec<&Part> = found.iter().map(|part| &self.parts[part.item as usize]).collect();
            (found.iter().map(|part| part.count).sum::<usize>() >= count).then_some(found)
        };
        (0..=count.next_power_of_two().ilog2())
            .find_map(|power| nearest(1 << power))
            .unwrap_or_else(|| self.parts.iter().collect())
    }

    fn reach(&self, tree: &Tree, centres: Bounds, spacing: f64, neighbours: usize) -> Reach {
        let own = own_reach(tree, centres, spacing, neighbours);
        if let Some(own) = own.filter(|own| own.widest2() < (2.0 * f64::from(BLOCK) * spacing).powi(2)) {
            return own;
        }
        let parts = self.witnesses(centres.centre(), neighbours);
        let rough = Reach::new(centres, spacing, |corner| {
            parts.iter().map(|part| part.bounds.farthest2(corner)).fold(0.0, f64::max)
        });
        own.filter(|own| own.widest2() < rough.widest2()).unwrap_or(rough)
    }

    /// The requests for one box, each with the rank that it goes to.
    fn requests(&self, tree: &Tree, job: &Job, neighbours: usize) -> Vec<(usize, Request)> {
        let (level, worker, spacing) = (job.level, job.worker, spacing(job.level));
        let reach = |cells: CellBox| self.reach(tree, cells.centres(spacing), spacing, neighbours);
        let whole = reach(job.region);
        let mut near = self.near(tree, &whole);
        near.retain(|(rank, images)| *rank != worker && !images.is_empty());
        if near.is_empty() {
            return Vec::new();
        }
        let touched = |reach: Reach| {
            near.iter()
                .filter(move |(_, images)| images.iter().any(|image| reach.touches(image)))
                .map(|(rank, _)| *rank)
        };
        let mut addressed = Vec::new();
        for &block in &job.blocks {
            let of_block = reach(block.hull());
            // Where kernels are short, octants have a much tighter reach than their block.
            let is_loose =
                self.ranks.len() > FEW_RANKS && of_block.widest2() < (1.25 * f64::from(BLOCK) * spacing).powi(2);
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

    /// Ranks that may have particles within `reach`, each with the images of those parts.
    fn near(&self, tree: &Tree, reach: &Reach) -> Vec<(usize, Vec<Bounds>)> {
        let images = |bounds: Bounds| {
            tree.shifts.iter().map(move |&shift| bounds.shifted(shift)).filter(|image| reach.touches(image))
        };
        let ranks = self
            .ranks
            .iter()
            .filter(|(_, bounds)| images(*bounds).next().is_some())
            .map(|(parts, _)| &self.parts[parts.clone()]);
        ranks.map(|parts| (parts[0].rank, parts.iter().flat_map(|part| images(part.bounds)).collect())).collect()
    }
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
}

impl ColumnChange for Exchange<'_> {
    fn apply<T: Pod + Send + Sync>(&self, mut column: Vec<T>) -> Vec<T> {
        let parcel = |(rank, rows): &(usize, Vec<Range<usize>>)| {
            (*rank, rows.iter().map(|rows| &column[rows.clone()]).collect::<Vec<_>>().concat())
        };
        let arrived = self.comm.deliver_expected(&self.rows.iter().map(parcel).collect(), &self.expected, || ());
        let own = 0..column.len();
        self.comm.surround(&mut column, own, arrived);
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
            jobs.par_iter().flat_map_iter(|job| directory.requests(&tree, job, neighbours)).collect::<Vec<_>>()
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
    *particles = std::mem::take(particles).changed(&Exchange { comm, rows, expected });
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
