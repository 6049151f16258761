//! Samples the mesh on a uniform grid that is laid over part of it, by cubic Lagrange interpolation.

use super::{BlockSet, CUBIC, Field, Ghosts, Layout, Mesh, MeshField, SeparableMap, Taps, spacing};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Point};

pub struct Resampler {
    pub layout: Layout,
    ghosts: Ghosts,
    /// For each own box.
    maps: Vec<SeparableMap>,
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
        let maps: Vec<SeparableMap> = layout
            .own_boxes()
            .iter()
            .map(|&region| SeparableMap::new(region, taps))
            .collect();
        let supports: Vec<CellBox> = maps.iter().map(SeparableMap::support).collect();
        let ghosts = Ghosts::new(comm, &mesh.levels[..=level], &supports, 0, mesh.faces());
        Self { layout, ghosts, maps }
    }

    /// Collective.
    pub fn apply<const N: usize>(&self, comm: &Comm, field: &MeshField<N>) -> Field<[f32; N]> {
        self.ghosts
            .map::<CUBIC, N, _, _>(comm, field, |number, source| self.maps[number].apply(source))
    }
}
