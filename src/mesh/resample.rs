//! Samples the mesh on a uniform grid that is laid over part of it, by cubic Lagrange interpolation.

use super::{BlockSet, CUBIC, Field, Layout, MapOfLevel, Mesh, MeshField, Taps, spacing};
use crate::comm::Comm;
use crate::geometry::{Cell, Point};

pub struct Resampler {
    pub layout: Layout,
    map: MapOfLevel,
}

impl Resampler {
    /// Collective. For `extent` cells with the sides `cell_sides` from `corner`, both in base cells.
    /// It reads `level`, and coarser levels where that one ends.
    pub fn new(comm: &Comm, mesh: &Mesh, level: usize, corner: Point, cell_sides: Point, extent: Cell) -> Self {
        let taps = |axis: usize, cell: i32| {
            let place = (corner[axis] + (f64::from(cell) + 0.5) * cell_sides[axis]) / spacing(level) - 0.5;
            Taps::lagrange(if place.fract() == 0.0 { 1 } else { CUBIC }, place, None)
        };
        let layout = BlockSet::whole(extent).layout(comm);
        let map = MapOfLevel::new(comm, &mesh.levels[..=level], mesh.faces(), layout.own_boxes(), taps);
        Self { layout, map }
    }

    /// Collective.
    pub fn apply<const N: usize>(&self, comm: &Comm, field: &MeshField<N>) -> Field<[f32; N]> {
        self.map.apply::<CUBIC, N, _, _>(comm, field, |tile| tile)
    }
}
