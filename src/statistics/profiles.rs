//! `[profiles]`: the density, the pressure and each part of the velocity, in spherical shells.

use super::statistic::{Request, Statistic};
use crate::error::{Result, bad_input};
use crate::geometry::{Point, dot, per_axis};
use crate::mesh::Mesh;
use crate::params::fields::{TURBULENT, VELOCITY};
use crate::params::{Exponents, FieldName, FilterMode, Quantity, Reader};
use crate::plan::{Plan, Setup};
use crate::profiles::{ShellSums, Shells, thermal_pressure, turbulent_pressure, turbulent_pressure_fraction};
use crate::state::Item::{self, AtSamples, Own};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, Column, Table};

/// The outermost radius over the innermost, unless the user sets that.
const USUAL_RANGE: f64 = 100.0;
/// The motions of fewer particles are mostly noise.
const FEWEST_TO_JUDGE: u64 = 30;

/// Each pressure fraction, the column of its rms, and what that is of.
const FRACTIONS: [[&str; 3]; 3] = [
    ["turbulent_pressure_fraction", "rms_turbulent", "the turbulent velocity"],
    ["solenoidal_pressure_fraction", "rms_solenoidal", "the solenoidal velocity"],
    [
        "kinetic_pressure_fraction",
        "rms_particles",
        "the particles' own velocities about the shell's mean",
    ],
];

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
    is_filtered_by_volume: bool,
    /// These two are in the snapshot's units.
    rest_velocity: Point,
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
        let mut items = vec![AtSamples(VELOCITY)];
        items.extend(setup.acoustics.map(|_| Own(Quantity::SoundSpeed)));
        items.extend((setup.filter.mode != FilterMode::Off).then_some(AtSamples(TURBULENT)));
        items.extend(setup.helmholtz_parts().into_iter().map(AtSamples));
        let own = vec![Own(Quantity::Position), Own(Quantity::Velocity)];
        [own].into_iter().chain(items.into_iter().map(|item| vec![item])).collect()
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
            is_filtered_by_volume: !setup.filter.is_by_mass(),
            rest_velocity: [0.0; 3],
            columns: Vec::new(),
        }))
    }
}

/// Those with a `state` are collective.
impl Profiles {
    fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|column| column.name == name)?.numbers()
    }

    fn add(&mut self, name: &str, description: &str, exponents: Exponents, values: impl IntoIterator<Item = f64>) {
        self.columns
            .push(Column::new(name, description, exponents, values.into_iter().collect()));
    }

    fn add_velocity(&mut self, state: &MeshState, name: &str, description: &str, values: Vec<f64>) {
        let values = values.into_iter().map(|value| value * state.units.velocity);
        self.add(name, description, Exponents::VELOCITY, values);
    }

    fn add_masses(&mut self, state: &MeshState) {
        let MeshState { comm, mesh, units, .. } = *state;
        self.sums = ShellSums::new(comm, &self.shells, &mesh.domain, state.own_positions(), &state.samples().masses);
        let masses: Vec<f64> = self.sums.masses.iter().map(|mass| mass * units.mass).collect();
        let densities: Vec<f64> = masses
            .iter()
            .zip(self.shells.volumes())
            .map(|(mass, volume)| mass / volume)
            .collect();
        self.add("mass", "The mass of the shell's particles", Exponents::MASS, masses);
        self.add(
            "density",
            "That mass over the whole shell's volume",
            Exponents::DENSITY,
            densities,
        );
    }

    fn add_own_velocities(&mut self, state: &MeshState) {
        let MeshState { comm, mesh, units, .. } = *state;
        let masses = &state.samples().masses;
        let (positions, velocities) = (state.own_positions(), state.own(Quantity::Velocity));
        let means = self.sums.mean_velocities(comm, masses, velocities);
        let description = "The rms by mass of the particles' own velocities about the shell's mean";
        self.add_velocity(
            state,
            "rms_particles",
            description,
            self.sums.dispersion(comm, masses, velocities, &means),
        );

        let rest = self.sums.overall_mean(&means);
        self.rest_velocity = units.restored(rest);
        let offset = mesh.domain.offsets_from(self.shells.centre);
        let motion = |row: usize| [offset(positions[row]), per_axis(|a| f64::from(velocities[row][a]) - rest[a])];
        let motions = self.sums.radial_motions(comm, masses, motion);
        let columns = [
            (
                "radial_velocity",
                "The mean by mass of the particles' own outward velocities, in the frame of rest_velocity",
            ),
            ("rms_radial", "The rms by mass of those outward velocities about their mean"),
            (
                "rms_tangential",
                "The rms by mass of both other components together, with any rotation",
            ),
        ];
        for (number, (name, description)) in columns.into_iter().enumerate() {
            self.add_velocity(state, name, description, motions.iter().map(|motion| motion[number]).collect());
        }
    }

    fn add_total(&mut self, state: &MeshState) {
        let (masses, velocities) = (&state.samples().masses, state.at_samples(VELOCITY));
        let means = self.sums.mean_velocities(state.comm, masses, velocities);
        let description = "The rms by mass of the mesh's velocity about the shell's mean; the kernel has smoothed it";
        self.add_velocity(
            state,
            "rms_total",
            description,
            self.sums.dispersion(state.comm, masses, velocities, &means),
        );
    }

    fn add_part(&mut self, state: &MeshState, field: FieldName) {
        let (masses, velocities) = (&state.samples().masses, state.at_samples(field));
        let part = field.part();
        let description = format!("The rms by mass of the {part} velocity about zero, so with the shell's mean");
        self.add_velocity(
            state,
            &format!("rms_{part}"),
            &description,
            self.sums.rms(state.comm, masses, velocities),
        );
        if field == TURBULENT {
            let means = self.sums.mean_velocities(state.comm, masses, velocities);
            let description = "The magnitude of the shell's mean turbulent velocity, by mass";
            let magnitudes = means.into_iter().map(|mean| dot(mean, mean).sqrt()).collect();
            self.add_velocity(state, "mean_turbulent", description, magnitudes);
        }
    }

    fn add_heat(&mut self, state: &MeshState) {
        let rms = self
            .sums
            .rms::<1>(state.comm, &state.samples().masses, state.own(Quantity::SoundSpeed));
        let speeds: Vec<f64> = rms.iter().map(|rms| rms * state.units.of(Quantity::SoundSpeed)).collect();
        let densities = self.column("density").expect("the masses are read first");
        let pressure = |(&density, &speed): (&f64, &f64)| thermal_pressure(density, speed, self.gamma);
        let pressures: Vec<f64> = densities.iter().zip(&speeds).map(pressure).collect();
        self.add(
            "sound_speed",
            "The rms by mass of the particles' own sound speeds",
            Exponents::SPEED,
            speeds,
        );
        self.add(
            "pressure",
            "The mean thermal pressure in the shell's volume",
            Exponents::PRESSURE,
            pressures,
        );
    }

    /// In the unit of the thermal one, with which the velocities are known to be peculiar.
    fn turbulent_pressure(&self) -> Option<Column> {
        self.column("pressure")?;
        let shells = self.column("density")?.iter().zip(self.column("rms_turbulent")?);
        let pressures = shells.map(|(&density, rms)| turbulent_pressure(density, rms * self.to_peculiar));
        let description = "The mean pressure of the turbulent velocity in the shell's volume";
        Some(Column::new(
            "turbulent_pressure",
            description,
            Exponents::PRESSURE,
            pressures.collect(),
        ))
    }

    fn pressure_fraction(&self, [name, of_rms, subject]: [&str; 3]) -> Option<Column> {
        let fraction = |(rms, &sound_speed): (&f64, &f64)| {
            turbulent_pressure_fraction(rms * self.to_peculiar, sound_speed, self.gamma)
        };
        let fractions = self
            .column(of_rms)?
            .iter()
            .zip(self.column("sound_speed")?)
            .map(fraction)
            .collect();
        let description = format!("The pressure of {subject}, over the sum of that and the thermal pressure");
        Some(Column::new(name, description, Exponents::NUMBER, fractions))
    }

    /// The outer radius of the last shell whose turbulent energy is mostly that of one common motion.
    fn drifting_core(&self) -> Option<f64> {
        let (means, rms) = (self.column("mean_turbulent")?, self.column("rms_turbulent")?);
        let totals = self.column("rms_total")?;
        let drifts = |&shell: &usize| {
            let is_mostly_mean = 2.0 * means[shell].powi(2) > rms[shell].powi(2);
            self.sums.counts[shell] >= FEWEST_TO_JUDGE && is_mostly_mean && rms[shell] > totals[shell]
        };
        (0..self.shells.count()).rfind(drifts).map(|shell| self.shells.edges[shell + 1])
    }
}

impl Sink for Profiles {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        match items[0] {
            AtSamples(field) if field == VELOCITY => self.add_total(state),
            AtSamples(field) => self.add_part(state, field),
            Own(Quantity::SoundSpeed) => self.add_heat(state),
            _ => {
                self.add_masses(state);
                self.add_own_velocities(state);
            }
        }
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
        if let Some(radius) = self.drifting_core().filter(|_| self.is_filtered_by_volume) {
            log::info!(
                "in shells out to the radius {radius:.4e}, rms_turbulent exceeds rms_total and is mostly mean_turbulent: \
                 that gas moves as a whole against its surroundings; filter.weight = \"mass\" counts more of this as bulk flow"
            );
        }
        let fractions = FRACTIONS.map(|names| self.pressure_fraction(names));
        let turbulent_pressure = self.turbulent_pressure();
        Table::new("profiles")
            .with_measure("center", Exponents::LENGTH, Attribute::Numbers(self.shells.centre.into()))
            .with_measure(
                "rest_velocity",
                Exponents::VELOCITY,
                Attribute::Numbers(self.rest_velocity.into()),
            )
            .with_columns([
                Column::new("edges", "The radii between the shells", Exponents::LENGTH, self.shells.edges),
                Column::of_counts("count", "The particles in the shell", self.sums.counts),
            ])
            .with_columns(self.columns)
            .with_columns(turbulent_pressure)
            .with_columns(fractions.into_iter().flatten())
    }
}
