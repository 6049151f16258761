//! `[spectra]`: the energy spectrum of each part of the velocity, in a cube.

use super::statistic::{Bytes, Request, Statistic};
use crate::error::Result;
use crate::geometry::{CellBox, Point};
use crate::mesh::{Mesh, natural_cells};
use crate::params::fields::{TURBULENT, VELOCITY};
use crate::params::{Exponents, FEWEST_BASE_CELLS, FieldName, FilterMode, MOST_BASE_CELLS, Reader, Window, word};
use crate::plan::{Plan, RunSize, Setup};
use crate::spectra::{Cube, CubeChoice, SpectrumAnalyser};
use crate::state::Item::{self, OnMesh};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, Column, Table};

struct SpectraRequest {
    center: Option<Point>,
    size: Option<f64>,
    cells: Option<u32>,
    window: Window,
}

struct Spectra {
    /// Absent if the cube is the region or the domain.
    own_cube: Option<(Point, f64)>,
    cube: Cube,
    decomposed: FieldName,
    /// From the first reading on.
    analyser: Option<SpectrumAnalyser>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&["spectra.center", "spectra.size"]);
    let request = SpectraRequest {
        center: reader.optional("spectra.center"),
        size: reader.positive("spectra.size"),
        cells: reader.count_if_given("spectra.cells", FEWEST_BASE_CELLS..=MOST_BASE_CELLS),
        window: reader.or("spectra.window", Window::Auto),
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
        fields.extend(setup.helmholtz_parts());
        fields.into_iter().map(|field| vec![OnMesh(field)]).collect()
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
        }))
    }
}

impl Sink for Spectra {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, units, .. } = *state;
        comm.phase("spectra", || {
            let new = || SpectrumAnalyser::new(comm, mesh, &self.cube, self.decomposed, units.velocity);
            let analyser = self.analyser.get_or_insert_with(new);
            for field in items.iter().filter_map(|item| item.field()) {
                analyser.add(comm, mesh, field, state.on_mesh(field));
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
        Bytes {
            // The modes of the whole velocity, and in a window the long waves of two fields.
            kept: modes * (12.0 * f64::from(self.decomposed != VELOCITY) + 4.0 * f64::from(!self.cube.is_periodic)),
            // The cube's values, with a copy of the field or with their modes.
            working: 12.0 * (points + points.max(if is_low_passed { size.cells() } else { 0.0 })),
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
            Column::new(
                part,
                format!("The energy spectrum E(k) of the {part} velocity"),
                exponents,
                energies,
            )
        };
        Table::new("spectra")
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
