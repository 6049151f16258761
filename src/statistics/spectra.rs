//! `[spectra]`: the energy spectrum of each part of the velocity, and that of the density contrast, in a cube.

use super::statistic::{Bytes, Request, Statistic};
use crate::error::Result;
use crate::geometry::{CellBox, Point};
use crate::mesh::{Mesh, map_to_new, natural_cells, zip_to_new};
use crate::params::fields::{
    COMPRESSIVE, CONSERVATIVE_DENSITY, DENSITY, KERNEL_LENGTH, SOLENOIDAL, TURBULENT, VELOCITY,
};
use crate::params::{
    Exponents, FEWEST_BASE_CELLS, FieldName, FilterMode, MOST_BASE_CELLS, Quantity, Reader, SpectrumWeight, Window,
    word,
};
use crate::plan::{Plan, RunSize, Setup};
use crate::spectra::{Cube, CubeChoice, MassWeights, SpectrumAnalyser};
use crate::state::Item::{self, OnMesh};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, Column, Table};

struct SpectraRequest {
    center: Option<Point>,
    size: Option<f64>,
    cells: Option<u32>,
    window: Window,
    weight: SpectrumWeight,
    with_density: bool,
}

struct Spectra {
    /// Absent if the cube is the region or the domain.
    own_cube: Option<(Point, f64)>,
    cube: Cube,
    decomposed: FieldName,
    /// From the first reading on.
    analyser: Option<SpectrumAnalyser>,
    weight: SpectrumWeight,
    with_density: bool,
    /// With the spectrum of the density contrast, once the density is read.
    weights: Option<(MassWeights, Vec<f64>)>,
    /// In the program's units, with mass weights.
    rest_velocity: Option<Point>,
    /// In base cells. A grid has none.
    kernel_length: Option<f64>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&["spectra.center", "spectra.size"]);
    let weight = reader.or("spectra.weight", SpectrumWeight::Volume);
    let request = SpectraRequest {
        center: reader.optional("spectra.center"),
        size: reader.positive("spectra.size"),
        cells: reader.count_if_given("spectra.cells", FEWEST_BASE_CELLS..=MOST_BASE_CELLS),
        window: reader.or("spectra.window", Window::Auto),
        weight,
        with_density: reader.or("spectra.density_contrast", weight == SpectrumWeight::Mass),
    };
    if !reader.has_section("halos") {
        reader.require_together(["spectra.center", "spectra.size"]);
    }
    reader.has_section("spectra").then(|| Box::new(request) as _)
}

impl Request for SpectraRequest {
    fn name(&self) -> &'static str {
        "spectra"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let mut fields = vec![VELOCITY];
        if setup.filter.mode != FilterMode::Off {
            fields.push(TURBULENT);
        }
        fields.extend(setup.has_particles.then_some(KERNEL_LENGTH));
        let density = OnMesh(if setup.has_particles { CONSERVATIVE_DENSITY } else { DENSITY });
        let weights = (self.weight == SpectrumWeight::Mass).then_some(density);
        fields.extend(if weights.is_some() {
            vec![COMPRESSIVE, SOLENOIDAL]
        } else {
            setup.helmholtz_parts()
        });
        let of_fields = fields
            .into_iter()
            .map(|field| [OnMesh(field)].into_iter().chain(weights).collect());
        self.weights().map(|_| vec![density]).into_iter().chain(of_fields).collect()
    }

    fn weights(&self) -> Option<(&'static [Quantity], &'static str)> {
        match self.weight {
            SpectrumWeight::Mass => Some((&[Quantity::Mass], "spectra.weight = \"mass\"")),
            SpectrumWeight::Volume => self.with_density.then_some((&[Quantity::Mass], "spectra.density_contrast")),
        }
    }

    fn plan(&self, Plan { setup, geometry, .. }: &Plan) -> Result<Box<dyn Statistic>> {
        let usual_cells = if geometry.region.is_some() {
            natural_cells(geometry.in_result)
        } else {
            geometry.whole_cells
        };
        let centre = self.center.or(geometry.region.map(|placed| placed.region.centre));
        let own_cube = centre.map(|centre| geometry.choice.image_of(centre)).zip(self.size);
        let choice = CubeChoice {
            given: own_cube,
            region: geometry.region_bounds(),
            cells: self.cells.unwrap_or(usual_cells),
            window: self.window,
        };
        let cube = Cube::new(&geometry.mesh.domain, choice)?;
        Ok(Box::new(Spectra {
            own_cube,
            cube,
            decomposed: setup.filter.decomposed(),
            analyser: None,
            weight: self.weight,
            with_density: self.with_density,
            weights: None,
            rest_velocity: None,
            kernel_length: None,
        }))
    }
}

/// The weighted field is split anew, so the weighted parts of the velocity need other names.
fn name_with_weights(field: FieldName) -> FieldName {
    let names = [(COMPRESSIVE, "weighted_compressive"), (SOLENOIDAL, "weighted_solenoidal")];
    let renamed = names.into_iter().find(|(part, _)| *part == field);
    renamed.map_or(field, |(_, word)| FieldName { word, ..field })
}

fn description(part: &str, weight: SpectrumWeight) -> String {
    let field = match (weight, part.strip_prefix("weighted_")) {
        (SpectrumWeight::Volume, _) => format!("the {part} velocity"),
        (SpectrumWeight::Mass, None) if [COMPRESSIVE, SOLENOIDAL].map(FieldName::part).contains(&part) => {
            format!("the {part} part of the product of sqrt(rho / mean rho) and the decomposed velocity")
        }
        (SpectrumWeight::Mass, own) => format!("sqrt(rho / mean rho) times the {} velocity", own.unwrap_or(part)),
    };
    format!("The energy spectrum E(k) of {field}")
}

impl Sink for Spectra {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, units, .. } = *state;
        comm.phase("spectra", || {
            let is_by_mass = self.weight == SpectrumWeight::Mass;
            let new = || SpectrumAnalyser::new(comm, mesh, &self.cube, self.decomposed, units.velocity, is_by_mass);
            let analyser = self.analyser.get_or_insert_with(new);
            let fields: Vec<FieldName> = items.iter().filter_map(|item| item.field()).collect();
            match (&fields[..], &self.weights) {
                (&[length, ref density @ ..], _) if length == KERNEL_LENGTH => {
                    let lengths = state.on_mesh(length);
                    let with_weights = match density.first() {
                        Some(&density) => {
                            zip_to_new(lengths, state.on_mesh(density), |[length], [density]| [length, density])
                        }
                        None => map_to_new(lengths, |_, [length]| [length, 1.0]),
                    };
                    let in_cube = |axis, coordinate| self.cube.weight_at(&mesh.domain, axis, coordinate);
                    self.kernel_length = Some(mesh.weighted_mean(comm, &with_weights, &in_cube));
                }
                (&[field, density], &Some((weights, _))) => {
                    let (density, velocity) = (state.on_mesh(density), state.on_mesh(field));
                    let rest =
                        (field == VELOCITY).then(|| weights.rest_velocity(comm, mesh, analyser, density, velocity));
                    let weighted = weights.weighted(comm, mesh, density, velocity, rest.unwrap_or_default());
                    self.rest_velocity = self.rest_velocity.or(rest);
                    analyser.add(comm, mesh, name_with_weights(field), &weighted);
                }
                (&[density], _) if density.components == 1 => {
                    self.weights = Some(MassWeights::new(comm, mesh, analyser, state.on_mesh(density)));
                }
                _ => analyser.add(comm, mesh, fields[0], state.on_mesh(fields[0])),
            }
        });
        Ok(())
    }
}

impl Statistic for Spectra {
    fn record(&self, _: &Mesh) -> toml::Table {
        let mut keys = toml::toml! {
            cells = (self.cube.extent.into_iter().fold(0, i32::max))
            window = (word(self.cube.window))
            weight = (word(self.weight))
            density_contrast = (self.with_density)
        };
        if let Some((centre, side)) = self.own_cube {
            keys.extend(toml::toml! {
                center = (centre.to_vec())
                size = side
            });
        }
        toml::Table::from_iter([("spectra".into(), keys.into())])
    }

    fn bytes(&self, size: &RunSize) -> Bytes {
        let points = self.cube.points(size.levels.len()).volume();
        let modes = CellBox::of_size(self.cube.extent).volume() as f64;
        let is_low_passed = self.cube.level(size.levels.len()) + 1 < size.levels.len() && !self.cube.is_base_grid();
        let weighted = size.cells() * f64::from(self.with_density || self.weight == SpectrumWeight::Mass);
        Bytes {
            // The modes of the whole velocity, and in a window the long waves of two fields.
            kept: modes * (12.0 * f64::from(self.decomposed != VELOCITY) + 4.0 * f64::from(!self.cube.is_periodic)),
            // The cube's values, with a copy of the field or with their modes, and any weighted field.
            working: 12.0 * (points + points.max(if is_low_passed { size.cells() } else { 0.0 }) + weighted),
            ..Bytes::default()
        }
    }

    fn finish(self: Box<Self>, state: &MeshState) -> Table {
        let analyser = self.analyser.expect("every run has a velocity to read");
        let spectra = state.comm.phase("spectra", || analyser.finish(state.comm));
        let wave_numbers = (1..=spectra.modes.len())
            .map(|shell| shell as f64 * spectra.fundamental)
            .collect();
        let spectrum = |(part, energies)| {
            let exponents = Exponents { velocity: 2, ..Exponents::LENGTH };
            Column::new(part, description(part, self.weight), exponents, energies)
        };
        let mut table = Table::new("spectra");
        if let Some(length) = self.kernel_length {
            let length = Attribute::Number(length * state.unit_of(KERNEL_LENGTH));
            table = table.with_measure("kernel_length", Exponents::LENGTH, length);
        }
        if let Some(rest) = self.rest_velocity {
            let rest = state.units.restored(rest);
            table = table.with_measure("rest_velocity", Exponents::VELOCITY, Attribute::Numbers(rest.into()));
        }
        if let Some((weights, contrast)) = self.weights {
            let mean_density = Attribute::Number(weights.mean_density * state.unit_of(DENSITY));
            let description = "The spectrum of rho / mean rho - 1, whose integral over k is the variance";
            let contrast = Column::new("density_contrast", description, Exponents::LENGTH, contrast);
            table = table
                .with_measure("mean_density", Exponents::DENSITY, mean_density)
                .with_columns(self.with_density.then_some(contrast));
        }
        table
            .with_measure("nyquist", Exponents::WAVE_NUMBER, Attribute::Number(spectra.nyquist))
            .with_attribute("parts_over_whole", Attribute::Numbers(spectra.parts_ratio))
            .with_columns([
                Column::new(
                    "k",
                    "The shell's wave number, in radians per length",
                    Exponents::WAVE_NUMBER,
                    wave_numbers,
                ),
                Column::of_counts("modes", "The Fourier modes in the shell", spectra.modes),
            ])
            .with_columns(spectra.energies.into_iter().map(spectrum))
    }
}
