//! The values of one box, as its cells are assigned.

use super::candidates::Frame;
use super::fit_counts::FitCounts;
use super::sources::Sources;
use super::sums::{CellValues, Neighbours};
use crate::assign::neighbours::{BlockTask, CellGroups, bits};
use crate::geometry::{Cell, CellBox};
use crate::mesh::Tile;
use fearless_simd::{f32x8, prelude::*};

pub struct AssignedBox {
    pub velocity: Tile<[f32; 3]>,
    /// In the order of [`Sources::scalars`].
    pub scalars: Vec<Tile<[f32; 1]>>,
    pub counts: FitCounts,
    /// The blocks whose kernels are longer than the halo was fetched for, with that length as their reach. `counts` leaves theirs out.
    pub overreaching: Vec<(BlockTask, FitCounts)>,
}

/// Some cells of one group, a bit of `lanes` each.
pub struct GroupPlace {
    pub target: CellGroups,
    pub group: usize,
    pub lanes: u64,
}

impl AssignedBox {
    pub fn zeroed(cell_box: CellBox, scalars: usize) -> Self {
        Self {
            velocity: Tile::zeroed(cell_box),
            scalars: vec![Tile::zeroed(cell_box); scalars],
            counts: FitCounts::default(),
            overreaching: Vec::new(),
        }
    }

    /// Takes the values of `other`, which lies within it.
    pub fn correct(&mut self, other: &Self) {
        let part = &other.velocity.cell_box;
        self.velocity.copy_in(part, part, &other.velocity.values);
        for (tile, other) in self.scalars.iter_mut().zip(&other.scalars) {
            tile.copy_in(part, part, &other.values);
        }
        self.counts += other.counts;
    }

    #[inline(always)]
    pub(super) fn store_group<S: Simd>(
        &mut self,
        sources: &Sources,
        frame: &Frame,
        GroupPlace { target, group, mut lanes }: GroupPlace,
        values: &CellValues<f32x8<S>>,
        neighbours: &Neighbours<f32x8<S>>,
    ) {
        let cell_box = self.velocity.cell_box;
        let cells = target.group(group);
        if !(cell_box.contains(cells.lo) && cell_box.contains(target.cell(group, 7))) {
            lanes &= (0..8)
                .map(|lane| u64::from(cell_box.contains(target.cell(group, lane))) << lane)
                .sum::<u64>();
        }
        let count = |mask: u64| u64::from((mask & lanes).count_ones());
        self.counts += FitCounts {
            cells: count(lanes),
            below_linear: count(values.order.simd_lt(1.0).to_bitmask()),
            below_quadratic: count(values.order.simd_lt(2.0).to_bitmask()),
            limited: count(values.limited.simd_gt(0.0).to_bitmask()),
        };
        // Boxes start at even cells, so a group's first cell is always within its box.
        let first = cell_box.offset(cells.lo);
        let [_, y, z] = cell_box.strides();
        let offsets = [0, 1, y, y + 1, z, z + 1, z + y, z + y + 1];
        let vx = values.velocity[0].to_array();
        let vy = values.velocity[1].to_array();
        let vz = values.velocity[2].to_array();
        for lane in bits(lanes) {
            self.velocity.values[first + offsets[lane]] = [vx[lane], vy[lane], vz[lane]];
        }
        for (&scalar, tile) in sources.scalars.iter().zip(&mut self.scalars) {
            let scalars = values
                .scalar(scalar, neighbours, sources.particles, frame.spacing as f32)
                .to_array();
            for lane in bits(lanes) {
                tile.values[first + offsets[lane]] = [scalars[lane]];
            }
        }
    }

    pub(super) fn store_cell(
        &mut self,
        sources: &Sources,
        frame: &Frame,
        cell: Cell,
        values: &CellValues<f64>,
        neighbours: &Neighbours<f64>,
    ) {
        if !self.velocity.cell_box.contains(cell) {
            return;
        }
        self.counts += FitCounts {
            cells: 1,
            below_linear: (values.order < 1.0).into(),
            below_quadratic: (values.order < 2.0).into(),
            limited: (values.limited > 0.0).into(),
        };
        self.velocity[cell] = values.velocity.map(|component| component as f32);
        for (&scalar, tile) in sources.scalars.iter().zip(&mut self.scalars) {
            tile[cell] = [values.scalar(scalar, neighbours, sources.particles, frame.spacing as f32) as f32];
        }
    }
}
