//! Restriction over the whole mesh: covered cells get their values from the finer level.

use super::transfer::{CUBIC, LINEAR, restrict};
use super::{CopyPlan, Field, Mesh, MeshField, Scalar, Tile, largest, zip_in_place};
use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};

#[derive(Default)]
pub struct Restriction {
    /// For each level but the last, the finer cells in and around the covered part of each own box.
    children: Vec<CopyPlan>,
}

impl Restriction {
    /// Collective.
    pub fn new(comm: &Comm, mesh: &Mesh) -> Self {
        let step = |level: usize| {
            let finer = &mesh.levels[level + 1];
            let children = |cell_box: &CellBox| {
                let mut parts = Vec::new();
                finer.overlaps(&cell_box.refined(2), |_, part, _| parts.push(part));
                parts
                    .into_iter()
                    .reduce(|hull, part| hull.hull(&part))
                    .map_or(CellBox::default(), |hull| hull.grown(1))
            };
            CopyPlan::new(comm, finer, mesh.levels[level].own_boxes().iter().map(children).collect())
        };
        Self { children: (0..mesh.levels.len() - 1).map(step).collect() }
    }
}

impl Mesh {
    /// Collective. Gives covered cells their values from the finer level.
    ///
    /// The linear form is the mean of the children. The cubic one needs finer cells on all sides,
    /// so it leaves the cells at the rim of the finer level as they are.
    pub fn restrict<const POINTS: usize, const N: usize>(&self, comm: &Comm, field: &mut [Field<[impl Scalar; N]>]) {
        for level in (0..field.len() - 1).rev() {
            self.restrict_onto::<POINTS, N>(comm, level, field);
        }
    }

    /// Collective. Like the cubic [`Self::restrict`], for a field whose own values at the rim cannot be kept.
    /// They become the mean of the children.
    pub fn restrict_with_rims<const N: usize>(&self, comm: &Comm, field: &mut MeshField<N>) {
        for level in (0..field.len() - 1).rev() {
            self.restrict_onto::<LINEAR, N>(comm, level, field);
            self.restrict_onto::<CUBIC, N>(comm, level, field);
        }
    }

    /// Collective.
    fn restrict_onto<const POINTS: usize, const N: usize>(
        &self,
        comm: &Comm,
        level: usize,
        field: &mut [Field<[impl Scalar; N]>],
    ) {
        let (coarser, finer) = field.split_at_mut(level + 1);
        self.restriction.children[level].zip(comm, &finer[0], &mut coarser[level], |children, tile| {
            if children.cell_box().is_empty() {
                return;
            }
            let cell_box = children.cell_box().grown(-1).coarsened(2);
            let restricted = restrict::<POINTS, _, _>(&children.tile(), cell_box);
            let covered = &self.covered(level, children.cell_box().coarsened(2));
            let deep = (POINTS == CUBIC).then(|| surrounded(covered));
            let taken = deep.as_ref().unwrap_or(covered);
            let length = cell_box.shape()[0];
            for start in cell_box.rows() {
                let from = restricted.row(start, length).iter().zip(taken.row(start, length));
                let pairs = tile.row_mut(start, length).iter_mut().zip(from);
                pairs.for_each(|(value, (new, &taken))| *value = if taken != 0 { *new } else { *value });
            }
        });
    }

    /// Collective. Whether covered cells hold the cubic restriction of their children, as far as single precision
    /// tells for values near 1 or above. Otherwise the levels describe different fields.
    pub fn is_restricted(&self, comm: &Comm, field: &MeshField<3>) -> bool {
        const ROUNDING: f64 = 1e-5;
        let mut restricted = field.clone();
        self.restrict::<CUBIC, 3>(comm, &mut restricted);
        let changes = zip_in_place(restricted, field, |after, before| per_axis(|a| after[a] - before[a]));
        largest(comm, &changes) <= ROUNDING * largest(comm, field).max(1.0)
    }
}

/// The cells whose 26 neighbours are marked too, without the tile's outer layer.
pub fn surrounded(marked: &Tile<u8>) -> Tile<u8> {
    let mut values = marked.values.clone();
    for stride in marked.cell_box.strides() {
        let before = values.clone();
        let neighbours = before.iter().zip(&before[2 * stride..]);
        values[stride..]
            .iter_mut()
            .zip(neighbours)
            .for_each(|(value, (below, above))| *value &= below & above);
    }
    Tile { cell_box: marked.cell_box, values }.part(marked.cell_box.grown(-1))
}
