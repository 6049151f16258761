//! Finds the most massive concentration of gas of a region's size.
//!
//! A sample of the gas gives a few candidates, as the heaviest windows of that size. The gas around
//! each is then read, and its centre is refined by shrinking spheres: the centre of mass within a
//! sphere becomes the centre of a smaller one. The candidate whose region holds most mass wins.

use super::Region;
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{CellBox, Point, distance2, per_axis};
use crate::params::Quantity;
use crate::snapshot::{DomainChoice, Draw, GasSample, SampledParticle, Snapshot};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const MOST_CANDIDATES: usize = 6;
/// A concentration tops at most the 27 windows that overlap its best one.
const WINDOWS_COMPARED: usize = 27 * MOST_CANDIDATES;
/// A window can be off its concentration by a quarter of its size, and so miss this much of the mass.
const WORST_MISS: f64 = 0.4;
/// The particles that are read around a candidate, from once to twice this, unless there are fewer.
const PARTICLES_PER_CANDIDATE: u64 = 1 << 18;
const SHRINK_FACTOR: f64 = 0.9;
/// The centre of fewer particles is noise. Coincident ones never thin out, so the steps are bounded too.
const FEWEST_IN_SPHERE: f64 = 64.0;
const MOST_STEPS: usize = 150;
/// Masses are summed as whole numbers, in which the heaviest sampled particle is this.
const MASS_STEPS: f64 = (1u64 << 32) as f64;

/// Two by two by two bins, each half as wide as the region.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Window {
    /// The bin that has the window's centre as its low corner.
    bin: [i64; 3],
    mass: u64,
}

/// Collective. `shape` has the region's size.
pub fn find(
    comm: &Comm,
    snapshot: &Snapshot,
    choice: &DomainChoice,
    sample: &GasSample,
    shape: Region,
) -> Result<Point> {
    let starts = candidates(comm, choice, sample, shape);
    let surroundings = read_around(comm, snapshot, choice, sample, &starts)?;
    let refined = starts.iter().zip(&surroundings).map(|(start, gas)| {
        let region = Region { centre: shrink_spheres(comm, *start, gas), ..shape };
        let mass_within = |row: usize| [if region.contains(gas[row].position) { gas[row].mass } else { 0.0 }];
        (region.centre, comm.exact_sum_over(gas.len(), mass_within)[0])
    });
    let (centre, mass) = refined
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .ok_or_else(|| bad_input!("region.center = \"auto\" finds no gas with mass in the domain"))?;
    let centre = choice.place(centre).unwrap_or(centre);
    log::info!("region.center = {centre:?}: the most massive concentration, with a gas mass of about {mass:.3e}");
    Ok(centre)
}

/// Adds up the masses of equal bins.
fn merged(mut windows: Vec<Window>) -> Vec<Window> {
    windows.par_sort_unstable_by_key(|window| window.bin);
    let sum = |same: &[Window]| Window {
        bin: same[0].bin,
        mass: same.iter().map(|window| window.mass).sum(),
    };
    windows.chunk_by(|a, b| a.bin == b.bin).map(sum).collect()
}

/// Collective. Regions about the heaviest windows that do not overlap.
fn candidates(comm: &Comm, choice: &DomainChoice, sample: &GasSample, shape: Region) -> Vec<Region> {
    let origin = choice.bounds.min;
    let bins = shape
        .period
        .map(|period| per_axis(|a| (period[a] / shape.half_sides[a]).round()));
    let widths = bins
        .zip(shape.period)
        .map_or(shape.half_sides, |(bins, period)| per_axis(|a| period[a] / bins[a]));
    let wrapped = |bin: [i64; 3]| bins.map_or(bin, |bins| per_axis(|a| bin[a].rem_euclid(bins[a] as i64)));
    let [heaviest] = comm.max([sample.particles.iter().map(|particle| particle.mass).fold(0.0, f64::max)]);
    let in_bin = |particle: &SampledParticle| Window {
        bin: per_axis(|a| ((particle.position[a] - origin[a]) / widths[a]) as i64),
        mass: (particle.mass / heaviest * MASS_STEPS) as u64,
    };
    let corners = |Window { bin, mass }| {
        CellBox::cube([0; 3], 2).cells().map(move |step| Window {
            bin: wrapped(per_axis(|a| bin[a] + i64::from(step[a]))),
            mass,
        })
    };
    let mut by_rank: BTreeMap<usize, Vec<Window>> = BTreeMap::new();
    for window in merged(
        merged(sample.particles.iter().map(in_bin).collect())
            .into_iter()
            .flat_map(corners)
            .collect(),
    ) {
        let [x, y, z] = window.bin.map(|index| index as usize);
        by_rank
            .entry((x ^ y.wrapping_mul(31) ^ z.wrapping_mul(1021)) % comm.size())
            .or_default()
            .push(window);
    }
    let arrived = comm.sparse_all_to_all(&by_rank.into_iter().collect());
    let heaviest_of = |mut windows: Vec<Window>| {
        windows.par_sort_unstable_by_key(|window| (Reverse(window.mass), window.bin));
        windows.truncate(WINDOWS_COMPARED);
        windows
    };
    let own = heaviest_of(merged(arrived.into_iter().flat_map(|(_, windows)| windows).collect()));
    let windows = heaviest_of(comm.all_gather(&own));

    let mut regions: Vec<Region> = Vec::new();
    for window in windows
        .iter()
        .filter(|window| window.mass as f64 > (1.0 - WORST_MISS) * windows[0].mass as f64)
    {
        let centre = per_axis(|a| origin[a] + window.bin[a] as f64 * widths[a]);
        let is_apart = |other: &Region| (0..3).any(|a| other.offset(centre)[a].abs() > 1.5 * widths[a]);
        if regions.len() < MOST_CANDIDATES && regions.iter().all(is_apart) {
            regions.push(Region { centre, ..shape });
        }
    }
    regions
}

/// Collective. For each start, the gas that a region about any point within it could hold, or a sample of that.
fn read_around(
    comm: &Comm,
    snapshot: &Snapshot,
    choice: &DomainChoice,
    sample: &GasSample,
    starts: &[Region],
) -> Result<Vec<Vec<SampledParticle>>> {
    let plan = |start: &Region| {
        let around = Region {
            half_sides: start.half_sides.map(|half| 2.0 * half),
            ..*start
        };
        let count = sample.estimate(comm, |position| around.contains(position));
        (around, (count / PARTICLES_PER_CANDIDATE).max(1).ilog2())
    };
    let plans: Vec<(Region, u32)> = starts.iter().map(plan).collect();
    let ranges = snapshot.scan(comm, "finding the centre", |row_range| {
        let mut rows = Vec::new();
        for (row, position) in row_range.vectors(Quantity::Position)?.into_iter().enumerate() {
            let Some(position) = choice.place(position) else { continue };
            let is_taken = |&(around, halvings): &(Region, u32)| {
                around.contains(position) && Draw::Sample.keeps(row_range.first_index + row as u64, halvings)
            };
            rows.extend(
                (0..plans.len())
                    .filter(|&start| is_taken(&plans[start]))
                    .map(|start| (start, row, position)),
            );
        }
        if !rows.is_empty() {
            let is_selected = row_range.selection()?;
            rows.retain(|&(_, row, _)| is_selected(row));
        }
        let has_masses = !rows.is_empty() && snapshot.has(Quantity::Mass);
        let masses = has_masses.then(|| row_range.scalars(Quantity::Mass)).transpose()?;
        let particle = |(start, row, position): (usize, usize, Point)| {
            let mass = masses.as_ref().map_or(1.0, |masses| masses[row]) * (1u64 << plans[start].1) as f64;
            (start, SampledParticle { position, mass })
        };
        Ok(rows.into_iter().map(particle).collect::<Vec<_>>())
    })?;
    let mut surroundings = vec![Vec::new(); starts.len()];
    ranges
        .into_iter()
        .flatten()
        .for_each(|(start, particle)| surroundings[start].push(particle));
    Ok(surroundings)
}

/// Collective. The first sphere encloses `start`.
fn shrink_spheres(comm: &Comm, start: Region, gas: &[SampledParticle]) -> Point {
    let mut sphere = start;
    let mut radius2 = distance2([0.0; 3], start.half_sides);
    let mut within = gas.to_vec();
    for step in 0..MOST_STEPS {
        let [count, mass, moment @ ..] = comm.exact_sum_over(within.len(), |row| {
            let SampledParticle { position, mass } = within[row];
            let [x, y, z] = sphere.offset(position);
            if distance2([0.0; 3], [x, y, z]) <= radius2 {
                [1.0, mass, mass * x, mass * y, mass * z]
            } else {
                [0.0; 5]
            }
        });
        if mass == 0.0 || count < FEWEST_IN_SPHERE && step > 0 {
            break;
        }
        sphere.centre = per_axis(|a| sphere.centre[a] + moment[a] / mass);
        radius2 *= SHRINK_FACTOR * SHRINK_FACTOR;
        // The centre will hardly move by a whole radius, so farther particles need not be tried again.
        within.retain(|particle| distance2([0.0; 3], sphere.offset(particle.position)) <= 4.0 * radius2);
    }
    sphere.centre
}
