//! Where the largest halo may be, from a sample of the gas.
//!
//! Cubic windows are laid over the gas, at first of the region's size. They are halved until the heaviest one is
//! as dense as a halo, since a larger one would mostly weigh its surroundings.

use super::Region;
use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};
use crate::snapshot::{DomainChoice, GasSample, SampledParticle};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const MOST_CANDIDATES: usize = 6;
/// A concentration tops at most the 27 windows that overlap its best one.
const WINDOWS_COMPARED: usize = 27 * MOST_CANDIDATES;
/// A window can be off its concentration by a quarter of its size, and so miss this much of the mass.
const WORST_MISS: f64 = 0.4;
/// Over the domain's mean density: that of a cube around a sphere of 200 times the mean.
const HALO_CONTRAST: f64 = 100.0;
/// A cutout is dense throughout, so there a window that holds this share of the gas is a halo too.
const OBJECT_SHARE: f64 = 0.25;
/// A window is well resolved if the fullest one holds at most this many times its particles.
const MOST_COARSENESS: f64 = 10.0;
/// The density of fewer sampled particles is noise.
const FEWEST_IN_HALO: u64 = 32;
/// Coincident particles never thin out.
const MOST_HALVINGS: usize = 30;
/// Logarithms are summed as whole numbers, in which this is 1.
const LOGARITHM_STEPS: f64 = 65_536.0;

/// Two by two by two bins.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Window {
    /// The bin that has the window's centre as its low corner.
    bin: [i64; 3],
    count: u64,
    sum_of_log_masses: i64,
}

impl Window {
    /// The geometric mean, which a few coarse particles among many fine ones hardly change.
    fn typical_mass(&self) -> f64 {
        (self.sum_of_log_masses as f64 / LOGARITHM_STEPS / self.count as f64).exp2()
    }

    fn mass(&self) -> f64 {
        self.count as f64 * self.typical_mass()
    }
}

pub struct Candidate {
    pub window: Region,
    /// Of its particles.
    pub typical_mass: f64,
}

/// Collective. The heaviest well-resolved windows that do not overlap. `shape` has the region's size.
pub fn candidates(comm: &Comm, choice: &DomainChoice, sample: &GasSample, shape: Region) -> Vec<Candidate> {
    let [mass] = comm.exact_sum_over(sample.particles.len(), |row| [sample.particles[row].mass]);
    let halo_density = HALO_CONTRAST * mass / choice.bounds.volume();
    let holds_the_object = |heaviest: &[Window]| {
        !choice.periodic && heaviest.first().is_some_and(|first| first.mass() >= OBJECT_SHARE * mass)
    };
    let whole = Windows::new(choice, shape);
    let of_whole = whole.heaviest(comm, sample);
    let mut windows = whole;
    let mut heaviest = of_whole.clone();
    for _ in 0..MOST_HALVINGS {
        let Some(first) = heaviest.first().filter(|first| first.count >= FEWEST_IN_HALO) else {
            break;
        };
        if first.mass() >= halo_density * windows.volume() {
            return windows.apart(&heaviest);
        }
        let smaller = Windows::new(choice, windows.shape.halved());
        let of_smaller = smaller.heaviest(comm, sample);
        if holds_the_object(&heaviest) && !holds_the_object(&of_smaller) {
            return windows.apart(&heaviest);
        }
        windows = smaller;
        heaviest = of_smaller;
    }
    log::warn!("region.center = \"auto\" finds no resolved halo, and takes the heaviest part of the region's size");
    whole.apart(&of_whole)
}

/// The windows of one size.
#[derive(Clone, Copy)]
struct Windows {
    shape: Region,
    origin: [f64; 3],
    /// Of the bins.
    widths: [f64; 3],
    /// The bins along each axis, if the domain is periodic.
    bins: Option<[i64; 3]>,
}

impl Windows {
    fn new(choice: &DomainChoice, shape: Region) -> Self {
        let bins = shape
            .period
            .map(|period| per_axis(|a| (period[a] / shape.half_sides[a]).round()));
        let fitted = bins.zip(shape.period).map(|(bins, period)| per_axis(|a| period[a] / bins[a]));
        Self {
            shape,
            origin: choice.bounds.min,
            widths: fitted.unwrap_or(shape.half_sides),
            bins: bins.map(|bins| bins.map(|count| count as i64)),
        }
    }

    fn volume(&self) -> f64 {
        8.0 * self.widths.iter().product::<f64>()
    }

    /// Collective. Each window that holds gas is on one rank.
    fn filled(&self, comm: &Comm, sample: &GasSample) -> Vec<Window> {
        let in_bin = |particle: &SampledParticle| Window {
            bin: per_axis(|a| ((particle.position[a] - self.origin[a]) / self.widths[a]) as i64),
            count: 1,
            sum_of_log_masses: (particle.mass.log2() * LOGARITHM_STEPS) as i64,
        };
        let wrapped = |bin: [i64; 3]| self.bins.map_or(bin, |bins| per_axis(|a| bin[a].rem_euclid(bins[a])));
        let corners = |of_bin: Window| {
            CellBox::cube([0; 3], 2).cells().map(move |step| Window {
                bin: wrapped(per_axis(|a| of_bin.bin[a].saturating_add(step[a].into()))),
                ..of_bin
            })
        };
        let with_mass = sample.particles.iter().filter(|particle| particle.mass > 0.0);
        let bins = merged(with_mass.map(in_bin).collect());
        let mut by_rank: BTreeMap<usize, Vec<Window>> = BTreeMap::new();
        for window in merged(bins.into_iter().flat_map(corners).collect()) {
            let [x, y, z] = window.bin.map(|index| index as usize);
            let rank = (x ^ y.wrapping_mul(31) ^ z.wrapping_mul(1021)) % comm.size();
            by_rank.entry(rank).or_default().push(window);
        }
        let arrived = comm.sparse_all_to_all(&by_rank.into_iter().collect());
        merged(arrived.into_iter().flat_map(|(_, windows)| windows).collect())
    }

    /// Collective. The well-resolved windows that may be the heaviest one's equals, by falling mass.
    fn heaviest(&self, comm: &Comm, sample: &GasSample) -> Vec<Window> {
        let mut own = self.filled(comm, sample);
        let [fullest] = comm.max([own.iter().map(|window| window.count).max().unwrap_or(0) as f64]);
        own.retain(|window| MOST_COARSENESS * window.count as f64 >= fullest);
        let [heaviest] = comm.max([own.iter().map(Window::mass).fold(0.0, f64::max)]);
        own.retain(|window| window.mass() > (1.0 - WORST_MISS) * heaviest);
        let first_of = |mut windows: Vec<Window>| {
            // Positive numbers order as their bits do.
            windows.sort_by_cached_key(|window| (Reverse(window.mass().to_bits()), window.bin));
            windows.truncate(WINDOWS_COMPARED);
            windows
        };
        first_of(comm.all_gather(&first_of(own)))
    }

    /// Leaves out those that overlap one before them.
    fn apart(&self, windows: &[Window]) -> Vec<Candidate> {
        let mut candidates: Vec<Candidate> = Vec::new();
        for window in windows {
            let centre = per_axis(|a| self.origin[a] + window.bin[a] as f64 * self.widths[a]);
            let is_apart =
                |other: &Candidate| (0..3).any(|a| other.window.offset(centre)[a].abs() > 1.5 * self.widths[a]);
            if candidates.len() < MOST_CANDIDATES && candidates.iter().all(is_apart) {
                candidates.push(Candidate {
                    window: Region { centre, ..self.shape },
                    typical_mass: window.typical_mass(),
                });
            }
        }
        candidates
    }
}

/// Adds up those of equal bins.
fn merged(mut windows: Vec<Window>) -> Vec<Window> {
    windows.par_sort_unstable_by_key(|window| window.bin);
    let sum = |same: &[Window]| Window {
        bin: same[0].bin,
        count: same.iter().map(|window| window.count).sum(),
        sum_of_log_masses: same.iter().map(|window| window.sum_of_log_masses).sum(),
    };
    windows.chunk_by(|a, b| a.bin == b.bin).map(sum).collect()
}
