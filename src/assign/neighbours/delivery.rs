//! Takes the assigned cells from the ranks that worked on them to the owners of their boxes.

use super::box_task::BoxTask;
use crate::comm::{Comm, PerRank, by_rank};
use crate::geometry::CellBox;
use crate::mesh::{Mesh, MeshField, Tile};
use crate::tasks;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Piece {
    level: u32,
    /// The place of its task at the sender, and of its box at the owner.
    task: u32,
    tile: u32,
    part: CellBox,
}

pub struct Delivery<'a> {
    tasks: &'a [BoxTask],
    leaving: PerRank<Piece>,
    arriving: PerRank<Piece>,
}

impl<'a> Delivery<'a> {
    /// Collective.
    pub fn new(comm: &Comm, mesh: &Mesh, tasks: &'a [BoxTask]) -> Self {
        let mut pieces = Vec::new();
        for (place, task) in tasks.iter().enumerate() {
            let (owner, tile) = mesh.levels[task.level].home(task.number);
            let mut parts: Vec<CellBox> = task
                .blocks
                .iter()
                .map(|block| block.cube().intersection(&task.cell_box))
                .collect();
            if parts.iter().map(CellBox::volume).sum::<usize>() == task.cell_box.volume() {
                parts = vec![task.cell_box];
            }
            let piece = |part| {
                (
                    owner,
                    Piece {
                        level: task.level as u32,
                        task: place as u32,
                        tile: tile as u32,
                        part,
                    },
                )
            };
            pieces.extend(parts.into_iter().filter(|_| owner != comm.rank()).map(piece));
        }
        let leaving = by_rank(pieces);
        Self { tasks, arriving: comm.sparse_all_to_all(&leaving), leaving }
    }

    /// Collective. Turns one tile for each task into a field on the mesh's own layouts.
    pub fn to_owners<const N: usize>(&self, comm: &Comm, mesh: &Mesh, tiles: Vec<Tile<[f32; N]>>) -> MeshField<N> {
        let volume = |pieces: &[Piece]| pieces.iter().map(|piece| piece.part.volume()).sum::<usize>();
        let packed = tasks::map(&self.leaving, |(owner, pieces)| {
            let mut values = Vec::with_capacity(volume(pieces));
            pieces
                .iter()
                .for_each(|piece| tiles[piece.task as usize].copy_out(&piece.part, &mut values));
            (*owner, values)
        });
        let mut field: MeshField<N> = mesh
            .levels
            .iter()
            .map(|layout| vec![Tile::default(); layout.owned().len()])
            .collect();
        for (task, tile) in self.tasks.iter().zip(tiles) {
            if let (owner, place) = mesh.levels[task.level].home(task.number)
                && owner == comm.rank()
            {
                field[task.level][place] = tile;
            }
        }
        let expected: Vec<_> = self.arriving.iter().map(|(rank, pieces)| (*rank, volume(pieces))).collect();
        let arrived = comm.sparse_all_to_all_with_counts(&packed, &expected, &mut || ());
        drop(packed);

        let mut of_tiles: Vec<Vec<Vec<_>>> = field.iter().map(|tiles| vec![Vec::new(); tiles.len()]).collect();
        for ((_, pieces), (_, values)) in self.arriving.iter().zip(&arrived) {
            let mut rest = &values[..];
            for piece in pieces {
                let of_tile = &mut of_tiles[piece.level as usize][piece.tile as usize];
                of_tile.extend(rest.split_off(..piece.part.volume()).map(|values| (piece.part, values)));
            }
        }
        let boxes = mesh.levels.iter().flat_map(|layout| layout.own_boxes());
        let tiles = field.iter_mut().flatten().zip(boxes).zip(of_tiles.into_iter().flatten());
        tasks::for_each(tiles, |((tile, &cell_box), pieces)| {
            if tile.values.is_empty() {
                *tile = Tile::zeroed(cell_box);
            }
            pieces.iter().for_each(|(part, values)| tile.copy_in(part, part, values));
        });
        field
    }
}
