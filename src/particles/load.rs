//! Loads the gas of the domain (the paper's section 2.2), cropping as it reads, and converts it to the
//! program's units.

use super::Particles;
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain, Point, per_axis};
use crate::params::{Quantity, Weight};
use crate::snapshot::{DomainChoice, RowRange, Snapshot};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// What a run reads besides positions, velocities and masses.
#[derive(Clone)]
pub struct Needs {
    pub weight: Weight,
    pub scalars: Vec<Quantity>,
}

/// Turns the program's single-precision values back into the snapshot's units. Without the offset
/// a large bulk velocity would cost digits, and without the factors cgs masses would overflow.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub velocity_offset: Point,
    pub velocity: f64,
    pub mass: f64,
}

impl Scales {
    /// The unit of kinetic energy.
    pub fn energy(&self) -> f64 {
        self.mass * self.velocity.powi(2)
    }

    pub fn offset_in_program_units(&self) -> Point {
        self.velocity_offset.map(|offset| offset / self.velocity)
    }

    pub fn with_velocities_times(self, factor: f64) -> Self {
        Self {
            velocity_offset: self.velocity_offset.map(|offset| offset * factor),
            velocity: self.velocity * factor,
            ..self
        }
    }
}

/// The particles of one range of the input that lie in the region, in the snapshot's units.
#[derive(Default)]
pub struct Batch {
    pub first_kept_index: u64,
    pub index: Vec<u64>,
    pub id: Vec<u64>,
    pub position: Vec<Point>,
    pub velocity: Vec<Point>,
    pub mass: Vec<f64>,
    weight: Vec<f64>,
    scalars: BTreeMap<Quantity, Vec<f64>>,
}

impl Batch {
    fn read(row_range: &RowRange, snapshot: &Snapshot, choice: &DomainChoice, needs: &Needs) -> Result<Self> {
        let mut position = row_range.vectors(Quantity::Position)?;
        let mut index = Vec::with_capacity(position.len());
        let mut next = row_range.first_index;
        position.retain_mut(|position| {
            next += 1;
            choice
                .place(*position)
                .inspect(|_| index.push(next - 1))
                .map(|placed| *position = placed)
                .is_some()
        });
        if index.is_empty() {
            return Ok(Self::default());
        }
        position.shrink_to_fit();
        index.shrink_to_fit();
        let first = row_range.first_index;
        let scalars = |quantity, needed: bool| {
            if needed {
                row_range.scalars(quantity).map(|all| crop(all, &index, first))
            } else {
                Ok(Vec::new())
            }
        };
        let mut mass = scalars(Quantity::Mass, snapshot.has(Quantity::Mass))?;
        mass.resize(index.len(), 1.0);
        Ok(Self {
            first_kept_index: 0,
            id: if snapshot.has_ids() {
                crop(row_range.ids()?, &index, first)
            } else {
                Vec::new()
            },
            velocity: crop(row_range.vectors(Quantity::Velocity)?, &index, first),
            weight: match needs.weight {
                Weight::Number => Vec::new(),
                Weight::Mass => mass.clone(),
                Weight::Volume => mass
                    .iter()
                    .zip(scalars(Quantity::Density, true)?)
                    .map(|(mass, density)| mass / density)
                    .collect(),
            },
            scalars: needs
                .scalars
                .iter()
                .map(|&quantity| Ok((quantity, scalars(quantity, true)?)))
                .collect::<Result<_>>()?,
            mass,
            position,
            index,
        })
    }
}

fn crop<T: Copy>(all: Vec<T>, loaded: &[u64], first_index: u64) -> Vec<T> {
    if all.len() == loaded.len() {
        all
    } else {
        loaded.iter().map(|index| all[(index - first_index) as usize]).collect()
    }
}

/// The kept particles, still on the ranks that read them.
pub struct LoadedParticles {
    pub batches: Vec<Batch>,
    /// Over all ranks.
    pub total: u64,
    needs: Needs,
}

impl LoadedParticles {
    /// Collective.
    pub fn read(comm: &Comm, snapshot: &Snapshot, choice: &DomainChoice, needs: &Needs) -> Result<Self> {
        let mut batches =
            snapshot.scan(comm, "reading", |row_range| Batch::read(row_range, snapshot, choice, needs))?;
        batches.retain(|batch| !batch.index.is_empty());
        let mine: Vec<[u64; 2]> = batches.iter().map(|batch| [batch.index[0], batch.index.len() as u64]).collect();
        let mut all = comm.all_gather(&mine);
        all.sort_unstable();
        let mut total = 0;
        let mut own = batches.iter_mut().peekable();
        for [first_index, count] in all {
            if let Some(batch) = own.next_if(|batch| batch.index[0] == first_index) {
                batch.first_kept_index = total;
            }
            total += count;
        }
        if total == 0 {
            return Err(bad_input!(
                "the domain from {:?} to {:?} is empty: no gas particle lies in it",
                choice.bounds.min,
                choice.bounds.max
            ));
        }
        if total.div_ceil(comm.size() as u64) > 1 << 30 {
            return Err(bad_input!("{total} particles need at least {} ranks", total.div_ceil(1 << 30)));
        }
        Ok(Self { batches, total, needs: needs.clone() })
    }

    /// Collective. Converts to the program's units, one column at a time so as to free each as it goes.
    pub fn into_particles(mut self, comm: &Comm, domain: &Domain) -> (Particles, Scales) {
        self.batches
            .iter_mut()
            .for_each(|batch| (batch.index, batch.id) = Default::default());
        let scales = self.scales(comm);
        let [heaviest] = comm.max([self.largest(|batch| &batch.weight)]);
        let per_velocity = 1.0 / scales.velocity;
        let per_mass = 1.0 / scales.mass;
        let per_weight = 1.0 / power_of_two(heaviest);
        let velocity_mass = self.column(|batch, row| {
            let [x, y, z] = per_axis(|a| (batch.velocity[row][a] - scales.velocity_offset[a]) * per_velocity);
            [x as f32, y as f32, z as f32, (batch.mass[row] * per_mass) as f32]
        });
        self.batches
            .iter_mut()
            .for_each(|batch| (batch.velocity, batch.mass) = Default::default());
        let particles = Particles {
            velocity_mass,
            position: self.column(|batch, row| domain.to_cells(batch.position[row])),
            kept_index: self.column(|batch, row| batch.first_kept_index + row as u64),
            weight: (self.needs.weight != Weight::Number)
                .then(|| self.column(|batch, row| (batch.weight[row] * per_weight) as f32)),
            scalars: (self.needs.scalars.iter())
                .map(|&quantity| (quantity, self.column(|batch, row| batch.scalars[&quantity][row] as f32)))
                .collect(),
        };
        (particles, scales)
    }

    fn largest(&self, column: impl Fn(&Batch) -> &[f64] + Sync) -> f64 {
        self.batches
            .par_iter()
            .map(|batch| column(batch).iter().fold(0.0, |a, &b| if b > a { b } else { a }))
            .reduce(|| 0.0, f64::max)
    }

    /// Collective.
    fn scales(&self, comm: &Comm) -> Scales {
        let velocities: Vec<&[Point]> = self.batches.iter().map(|batch| &batch.velocity[..]).collect();
        let range = comm.hull(
            velocities
                .par_iter()
                .map(|velocities| Bounds::around(velocities))
                .collect::<Vec<_>>(),
        );
        let sums = comm.exact_sum_within(&velocities, per_axis(|a| range.max[a].max(-range.min[a])));
        let [heaviest] = comm.max([self.largest(|batch| &batch.mass)]);
        Scales {
            // Clamping makes the mean of a uniform flow exact.
            velocity_offset: per_axis(|a| (sums[a] / self.total as f64).clamp(range.min[a], range.max[a])),
            velocity: power_of_two(range.size().into_iter().fold(0.0, f64::max)),
            mass: power_of_two(heaviest),
        }
    }

    fn column<T: bytemuck::Pod + Send>(&self, value: impl Fn(&Batch, usize) -> T + Sync) -> Vec<T> {
        let mut column = bytemuck::zeroed_vec(self.batches.iter().map(|batch| batch.position.len()).sum());
        let mut rest = &mut column[..];
        let parts: Vec<_> = self
            .batches
            .iter()
            .map(|batch| rest.split_off_mut(..batch.position.len()).unwrap_or_default())
            .collect();
        parts.into_par_iter().zip(&self.batches).for_each(|(part, batch)| {
            part.iter_mut().enumerate().for_each(|(row, item)| *item = value(batch, row));
        });
        column
    }
}

/// A unit near `size` that divides without rounding.
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { 2f64.powi(size.log2().floor() as i32) } else { 1.0 }
}
