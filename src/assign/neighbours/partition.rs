//! Which rank assigns which cells.
//!
//! The solver wants each level spread over all ranks, but the assignment wants cells near their particles.

use super::box_task::{BlockTask, BoxTask};
use super::cost;
use super::dealing::{Load, workers};
use super::directory::RankDirectory;
use super::narrowing::Narrower;
use super::parcels::{Parcel, Surveyor};
use super::requests::Request;
use crate::comm::{Comm, by_rank};
use crate::geometry::{CellBox, Key, Point};
use crate::mesh::{BLOCK, Mesh};
use crate::params::AssignmentParams;
use crate::particles::Tree;
use crate::tasks;
use std::ops::Range;

#[derive(Default)]
pub struct WorkPartition {
    /// What this rank assigns.
    pub tasks: Vec<BoxTask>,
    /// For the first halo, each with the rank that it goes to.
    pub(super) requests: Vec<(usize, Request)>,
    /// For the blocks that face this rank's particles, whichever rank assigns them. They are still loose.
    pub(super) facing: Vec<Request>,
    pub(super) directory: RankDirectory,
}

/// Where each rank's range of the curve starts, for the ranks that have particles.
struct Ranges(Vec<[Key; 2]>);

impl Ranges {
    /// Collective.
    fn new(comm: &Comm, first: Option<Key>) -> Self {
        Self(comm.all_gather(first.map(|first| [first, comm.rank() as Key]).as_slice()))
    }

    fn holder(&self, key: Key) -> usize {
        self.0[self.0.partition_point(|start| start[0] <= key).max(1) - 1][1] as usize
    }

    fn of(&self, rank: usize) -> Range<Key> {
        let start = |place: usize| {
            self.0
                .get(place)
                .map_or(Key::MAX, |start| if place == 0 { 0 } else { start[0] })
        };
        let place = self.0.iter().position(|start| start[1] == rank as Key);
        place.map_or(0..0, |place| start(place)..start(place + 1))
    }
}

impl WorkPartition {
    /// Collective. `positions` are this rank's range of the sorted particles. Their `tree` is needed if there are other ranks.
    pub fn new(comm: &Comm, mesh: &Mesh, positions: &[Point], tree: &Tree, params: &AssignmentParams) -> Self {
        let curve = mesh.domain.curve();
        let ranges = Ranges::new(comm, positions.first().map(|&first| curve.key(first)));
        let held = held_blocks(mesh, ranges.of(comm.rank()));
        if comm.size() == 1 {
            return Self {
                tasks: BoxTask::grouped(mesh, held.concat()),
                ..Self::default()
            };
        }
        let directory = RankDirectory::new(comm, tree);
        let surveyor = Surveyor {
            directory: &directory,
            tree,
            domain: &mesh.domain,
            curve,
            params,
        };
        let mut parcels: Vec<Parcel> = tasks::map(held, |blocks| surveyor.parcels(blocks))
            .into_iter()
            .flatten()
            .collect();
        // Those that face the same gas then share their halo, whatever their levels.
        parcels.sort_by_key(|parcel| parcel.facing);
        let dealt: Vec<(&Parcel, usize)> = parcels.iter().zip(deal(comm, &parcels, &ranges)).collect();

        let blocks = dealt
            .iter()
            .flat_map(|&(parcel, worker)| parcel.blocks.iter().map(move |&block| (worker, block)));
        let arrived = comm
            .sparse_all_to_all(&by_rank(blocks))
            .into_iter()
            .flat_map(|(_, blocks)| blocks);
        let request = |&(parcel, worker): &(&Parcel, usize)| Request::of_parcel(parcel, worker);
        let facing = dealt
            .iter()
            .filter_map(|dealt| Some((ranges.holder(dealt.0.facing?), request(dealt))));
        let facing = comm
            .sparse_all_to_all(&by_rank(facing))
            .into_iter()
            .flat_map(|(_, requests)| requests);
        let narrower = Narrower { tree, neighbours: params.neighbours as usize };
        let usual = dealt.iter().filter(|(parcel, _)| parcel.facing.is_none());
        let of_parcel = |dealt: &(&Parcel, usize)| {
            request(dealt)
                .narrowed_and_addressed(&narrower, &directory, |region| directory.reaches_beyond(dealt.1, region))
        };
        let mut requests = tasks::map(usual, of_parcel).concat();
        requests.retain(|(rank, request)| *rank != request.worker);
        Self {
            tasks: BoxTask::grouped(mesh, arrived.collect()),
            requests,
            facing: facing.collect(),
            directory,
        }
    }

    /// Whether other ranks may hold neighbours of a block whose kernels were found to be at most its `reach` long.
    pub fn may_lack_neighbours(&self, block: &BlockTask) -> bool {
        self.directory.reaches_other_ranks(&block.within_reach())
    }
}

/// Collective. The worker of each parcel.
fn deal(comm: &Comm, parcels: &[Parcel], ranges: &Ranges) -> Vec<usize> {
    let costs: Vec<(f64, bool)> = parcels.iter().map(|parcel| (parcel.cost, parcel.facing.is_some())).collect();
    let mut loads = comm.all_gather(&[Load::of(&costs)]);
    let mut faced = vec![0; comm.size()];
    parcels
        .iter()
        .filter_map(|parcel| parcel.facing)
        .for_each(|key| faced[ranges.holder(key)] += 1);
    comm.sum_in_place(&mut faced);
    for (load, blocks) in loads.iter_mut().zip(faced) {
        load.usual += cost::OF_NARROWING * blocks as f64;
    }
    workers(&costs, &loads, comm.rank())
}

/// For each box near a range of the curve, the blocks whose centres lie in it. Coarse levels come first.
fn held_blocks(mesh: &Mesh, own: Range<Key>) -> Vec<Vec<BlockTask>> {
    let curve = mesh.domain.curve();
    let is_near = |level: usize, cell_box: &CellBox| {
        let blocks = cell_box.coarsened(BLOCK).refined(BLOCK);
        curve.start(blocks.lo, level) < own.end && curve.start(blocks.hi.map(|end| end - 1), level) >= own.start
    };
    let boxes = mesh.levels.iter().enumerate().flat_map(|(level, layout)| {
        let numbered = layout.boxes().iter().enumerate();
        numbered
            .filter(move |(_, cell_box)| is_near(level, cell_box))
            .map(move |(number, _)| (level, number))
    });
    tasks::map(boxes, |(level, number)| {
        let is_held = |block: &CellBox| own.contains(&curve.start(block.lo.map(|low| low + BLOCK / 2), level));
        BlockTask::of_box(mesh, level, number, is_held)
    })
}
