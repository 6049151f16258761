//! Restriction over the whole mesh: covered cells get their values from the finer level.

use super::transfer::{CUBIC, LINEAR, restrict};
use super::{CopyPlan, Field, Layout, Mesh, MeshField, Scalar, Tile, Value, largest, zip_in_place};
use crate::comm::Comm;
use crate::geometry::per_axis;
use crate::tasks;

/// From one level to the next coarser one. The owners of the finer boxes do the work, as few ranks own the cells below them.
pub struct Restriction {
    /// The finer boxes with the layer that the cubic needs.
    children: CopyPlan,
    /// From the coarsened finer boxes to the coarser level.
    to_parents: CopyPlan,
}

impl Restriction {
    pub fn new(comm: &Comm, coarser: &Layout, finer: &Layout) -> Self {
        Self {
            children: CopyPlan::padded(comm, finer, 1),
            to_parents: CopyPlan::onto(comm, &finer.coarsened(), coarser),
        }
    }

    /// Collective. Gives covered cells the values that were worked out for the coarsened finer boxes.
    pub(super) fn paste<T: Value>(&self, comm: &Comm, halved: &Field<T>, coarser: &mut Field<T>) {
        self.to_parents.zip(comm, halved, coarser, |halved, tile| halved.paste(tile));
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
        let restriction = &self.restrictions[level];
        let (coarser, finer) = field.split_at_mut(level + 1);
        let (coarser, finer) = (&mut coarser[level], &finer[0]);
        if POINTS == LINEAR {
            let halved = tasks::map(finer, |tile| restrict::<LINEAR, _, _>(tile, tile.cell_box.coarsened(2)));
            return restriction.paste(comm, &halved, coarser);
        }
        let halved = restriction.children.map(comm, finer, |children| {
            restrict::<POINTS, _, _>(&children.tile(), children.cell_box().grown(-1).coarsened(2))
        });
        restriction.to_parents.zip(comm, &halved, coarser, |halved, tile| {
            let mut deep = None;
            halved.for_each_row(|start, row| {
                let deep = deep.get_or_insert_with(|| surrounded(&self.covered(level, halved.cell_box().grown(1))));
                let from = row.iter().zip(deep.row(start, row.len()));
                let pairs = tile.row_mut(start, row.len()).iter_mut().zip(from);
                pairs.for_each(|(value, (new, &is_deep))| *value = if is_deep != 0 { *new } else { *value });
            });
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
