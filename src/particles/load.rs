//! Loads the gas of the domain (the paper's section 2.2), cropping as it reads, and converts it to the
//! program's units.

use super::units::{ProgramUnits, power_of_two};
use super::{Batch, BatchReader, Particles, SelectionCounts};
use crate::comm::{Comm, trim_heap};
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain, Point, per_axis};
use crate::params::Quantity;

use crate::tasks;

/// The loaded particles, still on the ranks that read them. Counts are over all ranks.
pub struct LoadedParticles {
    /// Those of the result, and then those around its region.
    pub(super) batches: Vec<Batch>,
    pub total: u64,
    pub in_result: u64,
    /// The particles of the domain that they stand for.
    pub represented: u64,
    pub selection: SelectionCounts,
    /// Only one particle in 2 to this power was read. `total` and `in_result` count those alone.
    pub halvings: u32,
    scalars: Vec<Quantity>,
    has_weights: bool,
}

impl LoadedParticles {
    /// Collective.
    pub fn read(comm: &Comm, reader: &BatchReader) -> Result<Self> {
        let ranges = reader
            .snapshot
            .scan(comm, "reading", |row_range| reader.read(row_range, None))?;
        let (ranges, counts): (Vec<_>, Vec<_>) = ranges.into_iter().unzip();
        let (inner, outer) = ranges.into_iter().map(|[inner, outer]| (inner, outer)).unzip();
        Self::of_batches(
            comm,
            reader,
            [inner, outer],
            SelectionCounts::added_up(comm, reader.snapshot, &counts),
        )
    }

    /// Collective. From this rank's batches of the result and of its surroundings, each in input order.
    pub fn of_batches(
        comm: &Comm,
        reader: &BatchReader,
        [mut batches, mut outer]: [Vec<Batch>; 2],
        selection: SelectionCounts,
    ) -> Result<Self> {
        tasks::for_each(batches.iter_mut().chain(&mut outer), |batch| reader.weigh(batch));
        let in_result = number(comm, &mut batches, 0);
        let total = number(comm, &mut outer, in_result);
        let [around] = comm.sum([outer.iter().flat_map(|batch| &batch.multiplicity).sum::<f64>() as u64]);
        batches.append(&mut outer);
        if in_result == 0 && selection.considered > 0 {
            return Err(bad_input!(
                "input.select leaves no gas: none of the {} particles meets all its conditions",
                selection.considered
            ));
        }
        if in_result == 0 {
            let (name, Bounds { min, max }) = reader.thinning.map_or(("domain", reader.choice.bounds), |thinning| {
                ("region", thinning.region.bounds())
            });
            return Err(bad_input!(
                "the {name} from {min:?} to {max:?} is empty: no gas particle lies in it"
            ));
        }

        Ok(Self {
            selection,
            batches,
            total,
            in_result,
            represented: (in_result + around) << reader.needs.halvings(),
            halvings: reader.needs.halvings(),
            scalars: reader.needs.scalars().to_vec(),
            has_weights: reader.has_weights(),
        })
    }

    /// This rank's batches of the particles that the result describes.
    pub fn of_result(&self) -> impl Iterator<Item = &Batch> {
        self.batches.iter().filter(|batch| batch.first_kept_index < self.in_result)
    }

    /// Collective. Converts to the program's units, one column at a time so as to free each as it goes.
    pub fn into_particles(mut self, comm: &Comm, domain: &Domain) -> (Particles, ProgramUnits) {
        self.batches
            .iter_mut()
            .for_each(|batch| (batch.index, batch.id) = Default::default());
        let units = self.units(comm);
        let [heaviest] = comm.max([self.largest(|batch| &batch.weight)]);
        let per_velocity = 1.0 / units.velocity;
        let per_mass = 1.0 / units.mass;
        let per_weight = 1.0 / power_of_two(heaviest);
        let velocity_mass = self.column(|batch, row| {
            let [x, y, z] = per_axis(|a| (batch.velocity[row][a] - units.velocity_offset[a]) * per_velocity);
            [x as f32, y as f32, z as f32, (batch.mass[row] * per_mass) as f32]
        });
        self.batches
            .iter_mut()
            .for_each(|batch| (batch.velocity, batch.mass) = Default::default());
        trim_heap();
        let particles = Particles {
            velocity_mass,
            position: self.column(|batch, row| domain.to_cells(batch.position[row])),
            kept_index: self.column(|batch, row| batch.first_kept_index + row as u64),
            weight: self
                .has_weights
                .then(|| self.column(|batch, row| (batch.weight[row] * per_weight) as f32)),
            scalars: (self.scalars.iter())
                .map(|&quantity| {
                    (
                        quantity,
                        self.column(|batch, row| (batch.scalars[&quantity][row] / units.of(quantity)) as f32),
                    )
                })
                .collect(),
        };
        (particles, units)
    }

    /// Collective. This rank's range of the positions in curve order, in base cells.
    pub fn into_sorted_positions(self, comm: &Comm, domain: &Domain) -> Vec<Point> {
        let particles = Particles {
            position: self.column(|batch, row| domain.to_cells(batch.position[row])),
            kept_index: self.column(|batch, row| batch.first_kept_index + row as u64),
            velocity_mass: self.column(|_, _| [0.0; 4]),
            ..Particles::default()
        };
        drop(self.batches);
        particles.sorted(comm, &domain.curve(), self.total).position
    }

    fn largest(&self, column: impl Fn(&Batch) -> &[f64] + Sync) -> f64 {
        let of_batch = |batch| column(batch).iter().fold(0.0, |a, &b| if b > a { b } else { a });
        tasks::map(&self.batches, of_batch).into_iter().fold(0.0, f64::max)
    }

    /// Collective.
    fn units(&self, comm: &Comm) -> ProgramUnits {
        let velocities: Vec<&[Point]> = self.batches.iter().map(|batch| &batch.velocity[..]).collect();
        let range = comm.hull(tasks::map(&velocities, |velocities| Bounds::around(velocities)));
        let sums = comm.exact_sum_within(&velocities, per_axis(|a| range.max[a].max(-range.min[a])));
        let [heaviest] = comm.max([self.largest(|batch| &batch.mass)]);
        // Clamping makes the mean of a uniform flow exact.
        let mean = per_axis(|a| (sums[a] / self.total as f64).clamp(range.min[a], range.max[a]));
        let mut units = ProgramUnits::new(mean, power_of_two(range.longest_side()), power_of_two(heaviest));
        for &quantity in &self.scalars {
            units.set(
                quantity,
                power_of_two(comm.max([self.largest(|batch| &batch.scalars[&quantity])])[0]),
            );
        }
        units
    }

    fn column<T: bytemuck::Pod + Send>(&self, value: impl Fn(&Batch, usize) -> T + Sync) -> Vec<T> {
        let mut column = bytemuck::zeroed_vec(self.batches.iter().map(|batch| batch.position.len()).sum());
        let mut rest = &mut column[..];
        let parts: Vec<_> = self
            .batches
            .iter()
            .map(|batch| rest.split_off_mut(..batch.position.len()).unwrap_or_default())
            .collect();
        tasks::for_each(parts.into_iter().zip(&self.batches), |(part, batch)| {
            part.iter_mut().enumerate().for_each(|(row, item)| *item = value(batch, row));
        });
        column
    }
}

/// Collective. Drops the empty batches, numbers the particles of all ranks in input order from
/// `first` on, and returns the next number.
fn number(comm: &Comm, batches: &mut Vec<Batch>, first: u64) -> u64 {
    batches.retain(|batch| !batch.index.is_empty());
    let mine: Vec<[u64; 2]> = batches.iter().map(|batch| [batch.index[0], batch.index.len() as u64]).collect();
    let mut all = comm.all_gather(&mine);
    all.sort_unstable();
    let mut next = first;
    let mut own = batches.iter_mut().peekable();
    for [first_index, count] in all {
        if let Some(batch) = own.next_if(|batch| batch.index[0] == first_index) {
            batch.first_kept_index = next;
        }
        next += count;
    }
    next
}
