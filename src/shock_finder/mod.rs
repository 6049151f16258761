//! Finds shocks and their Mach numbers from the velocity, pressure and sound speed on the mesh.
//!
//! A cell is a candidate if the gas converges there faster than sound could even it out.
//! From it the finder walks along the pressure gradient to both ends of the compression, and takes the
//! Mach number from the jump in normal velocity, Δv = 2 c₁ (M - 1/M) / (γ + 1).
//!
//! A shock is a few kernel lengths wide, however small the cells are. So each cell is handled on the grid
//! where its kernel spans a few cells, which bounds the ghost layers.

mod conditions;
mod walk;

pub use conditions::Conditions;

use crate::comm::Comm;
use crate::geometry::{Cell, CellBox, Point, per_axis};
use crate::mesh::{
    Field, Ghosts, Hierarchy, LINEAR, Mesh, MeshField, NEAREST, Tile, largest, map_to_new, zip_in_place,
};
use crate::tasks;
use walk::{Candidate, Walk};

/// A cell whose kernel spans more cells takes the result of the coarser grid. That bounds the walk, and
/// leaves at least a cell and a half in a kernel.
const LONGEST_KERNEL: f32 = 3.0;
/// The least value of -h ∇·v / c of a candidate. A shock of Mach 1.3 has about 0.25.
const LEAST_COMPRESSION: f32 = 0.1;
/// The walk's length in kernels, beyond a first cell: a shock's half width, with room for a longer kernel upstream.
const WALK_IN_KERNELS: f32 = 3.0;

/// The velocity, the sound speed and the pressure.
type State = [f32; 5];
const SOUND_SPEED: usize = 3;
const PRESSURE: usize = 4;

pub struct Gas<'a> {
    pub velocity: &'a MeshField<3>,
    pub sound_speed: &'a MeshField<1>,
    pub pressure: &'a MeshField<1>,
    /// In base cells.
    pub kernel_length: &'a MeshField<1>,
    /// Turns the sound speed into the units of `velocity`.
    pub sound_speed_factor: f32,
    /// The velocity of the expansion across a base cell.
    pub hubble_flow: f32,
    /// In the units of `velocity`.
    pub conditions: Conditions,
}

/// Collective. The Mach number in the cells at the centre of a shock, and 0 in all others.
pub fn find_shocks(comm: &Comm, mesh: &Mesh, gas: &Gas) -> MeshField<1> {
    assert!(!cfg!(checks) || mesh.is_restricted(comm, gas.velocity));
    let grids = Hierarchy::new(comm, mesh, largest(comm, gas.kernel_length) / f64::from(LONGEST_KERNEL));
    let states = map_to_new(gas.velocity, |_, [x, y, z]| [x, y, z, 0.0, 0.0]);
    let states = zip_in_place(states, gas.sound_speed, |[x, y, z, ..], [speed]| {
        [x, y, z, speed * gas.sound_speed_factor, 0.0]
    });
    let states = grids.extended(
        comm,
        zip_in_place(states, gas.pressure, |[x, y, z, speed, _], [pressure]| {
            [x, y, z, speed, pressure]
        }),
    );
    let kernels = grids.extended(comm, gas.kernel_length.clone());

    let mut mach: MeshField<1> = Vec::new();
    for (grid, kernels) in kernels.iter().enumerate() {
        let inherited = match mach.last() {
            Some(coarse) => grids.interpolate(comm, NEAREST, grid - 1, coarse),
            None => grids.layouts[0].zeroed(),
        };
        mach.push(GridSearch { mesh, grids: &grids, grid, gas, kernels }.run(comm, &states, inherited));
    }
    // A covered cell gets the mean of its shocked children.
    let mut sums = map_to_new(&mach.split_off(grids.below_base), |_, [mach]| [mach, f32::from(mach > 0.0)]);
    mesh.restrict::<LINEAR, 2>(comm, &mut sums);
    map_to_new(&sums, |_, [mach, share]| [if share > 0.0 { mach / share } else { 0.0 }])
}

struct GridSearch<'a> {
    mesh: &'a Mesh,
    grids: &'a Hierarchy,
    grid: usize,
    gas: &'a Gas<'a>,
    kernels: &'a Field<[f32; 1]>,
}

impl GridSearch<'_> {
    /// Collective. Replaces the `inherited` Mach numbers in the cells that this grid handles.
    fn run(&self, comm: &Comm, states: &MeshField<5>, mut mach: Field<[f32; 1]>) -> Field<[f32; 1]> {
        let layouts = &self.grids.layouts[..=self.grid];
        let boxes = layouts[self.grid].own_boxes();
        comm.count_work(layouts[self.grid].own_cell_count());
        let ghosts = |boxes: &[CellBox], layers: i32| Ghosts::new(comm, layouts, boxes, layers, self.mesh.faces());
        let mut found: Vec<_> = mach.iter_mut().map(|tile| (tile, Vec::new())).collect();
        ghosts(boxes, 1).zip::<LINEAR, 5, _, _>(comm, states, &mut found, |number, states, (mach, candidates)| {
            *candidates = self.candidates(states, &self.kernels[number], mach);
        });
        found.retain(|(_, candidates)| !candidates.is_empty());
        let reached = |(_, candidates): &(_, Vec<Candidate>)| {
            candidates
                .iter()
                .map(Candidate::cells_reached)
                .reduce(|a, b| a.hull(&b))
                .unwrap_or_default()
        };
        let reaches: Vec<CellBox> = tasks::map(&found, reached);
        ghosts(&reaches, 0).zip::<LINEAR, 5, _, _>(comm, states, &mut found, |_, states, (mach, candidates)| {
            let walk = Walk {
                states,
                conditions: self.gas.conditions,
                aspect: self.aspect(),
                hubble_flow: self.gas.hubble_flow * self.grids.cell_size(self.grid) as f32,
            };
            candidates
                .iter()
                .for_each(|candidate| mach[candidate.cell] = [walk.mach(candidate).unwrap_or(0.0)]);
        });
        mach
    }

    /// The sides of this grid's cells, over its cell size.
    fn aspect(&self) -> [f32; 3] {
        let sides: Point = self.grids.cell_sides(self.grid);
        per_axis(|a| (sides[a] * self.mesh.domain.aspect[a] / self.grids.cell_size(self.grid)) as f32)
    }

    /// Also clears `mach` in the cells that this grid handles.
    fn candidates(&self, states: &Tile<State>, kernels: &Tile<[f32; 1]>, mach: &mut Tile<[f32; 1]>) -> Vec<Candidate> {
        let per_cell = 1.0 / self.grids.cell_size(self.grid) as f32;
        let per_side = self.aspect().map(|side| 0.5 / side);
        let strides = states.cell_box.strides();
        let mut candidates = Vec::new();
        let mut try_cell = |cell: Cell, kernel: f32| {
            let place = states.cell_box.offset(cell);
            let slope = |axis: usize, n: usize| {
                (states.values[place + strides[axis]][n] - states.values[place - strides[axis]][n]) * per_side[axis]
            };
            let sound_speed = states.values[place][SOUND_SPEED].max(self.gas.conditions.least_sound_speed);
            if -kernel * (slope(0, 0) + slope(1, 1) + slope(2, 2)) > LEAST_COMPRESSION * sound_speed {
                let gradient = per_axis(|axis| f64::from(slope(axis, PRESSURE)));
                let steepness = gradient.iter().map(|along| along * along).sum::<f64>().sqrt();
                let normal = gradient.map(|along| (along / steepness) as f32);
                candidates.extend((steepness > 0.0).then_some(Candidate {
                    cell,
                    normal,
                    kernel,
                    walk: WALK_IN_KERNELS * kernel + 1.0,
                }));
            }
        };
        for ((cell, [kernel]), mach) in kernels.cell_box.cells().zip(&kernels.values).zip(&mut mach.values) {
            let kernel = kernel * per_cell;
            if kernel <= LONGEST_KERNEL || self.grid == 0 {
                *mach = [0.0];
                try_cell(cell, kernel.clamp(1.0, LONGEST_KERNEL));
            }
        }
        candidates
    }
}
