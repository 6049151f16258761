//! Builds the mesh level by level (the paper's section 2.3): covers the flagged cells with blocks, and
//! then widens the coarser levels until the finer ones are properly nested.

use super::blocks::BlockSet;
use super::flagging::{
    Criterion, CrowdedCell, cells_to_refine, clear_outside, count_field, crowded_cells, particles_outside,
};
use super::{Layout, Mesh, MeshPlan};
use crate::comm::Comm;
use crate::geometry::{CellBox, Domain, Point};

/// The coarse cells around a level that interpolating three layers of ghost cells needs.
pub const NESTING: i32 = 3;

/// The particles of all ranks in crowded cells that stay unrefined, by the cause.
#[derive(Clone, Copy, Default)]
pub struct Unrefined {
    /// In the border at a non-periodic face.
    pub in_border: u64,
    /// Between that border and the finer levels, which have to lie within the coarser ones.
    pub for_nesting: u64,
    /// On the last level that is allowed.
    pub at_max_levels: u64,
}

impl Mesh {
    /// Collective. Refines around crowded cells. `positions` are this rank's range of the particles, in curve order.
    pub fn build(comm: &Comm, plan: &MeshPlan, positions: &[Point]) -> (Self, Unrefined) {
        comm.count_work(positions.len());
        let MeshPlan { domain, focus, deepest_level: deepest, .. } = *plan;
        let curve = domain.curve();
        let added_levels = plan.added_levels();
        let has_border = !domain.periodic && plan.border_cells > 0;
        let mut refinable = None;
        let mut levels = vec![BlockSet::whole(domain.base_cells)];
        let mut crowded = vec![CrowdedCell { cell: [0; 3], rows: 0..positions.len() }];
        let mut unrefined = Unrefined::default();
        for level in 0..=deepest {
            let layout = levels[level].layout(comm);
            if level == added_levels && has_border {
                refinable = Some(CellBox::of_size(layout.extent).grown(-(plan.border_cells as i32)));
            }
            crowded = crowded_cells(positions, &crowded, &curve, level, plan.threshold);
            let criterion = &Criterion { plan, level };
            let mut counts = count_field(comm, &layout, &crowded, positions, criterion);
            if level == deepest {
                unrefined.at_max_levels = particles_outside(comm, &layout, &counts, criterion, &CellBox::default());
                break;
            }
            if let Some(refinable) = &refinable {
                let cause = if level == added_levels {
                    &mut unrefined.in_border
                } else {
                    &mut unrefined.for_nesting
                };
                *cause += particles_outside(comm, &layout, &counts, criterion, refinable);
                clear_outside(&mut counts, refinable);
            }
            let mut finer =
                BlockSet::new(layout.extent.map(|cells| 2 * cells), refinable.map(|cells| cells.refined(2)));
            let flagged = cells_to_refine(comm, &layout, &counts, criterion, |_| true, |flagged| flagged.padded);
            finer.cover_on_all_ranks(comm, &flagged, |cells| cells.refined(2).grown(plan.margin as i32));
            if let Some(focus) = focus.filter(|_| level < added_levels) {
                finer.cover(&focus.cells_around(&domain, level + 1));
            }
            if finer.is_empty() {
                break;
            }
            levels.push(finer);
            refinable = refinable.map(|cells| cells.refined(2).grown(-NESTING));
        }
        (Self { focus, ..Self::new(comm, domain, nested(comm, levels)) }, unrefined)
    }

    /// Collective. A mesh with the given boxes on the refined levels, each in that level's cells.
    pub fn with_boxes(comm: &Comm, domain: Domain, refined: &[&[CellBox]]) -> Self {
        let base = [CellBox::of_size(domain.base_cells)];
        let levels = [&base[..]]
            .into_iter()
            .chain(refined.iter().copied())
            .enumerate()
            .map(|(level, boxes)| {
                let mut blocks = BlockSet::new(domain.base_cells.map(|cells| cells << level), None);
                boxes.iter().for_each(|cell_box| blocks.cover(cell_box));
                blocks
            });
        Self::new(comm, domain, nested(comm, levels.collect()))
    }
}

/// Collective. Widens each level, finest first, until it surrounds the next finer one.
fn nested(comm: &Comm, levels: Vec<BlockSet>) -> Vec<Layout> {
    let mut layouts: Vec<Layout> = Vec::new();
    for mut blocks in levels.into_iter().rev() {
        if let Some(finer) = layouts.last() {
            blocks.cover_on_all_ranks(comm, finer.own_boxes(), |cell_box| cell_box.coarsened(2).grown(NESTING));
        }
        layouts.push(blocks.layout(comm));
    }
    layouts.reverse();
    layouts
}
