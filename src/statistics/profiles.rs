//! `[profiles]`: the rms of each part of the velocity, and the sound speed, in spherical shells.

use super::statistic::{Request, Statistic};
use crate::error::{Result, bad_input};
use crate::geometry::Point;
use crate::mesh::Mesh;
use crate::params::fields::{TURBULENT, VELOCITY};
use crate::params::{Exponents, FilterMode, Quantity, Reader};
use crate::plan::{Plan, Setup};
use crate::profiles::{ShellSums, Shells, turbulent_pressure_fraction};
use crate::state::Item::{self, AtSamples, Own};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, Column, Table, Values};

/// The outermost radius over the innermost, unless the user sets that.
const USUAL_RANGE: f64 = 100.0;

struct ProfileRequest {
    center: Option<Point>,
    min: Option<f64>,
    max: Option<f64>,
    bins: u32,
}

struct Profiles {
    shells: Shells,
    sums: ShellSums,
    gamma: f64,
    to_peculiar: f64,
    /// In the snapshot's units.
    columns: Vec<Column>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    reader.take_as_lengths(&["profiles.center", "profiles.min", "profiles.max"]);
    let request = ProfileRequest {
        center: reader.optional("profiles.center"),
        min: reader.positive("profiles.min"),
        max: reader.positive("profiles.max"),
        bins: reader.count("profiles.bins", 20, 1..=1000),
    };
    if reader.can_compare_lengths() && request.min.zip(request.max).is_some_and(|(min, max)| min >= max) {
        reader.reject("profiles.max", "must be above profiles.min");
    }
    reader.has_section("profiles").then(|| Box::new(request) as _)
}

impl Request for ProfileRequest {
    fn name(&self) -> &'static str {
        "profiles"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let mut items = vec![Own(Quantity::Position), AtSamples(VELOCITY)];
        items.extend(setup.acoustics.map(|_| Own(Quantity::SoundSpeed)));
        items.extend((setup.filter.mode != FilterMode::Off).then_some(AtSamples(TURBULENT)));
        items.extend(setup.helmholtz_parts().into_iter().map(AtSamples));
        items.into_iter().map(|item| vec![item]).collect()
    }

    fn takes_sound_speed(&self) -> bool {
        true
    }

    fn plan(&self, Plan { setup, geometry, .. }: &Plan) -> Result<Box<dyn Statistic>> {
        let centre = self.center.map_or(geometry.centre(), |centre| geometry.image_of(centre));
        let room = geometry.room_about(centre);
        let max = self.max.unwrap_or(room);
        let min = self.min.unwrap_or(max / USUAL_RANGE);
        if room <= -self.max.unwrap_or(0.0) {
            let bounds = geometry.analysed();
            return Err(bad_input!(
                "profiles.center lies outside the gas that is analysed, from {:?} to {:?}",
                bounds.min,
                bounds.max
            ));
        }
        if min >= max {
            return Err(bad_input!(
                "profiles.min is {min}, but the largest sphere that fits has the radius {max}"
            ));
        }
        if max > room * (1.0 + 1e-9) {
            log::warn!(
                "the shells beyond the radius {:.4e} leave the region or domain, and hold only part of their gas",
                room.max(0.0)
            );
        }
        Ok(Box::new(Profiles {
            shells: Shells::new(centre, min, max, self.bins),
            sums: ShellSums::default(),
            gamma: setup.gamma,
            to_peculiar: setup.acoustics.map_or(1.0, |acoustics| acoustics.to_peculiar),
            columns: Vec::new(),
        }))
    }
}

impl Sink for Profiles {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, units, .. } = *state;
        let masses = &state.samples().masses;
        let times = |unit: f64, values: &[f64]| values.iter().map(|value| value * unit).collect();
        self.columns.push(match items[0] {
            AtSamples(field) if field == VELOCITY => {
                let rms = self.sums.dispersion(comm, masses, state.at_samples(field));
                let description = "The rms by mass of the mesh's velocity about the shell's mean";
                Column::new("rms_total", description, Exponents::VELOCITY, times(units.velocity, &rms))
            }
            AtSamples(field) => {
                let rms = self.sums.rms::<3>(comm, masses, state.at_samples(field));
                let description = format!("The rms by mass of the {} velocity", field.part());
                Column::new(
                    format!("rms_{}", field.part()),
                    description,
                    Exponents::VELOCITY,
                    times(units.velocity, &rms),
                )
            }
            Own(speed @ Quantity::SoundSpeed) => {
                let rms = self.sums.rms::<1>(comm, masses, state.own(speed));
                let description = "The rms by mass of the particles' own sound speeds";
                Column::new("sound_speed", description, Exponents::SPEED, times(units.of(speed), &rms))
            }
            _ => {
                self.sums = ShellSums::new(comm, &self.shells, &mesh.domain, state.own_positions(), masses);
                Column::new(
                    "mass",
                    "The mass of the shell's particles",
                    Exponents::MASS,
                    times(units.mass, &self.sums.masses),
                )
            }
        });
        Ok(())
    }
}

impl Statistic for Profiles {
    fn record(&self, _: &Mesh) -> toml::Table {
        let Shells { centre, edges } = &self.shells;
        let bins = self.shells.count();
        toml::toml! {
            [profiles]
            center = (centre.to_vec())
            min = (edges[0])
            max = (edges[bins])
            bins = (bins as u32)
        }
    }

    fn finish(self: Box<Self>, _: &MeshState) -> Table {
        let column = |wanted: &str| match &self.columns.iter().find(|column| column.name == wanted)?.values {
            Values::Numbers(numbers) => Some(numbers),
            Values::Counts(_) => None,
        };
        let fraction = |(rms, &sound_speed): (&f64, &f64)| {
            turbulent_pressure_fraction(rms * self.to_peculiar, sound_speed, self.gamma)
        };
        let fractions = column("rms_turbulent")
            .zip(column("sound_speed"))
            .map(|(rms, sound_speed)| rms.iter().zip(sound_speed).map(fraction).collect());
        let description = "The turbulent pressure over the sum of the turbulent and the thermal one";
        let fractions = fractions
            .map(|fractions| Column::new("turbulent_pressure_fraction", description, Exponents::NUMBER, fractions));
        Table::new("profiles")
            .with_measure("center", Exponents::LENGTH, Attribute::Numbers(self.shells.centre.into()))
            .with_columns([
                Column::new("edges", "The radii between the shells", Exponents::LENGTH, self.shells.edges),
                Column::of_counts("count", "The particles in the shell", self.sums.counts),
            ])
            .with_columns(self.columns)
            .with_columns(fractions)
    }
}
