//! Sends each finished field, in the snapshot's units, to the files that the user wants it in.

use crate::error::{Result, bad_input};
use crate::mesh::largest;
use crate::output::{Conversion, LegacyFiles, ResultFile};
use crate::params::{FieldName, OutputParams};
use crate::state::Item::{self, AtSamples, OnMesh};
use crate::state::{MeshState, Sink};

/// The program's own values are near 1, so only a smaller unit can take a field out of range.
const SMALLEST_SAFE_UNIT: f64 = 1e-10;

/// What a [`FieldWriter`] reads, one item at a time.
pub fn readings(output: &OutputParams) -> Vec<Item> {
    let on_mesh = output.grid.iter().copied().map(OnMesh);
    on_mesh.chain(output.particles.iter().copied().map(AtSamples)).collect()
}

pub struct FieldWriter<'a> {
    pub result: &'a ResultFile<'a>,
    pub legacy: Option<&'a LegacyFiles<'a>>,
}

impl Sink for FieldWriter<'_> {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        items.iter().try_for_each(|&item| match item {
            OnMesh(field) if field.components == 1 => self.write_on_grid::<1>(field, state),
            OnMesh(field) => self.write_on_grid::<3>(field, state),
            AtSamples(field) if field.components == 1 => self.write_on_particles::<1>(field, state),
            AtSamples(field) => self.write_on_particles::<3>(field, state),
            Item::Own(_) | Item::Particles | Item::Samples => unreachable!("the output holds fields"),
        })
    }
}

/// All are collective.
impl FieldWriter<'_> {
    fn write_on_grid<const N: usize>(&self, field: FieldName, state: &MeshState) -> Result<()> {
        let values = state.on_mesh::<N>(field);
        let conversion = conversion(field, state, || largest(state.comm, values))?;
        self.result.write_grid_field(field, state.mesh, values, conversion)?;
        let mut legacy = self.legacy.iter();
        legacy.try_for_each(|legacy| legacy.write_grid_field(field, state.mesh, values, conversion))
    }

    fn write_on_particles<const N: usize>(&self, field: FieldName, state: &MeshState) -> Result<()> {
        let order = state
            .samples()
            .input_order
            .as_ref()
            .expect("the samples know that fields are written");
        let values = state.comm.phase("read-back", || order.restore(state.at_samples::<N>(field)));
        let magnitudes = values.as_flattened().iter().map(|value| f64::from(value.abs()));
        let conversion = conversion(field, state, || state.comm.max([magnitudes.fold(0.0, f64::max)])[0])?;
        let first = order.first_kept_index;
        self.result
            .write_particle_field(field, order.total, first, &values, conversion)?;
        let mut legacy = self.legacy.iter();
        legacy.try_for_each(|legacy| legacy.write_particle_field(field, first, &values, conversion))
    }
}

/// Writing finds values that are too large. This fails if the `largest` is so small that all would silently become 0.
fn conversion<const N: usize>(
    field: FieldName,
    state: &MeshState,
    largest: impl FnOnce() -> f64,
) -> Result<Conversion<N>> {
    let factor = state.unit_of(field);
    if factor < SMALLEST_SAFE_UNIT {
        let largest = largest() * factor;
        if largest != 0.0 && largest < f32::MIN_POSITIVE.into() {
            return Err(bad_input!(
                "in the snapshot's units, {field} is at most {largest:.1e}, which is below the range of single precision"
            ));
        }
    }
    let offset = state.offset_of(field);
    Ok(Conversion { factor, offset: std::array::from_fn(|a| offset[a]) })
}
