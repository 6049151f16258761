//! Samples the mesh on a uniform grid that is laid over part of it, by cubic Lagrange interpolation.

use super::{BlockSet, CUBIC, Field, Ghosts, Layout, Mesh, MeshField, Tile, cubic_weights, spacing};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Point, per_axis};

pub struct Resampler {
    pub layout: Layout,
    ghosts: Ghosts,
    /// The first centre and the step between centres, in cells of the level that is read, counted
    /// from its first centre.
    first: Point,
    step: Point,
}

impl Resampler {
    /// Collective. For `extent` cells with the sides `cell_sides` from `corner`, both in base cells.
    /// It reads `level`, and coarser levels where that one ends.
    pub fn new(comm: &Comm, mesh: &Mesh, level: usize, corner: Point, cell_sides: Point, extent: Cell) -> Self {
        let first = per_axis(|a| (corner[a] + 0.5 * cell_sides[a]) / spacing(level) - 0.5);
        let step = cell_sides.map(|side| side / spacing(level));
        let layout = BlockSet::whole(extent).layout(comm);
        let before = |axis: usize, cell: i32| (first[axis] + step[axis] * f64::from(cell)).floor() as i32;
        let under = |region: &CellBox| CellBox {
            lo: per_axis(|a| before(a, region.lo[a])),
            hi: per_axis(|a| before(a, region.hi[a] - 1) + 2),
        };
        let regions: Vec<CellBox> = layout.own_boxes().iter().map(under).collect();
        let ghosts = Ghosts::new(comm, &mesh.levels[..=level], &regions, 1, mesh.faces());
        Self { layout, ghosts, first, step }
    }

    /// Collective. Interpolates with a cubic along each axis in turn.
    pub fn apply<const N: usize>(&self, comm: &Comm, field: &MeshField<N>) -> Field<[f32; N]> {
        self.ghosts.map::<CUBIC, N, _>(comm, field, |number, source| {
            let target = &self.layout.own_boxes()[number];
            self.along(2, &self.along(1, &self.along(0, source, target), target), target)
        })
    }

    fn along<const N: usize>(&self, axis: usize, source: &Tile<[f32; N]>, target: &CellBox) -> Tile<[f32; N]> {
        Tile::from_fn(source.region.with_range_of(target, axis), |mut cell| {
            let place = self.first[axis] + self.step[axis] * f64::from(cell[axis]);
            let t = (place - place.floor()) as f32;
            let mut value = [0.0; N];
            for (weight, index) in cubic_weights(t).into_iter().zip(place.floor() as i32 - 1..) {
                cell[axis] = index;
                value = std::array::from_fn(|n| value[n] + weight * source[cell][n]);
            }
            value
        })
    }
}
