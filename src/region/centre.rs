//! Finds the centre of the largest well-resolved halo.
//!
//! The gas around a few candidates is read, and the centre of each is refined by shrinking spheres: the centre of
//! mass within a sphere becomes the centre of a smaller one. The candidate whose window then holds most mass wins.

use super::Region;
use super::candidates::{Candidate, candidates};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Point, distance2, per_axis};
use crate::params::Quantity;
use crate::snapshot::{DomainChoice, Draw, GasSample, SampledParticle, Snapshot};
use rayon::prelude::*;
use std::borrow::Cow;

/// The particles that are read around a candidate, from once to twice this, unless there are fewer.
const PARTICLES_PER_CANDIDATE: u64 = 1 << 18;
/// No particle counts for more than this many typical ones, so a zoom-in's coarse gas does not draw the centre.
const HEAVIEST_PARTICLE: f64 = 16.0;
const SHRINK_FACTOR: f64 = 0.9;
/// The centre of fewer particles is noise. Coincident ones never thin out, so the steps are bounded too.
const FEWEST_IN_SPHERE: f64 = 64.0;
const MOST_STEPS: usize = 150;
/// A sphere is cut into bins, with this many along its diameter.
const BINS: usize = 8;
/// A satellite and the host's own cusp touch at most eight bins each.
const CLIPPED_BINS: usize = 16;
/// Of the mass in the first sphere.
const LARGEST_SATELLITE: f64 = 0.25;

/// Collective. `shape` has the region's size. Also returns how many particles were read around the candidates.
pub fn find(
    comm: &Comm,
    snapshot: &Snapshot,
    choice: &DomainChoice,
    sample: &GasSample,
    shape: Region,
) -> Result<(Point, u64)> {
    let starts = candidates(comm, choice, sample, shape);
    let surroundings = read_around(comm, snapshot, choice, sample, &starts)?;
    let refined = starts.iter().zip(&surroundings).map(|(start, gas)| {
        let window = Region {
            centre: shrink_spheres(comm, start.window, gas),
            ..start.window
        };
        let mass_within = |row: usize| [if window.contains(gas[row].position) { gas[row].mass } else { 0.0 }];
        (window, comm.exact_sum_over(gas.len(), mass_within)[0])
    });
    let (window, mass) = refined
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .ok_or_else(|| bad_input!("region.center = \"auto\" finds no gas with mass in the domain"))?;
    let centre = choice.place(window.centre).unwrap_or(window.centre);
    log::info!(
        "region.center = {centre:?}: the most massive concentration, with a gas mass of about {mass:.3e} within {:.3e}",
        window.half_sides.into_iter().fold(0.0, f64::max)
    );
    let [held] = comm.sum([surroundings.iter().map(|gas| gas.len() as u64).sum()]);
    Ok((centre, held))
}

/// Collective. For each start, the gas that a window about any point within it could hold, or a sample of that.
fn read_around(
    comm: &Comm,
    snapshot: &Snapshot,
    choice: &DomainChoice,
    sample: &GasSample,
    starts: &[Candidate],
) -> Result<Vec<Vec<SampledParticle>>> {
    let plan = |Candidate { window, .. }: &Candidate| {
        let around = Region {
            half_sides: window.half_sides.map(|half| 2.0 * half),
            ..*window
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
            let stored = masses.as_ref().map_or(1.0, |masses| masses[row]);
            let mass = stored.min(HEAVIEST_PARTICLE * starts[start].typical_mass) * (1u64 << plans[start].1) as f64;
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
    let mut within = Cow::Borrowed(gas);
    let mut halo_mass = 0.0;
    for step in 0..MOST_STEPS {
        let bins = binned_sums(comm, &sphere, radius2, &within);
        if step == 0 {
            halo_mass = bins.iter().map(|[_, mass, ..]| mass).sum();
        }
        let [count, mass, moment @ ..] = without_satellites(&bins, halo_mass);
        if mass == 0.0 || count < FEWEST_IN_SPHERE && step > 0 {
            break;
        }
        sphere.centre = per_axis(|a| sphere.centre[a] + moment[a] / mass);
        radius2 *= SHRINK_FACTOR * SHRINK_FACTOR;
        // The centre will hardly move by a whole radius, so farther particles need not be tried again.
        let is_near =
            |particle: &&SampledParticle| distance2([0.0; 3], sphere.offset(particle.position)) <= 4.0 * radius2;
        within = Cow::Owned(within.par_iter().filter(is_near).copied().collect());
    }
    sphere.centre
}

/// The count, the mass and its moment.
type Sums = [f64; 5];

/// Collective. For each bin of a sphere.
fn binned_sums(comm: &Comm, sphere: &Region, radius2: f64, gas: &[SampledParticle]) -> Vec<Sums> {
    let per_length = 0.5 * BINS as f64 / radius2.sqrt();
    comm.exact_sums_by_bin(gas.len(), BINS.pow(3), |row| {
        let SampledParticle { position, mass } = gas[row];
        let offset @ [x, y, z] = sphere.offset(position);
        let [i, j, k] = offset.map(|along| ((along * per_length + 0.5 * BINS as f64) as usize).min(BINS - 1));
        let is_inside = distance2([0.0; 3], offset) <= radius2;
        is_inside.then_some(((i * BINS + j) * BINS + k, [1.0, mass, mass * x, mass * y, mass * z]))
    })
}

/// The heaviest bins count no more than the next one, or the spheres would end on a compact satellite. Where
/// that would take away most of the sphere's mass and more than a satellite has, those bins hold the halo itself.
fn without_satellites(bins: &[Sums], halo_mass: f64) -> Sums {
    let mut masses: Vec<f64> = bins.iter().map(|&[_, mass, ..]| mass).collect();
    masses.sort_by(|a, b| b.total_cmp(a));
    let mass_under = |ceiling: f64| masses.iter().map(|mass| mass.min(ceiling)).sum::<f64>();
    let kept = mass_under(masses[CLIPPED_BINS]);
    let clipped = mass_under(masses[0]) - kept;
    let is_halo_itself = kept == 0.0 || clipped > kept.max(LARGEST_SATELLITE * halo_mass);
    let ceiling = masses[if is_halo_itself { 0 } else { CLIPPED_BINS }];
    bins.iter().fold([0.0; 5], |sums, &[count, mass, x, y, z]| {
        let share = if mass > ceiling { ceiling / mass } else { 1.0 };
        let terms = [count, share * mass, share * x, share * y, share * z];
        std::array::from_fn(|n| sums[n] + terms[n])
    })
}
