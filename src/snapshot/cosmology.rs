//! The background of a cosmological run.

#[derive(Clone, Copy, Debug)]
pub struct Cosmology {
    pub omega_matter: f64,
    pub omega_lambda: f64,
    /// In the snapshot's units of velocity and length, if those are known.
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
