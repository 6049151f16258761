//! Regions of a level, filled in from the coarser level where the level has no cells.

use super::Mesh;
use super::field::{MeshField, Tile};
use super::gather::Gather;
use super::transfer::{CUBIC, coarse_support, prolong};
use crate::comm::Comm;
use crate::geometry::CellBox;

/// What lies beyond the faces of a domain that is not periodic.
#[derive(Clone, Copy, PartialEq)]
pub enum Faces {
    /// The other side, as the Fourier solver of the base grid assumes.
    Wrap,
    /// The interpolating polynomial of the last cells, continued.
    Extrapolate,
}

/// Regions may reach two cells beyond their level; nesting guarantees coarse data that far.
pub struct Ghosts {
    level: usize,
    same: Gather,
    coarser: Option<Gather>,
    /// The cells of the domain on this level, if fields are extrapolated beyond it.
    inside: Option<CellBox>,
}

impl Ghosts {
    /// For `regions` of a level, each with two layers of ghost cells.
    pub fn new(comm: &Comm, mesh: &Mesh, level: usize, regions: &[CellBox], faces: Faces) -> Self {
        let layout = &mesh.levels[level];
        let inside = (faces == Faces::Extrapolate && !mesh.domain.periodic).then(|| CellBox::of_size(layout.extent));
        let same =
            Gather::new(comm, layout, regions.iter().map(|region| with_footing(region.grown(2), inside)).collect());
        let coarser = level.checked_sub(1).map(|coarser| {
            let support = |(number, region)| match same.is_complete(number) {
                true => CellBox::default(),
                false => with_footing(coarse_support::<CUBIC>(region), inside.map(|inside| inside.coarsened(2))),
            };
            Gather::new(comm, &mesh.levels[coarser], same.wanted().iter().enumerate().map(support).collect())
        });
        Self { level, same, coarser, inside }
    }

    /// Runs `task` on each region's number, its filled tile and its item, in parallel.
    pub fn zip<const POINTS: usize, const N: usize, I: Send>(
        &self,
        comm: &Comm,
        field: &MeshField<N>,
        items: &mut [I],
        task: impl Fn(usize, &Tile<[f32; N]>, &mut I) + Sync,
    ) {
        let coarser = self.coarser.as_ref().map(|plan| plan.fetch(comm, &field[self.level - 1]));
        self.same.zip(comm, &field[self.level], items, |same, item| {
            let mut tile = match coarser.as_ref().map(|coarser| coarser.get(same.number).tile()) {
                Some(mut coarse) if !coarse.region.is_empty() => {
                    self.inside.inspect(|inside| extrapolate::<POINTS, N>(&mut coarse, &inside.coarsened(2)));
                    prolong::<POINTS, _, _>(&coarse, same.region())
                }
                _ => Tile::zeroed(same.region()),
            };
            same.paste(&mut tile);
            self.inside.inspect(|inside| extrapolate::<POINTS, N>(&mut tile, inside));
            task(same.number, &tile, item);
        });
    }
}

/// Widens a region that crosses a face until it holds the cells that extrapolation starts from.
fn with_footing(mut region: CellBox, inside: Option<CellBox>) -> CellBox {
    for (inside, axis) in inside.into_iter().flat_map(|inside| (0..3).map(move |axis| (inside, axis))) {
        if region.lo[axis] < inside.lo[axis] {
            region.hi[axis] = region.hi[axis].max(inside.lo[axis] + CUBIC as i32);
        }
        if region.hi[axis] > inside.hi[axis] {
            region.lo[axis] = region.lo[axis].min(inside.hi[axis] - CUBIC as i32);
        }
    }
    region
}

/// Overwrites the cells beyond the faces: with a cubic, or with the last value for linear use.
fn extrapolate<const POINTS: usize, const N: usize>(tile: &mut Tile<[f32; N]>, inside: &CellBox) {
    let weights: &[f32] = if POINTS == CUBIC { &[4.0, -6.0, 4.0, -1.0] } else { &[1.0] };
    let region = tile.region;
    for axis in 0..3 {
        let below = (region.lo[axis]..inside.lo[axis]).rev().map(|layer| (layer, 1));
        let above = (inside.hi[axis]..region.hi[axis]).map(|layer| (layer, -1));
        for (layer, inwards) in below.chain(above) {
            let mut plane = region;
            (plane.lo[axis], plane.hi[axis]) = (layer, layer + 1);
            for cell in plane.cells() {
                let (mut value, mut from) = ([0.0; N], cell);
                for weight in weights {
                    from[axis] += inwards;
                    value = std::array::from_fn(|n| value[n] + weight * tile[from][n]);
                }
                tile[cell] = value;
            }
        }
    }
}
