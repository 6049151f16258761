//! Structure functions by volume: the moments of the velocity's differences over random pairs of points of the mesh.
//!
//! A bundle of rays is summed in one order by one rank, and the bundles are added exactly. So the ranks do not matter.

mod rays;

pub use rays::Sampling;

use crate::assign::Probes;
use crate::comm::Comm;
use crate::mesh::{CUBIC, Mesh, MeshField, NEAREST};
use crate::tasks;
use rays::{Bundle, RAYS_IN_A_BUNDLE};
use std::ops::Range;
use std::sync::OnceLock;

/// Over all ranks. More points go in rounds, and are drawn again for each field.
const POINTS_AT_ONCE: u64 = 1 << 24;
/// A point's ray, slot, place and value, and the value once more for the half of them that another rank finds.
const BYTES_OF_A_POINT: f64 = 36.0;
/// The powers 1, 2, 3, 4 and 6 of |δv| and of |δv_L|, and δv_L³.
const SUMS: usize = 11;

/// A mean over the pairs, in the program's units. Both numbers are 0 without pairs.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub mean: f64,
    pub standard_error: f64,
}

impl Estimate {
    fn new(count: f64, sum: f64, squares: f64) -> Self {
        let mean = sum / count.max(1.0);
        let variance = (squares - mean * sum).max(0.0) / (count - 1.0).max(1.0);
        Self { mean, standard_error: (variance / count.max(1.0)).sqrt() }
    }
}

/// Of one field at one separation. The arrays are for the orders 1 to 3.
pub struct Moments {
    pub whole: [Estimate; 3],
    pub longitudinal: [Estimate; 3],
    /// ⟨δv_L³⟩, with its sign.
    pub signed: Estimate,
}

/// Some bundles of this rank.
struct Round {
    bundles: Vec<Bundle>,
    probes: Probes,
}

impl Round {
    /// Collective.
    fn new(comm: &Comm, mesh: &Mesh, sampling: &Sampling, numbers: Range<usize>) -> Self {
        let cuts = sampling.cuts();
        let bundles: Vec<OnceLock<Bundle>> = numbers.clone().map(|_| OnceLock::new()).collect();
        let probes = Probes::new(comm, mesh, bundles.len(), &|list| {
            let (bundle, points) = sampling.bundle(&mesh.domain, &cuts, numbers.start + list);
            bundles[list].get_or_init(|| bundle);
            points
        });
        Self {
            bundles: bundles.into_iter().filter_map(OnceLock::into_inner).collect(),
            probes,
        }
    }
}

/// All methods with a `comm` are collective, and give an item for each separation.
pub struct Pairs {
    pub sampling: Sampling,
    /// The only one, if one is enough.
    round: Option<Round>,
}

impl Pairs {
    pub fn new(sampling: Sampling) -> Self {
        Self { sampling, round: None }
    }

    /// Over all ranks.
    pub fn bytes(rays: u64, separations: usize) -> f64 {
        let of_bundles = (rays.div_ceil(RAYS_IN_A_BUNDLE) as usize * separations * size_of::<[f64; SUMS]>()) as f64;
        BYTES_OF_A_POINT * POINTS_AT_ONCE.min(rays * (1 + separations as u64)) as f64 + of_bundles
    }

    /// The number of pairs, and of those that are closer than the longer of the `lengths` at their ends.
    /// Those are in base cells.
    pub fn counts(&mut self, comm: &Comm, mesh: &Mesh, lengths: &MeshField<1>) -> Vec<[f64; 2]> {
        let in_cells: Vec<f32> = self
            .sampling
            .separations
            .iter()
            .map(|length| (length / mesh.domain.cell_size) as f32)
            .collect();
        self.sums::<NEAREST, 1, 2>(comm, mesh, lengths, |separation, _, [start], [end]| {
            [1.0, f64::from(in_cells[separation] < start.max(end))]
        })
    }

    /// For the `counts` of the pairs.
    pub fn moments(&mut self, comm: &Comm, mesh: &Mesh, velocity: &MeshField<3>, counts: &[[f64; 2]]) -> Vec<Moments> {
        let sums = self.sums::<CUBIC, 3, SUMS>(comm, mesh, velocity, |_, direction, start, end| {
            let [x, y, z] = [0, 1, 2].map(|a| end[a] - start[a]);
            let signed = f64::from(x * direction[0] + y * direction[1] + z * direction[2]);
            let powers = |first: f64| {
                let (second, third) = (first * first, first * first * first);
                [first, second, third, second * second, third * third]
            };
            let [whole, along] = [f64::from((x * x + y * y + z * z).sqrt()), signed.abs()].map(powers);
            std::array::from_fn(|n| if n == SUMS - 1 { along[1] * signed } else { [whole, along][n % 2][n / 2] })
        });
        let moments = |(sums, &[count, _]): (&[f64; SUMS], &[f64; 2])| {
            let of_kind = |kind: usize| {
                [(0, 1), (1, 3), (2, 4)]
                    .map(|(power, doubled)| Estimate::new(count, sums[2 * power + kind], sums[2 * doubled + kind]))
            };
            Moments {
                whole: of_kind(0),
                longitudinal: of_kind(1),
                signed: Estimate::new(count, sums[10], sums[9]),
            }
        };
        sums.iter().zip(counts).map(moments).collect()
    }

    /// `terms` gets a pair's separation by its number, its direction, and the `field` at both its points.
    fn sums<const POINTS: usize, const N: usize, const M: usize>(
        &mut self,
        comm: &Comm,
        mesh: &Mesh,
        field: &MeshField<N>,
        terms: impl Fn(usize, [f32; 3], [f32; N], [f32; N]) -> [f64; M] + Sync,
    ) -> Vec<[f64; M]> {
        let separations = self.sampling.separations.len();
        let mut of_bundles = Vec::new();
        self.for_each_round(comm, mesh, &mut |Round { bundles, probes }| {
            probes.interpolate::<POINTS, N>(comm, field);
            of_bundles.extend(tasks::map(
                bundles.iter().enumerate(),
                |(number, Bundle { directions, within })| {
                    let values = probes.values_of::<N>(number);
                    let (starts, mut ends) = values.split_at(directions.len());
                    let at_separation = |(separation, rays): (usize, &Vec<u16>)| {
                        let pairs = rays
                            .iter()
                            .map(|&ray| usize::from(ray))
                            .zip(ends.split_off(..rays.len()).unwrap_or_default());
                        let terms = pairs.map(|(ray, &end)| terms(separation, directions[ray], starts[ray], end));
                        terms.fold([0.0; M], |sums, terms| std::array::from_fn(|n| sums[n] + terms[n]))
                    };
                    within.iter().enumerate().map(at_separation).collect::<Vec<_>>()
                },
            ));
        });
        let total =
            |separation: usize| comm.exact_sum(&of_bundles.iter().map(|sums| sums[separation]).collect::<Vec<_>>());
        (0..separations).map(total).collect()
    }

    fn for_each_round(&mut self, comm: &Comm, mesh: &Mesh, task: &mut dyn FnMut(&mut Round)) {
        let sampling = &self.sampling;
        let at_once = POINTS_AT_ONCE / (RAYS_IN_A_BUNDLE * (1 + sampling.separations.len() as u64));
        for first in (0..sampling.bundles()).step_by(at_once as usize) {
            let own = comm.even_share(at_once.min(sampling.bundles() - first), comm.rank());
            let new = || Round::new(comm, mesh, sampling, (first + own.start) as usize..(first + own.end) as usize);
            let mut round = self.round.take().unwrap_or_else(new);
            task(&mut round);
            self.round = (sampling.bundles() <= at_once).then_some(round);
        }
    }
}
