//! The Hubble flow of a cosmological run.

use super::Snapshot;
use super::file::{CM_PER_KM, CM_PER_KPC, is_scale_factor};

/// 100 km/s/Mpc, in cgs.
pub const HUBBLE_CONSTANT_OVER_H: f64 = 100.0 * CM_PER_KM / (1e3 * CM_PER_KPC);
/// In Gadget's usual units, which are kpc/h and km/s.
const USUAL_HUBBLE_CONSTANT: f64 = 0.1;

impl Snapshot {
    /// a H: the velocity of the expansion across a comoving unit of length. It is 0 in an isolated run. Warns of guesses.
    pub fn hubble_flow(&self, scale_factor: f64) -> f64 {
        let header = &self.header;
        let is_stated = header.scale_factor.is_some() || scale_factor != 1.0;
        let is_evident = header.velocity_power != Some(0.0)
            && header
                .time
                .zip(header.redshift)
                .is_some_and(|(time, redshift)| is_scale_factor(time, redshift));
        let Some(cosmology) = header.cosmology.filter(|_| is_stated || is_evident) else {
            if is_stated {
                log::warn!("the snapshot gives no cosmology, so the shock finder leaves out the Hubble flow");
            }
            return 0.0;
        };
        let hubble_constant = cosmology.hubble_constant.unwrap_or_else(|| {
            log::warn!("the snapshot gives no units, so the Hubble flow across shocks is that of kpc/h and km/s");
            USUAL_HUBBLE_CONSTANT
        });
        scale_factor * hubble_constant * cosmology.relative_rate(scale_factor)
    }
}
