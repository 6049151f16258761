//! The filter's data on ever coarser grids: the levels of the mesh, and further grids below it.
//!
//! A sphere of more than ten cells is summed on the grid where it spans five to ten, at that grid's
//! cell centres and at whole radii. Finer cells interpolate between those, so the work per cell and
//! the ghost layers are bounded whatever the radius.

use super::discs::{RUN, Weighted};
use super::spheres::Spheres;
use crate::comm::Comm;
use crate::geometry::{CellBox, Key, morton_key};
use crate::mesh::{
    BlockSet, FaceCondition, Field, Ghosts, Hierarchy, LINEAR, Layout, Mesh, MeshField, NEAREST, TILE, Tile, spacing,
};
use crate::reynolds::shocks;
use std::collections::BTreeMap;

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
    pub grids: Hierarchy,
    weighted: MeshField<4>,
    /// Positive where a cell holds a shock.
    shocked: Option<MeshField<1>>,
    /// For each grid, its means around the next finer one, unless no radius is that large.
    pub shared: Vec<Option<(Layout, Field<Means>)>>,
}

/// For radii up to `longest` base cells, with the cells of the base grid and those of each level that are near the next.
pub fn bytes_of_shared_means(longest: f64, base_cells: f64, near_finer: impl Iterator<Item = f64>) -> f64 {
    // Each grid below the base grid has an eighth of the cells of the one above.
    let holding_means = [base_cells / 7.0].into_iter().chain(near_finer).enumerate();
    let needed = holding_means.filter(|(finer_level, _)| longest > WIDEST * spacing(*finer_level));
    size_of::<Means>() as f64 * needed.map(|(_, cells)| cells).sum::<f64>()
}

impl Pyramid {
    /// Collective. For radii up to `longest` base cells. Covered cells of `weighted` hold their children's mean.
    pub fn new(comm: &Comm, mesh: &Mesh, weighted: MeshField<4>, shocked: Option<MeshField<1>>, longest: f64) -> Self {
        let grids = Hierarchy::new(comm, mesh, longest / WIDEST);
        let mut pyramid = Self {
            weighted: grids.extended(comm, weighted),
            shocked: shocked.map(|shocked| grids.extended(comm, shocked)),
            shared: Vec::new(),
            grids,
        };
        let is_needed = |grid: usize| {
            grid + 1 < pyramid.grids.layouts.len() && longest > WIDEST * pyramid.grids.cell_size(grid + 1)
        };
        pyramid.shared = (0..pyramid.grids.layouts.len())
            .map(|grid| is_needed(grid).then(|| pyramid.means_for_finer(comm, grid)))
            .collect();
        pyramid
    }

    /// Collective. Runs `task` for each of `boxes` of a grid, in parallel. It gets the box's number, the
    /// weighted velocities in its part of `supports`, and the squared distances to a shock.
    pub fn around<I: Send>(
        &self,
        comm: &Comm,
        grid: usize,
        boxes: &[CellBox],
        supports: &[CellBox],
        task: impl Fn(usize, &Tile<Weighted>, Option<&Tile<u8>>) -> I + Sync,
    ) -> Vec<I> {
        comm.count_work(boxes.iter().map(CellBox::volume).sum());

        let groups = sharing_ghosts(boxes, supports);
        let hulls: Vec<CellBox> = groups.iter().map(|group| group.hull).collect();
        let faces = FaceCondition::Zero.unless_periodic(self.grids.periodic);
        let ghosts = Ghosts::new(comm, &self.grids.layouts[..=grid], &hulls, 0, faces);
        let to_shock = self.shocked.as_ref().map(|shocked| {
            ghosts.map::<NEAREST, 1, _, Vec<_>>(comm, shocked, |group, flags| {
                let Group { members, hull } = &groups[group];
                if hull.is_empty() {
                    return Vec::new();
                }
                let reach = |&number: &usize| boxes[number].lo[0] - supports[number].lo[0];
                let distances2 = shocks::distances2(flags, members.iter().map(reach).fold(0, i32::max));
                members.iter().map(|&number| distances2.part(boxes[number])).collect()
            })
        });
        let of_groups = ghosts.map::<LINEAR, 4, _, Vec<_>>(comm, &self.weighted, |group, tile| {
            let members = groups[group].members.iter().enumerate();
            let to_shock = |member: usize| to_shock.as_ref()?[group].get(member);
            members
                .map(|(member, &number)| (number, task(number, tile, to_shock(member))))
                .collect()
        });
        let mut outcomes: Vec<(usize, I)> = of_groups.into_iter().flatten().collect();
        outcomes.sort_by_key(|(number, _)| *number);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }

    pub fn has_shocks(&self) -> bool {
        self.shocked.is_some()
    }

    pub fn forget_shocks(&mut self) {
        self.shocked = None;
    }

    /// Collective.
    fn means_for_finer(&self, comm: &Comm, grid: usize) -> (Layout, Field<Means>) {
        let extent = self.grids.layouts[grid].extent;
        let finer = &self.grids.layouts[grid + 1];
        let mut blocks = BlockSet::new(extent, (!self.grids.periodic).then(|| CellBox::of_size(extent)));
        blocks.cover_on_all_ranks(comm, finer.own_boxes(), |cell_box| cell_box.coarsened(2).grown(1));
        let layout = blocks.layout(comm);
        let spheres = Spheres::new(&SHARED_RADII);
        let boxes = layout.own_boxes();
        let means = self.around(comm, grid, boxes, &spheres.supports(boxes), |number, weighted, to_shock| {
            let mut tile = Tile::<Means>::zeroed(boxes[number]);
            spheres.visit(weighted, boxes[number], &mut |[first, y, z], means| {
                for (lane, x) in (first..boxes[number].hi[0]).take(RUN).enumerate() {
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

/// Boxes whose supports are filled as one.
struct Group {
    members: Vec<usize>,
    hull: CellBox,
}

/// Joins the boxes of a tile wherever that makes fewer cells to fill, as their wide ghost layers overlap.
fn sharing_ghosts(boxes: &[CellBox], supports: &[CellBox]) -> Vec<Group> {
    let mut by_tile: BTreeMap<Key, Vec<Group>> = BTreeMap::new();
    for (number, (cell_box, &support)) in boxes.iter().zip(supports).enumerate() {
        let groups = by_tile.entry(morton_key(cell_box.coarsened(TILE).lo)).or_default();
        let gains =
            |hull: &CellBox| !hull.is_empty() && hull.hull(&support).volume() < hull.volume() + support.volume();
        match groups.iter_mut().find(|group| gains(&group.hull)) {
            Some(group) => {
                group.members.push(number);
                group.hull = group.hull.hull(&support);
            }
            None => groups.push(Group { members: vec![number], hull: support }),
        }
    }
    by_tile.into_values().flatten().collect()
}
