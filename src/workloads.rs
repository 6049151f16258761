//! Fixed inputs for the benchmarks of the hot kernels, which cannot reach private modules.

use crate::assign::{MeshToParticles, assign};
use crate::comm::Comm;
use crate::geometry::{Bounds, CellBox, Domain, Point, distance2};
use crate::mesh::{BLOCK, BlockSet, CUBIC, Mesh};
use crate::params::CellScalar::TopHatDensity;
use crate::params::Params;
use crate::particles::{Particles, Tree};
use crate::simd::vectorised;
use crate::{helmholtz, reynolds};
use fearless_simd::{f32x8, prelude::*};
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use rand::{Rng, SeedableRng};
use std::hint::black_box;
use std::num::NonZero;
use std::ops::ControlFlow;

const SIDE: i32 = 64;
const COUNT: u64 = 1 << 18;
const DOMAIN: Domain = Domain::with_cubic_cells([0.0; 3], 1.0, [SIDE; 3], false);

/// Gets a workload's name, the items that one call handles, and the call.
type Measure<'a> = &'a mut dyn FnMut(&str, u64, &mut dyn FnMut());

/// One random particle for each base cell.
fn particles() -> Particles {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let position = (0..COUNT).map(|_| rng.random::<Point>().map(|x| x * f64::from(SIDE))).collect();
    Particles {
        position,
        velocity_mass: (0..COUNT).map(|_| rng.random()).collect(),
        kept_index: (0..COUNT).collect(),
        ..Particles::default()
    }
}

/// Not part of the stable interface.
pub fn workloads(measure: Measure) {
    let comm = &Comm::alone();
    let params = Params::with(&["filter.mode=multiscale"]);
    let sorted = || particles().sorted(comm, &DOMAIN.curve(), COUNT);
    let mut gas = sorted();
    let uniform = Mesh::with_boxes(comm, DOMAIN, &[]);
    measure("generate and sort, particles", COUNT, &mut || drop(sorted()));
    searches(measure, &gas.position);
    for order in 0..=2 {
        let params = Params::with(&[&format!("assignment.order={order}")]).assignment;
        measure(&format!("assign at order {order}, cells"), COUNT, &mut || {
            drop(assign(comm, &uniform, &mut gas, &params, &[TopHatDensity]))
        });
    }
    let (assigned, _) = assign(comm, &uniform, &mut gas, &params.assignment, &[TopHatDensity]);
    let velocity = &assigned.velocity;
    let density = &assigned.scalars[0];
    measure("solve the base grid, cells", COUNT, &mut || {
        drop(helmholtz::decompose(comm, &uniform, velocity, &params.poisson, false))
    });
    measure("filter, cells", COUNT, &mut || {
        drop(reynolds::filter(
            comm,
            &uniform,
            velocity,
            Some(density),
            None,
            &params.filter.method,
            reynolds::Lengths { resolution: 0.0, longest: 16.0 },
        ))
    });
    let refined = Mesh::with_boxes(comm, DOMAIN, &[&[CellBox::cube([SIDE / 2; 3], SIDE)]]);
    let on_both = assign(comm, &refined, &mut gas, &params.assignment, &[]).0.velocity;
    measure("solve the base grid and a level as large, cells", COUNT, &mut || {
        drop(helmholtz::decompose(comm, &refined, &on_both, &params.poisson, false))
    });
    let (mesh_to_particles, _) = MeshToParticles::new(comm, &uniform, &gas.position, |_| true);
    measure("read back, particles", COUNT, &mut || {
        drop(mesh_to_particles.interpolate::<CUBIC, 3>(comm, velocity))
    });
    let whole = BlockSet::whole([1024; 3]);
    measure("list and share out a level, boxes", 1 << 15, &mut || drop(whole.layout(comm)));
    limits(measure);
}

/// Builds a tree and lists the candidates of every block in curve order, in both ways.
fn searches(measure: Measure, positions: &[Point]) {
    let blocks: Vec<Bounds> = CellBox::of_size([SIDE; 3])
        .tiles(BLOCK)
        .map(|block| block.centres(1.0))
        .collect();
    measure("list candidates with the curve's tree, cells", COUNT, &mut || {
        let tree = Tree::new(positions, &DOMAIN);
        for block in &blocks {
            let length2 = tree.nearest(block.centre(), 58).iter().fold(0.0, |far, near| near.0.max(far));
            let mut rows = Vec::new();
            let _ = tree.search(
                |bounds| bounds.gap2(block) <= length2,
                |leaf| {
                    rows.extend(leaf.rows);
                    ControlFlow::Continue(())
                },
            );
            black_box(rows);
        }
    });
    measure("list candidates with kiddo, cells", COUNT, &mut || {
        let tree = ImmutableKdTree::<f64, 3>::new_from_slice(positions).expect("the positions are finite");
        for block in &blocks {
            let centre = block.centre();
            let count = NonZero::new(58).expect("58 is not 0");
            let nearest = tree.query(&centre).nearest_n::<SquaredEuclidean<f64>>(count).execute();
            let radius = nearest[57].distance.sqrt() + distance2(centre, block.max).sqrt();
            let found = tree
                .query(&centre)
                .within::<SquaredEuclidean<f64>>(radius * radius)
                .unsorted()
                .execute();
            let mut rows: Vec<u32> = found.iter().map(|near| near.item).collect();
            rows.sort_unstable();
            black_box(rows);
        }
    });
}

fn limits(measure: Measure) {
    let from = vec![1u8; 1 << 28];
    let mut to = vec![1u8; 1 << 28];
    measure("limit: copy memory, bytes read and written", 1 << 29, &mut || {
        black_box(&mut to).copy_from_slice(&from)
    });
    measure("limit: multiply and add, vectors", 12 << 20, &mut || {
        vectorised!(simd => {
            let factor = f32x8::splat(simd, black_box(0.5));
            let mut sums = black_box([f32x8::splat(simd, 1.0); 12]);
            for _ in 0..1 << 20 {
                for sum in &mut sums {
                    *sum = sum.mul_add(factor, factor);
                }
            }
            black_box(sums);
        });
    });
}
