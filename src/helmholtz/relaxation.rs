//! The smoother: red-black successive over-relaxation of the seven-point Laplacian, with zero outside the level.
//!
//! Each cell becomes (1 - ω) u + ω (Σ neighbours - f) / 6.

use super::operators::Four;
use crate::comm::Comm;
use crate::geometry::CellBox;
use crate::mesh::{CopyPlan, Field, Layout, Tile};
use crate::simd::vectorised;
use crate::tasks;
use fearless_simd::{f32x4, prelude::*};
use std::cell::Cell;
use std::ops::Range;

/// The sweeps of one relaxation.
pub const SWEEPS: usize = 3;
/// Each colour uses up one layer of ghost cells, so with this many one exchange serves all sweeps exactly.
pub const EXACT_GHOSTS: i32 = 2 * SWEEPS as i32;
/// Enough for smoothing. The outer layer keeps its first values, which are the same on any ranks because the boxes are.
pub const SMOOTHING_GHOSTS: i32 = 2;

/// The cells of a level, or of a coarsened copy of it. Boxes may hold cells that are outside.
pub struct MultigridLevel {
    pub layout: Layout,

    ghosts: i32,
    /// For each own box with ghosts: 0 outside, else 1 plus the number of neighbours outside.
    kinds: Vec<Tile<u8>>,
    /// The runs of cells of kind 0.
    outside: Vec<Vec<Range<u32>>>,
    inverse_diagonals: [f32; 8],
    /// For the right-hand side, which the outermost ghosts do not need.
    sources: CopyPlan,
}

impl MultigridLevel {
    /// Collective. `inside` is 1 in the cells that are solved for. `coarsening` is their side in cells of the level.
    pub fn new(comm: &Comm, layout: Layout, inside: &Field<u8>, coarsening: f32, ghosts: i32) -> Self {
        let kinds = CopyPlan::padded(comm, &layout, ghosts).map(comm, inside, |inside| kinds_of(&inside.tile()));
        // The level's zero lies half of its own cell beyond the face. Extrapolating to the centre
        // of a coarsened ghost cell adds this much to the diagonal.
        let per_face = (coarsening - 1.0) / (coarsening + 1.0);
        let inverse_diagonals =
            std::array::from_fn(|kind| if kind == 0 { 0.0 } else { 1.0 / (6.0 + per_face * (kind - 1) as f32) });
        Self {
            sources: CopyPlan::padded(comm, &layout, ghosts - 1),
            layout,
            outside: tasks::map(&kinds, runs_outside),
            kinds,
            ghosts,
            inverse_diagonals,
        }
    }

    /// Collective. The side of a cube with the same ratio of volume to surface as the whole level.
    pub fn thickness(&self, comm: &Comm) -> f64 {
        let kinds = self
            .kinds
            .iter()
            .flat_map(|kinds| kinds.part(kinds.cell_box.grown(-self.ghosts)).values)
            .filter(|&kind| kind > 0);
        let [cells, faces] =
            comm.sum(kinds.fold([0, 0], |[cells, faces], kind| [cells + 1, faces + u64::from(kind) - 1]));
        (6.0 * cells as f64 / faces as f64).min(self.layout.extent.into_iter().max().unwrap_or(1).into())
    }

    /// Collective. Sweeps towards the solution for `source`, from what `start` gives for each box with ghosts.
    pub fn relax(
        &self,
        comm: &Comm,
        source: &Field<Four<f32>>,
        omega: f32,
        start: impl Fn(usize, CellBox) -> Tile<Four<f32>> + Sync,
    ) -> Field<Four<f32>> {
        comm.count_work(SWEEPS * self.layout.own_cost());
        self.sources.map(comm, source, |source| {
            let kinds = &self.kinds[source.number];
            let mut solution = start(source.number, kinds.cell_box);
            let mut padded_source = Tile::zeroed(kinds.cell_box);
            source.paste(&mut padded_source);
            self.outside[source.number]
                .iter()
                .for_each(|run| solution.values[run.start as usize..run.end as usize].fill([0.0; 4]));
            vectorised!(simd => {
                for colour in 0..EXACT_GHOSTS {
                    self.sweep(simd, &mut solution, &padded_source, kinds, omega, colour);
                }
            });
            solution.part(kinds.cell_box.grown(-self.ghosts))
        })
    }

    /// Updates the cells of one colour. It leaves out the ghost cells that no later sweep needs.
    #[inline(always)]
    fn sweep<S: Simd>(
        &self,
        simd: S,
        solution: &mut Tile<Four<f32>>,
        source: &Tile<Four<f32>>,
        kinds: &Tile<u8>,
        omega: f32,
        number: i32,
    ) {
        let cell_box = kinds.cell_box.grown((EXACT_GHOSTS - 1 - number - self.ghosts).min(-1));
        let [_, along_y, along_z] = kinds.cell_box.strides();
        let factors = self.inverse_diagonals.map(|inverse| omega * inverse);
        let kept = 1.0 - omega;
        // Each neighbour has a slice of the same length, so one index and one check of it serve all.
        let first = kinds.cell_box.offset(cell_box.lo);
        let length = kinds.cell_box.offset(cell_box.hi.map(|end| end - 1)) + 1 - first;
        let values = Cell::from_mut(&mut solution.values[..]).as_slice_of_cells();
        let centre = &values[first..][..length];
        let [west, east] = [&values[first - 1..][..length], &values[first + 1..][..length]];
        let [south, north] = [&values[first - along_y..][..length], &values[first + along_y..][..length]];
        let [below, above] = [&values[first - along_z..][..length], &values[first + along_z..][..length]];
        let source = &source.values[first..][..length];
        let kinds = &kinds.values[first..][..length];
        let [nx, ny, nz] = cell_box.shape();
        let colour = ((cell_box.lo.iter().sum::<i32>() + number) & 1) as usize;
        for z in 0..nz {
            for y in 0..ny {
                let row = y * along_y + z * along_z;
                let end = length.min(row + nx);
                let mut n = row + ((colour + y + z) & 1);
                let Some(before) = west.get(n) else { continue };
                let mut before = load(simd, before);
                while n < end {
                    let after = load(simd, &east[n]);
                    let across = load(simd, &south[n]) + load(simd, &north[n]);
                    let upright = load(simd, &below[n]) + load(simd, &above[n]);
                    let pull = (before + after - f32x4::from_slice(simd, &source[n])) + (across + upright);
                    centre[n].set(
                        pull.mul_add(factors[usize::from(kinds[n] & 7)], load(simd, &centre[n]) * kept)
                            .to_array(),
                    );
                    before = after;
                    n += 2;
                }
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, cell: &Cell<Four<f32>>) -> f32x4<S> {
    f32x4::from_slice(simd, &cell.get())
}

/// The outermost layer's counts are wrong, but no sweep updates it.
fn kinds_of(inside: &Tile<u8>) -> Tile<u8> {
    let mut kinds = inside.map(|_| 7u8);
    for stride in inside.cell_box.strides() {
        let neighbours = inside.values.iter().zip(&inside.values[2 * stride..]);
        kinds.values[stride..]
            .iter_mut()
            .zip(neighbours)
            .for_each(|(kind, (before, after))| *kind -= before + after);
    }
    kinds
        .values
        .iter_mut()
        .zip(&inside.values)
        .for_each(|(kind, inside)| *kind *= inside);
    kinds
}

fn runs_outside(kinds: &Tile<u8>) -> Vec<Range<u32>> {
    let mut end = 0;
    let runs = kinds.values.chunk_by(|&a, &b| (a == 0) == (b == 0)).filter_map(|run| {
        end += run.len() as u32;
        (run[0] == 0).then(|| end - run.len() as u32..end)
    });
    runs.collect()
}
