//! Which rank assigns which cells.
//!
//! The solver wants each level spread over all ranks, but the assignment wants cells near their
//! particles. So for it the boxes of all levels are cut along one curve, with the particles.

use super::target::Target;
use crate::comm::Comm;
use crate::geometry::{CellBox, Key};
use crate::mesh::{BLOCK, Layout, Mesh, MeshField, Tile, cut_by_cost, surrounded};
use crate::particles::Particles;
use rayon::prelude::*;

/// Assigning a cell, over sorting, searching and reading back a particle.
const CELL_COST: u64 = 2;

/// The cells of one box that are assigned: all but those deep within the finer level.
pub struct Job {
    pub level: usize,
    pub region: CellBox,
    pub blocks: Vec<Target>,
}

impl Job {
    fn new(mesh: &Mesh, level: usize, region: CellBox) -> Self {
        let covered = mesh.covered(level, region.grown(1));
        let deep = covered.values.contains(&1).then(|| surrounded(&covered));
        let needed = |group: CellBox| {
            let cells = group.intersection(&region);
            !cells.is_empty() && deep.as_ref().is_none_or(|deep| cells.cells().any(|cell| deep[cell] == 0))
        };
        let blocks = region
            .coarsened(BLOCK)
            .cells()
            .filter_map(|block| Target::of_block(block.map(|index| index * BLOCK), needed));
        Self { level, region, blocks: blocks.collect() }
    }

    pub fn cell_count(&self) -> usize {
        self.blocks.iter().map(Target::cell_count).sum()
    }
}

pub struct Shares {
    layouts: Vec<Layout>,
    /// This rank's boxes, level after level.
    pub jobs: Vec<Job>,
}

impl Shares {
    /// Shares the boxes out by cost, and moves the sorted particles to the ranks of their boxes.
    pub fn new(comm: &Comm, mesh: &Mesh, particles: Particles) -> (Self, Particles) {
        let curve = mesh.domain.curve();
        let key = |level: usize, region: &CellBox| curve.start(region.lo, level);
        let cuts = if comm.size() == 1 { Vec::new() } else { cuts(comm, mesh, &particles) };
        let layouts: Vec<Layout> = (mesh.levels.iter().enumerate())
            .map(|(level, layout)| {
                let inner = cuts.iter().map(|&cut| layout.boxes().partition_point(|region| key(level, region) < cut));
                layout.with_owners([0].into_iter().chain(inner).chain([layout.boxes().len()]).collect())
            })
            .collect();
        (Self { jobs: own_jobs(mesh, &layouts), layouts }, particles.recut(comm, &curve, &cuts))
    }

    /// Turns one tile for each job into a field on the mesh's own layouts.
    pub fn to_owners<const N: usize>(&self, comm: &Comm, mesh: &Mesh, tiles: Vec<Tile<[f32; N]>>) -> MeshField<N> {
        let mut tiles = tiles.into_iter();
        let levels = self.layouts.iter().zip(&mesh.levels);
        levels.map(|(from, to)| from.hand_over(comm, tiles.by_ref().take(from.owned().len()).collect(), to)).collect()
    }
}

fn own_jobs(mesh: &Mesh, layouts: &[Layout]) -> Vec<Job> {
    let levels = layouts.par_iter().enumerate();
    levels
        .flat_map(|(level, layout)| layout.own_boxes().par_iter().map(move |&region| Job::new(mesh, level, region)))
        .collect()
}

/// The first key of each rank but the first.
fn cuts(comm: &Comm, mesh: &Mesh, particles: &Particles) -> Vec<Key> {
    let curve = mesh.domain.curve();
    let levels = mesh.levels.iter().enumerate();
    let mut keys: Vec<Key> = levels
        .flat_map(|(level, layout)| layout.boxes().iter().map(move |region| curve.start(region.lo, level)))
        .collect();
    keys.sort();
    keys.dedup();
    let mut costs = vec![0; keys.len()];
    let place = |key: Key| keys.partition_point(|&start| start <= key) - 1;
    for job in own_jobs(mesh, &mesh.levels) {
        costs[place(curve.start(job.region.lo, job.level))] += CELL_COST * job.cell_count() as u64;
    }
    let mut row = 0;
    while let Some(&position) = particles.position.get(row) {
        let stretch = place(curve.key(position));
        let end = keys.get(stretch + 1).map_or(particles.len(), |&next| particles.count_before(&curve, next));
        costs[stretch] += (end - std::mem::replace(&mut row, end)) as u64;
    }
    comm.sum_in_place(&mut costs);
    cut_by_cost(&costs, comm.size())[1..comm.size()]
        .iter()
        .map(|&start| keys.get(start).copied().unwrap_or(Key::MAX))
        .collect()
}
