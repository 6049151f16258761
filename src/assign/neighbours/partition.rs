//! Which rank assigns which cells.
//!
//! The solver wants each level spread over all ranks, but the assignment wants cells near their
//! particles. So a box goes to the rank that holds its particles. A rank that gets too many cells
//! passes on its coarsest boxes, whose particles are few and cheap to fetch.

use super::cell_groups::CellGroups;
use crate::comm::Comm;
use crate::geometry::{CellBox, Key, Point, per_axis};
use crate::mesh::{BLOCK, Mesh, MeshField, Tile, surrounded};
use crate::tasks;

/// The cells of one box that are assigned: all but those deep within the finer level.
pub struct BoxTask {
    pub level: usize,
    /// Of the box, in its level.
    number: usize,
    pub cell_box: CellBox,
    /// The rank that assigns it.
    pub worker: usize,
    pub blocks: Vec<CellGroups>,
}

impl BoxTask {
    fn new(mesh: &Mesh, level: usize, number: usize, worker: u32) -> Self {
        let cell_box = mesh.levels[level].boxes()[number];
        let covered = mesh.covered(level, cell_box.grown(1));
        let deep = covered.values.contains(&1).then(|| surrounded(&covered));
        let needed = |group: CellBox| {
            let cells = group.intersection(&cell_box);
            !cells.is_empty() && deep.as_ref().is_none_or(|deep| cells.cells().any(|cell| deep[cell] == 0))
        };
        let blocks = cell_box
            .coarsened(BLOCK)
            .cells()
            .filter_map(|block| CellGroups::of_block(block.map(|index| index * BLOCK), needed));
        Self {
            level,
            number,
            cell_box,
            worker: worker as usize,
            blocks: blocks.collect(),
        }
    }

    pub fn cell_count(&self) -> usize {
        self.blocks.iter().map(CellGroups::cell_count).sum()
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct BoxCost {
    level: u32,
    number: u32,
    cells: u32,
}

pub struct WorkPartition {
    /// For each level and box, the rank that assigns it.
    workers: Vec<Vec<u32>>,
    /// This rank's boxes, level after level.
    pub tasks: Vec<BoxTask>,
}

impl WorkPartition {
    /// Collective. `positions` are this rank's range of the sorted particles.
    /// Also gives the tasks for the boxes around them, if there are other ranks.
    pub fn new(comm: &Comm, mesh: &Mesh, positions: &[Point]) -> (Self, Vec<BoxTask>) {
        let rank = comm.rank();
        let tasks_of = |ranks: &[Vec<u32>]| {
            let boxes = ranks
                .iter()
                .enumerate()
                .flat_map(|(level, ranks)| (0..ranks.len()).map(move |number| (level, number)));
            let own: Vec<_> = boxes.filter(|&(level, number)| ranks[level][number] as usize == rank).collect();
            tasks::map(own, |(level, number)| BoxTask::new(mesh, level, number, ranks[level][number]))
        };
        let mut workers = holding_ranks(comm, mesh, positions);
        let mut held = if comm.size() == 1 { Vec::new() } else { tasks_of(&workers) };
        let mut costs: Vec<Vec<u32>> = workers.iter().map(|ranks| vec![0; ranks.len()]).collect();
        let cost_of = |task: &BoxTask| BoxCost {
            level: task.level as u32,
            number: task.number as u32,
            cells: task.cell_count() as u32,
        };
        for BoxCost { level, number, cells } in comm.all_gather(&held.iter().map(cost_of).collect::<Vec<_>>()) {
            costs[level as usize][number as usize] = cells;
        }
        even_out(&mut workers, &costs, comm.size());
        held.iter_mut()
            .for_each(|task| task.worker = workers[task.level][task.number] as usize);
        (Self { tasks: tasks_of(&workers), workers }, held)
    }

    /// Collective. Turns one tile for each task into a field on the mesh's own layouts.
    pub fn to_owners<const N: usize>(&self, comm: &Comm, mesh: &Mesh, tiles: Vec<Tile<[f32; N]>>) -> MeshField<N> {
        let mut tiles = self.tasks.iter().zip(tiles).peekable();
        let of_level = |level: usize| {
            let held = std::iter::from_fn(|| {
                tiles
                    .next_if(|(task, _)| task.level == level)
                    .map(|(task, tile)| (task.number, tile))
            });
            mesh.levels[level].collect(comm, held.collect(), &self.workers[level])
        };
        (0..mesh.levels.len()).map(of_level).collect()
    }
}

/// Collective. For each level and box, the rank whose particles surround the box's centre.
fn holding_ranks(comm: &Comm, mesh: &Mesh, positions: &[Point]) -> Vec<Vec<u32>> {
    let curve = mesh.domain.curve();
    let starts: Vec<[Key; 2]> = comm.all_gather(
        positions
            .first()
            .map(|&first| [curve.key(first), comm.rank() as Key])
            .as_slice(),
    );
    let holder = |level: usize, cell_box: &CellBox| {
        let key = curve.start(per_axis(|a| cell_box.lo[a].midpoint(cell_box.hi[a])), level);
        starts[starts.partition_point(|start| start[0] <= key).max(1) - 1][1] as u32
    };
    mesh.levels
        .iter()
        .enumerate()
        .map(|(level, layout)| layout.boxes().iter().map(|cell_box| holder(level, cell_box)).collect())
        .collect()
}

/// Each rank keeps its finest boxes up to the mean cost. The rest are dealt out in order, to the
/// ranks with room.
fn even_out(workers: &mut [Vec<u32>], costs: &[Vec<u32>], ranks: usize) {
    let mean = costs.iter().flatten().map(|&cost| i64::from(cost)).sum::<i64>() / ranks as i64;
    let mut room = vec![mean; ranks];
    let mut spare = Vec::new();
    for (worker, &cost) in workers
        .iter_mut()
        .zip(costs)
        .rev()
        .flat_map(|(workers, costs)| workers.iter_mut().zip(costs))
    {
        let left = &mut room[*worker as usize];
        let cost = i64::from(cost);
        if 2 * *left >= cost {
            *left -= cost;
        } else {
            spare.push((worker, cost));
        }
    }
    let (total_room, total_spare): (i64, i64) = (
        room.iter().map(|&left| left.max(0)).sum(),
        spare.iter().map(|(_, cost)| cost).sum(),
    );
    let mut rank = 0;
    let mut room_so_far = room[0].max(0);
    let mut dealt = 0;
    for (worker, cost) in spare {
        let place = (dealt + cost / 2) as f64 / total_spare as f64 * total_room as f64;
        while rank + 1 < ranks && (room_so_far as f64) < place {
            rank += 1;
            room_so_far += room[rank].max(0);
        }
        *worker = rank as u32;
        dealt += cost;
    }
}

#[test]
fn an_overloaded_rank_passes_on_its_coarse_boxes() {
    let mut workers = [vec![0; 6], vec![0, 0, 0, 1, 2, 2]];
    even_out(&mut workers, &[vec![10; 6], vec![10; 6]], 3);
    assert_eq!(workers, [[0, 1, 1, 1, 2, 2], [0, 0, 0, 1, 2, 2]]);
}
