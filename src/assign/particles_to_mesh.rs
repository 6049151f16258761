//! The course of the assignment: most blocks with a first halo of particles, the rest with a second, and then all to their owners.

use super::kernels::{self, AssignedBox, FitCounts, Sources};
use super::neighbours::{BlockTask, BoxTask, Delivery, Narrower, Server, WorkPartition, halo};
use crate::comm::Comm;
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField};
use crate::params::{AssignmentParams, CellScalar};
use crate::particles::{Particles, Tree};

/// Fields on the mesh, in the particles' units, with lengths in base cells.
pub struct Assigned {
    pub velocity: MeshField<3>,
    /// In the order in which they were asked for.
    pub scalars: Vec<MeshField<1>>,
}

/// Collective. Fills every level of the mesh with the velocity and the `scalars`. `particles` must be sorted.
pub fn assign(
    comm: &Comm,
    mesh: &Mesh,
    particles: &mut Particles,
    params: &AssignmentParams,
    scalars: &[CellScalar],
) -> (Assigned, FitCounts) {
    let neighbours = params.neighbours as usize;
    let assign_with = |tree: &Tree, particles: &Particles, tasks: &[BoxTask]| {
        kernels::assign_boxes(comm, &Sources { domain: &mesh.domain, particles, tree, params, scalars }, tasks)
    };
    let (partition, first_halo) = comm.phase("neighbours", || {
        // A single rank has no use for this tree.
        let tree = Tree::new(if comm.size() > 1 { &particles.position } else { &[] }, &mesh.domain);
        let mut partition = WorkPartition::new(comm, mesh, &particles.position, &tree, params);
        let exchange = halo::Exchange::of_first_halo(comm, &mut partition, &tree, neighbours);
        (partition, exchange)
    });
    let delivery = comm.phase("restriction", || Delivery::new(comm, mesh, &partition.tasks));
    let own = comm.phase("neighbours", || first_halo.add_to(particles));
    let in_first_halo = particles.len() - own.len();
    let tree = comm.phase("neighbours", || Tree::new(&particles.position, &mesh.domain));
    let mut boxes = assign_with(&tree, particles, &partition.tasks);

    let mut rest = take_overreaching(&partition, &mut boxes);
    let server = Server {
        narrower: Narrower { tree: &tree, neighbours },
        own: own.clone(),
    };
    let second_halo = comm.phase("neighbours", || {
        halo::Exchange::of_second_halo(comm, &partition, &rest, &server)
    });
    drop(tree);
    let copies = comm.phase("neighbours", || {
        halo::drop_all_but(particles, own);
        let copies = second_halo.copies_of(particles);
        // The work of this phase is the most particles that a rank holds at once.
        comm.count_work(copies.len().saturating_sub(in_first_halo));
        copies
    });
    rest.extend(
        partition
            .tasks
            .iter()
            .flat_map(|task| &task.blocks)
            .filter(|block| block.waits()),
    );
    // They are few and slow, so each is a task of its own.
    let rest: Vec<BoxTask> = rest.into_iter().map(|block| BoxTask::of_block(mesh, block)).collect();
    for (task, assigned) in rest
        .iter()
        .zip(assign_with(&Tree::new(&copies.position, &mesh.domain), &copies, &rest))
    {
        let place = partition
            .tasks
            .partition_point(|first| (first.level, first.number) < (task.level, task.number));
        boxes[place].correct(&assigned);
    }
    drop(copies);

    let mut counts = FitCounts::default();
    boxes.iter().for_each(|assigned_box| counts += assigned_box.counts);
    let assigned = comm.phase("restriction", || on_mesh(comm, mesh, &delivery, boxes, scalars.len()));
    (assigned, counts.over_ranks(comm))
}

/// The blocks whose halo was guessed too thin. With more particles, their kernels can only be shorter than those that were found.
fn take_overreaching(partition: &WorkPartition, boxes: &mut [AssignedBox]) -> Vec<BlockTask> {
    let mut blocks = Vec::new();
    for assigned_box in boxes {
        for (block, counts) in std::mem::take(&mut assigned_box.overreaching) {
            match partition.may_lack_neighbours(&block) {
                true => blocks.push(block),
                false => assigned_box.counts += counts,
            }
        }
    }
    log::debug!("the first rank assigns {} block(s) again, with a wider halo", blocks.len());
    blocks
}

/// Collective. Takes the `boxes` to their owners, and fills the covered cells.
fn on_mesh(comm: &Comm, mesh: &Mesh, delivery: &Delivery, boxes: Vec<AssignedBox>, scalars: usize) -> Assigned {
    let mut velocity_tiles = Vec::new();
    let mut scalar_tiles = vec![Vec::new(); scalars];
    for assigned_box in boxes {
        velocity_tiles.push(assigned_box.velocity);
        for (tiles, tile) in scalar_tiles.iter_mut().zip(assigned_box.scalars) {
            tiles.push(tile);
        }
    }
    let mut velocity = delivery.to_owners(comm, mesh, velocity_tiles);
    mesh.restrict::<CUBIC, 3>(comm, &mut velocity);
    let scalar = |tiles| {
        let mut field = delivery.to_owners(comm, mesh, tiles);
        mesh.restrict::<LINEAR, 1>(comm, &mut field);
        field
    };
    Assigned {
        velocity,
        scalars: scalar_tiles.into_iter().map(scalar).collect(),
    }
}
