//! The mesh as vortex-p describes one: each patch lies within a single parent.

use crate::geometry::{CellBox, per_axis};
use crate::mesh::{Mesh, spacing};
use std::fmt::Write;
use std::ops::Range;

pub struct Patch {
    pub cell_box: CellBox,
    level: usize,
    /// Its place in the list, where the base grid is 0.
    parent: usize,
    /// In all patches before it, without the base grid.
    pub cells_before: u64,
}

pub struct Patches {
    pub list: Vec<Patch>,
    /// For each level and box of the mesh, the patches that it is cut into.
    pub of_box: Vec<Vec<Range<usize>>>,
}

impl Patches {
    pub fn new(mesh: &Mesh) -> Self {
        let mut list = vec![Patch {
            cell_box: CellBox::of_size(mesh.domain.base_cells),
            level: 0,
            parent: 0,
            cells_before: 0,
        }];
        let mut of_box = vec![Vec::new()];
        let mut cells_before = 0;
        for (level, layout) in mesh.levels.iter().enumerate().skip(1) {
            let mut cut = |cell_box: &CellBox| {
                let start = list.len();
                let mut parents = vec![0; usize::from(level == 1)];
                if level > 1 {
                    mesh.levels[level - 1].overlaps(&cell_box.coarsened(2), |number, _, _| {
                        parents.extend(Range::clone(&of_box[level - 1][number]))
                    });
                }
                for parent in parents {
                    let cell_box = list[parent].cell_box.refined(2).intersection(cell_box);
                    list.extend((!cell_box.is_empty()).then_some(Patch { cell_box, level, parent, cells_before }));
                    cells_before += cell_box.volume() as u64;
                }
                start..list.len()
            };
            let cuts = layout.boxes().iter().map(&mut cut).collect();
            of_box.push(cuts);
        }
        Self { list, of_box }
    }

    /// The file `grids`, whose coordinates are centred on the domain.
    pub fn text(&self, mesh: &Mesh, number: u32) -> String {
        let side = mesh.domain.base_cells[0];
        let cell_size = mesh.domain.cell_size;
        let mut text = format!(
            "{number} 0.0 {} 0.0 0.0\n0.0\n0 0 0 {side} {side} {side}\n",
            mesh.levels.len() - 1
        );
        for patches in self.list[1..].chunk_by(|a, b| a.level == b.level) {
            writeln!(text, "{} {} 0 0 0\n-----", patches[0].level, patches.len()).ok();
            for Patch { cell_box, level, parent, .. } in patches {
                let [nx, ny, nz] = cell_box.shape();
                let [ix, iy, iz] = per_axis(|a| cell_box.lo[a] / 2 - self.list[*parent].cell_box.lo[a] + 1);
                let [x, y, z] = cell_box
                    .lo
                    .map(|low| (f64::from(low + 1) * spacing(*level) - 0.5 * f64::from(side)) * cell_size);
                writeln!(text, "{nx} {ny} {nz}\n{ix} {iy} {iz}\n{x:e} {y:e} {z:e}\n{parent}").ok();
            }
        }
        text
    }
}
