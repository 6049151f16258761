//! The invariants of a mesh, which debug builds assert whenever one is made.

use super::refine::NESTING;
use super::{Layout, Mesh};
use crate::geometry::CellBox;

/// The cells of `cell_box` that a level has, counted once for each box that holds them.
fn cells_held(layout: &Layout, cell_box: &CellBox) -> usize {
    let mut cells = 0;
    layout.overlaps(cell_box, |_, part, _| cells += part.volume());
    cells
}

impl Mesh {
    /// What is wrong with one of this rank's boxes, if anything.
    pub(super) fn first_fault(&self) -> Option<String> {
        if self.levels[0].cell_count() != self.domain.cell_count() {
            return Some("the base grid does not fill the domain".into());
        }
        let mut boxes = (self.levels.iter().enumerate())
            .flat_map(|(level, layout)| layout.own_boxes().iter().map(move |cell_box| (level, cell_box)));
        boxes.find_map(|(level, cell_box)| {
            Some(format!("{cell_box:?} of level {level} {}", self.fault_of(level, cell_box)?))
        })
    }

    fn fault_of(&self, level: usize, cell_box: &CellBox) -> Option<&'static str> {
        let layout = &self.levels[level];
        let surroundings = cell_box.coarsened(2).grown(NESTING);
        if cell_box.is_empty() || cell_box.intersection(&CellBox::of_size(layout.extent)) != *cell_box {
            Some("is empty or leaves the domain")
        } else if cells_held(layout, cell_box) != cell_box.volume() {
            Some("overlaps another box")
        } else if level > 0 && cell_box.coarsened(2).refined(2) != *cell_box {
            Some("cuts a coarser cell")
        } else if level > 0 && cells_held(&self.levels[level - 1], &surroundings) != surroundings.volume() {
            Some("is not properly nested")
        } else {
            None
        }
    }
}

#[test]
fn each_broken_invariant_is_named() {
    let comm = &crate::comm::Comm::alone();
    let domain = crate::geometry::Domain::with_cubic_cells([0.0; 3], 1.0, [16; 3], true);
    let cube = |low: i32, side: i32| CellBox::cube([low; 3], side);
    let fault = |finest: &[CellBox]| {
        let mut mesh = Mesh::with_boxes(comm, domain, &[&[cube(8, 16)]]);
        mesh.levels.push(Layout::balanced(comm, [64; 3], finest.to_vec(), 1));
        mesh.first_fault().unwrap_or_default()
    };
    assert_eq!(fault(&[cube(22, 20)]), "");
    assert!(fault(&[cube(20, 8)]).ends_with("is not properly nested"));
    assert!(fault(&[cube(24, 7)]).ends_with("cuts a coarser cell"));
    assert!(fault(&[cube(24, 8), cube(30, 4)]).ends_with("overlaps another box"));
}
