//! A uniform grid in HDF5: the datasets vx, vy, vz, and perhaps density and mach, with z fastest.

use super::{GridInput, GridQuantity, Reader};
use crate::error::{Result, bad_input};
use crate::geometry::CellBox;
use crate::params::{FEWEST_BASE_CELLS, Format, InputParams, MOST_BASE_CELLS, Quantity};
use crate::snapshot::hdf5::Inspector;
use hdf5::File;
use std::path::Path;

struct Uniform {
    file: File,
    /// Of the velocity's components, the density and the Mach number.
    names: [String; 5],
}

/// What the names of a vector's three datasets begin with, for each vector in the file.
fn vectors(file: &File) -> Vec<String> {
    let names = file.member_names().unwrap_or_default();
    let is_whole = |stem: &&str| ["y", "z"].iter().all(|axis| names.contains(&format!("{stem}{axis}")));
    names
        .iter()
        .filter_map(|name| name.strip_suffix('x'))
        .filter(is_whole)
        .map(String::from)
        .collect()
}

pub fn recognises(path: &Path) -> bool {
    let is_grid = |file: File| !file.link_exists("PartType0") && (file.link_exists("vx") || !vectors(&file).is_empty());
    path.is_file() && File::open(path).is_ok_and(is_grid)
}

pub fn open(input: &InputParams) -> Result<GridInput> {
    let file = File::open(&input.path).map_err(|cause| bad_input!("cannot read the HDF5 file: {cause}"))?;
    let name = |quantity: Quantity, usual: &str| input.fields.of(quantity).unwrap_or(usual).to_owned();
    let fields = &input.fields;
    let velocity = name(Quantity::Velocity, "v");
    let names = [
        format!("{velocity}x"),
        format!("{velocity}y"),
        format!("{velocity}z"),
        name(Quantity::Density, "density"),
        name(Quantity::Mach, "mach"),
    ];
    let shape_of = |name: &str| file.dataset(name).map(|dataset| dataset.shape()).ok();
    let required = [
        true,
        true,
        true,
        fields.of(Quantity::Density).is_some(),
        fields.of(Quantity::Mach).is_some(),
    ];
    if let Some((name, _)) = names
        .iter()
        .zip(required)
        .find(|(name, required)| *required && shape_of(name).is_none())
    {
        let other_vector = vectors(&file).into_iter().next().filter(|_| names[..3].contains(name));
        let hint = other_vector.map_or(String::new(), |stem| format!(" (input.fields.velocity = {stem:?} would do)"));
        return Err(bad_input!(
            "there is no dataset {name}{hint}; the fields present are {}",
            file.member_names().unwrap_or_default().join(", ")
        ));
    }
    let shape = shape_of(&names[0]).unwrap_or_default();
    let sides = FEWEST_BASE_CELLS as usize..=MOST_BASE_CELLS as usize;
    let alike = names.iter().filter_map(|name| shape_of(name)).all(|other| other == shape);
    let extent = <[usize; 3]>::try_from(&shape[..])
        .ok()
        .filter(|extent| alike && extent.iter().all(|side| sides.contains(side)));
    let extent = extent.ok_or_else(|| {
        bad_input!(
            "the datasets must share one shape of three sides in {sides:?}; {} has {shape:?}",
            names[0]
        )
    })?;
    for name in names.iter().filter(|name| file.link_exists(name)) {
        let dataset = file.dataset(name).map_err(|cause| bad_input!("cannot read {name}: {cause}"))?;
        if let Some(warning) = Inspector::default().inspect(name, &dataset)?.filled {
            log::warn!("{warning}");
        }
    }
    Ok(GridInput {
        format: Format::Grid,
        files: vec![input.path.clone()],
        levels: vec![vec![CellBox::of_size(extent.map(|side| side as i32))]],
        time: None,
        redshift: None,
        units: Default::default(),
        assumptions: Default::default(),
        reader: Box::new(Uniform { file, names }),
    })
}

impl Uniform {
    fn name(&self, quantity: GridQuantity) -> &str {
        match quantity {
            GridQuantity::Velocity(axis) => &self.names[axis],
            GridQuantity::Density => &self.names[3],
            GridQuantity::Mach => &self.names[4],
        }
    }
}

impl Reader for Uniform {
    fn has(&self, quantity: GridQuantity) -> bool {
        self.file.link_exists(self.name(quantity))
    }

    fn read(&self, quantity: GridQuantity, _: usize, _: usize, part: &CellBox) -> Result<Vec<f32>> {
        let [x, y, z] = [0, 1, 2].map(|a| part.lo[a] as usize..part.hi[a] as usize);
        let values: hdf5::Result<ndarray::Array3<f32>> = self
            .file
            .dataset(self.name(quantity))
            .and_then(|dataset| dataset.read_slice((x, y, z)));
        Ok(values
            .map_err(|cause| bad_input!("cannot read {}: {cause}", self.name(quantity)))?
            .t()
            .iter()
            .copied()
            .collect())
    }
}
