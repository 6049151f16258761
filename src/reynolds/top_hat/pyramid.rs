//! The filter's data on ever coarser grids: the levels of the mesh, and further grids below it.
//!
//! A sphere of more than ten cells is summed on the grid where it spans five to ten, at that grid's
//! cell centres and at whole radii. Finer cells interpolate between those, so the work per cell and
//! the ghost layers are bounded whatever the radius.

use super::spheres::{RUN, Spheres, Weighted, in_runs};
use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, per_axis};
use crate::mesh::{
    BlockSet, CopyPlan, FaceCondition, Field, Ghosts, LINEAR, Layout, Mesh, MeshField, NEAREST, Tile, spacing,
};
use crate::reynolds::shocks;

/// The largest radius that is summed on one grid, in its cells.
pub const WIDEST: f64 = 10.0;
/// The radii at which a grid sums for finer ones.
pub const SHARED_RADII: [f64; 7] = [4.0, 5.0, 6.0, 7.0, 8.0, 9.0, WIDEST];

/// The mean velocity in a sphere, and the distance to a shock. They share one SIMD vector, as they
/// are interpolated alike.
pub type SphereMean = [f32; 4];
/// The lane of a [`SphereMean`] that holds the distance.
pub const SHOCK_DISTANCE: usize = 3;
/// For each of [`SHARED_RADII`].
pub type Means = [SphereMean; SHARED_RADII.len()];
/// Stands for any distance beyond the widest sphere, and stays beyond it when it is interpolated.
const NO_SHOCK_NEAR: f32 = WIDEST as f32 + 1.5;

pub struct Pyramid {
    /// Coarsest first; the last ones are the mesh's levels.
    pub layouts: Vec<Layout>,
    pub below_base: usize,
    pub periodic: bool,
    weighted: MeshField<4>,
    /// Positive where a cell holds a shock.
    shocked: Option<MeshField<1>>,
    /// For each grid, its means around the next finer one, unless no radius is that large.
    pub shared: Vec<Option<(Layout, Field<Means>)>>,
}

impl Pyramid {
    /// Collective. For radii up to `longest` base cells. Covered cells of `weighted` hold their children's mean.
    pub fn new(comm: &Comm, mesh: &Mesh, weighted: MeshField<4>, shocked: Option<MeshField<1>>, longest: f64) -> Self {
        let mut pyramid = Self {
            layouts: mesh.levels.clone(),
            below_base: 0,
            periodic: mesh.domain.periodic,
            weighted,
            shocked,
            shared: Vec::new(),
        };
        while longest > WIDEST * pyramid.cell_size(0) && pyramid.layouts[0].cell_count() > 1 {
            pyramid.coarsen(comm);
        }
        let is_needed =
            |grid: usize| grid + 1 < pyramid.layouts.len() && longest > WIDEST * pyramid.cell_size(grid + 1);
        pyramid.shared = (0..pyramid.layouts.len())
            .map(|grid| is_needed(grid).then(|| pyramid.means_for_finer(comm, grid)))
            .collect();
        pyramid
    }

    /// In base cells. An odd side makes the cells below the base grid slightly unlike cubes.
    pub fn cell_size(&self, grid: usize) -> f64 {
        let longest = |grid: usize| f64::from(self.layouts[grid].extent.into_iter().max().unwrap_or(1));
        grid.checked_sub(self.below_base)
            .map_or_else(|| longest(self.below_base) / longest(grid), spacing)
    }

    /// Collective.
    fn coarsen(&mut self, comm: &Comm) {
        let fine = &self.layouts[0];
        let from = fine.extent;
        let extent = fine.extent.map(|cells| (cells + 1) / 2);
        let layout = BlockSet::whole(extent).layout(comm);
        // The finer cells under one coarse cell of an axis, each with its share of it.
        let parts = |axis: usize, cell: i32| {
            let (low, high) =
                ([cell, cell + 1].map(|face| f64::from(face) * f64::from(from[axis]) / f64::from(extent[axis]))).into();
            let overlap = move |fine: i32| (f64::from(fine + 1).min(high) - f64::from(fine).max(low)) / (high - low);
            (low as i32..high.ceil() as i32)
                .map(move |fine| (fine, overlap(fine) as f32))
                .collect::<Vec<_>>()
        };
        let parts = per_axis(|axis| (0..extent[axis]).map(|cell| parts(axis, cell)).collect::<Vec<_>>());
        let under = |region: &CellBox| CellBox {
            lo: per_axis(|a| parts[a][region.lo[a] as usize][0].0),
            hi: per_axis(|a| parts[a][region.hi[a] as usize - 1].last().map_or(0, |part| part.0 + 1)),
        };
        let plan = CopyPlan::new(comm, fine, layout.own_boxes().iter().map(under).collect());
        self.weighted
            .insert(0, averaged(comm, &plan, &layout, &parts, &self.weighted[0]));
        if let Some(shocked) = &mut self.shocked {
            shocked.insert(0, averaged(comm, &plan, &layout, &parts, &shocked[0]));
        }
        self.layouts.insert(0, layout);
        self.below_base += 1;
    }

    /// Collective. Runs `task` for each of `regions` of a grid, in parallel. It gets the region's number, the
    /// weighted velocities with ghosts for `spheres`, and the squared distances to a shock.
    pub fn around<I: Send + Default>(
        &self,
        comm: &Comm,
        grid: usize,
        regions: &[CellBox],
        spheres: &Spheres,
        task: impl Fn(usize, &Tile<Weighted>, Option<&Tile<u8>>) -> I + Sync,
    ) -> Vec<I> {
        comm.count_work(regions.iter().map(CellBox::volume).sum());
        let runs: Vec<CellBox> = regions.iter().map(|&region| in_runs(region)).collect();
        let ghosts = Ghosts::new(
            comm,
            &self.layouts[..=grid],
            &runs,
            spheres.ghost_width,
            FaceCondition::Zero.unless_periodic(self.periodic),
        );
        let to_shock = self.shocked.as_ref().map(|shocked| {
            ghosts.map::<NEAREST, 1, _>(comm, shocked, |number, flags| {
                shocks::distances2(flags, regions[number], spheres.ghost_width)
            })
        });
        ghosts.map::<LINEAR, 4, _>(comm, &self.weighted, |number, tile| {
            task(number, tile, to_shock.as_ref().map(|tiles| &tiles[number]))
        })
    }

    pub fn forget_shocks(&mut self) {
        self.shocked = None;
    }

    /// Collective.
    fn means_for_finer(&self, comm: &Comm, grid: usize) -> (Layout, Field<Means>) {
        let extent = self.layouts[grid].extent;
        let finer = &self.layouts[grid + 1];
        let mut blocks = BlockSet::new(extent, (!self.periodic).then(|| CellBox::of_size(extent)));
        blocks.cover_on_all_ranks(comm, finer.own_boxes(), |region| region.coarsened(2).grown(1));
        let layout = blocks.layout(comm);
        let spheres = Spheres::new(&SHARED_RADII);
        let regions = layout.own_boxes();
        let means = self.around(comm, grid, regions, &spheres, |number, weighted, to_shock| {
            let mut tile = Tile::<Means>::zeroed(regions[number]);
            spheres.visit(weighted, regions[number], &mut |[first, y, z], means| {
                for (lane, x) in (first..regions[number].hi[0]).take(RUN).enumerate() {
                    let distance = to_shock
                        .map_or(f32::MAX, |squares| f32::from(squares[[x, y, z]]).sqrt())
                        .min(NO_SHOCK_NEAR);
                    tile[[x, y, z]] =
                        std::array::from_fn(|n| [means[n][lane][0], means[n][lane][1], means[n][lane][2], distance]);
                }
            });
            tile
        });
        (layout, means)
    }
}

/// For each axis and coarse cell, the finer cells under it with their shares.
type Parts = [Vec<Vec<(i32, f32)>>; 3];

/// Collective.
fn averaged<const N: usize>(
    comm: &Comm,
    plan: &CopyPlan,
    layout: &Layout,
    parts: &Parts,
    fine: &Field<[f32; N]>,
) -> Field<[f32; N]> {
    plan.map(comm, fine, |under| {
        let fine = under.tile();
        Tile::from_fn(layout.own_boxes()[under.number], |cell: Cell| {
            let [along_x, along_y, along_z] = per_axis(|a| &parts[a][cell[a] as usize]);
            let mut mean = [0.0; N];
            for (&(z, of_z), &(y, of_y)) in along_z.iter().flat_map(|z| along_y.iter().map(move |y| (z, y))) {
                for &(x, of_x) in along_x {
                    mean.iter_mut()
                        .zip(fine[[x, y, z]])
                        .for_each(|(mean, value)| *mean += of_x * of_y * of_z * value);
                }
            }
            mean
        })
    })
}
