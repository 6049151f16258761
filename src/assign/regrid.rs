//! Puts the values of an input grid on the mesh, which covers its patches and may go beyond them
//! (the paper's section 2.2).

use crate::comm::Comm;
use crate::error::Result;
use crate::mesh::{CUBIC, Ghosts, Layout, Mesh, MeshField, Tile, coarse_support, prolong};
use crate::snapshot::{GridInput, GridQuantity};
use crate::tasks;

/// Collective. Cells outside every patch are interpolated from the coarser level. Where patches overlap, the
/// first one counts.
pub fn regrid<const POINTS: usize, const N: usize>(
    comm: &Comm,
    mesh: &Mesh,
    grid: &GridInput,
    quantities: [GridQuantity; N],
) -> Result<MeshField<N>> {
    let mut field: MeshField<N> = Vec::new();
    for (level, layout) in mesh.levels.iter().enumerate() {
        let boxes = layout.own_boxes();
        comm.count_work(layout.own_cell_count());
        let mut tiles = if level == 0 {
            layout.zeroed()
        } else {
            let supports: Vec<_> = boxes.iter().map(coarse_support::<CUBIC>).collect();
            let coarse = Ghosts::new(comm, &mesh.levels[..level], &supports, 0, mesh.faces());
            coarse.map::<POINTS, N, _, Tile<_>>(comm, &field, |number, coarse| {
                prolong::<POINTS, _, _>(coarse, boxes[number])
            })
        };
        let patches = Layout::balanced(comm, layout.extent, grid.levels[level].clone(), 1);
        let fill = |tile: &mut Tile<[f32; N]>| {
            let mut parts = Vec::new();
            patches.overlaps(&tile.cell_box, |number, part, _| parts.push((number, part)));
            for (number, part) in parts.into_iter().rev() {
                let columns = quantities
                    .iter()
                    .map(|&quantity| grid.read(quantity, level, number, &part))
                    .collect::<Result<Vec<_>>>()?;
                let values: Vec<[f32; N]> = (0..part.volume())
                    .map(|cell| std::array::from_fn(|n| columns[n][cell]))
                    .collect();
                tile.copy_in(&part, &part, &values);
            }
            Ok(())
        };
        comm.agree(tasks::map(&mut tiles, fill).into_iter().collect::<Result<()>>())?;
        field.push(tiles);
    }
    Ok(field)
}
