//! The background of a cosmological run, and the units that astronomers state it in.

use crate::params::CM_PER_KPC;

pub const CM_PER_KM: f64 = 1e5;
pub const GRAMS_PER_SOLAR_MASS: f64 = 1.988_41e33;
/// 100 km/s/Mpc, in cgs.
pub const HUBBLE_CONSTANT_OVER_H: f64 = 100.0 * CM_PER_KM / (1e3 * CM_PER_KPC);

#[derive(Clone, Copy, Debug)]
pub struct Cosmology {
    pub omega_matter: f64,
    pub omega_lambda: f64,
    /// In the snapshot's units of velocity and length, if the file states it.
    pub hubble_constant: Option<f64>,
}

impl Cosmology {
    /// Isolated runs hold 0 for the density of matter, and some headers hold junk.
    pub fn if_plausible(omega_matter: f64, omega_lambda: f64, hubble_constant: Option<f64>) -> Option<Self> {
        let is_plausible = (0.01..=10.0).contains(&omega_matter) && omega_lambda.abs() <= 10.0;
        let hubble_constant = hubble_constant.filter(|&rate| rate > 0.0 && rate.is_finite());
        is_plausible.then_some(Self { omega_matter, omega_lambda, hubble_constant })
    }

    /// H / H₀, by Friedmann's equation.
    pub fn relative_rate(&self, scale_factor: f64) -> f64 {
        let curvature = 1.0 - self.omega_matter - self.omega_lambda;
        let square = self.omega_matter / scale_factor.powi(3) + curvature / scale_factor.powi(2) + self.omega_lambda;
        square.max(0.0).sqrt()
    }
}
