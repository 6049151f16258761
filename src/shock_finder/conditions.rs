//! The Rankine-Hugoniot conditions, and how closely the two sides of a smoothed shock must meet them.

/// The pressure and the temperature must rise as in a shock with this share of the strength M - 1 that the
/// velocities give. Kernel means put their rise farther upstream than the velocity's, so the walk sees only part of it.
const LEAST_SHARE: f32 = 0.25;
/// Beyond this Mach number no more pressure is asked for. The shocked gas may then be a sheet that is thinner than the kernel.
const THIN_SHEET: f32 = 4.0;
/// Weaker shocks must heat even gas that can radiate, or sound waves in a stratified halo would count.
const WEAK: f32 = 2.0;
/// Behind a radiative shock the sound speed is back at its old value, give or take the noise of a kernel mean.
const NOISE: f32 = 0.95;
/// Keeps the Mach number finite in gas without any heat.
const LARGEST_MACH: f32 = 1000.0;

/// The gas on one side of a shock.
#[derive(Clone, Copy)]
pub struct Side {
    /// Downstream, with the Hubble flow.
    pub normal_velocity: f32,
    pub sound_speed: f32,
    pub pressure: f32,
}

#[derive(Clone, Copy)]
pub struct Conditions {
    pub gamma: f32,
    /// Upstream gas counts as at least this warm.
    pub least_sound_speed: f32,
    pub can_radiate: bool,
}

impl Conditions {
    fn pressure_ratio(&self, mach: f32) -> f32 {
        (2.0 * self.gamma * mach * mach - (self.gamma - 1.0)) / (self.gamma + 1.0)
    }

    fn sound_speed_ratio(&self, mach: f32) -> f32 {
        let density_ratio = (self.gamma + 1.0) / (self.gamma - 1.0 + 2.0 / (mach * mach));
        (self.pressure_ratio(mach) / density_ratio).sqrt()
    }

    /// From the jump in velocity, if the pressure and the temperature bear it out.
    pub fn mach(&self, upstream: Side, downstream: Side) -> Option<f32> {
        let sound_speed = upstream.sound_speed.max(self.least_sound_speed);
        let half_jump =
            0.25 * (self.gamma + 1.0) * (upstream.normal_velocity - downstream.normal_velocity) / sound_speed;
        // With `hypot`, a wheel would need glibc 2.35.
        let mach = (half_jump + (f64::from(half_jump).powi(2) + 1.0).sqrt() as f32).min(LARGEST_MACH);
        let weakened = |mach: f32| 1.0 + LEAST_SHARE * (mach - 1.0);

        let least_pressure = self.pressure_ratio(weakened(mach.min(THIN_SHEET))) * upstream.pressure;
        let must_heat = self.gamma > 1.0 && (mach < WEAK || !self.can_radiate);
        let least_sound_speed = match must_heat {
            true => self.sound_speed_ratio(weakened(mach)) * sound_speed,
            false => NOISE * upstream.sound_speed,
        };
        (downstream.pressure > least_pressure && downstream.sound_speed >= least_sound_speed).then_some(mach)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MONATOMIC: Conditions = Conditions { gamma: 5.0 / 3.0, least_sound_speed: 0.0, can_radiate: false };
    const RADIATIVE: Conditions = Conditions { can_radiate: true, ..MONATOMIC };

    /// From gas of density 1 and sound speed 1 to gas at rest.
    fn mach(conditions: Conditions, speed: f32, density: f32, pressure: f32) -> Option<f32> {
        let sound_speed = (conditions.gamma * pressure / density).sqrt();
        conditions.mach(
            Side { normal_velocity: speed, sound_speed: 1.0, pressure: 0.6 },
            Side { normal_velocity: 0.0, sound_speed, pressure },
        )
    }

    #[test]
    fn exact_shocks_give_their_mach_number() {
        for (expected, speed, density, pressure) in [(1.5, 0.625, 1.7143, 1.5375), (3.0, 2.0, 3.0, 6.6)] {
            for conditions in [MONATOMIC, RADIATIVE] {
                assert!((mach(conditions, speed, density, pressure).unwrap() - expected).abs() < 1e-5);
            }
        }
    }

    #[test]
    fn fast_gas_that_is_hardly_heated_is_a_shock_only_if_it_can_radiate() {
        let adiabatic = 0.6 * 5f32.powf(5.0 / 3.0);
        for (density, pressure) in [(5.0, adiabatic), (100.0, 60.0)] {
            assert_eq!(mach(MONATOMIC, 15.0, density, pressure), None);
            assert!(mach(RADIATIVE, 15.0, density, pressure).is_some());
        }
    }

    #[test]
    fn a_jump_in_velocity_alone_is_no_shock() {
        assert_eq!(mach(RADIATIVE, 2.0, 1.0, 0.6), None);
    }
}
