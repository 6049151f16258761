//! Approximate inverses of the seven-point Laplacian on one level: a V-cycle, or SOR alone.

use super::operators::Four;
use super::relaxation::{GHOSTS, Grid, SWEEPS};
use crate::comm::Comm;
use crate::geometry::{CellBox, Key, morton_key};
use crate::mesh::{Field, Gather, LINEAR, Layout, Tile, coarse_support, prolong, restrict};
use crate::params::Method;
use std::collections::BTreeMap;

/// Smooths best in three dimensions.
const SMOOTHING_OVERSHOOT: f32 = 1.15;
/// Coarsened boxes merge within cubes of this side.
const COARSE_TILE: i32 = 16;
/// Coarse grids go to as few ranks as have this many cells each.
const LEAST_CELLS_PER_RANK: u64 = 2048;

/// The next coarser grid, and the ways there and back.
struct Coarser {
    grid: Grid,
    down: Gather,
    up: Gather,
}

enum Scheme {
    Multigrid(Vec<Coarser>),
    Sor { padded: Gather, overshoot: f32, relaxations: usize },
}

pub struct Inverse {
    finest: Grid,
    scheme: Scheme,
}

impl Inverse {
    pub fn new(comm: &Comm, layout: &Layout, method: Method) -> Self {
        let inside: Field<u8> =
            layout.own_boxes().iter().map(|&region| Tile { region, values: vec![1; region.volume()] }).collect();
        let finest = Grid::new(comm, layout.clone(), &inside, 1.0);
        let scheme = match method {
            Method::Multigrid => Scheme::Multigrid(coarser_grids(comm, layout.clone(), inside)),
            Method::Sor => {
                // The optimum for a cube, which a level's thick parts exceed.
                let side = 1.5 * finest.thickness(comm);
                let overshoot = (2.0 / (1.0 + (std::f64::consts::PI / (side + 1.0)).sin())) as f32;
                Scheme::Sor {
                    padded: Gather::padded(comm, layout, GHOSTS),
                    overshoot,
                    relaxations: (0.5 * side) as usize / SWEEPS + 1,
                }
            }
        };
        Self { finest, scheme }
    }

    /// Returns the solution for `source`, and the cycles or sweeps that it took: at most `budget`,
    /// rounded up to a whole relaxation.
    pub fn apply(&self, comm: &Comm, source: &Field<Four<f32>>, budget: usize) -> (Field<Four<f32>>, usize) {
        match &self.scheme {
            Scheme::Multigrid(coarser) => (v_cycle(comm, &self.finest, coarser, source), 1),
            Scheme::Sor { padded, overshoot, relaxations } => {
                let relaxations = budget.div_ceil(SWEEPS).min(*relaxations);
                let mut solution = self.finest.layout.zeroed();
                for _ in 0..relaxations {
                    let so_far = padded.fetch(comm, &solution);
                    solution = self.finest.relax(comm, source, *overshoot, |number, _| so_far.get(number).tile());
                }
                (solution, relaxations * SWEEPS)
            }
        }
    }
}

/// Smooths on the way up only: from a start at zero, that needs one exchange on each grid.
fn v_cycle(comm: &Comm, grid: &Grid, coarser: &[Coarser], source: &Field<Four<f32>>) -> Field<Four<f32>> {
    let Some((next, rest)) = coarser.split_first() else {
        return grid.relax(comm, source, SMOOTHING_OVERSHOOT, |_, region| Tile::zeroed(region));
    };
    let coarse_source = next.down.map(comm, source, |fine| {
        // Cells twice as large make the source four times as large.
        restrict::<LINEAR, _, _>(&fine.tile(), fine.region().coarsened(2)).map(|mean| mean.map(|value| 4.0 * value))
    });
    let coarse = v_cycle(comm, &next.grid, rest, &coarse_source);
    let coarse = next.up.fetch(comm, &coarse);
    grid.relax(comm, source, SMOOTHING_OVERSHOOT, |number, region| {
        prolong::<LINEAR, _, _>(&coarse.get(number).tile(), region)
    })
}

/// Coarsens until no cell is left whose children are all inside, or the domain is two cells wide.
fn coarser_grids(comm: &Comm, mut fine: Layout, mut inside: Field<u8>) -> Vec<Coarser> {
    let mut grids = Vec::new();
    while fine.extent.iter().any(|&cells| cells > 2) {
        let layout = coarsened(comm, &fine);
        let down = Gather::new(comm, &fine, layout.own_boxes().iter().map(|region| region.refined(2)).collect());
        inside = down.map(comm, &inside, |children| {
            let mean = restrict::<LINEAR, _, _>(
                &children.tile().map(|inside| [f32::from(inside)]),
                children.region().coarsened(2),
            );
            mean.map(|[share]| u8::from(share == 1.0))
        });
        if comm.sum([inside.iter().any(|tile| tile.values.contains(&1)).into()]) == [0] {
            break;
        }
        let up = Gather::new(
            comm,
            &layout,
            fine.own_boxes().iter().map(|region| coarse_support::<LINEAR>(&region.grown(GHOSTS))).collect(),
        );
        let coarsening = 2f32.powi(grids.len() as i32 + 1);
        grids.push(Coarser { grid: Grid::new(comm, layout.clone(), &inside, coarsening), down, up });
        fine = layout;
    }
    grids
}

/// An odd side loses its last plane, so that a level which wraps around still does.
fn coarsened(comm: &Comm, fine: &Layout) -> Layout {
    let extent = fine.extent.map(|cells| (cells / 2).max(1));
    let mut hulls: BTreeMap<Key, CellBox> = BTreeMap::new();
    let regions = fine.boxes().iter().map(|region| region.coarsened(2).intersection(&CellBox::of_size(extent)));
    for part in regions.filter(|region| !region.is_empty()).flat_map(|region| region.tiles(COARSE_TILE)) {
        hulls
            .entry(morton_key(part.coarsened(COARSE_TILE).lo))
            .and_modify(|hull| *hull = hull.hull(&part))
            .or_insert(part);
    }
    Layout::balanced(comm, extent, hulls.into_values().collect(), LEAST_CELLS_PER_RANK)
}
