//! A zoom-in on a cluster, in kpc, km/s and 1e10 solar masses: a halo of fine particles with a
//! known bulk flow, turbulence and a shock shell, in a periodic box of coarse gas.

use super::{Column, DENSITY, GADGET_UNITS, INTERNAL_ENERGY, MACH, MASS, Model, POSITION, VELOCITY};
use crate::geometry::{Point, distance2, per_axis};
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, UnitSphere};
use rand_pcg::Pcg64;
use std::f64::consts::{PI, TAU};

const BOX: f64 = 40_000.0;
/// The halo has a Hernquist profile, cut off at its radius.
pub const HALO_RADIUS: f64 = 4000.0;
const SCALE_RADIUS: f64 = 800.0;
const HALO_MASS: f64 = 2e4;
const COARSE_MASS: f64 = 4e4;
/// One particle in this many is coarse.
const COARSE_EVERY: u64 = 32;

pub const DRIFT: Point = [300.0, -150.0, 100.0];
/// Of the rigid rotation about z, at the shock.
const ROTATION_SPEED: f64 = 400.0;
/// Just outside the shock.
const INFALL_SPEED: f64 = 1000.0;
pub const SHOCK_RADIUS: f64 = 1500.0;
const SHOCK_HALF_WIDTH: f64 = 80.0;
const SHOCK_MACH: f32 = 4.0;

const TURBULENT_RMS: f64 = 300.0;
/// Wavelengths run from the outer scale down to a third of it, with Kolmogorov's spectrum.
const OUTER_SCALE: f64 = 400.0;
const MODES: usize = 48;
/// One mode in this many is compressive.
const COMPRESSIVE_EVERY: usize = 4;

const VISCOSITY: Column = Column { label: "ABVC", dataset: "ArtificialViscosity", components: 1 };
const BULK: Column = Column { label: "VBLK", dataset: "BulkVelocities", components: 3 };

struct Mode {
    wave_vector: Point,
    phase: f64,
    amplitude: Point,
}

pub struct Flow {
    pub bulk: Point,
    /// With the turbulence.
    pub velocity: Point,
    pub internal_energy: f64,
}

pub struct Cluster {
    coarse: u64,
    fine: u64,
    modes: Vec<Mode>,
}

/// The share of an uncut Hernquist halo within `radius`.
fn enclosed(radius: f64) -> f64 {
    (radius / (radius + SCALE_RADIUS)).powi(2)
}

/// A random particle's offset from the centre, and the length of that.
pub fn within_halo(rng: &mut Pcg64) -> (Point, f64) {
    let root = ((1.0 - rng.random::<f64>()) * enclosed(HALO_RADIUS)).sqrt();
    let (radius, direction): (f64, Point) = (SCALE_RADIUS * root / (1.0 - root), UnitSphere.sample(rng));
    (direction.map(|x| x * radius), radius)
}

/// Of a halo with this `mass` of gas.
pub fn density(mass: f64, radius: f64) -> f64 {
    mass / enclosed(HALO_RADIUS) * SCALE_RADIUS / (TAU * radius * (radius + SCALE_RADIUS).powi(3))
}

/// The Rankine-Hugoniot values for γ = 5/3, of a shock that stops the infall. The density has no jump.
fn internal_energy(shocked_share: f64) -> f64 {
    let mach = f64::from(SHOCK_MACH);
    let upstream_sound_speed = INFALL_SPEED / (0.75 * (mach - 1.0 / mach));
    let heating = (5.0 * mach * mach - 1.0) * (mach * mach + 3.0) / (16.0 * mach * mach);
    0.9 * upstream_sound_speed.powi(2) * (1.0 + shocked_share * (heating - 1.0))
}

impl Cluster {
    pub fn new(count: u64, seed: u64) -> Self {
        let mut rng = Pcg64::seed_from_u64(seed.rotate_left(32));
        let wavelength = |mode: usize| OUTER_SCALE * 3f64.powf(-(mode as f64) / (MODES - 1) as f64);
        let power: f64 = (0..MODES).map(|mode| 0.5 * wavelength(mode).powf(2.0 / 3.0)).sum();
        let mode = |mode: usize| {
            let (along, other): (Point, Point) = (UnitSphere.sample(&mut rng), UnitSphere.sample(&mut rng));
            let across =
                per_axis(|a| along[(a + 1) % 3] * other[(a + 2) % 3] - along[(a + 2) % 3] * other[(a + 1) % 3]);
            let direction = if mode % COMPRESSIVE_EVERY == 1 { along } else { across };
            let size = TURBULENT_RMS * wavelength(mode).cbrt() / (power * distance2([0.0; 3], direction)).sqrt();
            Mode {
                wave_vector: along.map(|x| TAU * x / wavelength(mode)),
                phase: rng.random_range(0.0..TAU),
                amplitude: direction.map(|x| size * x),
            }
        };
        Self {
            coarse: count / COARSE_EVERY,
            fine: count - count / COARSE_EVERY,
            modes: (0..MODES).map(mode).collect(),
        }
    }

    /// At an `offset` from the centre.
    pub fn flow(&self, offset: Point) -> Flow {
        let radius = distance2([0.0; 3], offset).sqrt();
        let shocked_share = 0.5 - 0.5 * ((radius - SHOCK_RADIUS) / (0.5 * SHOCK_HALF_WIDTH)).tanh();
        // Dies away long before the faces of the box.
        let infall = INFALL_SPEED / radius * (-((radius - SHOCK_RADIUS) / HALO_RADIUS).powi(2)).exp();
        let rotation = [-offset[1], offset[0], 0.0].map(|x| x * ROTATION_SPEED / SHOCK_RADIUS);
        let bulk = per_axis(|a| DRIFT[a] + shocked_share * rotation[a] - (1.0 - shocked_share) * infall * offset[a]);
        let mut velocity = bulk;
        for mode in self.modes.iter().filter(|_| shocked_share > 0.0) {
            let angle = mode.phase + (0..3).map(|a| mode.wave_vector[a] * offset[a]).sum::<f64>();
            let wave = shocked_share * f64::from((angle as f32).sin());
            velocity = per_axis(|a| velocity[a] + wave * mode.amplitude[a]);
        }
        Flow {
            bulk,
            velocity,
            internal_energy: internal_energy(shocked_share),
        }
    }

    /// An offset from the centre, the particle's mass and the density there.
    fn place(&self, index: u64, rng: &mut Pcg64) -> (Point, f64, f64) {
        if index < self.coarse {
            let mut anywhere = std::iter::repeat_with(|| per_axis(|_| rng.random_range(-0.5..0.5) * BOX));
            let offset = anywhere
                .find(|&offset| distance2([0.0; 3], offset) > HALO_RADIUS.powi(2))
                .unwrap_or_default();
            return (
                offset,
                COARSE_MASS / self.coarse as f64,
                COARSE_MASS / (BOX.powi(3) - 4.0 / 3.0 * PI * HALO_RADIUS.powi(3)),
            );
        }
        let (offset, radius) = within_halo(rng);
        (offset, HALO_MASS / self.fine as f64, density(HALO_MASS, radius))
    }
}

impl Model for Cluster {
    fn box_size(&self) -> f64 {
        BOX
    }

    fn units(&self) -> &'static [(&'static str, f64)] {
        GADGET_UNITS
    }

    fn columns(&self) -> &'static [Column] {
        &[POSITION, VELOCITY, MASS, INTERNAL_ENERGY, DENSITY, MACH, VISCOSITY, BULK]
    }

    fn particle(&self, index: u64, rng: &mut Pcg64, values: &mut Vec<f32>) {
        let (offset, mass, density) = self.place(index, rng);
        let Flow { bulk, velocity, internal_energy } = self.flow(offset);
        let in_shock = (distance2([0.0; 3], offset).sqrt() - SHOCK_RADIUS).abs() < SHOCK_HALF_WIDTH;
        values.extend(offset.map(|x| ((x + 0.5 * BOX) as f32).min((BOX as f32).next_down())));
        values.extend(velocity.map(|x| x as f32));
        values.extend([
            mass as f32,
            internal_energy as f32,
            density as f32,
            if in_shock { SHOCK_MACH } else { 0.0 },
            if in_shock { 2.0 } else { 0.1 },
        ]);
        values.extend(bulk.map(|x| x as f32));
    }
}
