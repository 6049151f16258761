//! The gas within the radius of a halo of a sample: its mass, its velocity, its pressures and its resolution.

use super::statistic::{Request, Statistic};
use crate::error::Result;
use crate::geometry::Point;
use crate::params::fields::{KERNEL_LENGTH, TURBULENT};
use crate::params::{Exponents, FilterMode, Quantity, Reader};
use crate::plan::{Plan, Setup};
use crate::profiles::{ShellSums, Shells, thermal_pressure, turbulent_pressure, turbulent_pressure_fraction};
use crate::state::Item::{self, AtSamples, Own};
use crate::state::{MeshState, Sink};
use crate::table::{Attribute, RUN, Table};

struct HaloRequest {
    radius: f64,
    is_filtered: bool,
}

/// In the snapshot's units.
struct HaloGas {
    sphere: Shells,
    sums: ShellSums,
    gamma: f64,
    to_peculiar: f64,
    /// Of a fixed filter.
    filter_length: Option<f64>,
    velocity: Point,
    kernel_length: Option<f64>,
    rms_turbulent: Option<f64>,
    sound_speed: Option<f64>,
}

pub fn read(reader: &mut Reader) -> Option<Box<dyn Request>> {
    let request = HaloRequest {
        radius: reader.halo_radius.unwrap_or_default(),
        is_filtered: reader.has_section("filter"),
    };
    reader.has_section("halos").then(|| Box::new(request) as _)
}

impl Request for HaloRequest {
    fn name(&self) -> &'static str {
        "halos"
    }

    fn readings(&self, setup: &Setup) -> Vec<Vec<Item>> {
        let mut items = vec![Own(Quantity::Position), Own(Quantity::Velocity)];
        if setup.filter.mode != FilterMode::Off {
            items.extend([KERNEL_LENGTH, TURBULENT].map(AtSamples));
            items.extend(setup.acoustics.map(|_| Own(Quantity::SoundSpeed)));
        }
        items.into_iter().map(|item| vec![item]).collect()
    }

    fn takes_sound_speed(&self) -> bool {
        self.is_filtered
    }

    fn plan(&self, Plan { setup, geometry, filter_length, .. }: &Plan) -> Result<Box<dyn Statistic>> {
        let centre = geometry.region.expect("a halo is a region").region.centre;
        Ok(Box::new(HaloGas {
            sphere: Shells { centre, edges: vec![0.0, self.radius] },
            sums: ShellSums::default(),
            gamma: setup.gamma,
            to_peculiar: setup.acoustics.map_or(1.0, |acoustics| acoustics.to_peculiar),
            filter_length: (setup.filter.mode == FilterMode::Fixed).then_some(*filter_length),
            velocity: [0.0; 3],
            kernel_length: None,
            rms_turbulent: None,
            sound_speed: None,
        }))
    }
}

impl Sink for HaloGas {
    fn read(&mut self, items: &[Item], state: &MeshState) -> Result<()> {
        let MeshState { comm, mesh, units, .. } = *state;
        let masses = &state.samples().masses;
        match items[0] {
            AtSamples(field) if field == KERNEL_LENGTH => {
                let rms = self.sums.rms::<1>(comm, masses, state.at_samples(field))[0];
                self.kernel_length = Some(state.unit_of(field) * rms);
            }
            AtSamples(field) => {
                self.rms_turbulent =
                    Some(units.velocity * self.sums.rms::<3>(comm, masses, state.at_samples(field))[0]);
            }
            Own(speed @ Quantity::SoundSpeed) => {
                self.sound_speed = Some(units.of(speed) * self.sums.rms::<1>(comm, masses, state.own(speed))[0]);
            }
            Own(velocity @ Quantity::Velocity) => {
                let mean = self.sums.mean_velocities(comm, masses, state.own(velocity))[0];
                self.velocity = units.restored(mean);
            }
            _ => self.sums = ShellSums::new(comm, &self.sphere, &mesh.domain, state.own_positions(), masses),
        }
        Ok(())
    }
}

impl HaloGas {
    fn warn_if_unresolved(&self) {
        if let Some((kernel, filter)) = self
            .kernel_length
            .zip(self.filter_length)
            .filter(|(kernel, filter)| kernel > filter)
        {
            let radius = self.sphere.edges[1];
            log::warn!(
                "within the halo's radius the kernel is {:.2} R long, and filter.length only {:.2} R, \
                 so the turbulence is underestimated",
                kernel / radius,
                filter / radius
            );
        }
    }
}

impl Statistic for HaloGas {
    fn finish(self: Box<Self>, state: &MeshState) -> Table {
        let mass = self.sums.masses[0] * state.units.mass;
        let table = Table::new(RUN).with_measure("gas_mass", Exponents::MASS, Attribute::Number(mass));
        if mass == 0.0 {
            return table;
        }
        self.warn_if_unresolved();
        let density = mass / self.sphere.volumes().sum::<f64>();
        let speeds = self.rms_turbulent.map(|rms| rms * self.to_peculiar).zip(self.sound_speed);
        let fraction = speeds.map(|(rms, sound_speed)| turbulent_pressure_fraction(rms, sound_speed, self.gamma));
        let thermal = self.sound_speed.map(|speed| thermal_pressure(density, speed, self.gamma));
        let turbulent = speeds.map(|(rms, _)| turbulent_pressure(density, rms));
        let measures = [
            ("rms_turbulent", Exponents::VELOCITY, self.rms_turbulent),
            ("sound_speed", Exponents::SPEED, self.sound_speed),
            ("pressure", Exponents::PRESSURE, thermal),
            ("turbulent_pressure", Exponents::PRESSURE, turbulent),
            ("kernel_length", Exponents::LENGTH, self.kernel_length),
        ];
        let known = measures
            .into_iter()
            .filter_map(|(name, exponents, value)| Some((name, exponents, value?)));
        known
            .fold(table, |table, (name, exponents, value)| {
                table.with_measure(name, exponents, Attribute::Number(value))
            })
            .with_measure("gas_velocity", Exponents::VELOCITY, Attribute::Numbers(self.velocity.into()))
            .with_numbers(fraction.map(|fraction| ("turbulent_pressure_fraction", fraction)))
    }
}
