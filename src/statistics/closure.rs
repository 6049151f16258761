//! How well the parts add up to the decomposed field: the rms of the residual over that of the field about its mean.

use super::statistic::{Request, Statistic};
use crate::error::Result;
use crate::geometry::{CellBox, Point, distance2, dot, per_axis};
use crate::mesh::{CopyPlan, MeshField, cell_volume, mean, mean_of};
use crate::params::fields::RESIDUAL;
use crate::params::{Boundary, Exponents, FieldName, Reader};
use crate::plan::{Plan, Setup};
use crate::state::Item::{AtSamples, OnMesh};
use crate::state::{Item, MeshState, Sink};
use crate::table::{Attribute, RUN, Table};

/// On real clusters, the error of each part is two to three times the closure by mass.
const LARGE_CLOSURE: f64 = 0.1;

/// Sums of squares.
#[derive(Clone, Copy, Default)]
struct Squares {
    of_residual: f64,
    about_mean: f64,
}

impl Squares {
    /// It is 0 for a field that does not vary.
    fn rms_ratio(self) -> f64 {
        if self.about_mean > 0.0 {
            (self.of_residual / self.about_mean).sqrt()
        } else {
            0.0
        }
    }
}

struct ClosureRequest;

struct Closure {
    decomposed: FieldName,
    is_wrongly_periodic: bool,
    by_volume: Squares,
    by_mass: Squares,
}

pub fn read(_: &mut Reader) -> Option<Box<dyn Request>> {
    Some(Box::new(ClosureRequest))
}

impl Request for ClosureRequest {
    fn name(&self) -> &'static str {
        "closure"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let fields = [setup.filter.decomposed(), RESIDUAL];
        fields
            .into_iter()
            .flat_map(|field| [vec![OnMesh(field)], vec![AtSamples(field)]])
            .collect()
    }

    fn plan(&self, plan: &Plan) -> Result<Box<dyn Statistic>> {
        Ok(Box::new(Closure {
            decomposed: plan.setup.filter.decomposed(),
            is_wrongly_periodic: !plan.geometry.choice.periodic && plan.setup.poisson.boundary == Boundary::Periodic,
            by_volume: Squares::default(),
            by_mass: Squares::default(),
        }))
    }
}

impl Sink for Closure {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, .. } = *state;
        comm.phase("sums", || match items[0] {
            OnMesh(field) if field == RESIDUAL => self.by_volume.of_residual = by_volume(state, field, [0.0; 3]).0,
            AtSamples(field) if field == RESIDUAL => self.by_mass.of_residual = by_mass(state, field).0,
            OnMesh(field) => {
                let mean = mean(comm, &mesh.levels[0], &state.on_mesh(field)[0]);
                self.by_volume.about_mean = by_volume(state, field, mean).1;
                if self.is_wrongly_periodic {
                    warn_of_jump(jump_across_faces(state, state.on_mesh(field), mean));
                }
            }
            _ => self.by_mass.about_mean = by_mass(state, self.decomposed).1,
        });
        Ok(())
    }
}

impl Statistic for Closure {
    fn finish(self: Box<Self>, state: &MeshState) -> Table {
        let mean_velocity @ [x, y, z] = state.mean_velocity(self.decomposed);
        let [by_mass, by_volume] = [self.by_mass, self.by_volume].map(Squares::rms_ratio);
        log::info!("mean velocity: [{x:.6e}, {y:.6e}, {z:.6e}]");
        log::info!(
            "closure: the residual is {by_mass:.3e} of the field about its mean by mass, and {by_volume:.3e} by volume, in rms"
        );
        if by_mass > LARGE_CLOSURE {
            log::warn!(
                "the compressive and solenoidal parts miss {:.0}% of the decomposed field by mass, as the cells are too large for it; \
                 see to any cells that stay unrefined, set mesh.refine_threshold to \"auto\" or lower, or raise assignment.neighbours",
                100.0 * by_mass
            );
        }
        Table::new(RUN)
            .with_measure("mean_velocity", Exponents::VELOCITY, Attribute::Numbers(mean_velocity.into()))
            .with_attribute("converged", Attribute::Integer(state.solution.converged.into()))
            .with_numbers([("closure_rms", by_volume), ("closure_rms_by_mass", by_mass)])
    }
}

/// From Σ w, Σ w v² and Σ w v: the sum of squares as it is, and about the mean.
fn about_mean([weight, squares, sums @ ..]: [f64; 5]) -> (f64, f64) {
    (squares, if weight > 0.0 { squares - dot(sums, sums) / weight } else { 0.0 })
}

#[inline(always)]
fn moments(velocity @ [x, y, z]: Point) -> [f64; 5] {
    [1.0, dot(velocity, velocity), x, y, z]
}

/// Collective. Over the leaf cells.
fn by_volume(state: &MeshState, field: FieldName, guess_of_mean: Point) -> (f64, f64) {
    let term = |value: [f32; 3]| moments(per_axis(|a| f64::from(value[a]) - guess_of_mean[a]));
    about_mean(state.mesh.sum_over_leaves(state.comm, state.on_mesh(field), cell_volume, term))
}

/// Collective.
fn by_mass(state: &MeshState, field: FieldName) -> (f64, f64) {
    let masses = &state.samples().masses;
    let values = state.at_samples(field);
    let term = |row: usize| moments(values[row].map(f64::from)).map(|term| term * f64::from(masses[row]));
    about_mean(state.comm.exact_sum_over(masses.len(), term))
}

/// Collective. The rms difference between opposite faces, over the rms of the base grid about its mean.
fn jump_across_faces(state: &MeshState, field: &MeshField<3>, mean: Point) -> f64 {
    let MeshState { comm, mesh, .. } = *state;
    let layout = &mesh.levels[0];
    let [variance] = mean_of(comm, layout, &field[0], |value| [distance2(value.map(f64::from), mean)]);
    // Two planes of cells, on either side of a low face.
    let across = |cell_box: &CellBox, axis: usize| cell_box.with_range_of(&CellBox::cube([-1; 3], 2), axis);
    let pairs = layout
        .own_boxes()
        .iter()
        .flat_map(|cell_box| (0..3).filter(|&axis| cell_box.lo[axis] == 0).map(|axis| across(cell_box, axis)));
    let jumps = CopyPlan::new(comm, layout, pairs.collect()).map(comm, &field[0], |pair| {
        let tile = pair.tile();
        let jump2 =
            |cell: [i32; 3]| distance2(tile[cell].map(f64::from), tile[cell.map(|index| index.max(0))].map(f64::from));
        [tile.cell_box.cells().filter(|cell| cell.contains(&-1)).map(jump2).sum()]
    });
    let [jumps] = comm.exact_sum(&jumps);
    let [nx, ny, nz] = mesh.domain.extent();
    Squares {
        of_residual: jumps / (nx * ny + ny * nz + nz * nx),
        about_mean: variance,
    }
    .rms_ratio()
}

fn warn_of_jump(jump: f64) {
    log::warn!(
        "the domain is not periodic but is solved as if it were, and the velocity jumps by {jump:.2} of its rms \
         across the faces, which spoils the components throughout; for part of a larger snapshot use [region] \
         in place of [domain], and for a cutout or an isolated object poisson.boundary = \"open\""
    );
}
