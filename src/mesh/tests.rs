//! Copy plans and ghost cells on random levels, against formulas for each cell.

use super::*;
use crate::comm::under_mpirun;
use crate::geometry::{Cell, per_axis};
use crate::testing::{cell_boxes, check};
use proptest::array::uniform3;
use proptest::collection::vec;

fn field_of<T: Value>(layout: &Layout, value: impl Fn(Cell) -> T) -> Field<T> {
    layout
        .own_boxes()
        .iter()
        .map(|&cell_box| Tile::from_fn(cell_box, &value))
        .collect()
}

#[test]
fn a_copy_plan_brings_each_cell_or_its_periodic_image() {
    under_mpirun(3, |comm| {
        let cases = (
            uniform3(3..50),
            vec(cell_boxes(0..40, 20), 1..4),
            vec(cell_boxes(-60..60, 24), 0..4),
        );
        check(40, cases, |(extent, covered, mut wanted)| {
            let mut blocks = BlockSet::new(extent, None);
            covered.iter().for_each(|cell_box| blocks.cover(cell_box));
            let layout = blocks.layout(comm);
            wanted.truncate(comm.rank() + 1);
            let field = field_of(&layout, |[x, y, z]| [x, y, z, 1]);
            let targets = BlockSet::whole(extent.map(|cells| cells / 2)).layout(comm);
            let plans = [
                CopyPlan::new(comm, &layout, wanted),
                CopyPlan::for_boxes_of(comm, &layout, &targets, |target| target.refined(2).grown(4)),
            ];
            for tile in plans.iter().flat_map(|plan| plan.map(comm, &field, |view| view.tile())) {
                for cell in tile.cell_box.cells() {
                    let [x, y, z] = per_axis(|a| cell[a].rem_euclid(extent[a]));
                    let is_held = layout.boxes().iter().any(|cell_box| cell_box.contains([x, y, z]));
                    assert_eq!(tile[cell], if is_held { [x, y, z, 1] } else { [0; 4] });
                }
            }
        });
    });
}

#[test]
fn ghost_cells_continue_a_cubic_across_levels_and_faces() {
    let cubic = |level: usize, cell: Cell| {
        let [x, y, z] = cell.map(|index| ((f64::from(index) + 0.5) * spacing(level) / 16.0) as f32);
        [x * x * x - y * z + 2.0 * x * y * y - z * z * z]
    };
    under_mpirun(2, |comm| {
        check(30, (cell_boxes(24..36, 4), cell_boxes(0..52, 12)), |(finest, wanted)| {
            let domain = Domain::with_cubic_cells([0.0; 3], 1.0, [16; 3], false);
            let mesh = Mesh::with_boxes(comm, domain, &[&[], &[finest]]);
            let field: MeshField<1> = (0..3)
                .map(|level| field_of(&mesh.levels[level], |cell| cubic(level, cell)))
                .collect();
            Ghosts::new(comm, &mesh.levels, &[wanted], 2, mesh.faces()).map::<CUBIC, 1, _, ()>(
                comm,
                &field,
                |_, tile| {
                    // Extrapolation along three axes multiplies the rounding by up to 49³.
                    assert!(
                        wanted
                            .grown(2)
                            .cells()
                            .all(|cell| (tile[cell][0] - cubic(2, cell)[0]).abs() < 1e-2)
                    );
                    assert!(wanted.cells().all(|cell| (tile[cell][0] - cubic(2, cell)[0]).abs() < 1e-4));
                },
            );
        });
    });
}
