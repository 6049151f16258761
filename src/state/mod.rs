//! The gas on the mesh, whether it came from particles or from a grid, and what the steps have made of it.
//!
//! A task may touch only the items that it has declared, and panics otherwise.

mod item;
mod samples;

pub use item::Item;
pub use samples::Samples;

use crate::comm::Comm;
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::{Mesh, MeshField};
use crate::params::{Dimension, FieldName, Quantity};
use crate::particles::{Particles, ProgramUnits};
use std::any::Any;

/// Takes finished items: a statistic, or the files.
pub trait Sink {
    /// Collective. Gets each of the groups of `items` that it has asked for once, as soon as that is complete.
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()>;
}

/// An absent one is given nothing to read.
impl<T: Sink> Sink for Option<T> {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        self.as_mut().map_or(Ok(()), |sink| sink.read(items, state))
    }
}

/// What one task does with the items.
#[derive(Clone, Default)]
pub struct Access {
    pub needs: Vec<Item>,
    /// Only those that something will need.
    pub makes: Vec<Item>,
    /// Those whose present values nothing needs afterwards.
    pub uses_up: Vec<Item>,
}

/// What the Helmholtz-Hodge decomposition finds besides its fields.
#[derive(Clone, Copy, Default)]
pub struct Solution {
    /// Of the decomposed field by volume, in the program's units.
    pub mean: Point,
    pub converged: bool,
}

pub struct MeshState<'a> {
    pub comm: &'a Comm,
    pub mesh: &'a Mesh,
    pub units: ProgramUnits,
    /// Known once the parts are.
    pub solution: Solution,
    /// All items but the samples.
    items: Vec<(Item, Box<dyn Any>)>,
    samples: Option<Samples<'a>>,
    access: Access,
}

impl<'a> MeshState<'a> {
    /// Empty, and ready to be given the `items` of the input.
    pub fn new(comm: &'a Comm, mesh: &'a Mesh, units: ProgramUnits, items: &[Item]) -> Self {
        let access = Access { makes: items.to_vec(), ..Access::default() };
        Self {
            comm,
            mesh,
            units,
            solution: Solution::default(),
            items: Vec::new(),
            samples: None,
            access,
        }
    }

    /// Ends the task in hand, frees what it has used up, and begins the next.
    pub fn begin(&mut self, next: &Access) {
        let Access { makes, uses_up, .. } = std::mem::replace(&mut self.access, next.clone());
        self.items.retain(|(item, _)| makes.contains(item) || !uses_up.contains(item));
        let is_there = |item: &&Item| **item == Item::Samples || self.items.iter().any(|(known, _)| known == *item);
        assert_eq!(makes.iter().find(|item| !is_there(item)), None, "a task makes what it declares");
    }

    fn place_of(&self, item: Item) -> usize {
        assert!(self.access.needs.contains(&item), "{item:?} is used without being declared");
        let place = self.items.iter().position(|(known, _)| *known == item);
        place.expect("the schedule has made it")
    }

    fn get<T: 'static>(&self, item: Item) -> &T {
        self.items[self.place_of(item)].1.downcast_ref().expect("an item has one type")
    }

    fn remove<T: 'static>(&mut self, item: Item) -> T {
        *self
            .items
            .remove(self.place_of(item))
            .1
            .downcast()
            .expect("an item has one type")
    }

    /// Drops the `values` unless something needs them.
    pub fn put<T: 'static>(&mut self, item: Item, values: T) {
        if self.is_wanted(item) {
            self.items.retain(|(known, _)| *known != item);
            self.items.push((item, Box::new(values)));
        }
    }

    /// Whether the task in hand is to make it.
    pub fn is_wanted(&self, item: Item) -> bool {
        self.access.makes.contains(&item)
    }

    /// For a task that works in place. It is a copy only if a later task needs the item too.
    pub fn take<T: Clone + 'static>(&mut self, item: Item) -> T {
        if self.access.uses_up.contains(&item) {
            self.remove(item)
        } else {
            self.get::<T>(item).clone()
        }
    }

    pub fn on_mesh<const N: usize>(&self, field: FieldName) -> &MeshField<N> {
        self.get(Item::OnMesh(field))
    }

    pub fn put_on_mesh<const N: usize>(&mut self, field: FieldName, values: MeshField<N>) {
        assert_eq!(field.components, N, "the components of {field}");
        self.put(Item::OnMesh(field), values);
    }

    pub fn at_samples<const N: usize>(&self, field: FieldName) -> &[[f32; N]] {
        self.get::<Vec<[f32; N]>>(Item::AtSamples(field))
    }

    /// For any quantity but the position.
    pub fn own<const N: usize>(&self, quantity: Quantity) -> &[[f32; N]] {
        self.get::<Vec<[f32; N]>>(Item::Own(quantity))
    }

    /// In base cells from the domain's corner.
    pub fn own_positions(&self) -> &[Point] {
        self.get::<Vec<Point>>(Item::Own(Quantity::Position))
    }

    pub fn particles(&self) -> &Particles {
        self.get(Item::Particles)
    }

    /// Steps that need them are registered before the one that makes the samples of them.
    pub fn take_particles(&mut self) -> Particles {
        self.remove(Item::Particles)
    }

    pub fn samples(&self) -> &Samples<'a> {
        self.samples.as_ref().expect("the schedule has made the samples")
    }

    pub fn put_samples(&mut self, samples: Samples<'a>) {
        self.samples = Some(samples);
    }

    /// Collective. Reads a field back at the samples, in the way that its maker describes.
    pub fn sample(&mut self, field: FieldName) {
        let (stored, _) = self.items[self.place_of(Item::OnMesh(field))];
        let interpolation = stored.field().unwrap_or(field).interpolation;
        let Self { comm, mesh, .. } = *self;
        let item = Item::AtSamples(field);
        match field.components {
            1 => self.put(item, self.samples().of::<1>(comm, mesh, self.on_mesh(field), interpolation)),
            _ => self.put(item, self.samples().of::<3>(comm, mesh, self.on_mesh(field), interpolation)),
        }
    }

    /// A value in the snapshot's units is the program's times this, plus [`Self::offset_of`] the field.
    pub fn unit_of(&self, field: FieldName) -> f64 {
        let domain = &self.mesh.domain;
        match field.dimension {
            Dimension::Powers { velocity, length } => {
                let lengths = |power: i32| domain.cell_size.powi(power.max(0));
                self.units.velocity.powi(velocity) * lengths(length) / lengths(-length)
            }
            Dimension::VelocityWithMean => self.units.velocity,
            Dimension::Density => self.units.mass / domain.cell_volume(),
            Dimension::Of(quantity) => self.units.of(quantity),
        }
    }

    pub fn offset_of(&self, field: FieldName) -> Point {
        if field.dimension == Dimension::VelocityWithMean {
            self.units.velocity_offset
        } else {
            [0.0; 3]
        }
    }

    /// Of the `decomposed` field by volume, in the snapshot's units.
    pub fn mean_velocity(&self, decomposed: FieldName) -> Point {
        let offset = self.offset_of(decomposed);
        std::array::from_fn(|a| self.solution.mean[a] * self.units.velocity + offset[a])
    }
}
