//! The Hubble flow of a cosmological run.

use super::Snapshot;
use super::cosmology::HUBBLE_CONSTANT_OVER_H;

/// In Gadget's usual units, which are kpc/h and km/s.
const USUAL_HUBBLE_CONSTANT: f64 = 0.1;

impl Snapshot {
    /// The velocity of the expansion across the snapshot's unit of length. It is 0 in an isolated run.
    pub fn hubble_flow(&self) -> f64 {
        let units = &self.units;
        let Some(scale_factor) = units.known_scale_factor().filter(|_| units.is_cosmological()) else {
            return 0.0;
        };
        let Some(cosmology) = self.header.cosmology else {
            self.assumptions
                .make("the snapshot gives no cosmology, so the shock finder leaves out the Hubble flow");
            return 0.0;
        };
        let from_units = || {
            let per_h = HUBBLE_CONSTANT_OVER_H * units.cgs.length? / units.cgs.velocity?;
            Some(if units.is_over_h { per_h } else { per_h * units.known_hubble_param()? })
        };
        let hubble_constant = cosmology.hubble_constant.or_else(from_units).unwrap_or_else(|| {
            self.assumptions.make("the snapshot gives no units, so the Hubble flow across shocks is that of kpc/h and km/s; set input.units");
            USUAL_HUBBLE_CONSTANT
        });
        let physical_length = if units.is_comoving { scale_factor } else { 1.0 };
        physical_length * hubble_constant * cosmology.relative_rate(scale_factor)
    }
}
