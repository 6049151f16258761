//! What it takes to compare the flow with the sound speed.

use crate::error::Result;
use crate::params::{CM_PER_KPC, Quantity, ShockParams};
use crate::snapshot::Snapshot;

/// What a ratio of a velocity to the sound speed needs.
#[derive(Clone, Copy)]
pub struct Acoustics {
    /// Turns the velocities of the run into peculiar ones.
    pub to_peculiar: f64,
    /// The shock finder's floor, in the snapshot's units.
    pub least_sound_speed: f64,
    /// For the shock finder: the velocity of the expansion across a unit of length.
    pub hubble_flow: f64,
    pub can_radiate: bool,
}

/// Reionisation keeps intergalactic gas about this warm, in kelvin, though a run without it lets the gas cool further.
const INTERGALACTIC_TEMPERATURE: f64 = 1e4;

impl Acoustics {
    fn new(snapshot: &Snapshot, velocity_factor: f64, needed_by: &str) -> Result<Self> {
        let to_peculiar = snapshot.units.peculiar_factor(needed_by)?;
        snapshot.require_scalar(Quantity::SoundSpeed, needed_by)?;
        log::info!("ratios to the sound speed take the peculiar velocity, which is the stored one times {to_peculiar}");
        Ok(Self {
            to_peculiar: to_peculiar / velocity_factor,
            least_sound_speed: 0.0,
            hubble_flow: 0.0,
            can_radiate: snapshot.can_radiate(),
        })
    }

    pub(super) fn for_shocks(snapshot: &Snapshot, params: &ShockParams, velocity_factor: f64) -> Result<Self> {
        const NEEDED_BY: &str = "the shock finder";
        let acoustics = Self::new(snapshot, velocity_factor, NEEDED_BY)?;
        let hubble_flow = snapshot.hubble_flow();
        let is_cosmological = snapshot.units.is_cosmological();
        let is_galactic = snapshot.units.cgs.length.is_some_and(|length| length > 0.1 * CM_PER_KPC);
        let usual_floor = if is_cosmological || is_galactic { INTERGALACTIC_TEMPERATURE } else { 0.0 };
        let floor = params.temperature_floor.unwrap_or(usual_floor);
        let least_sound_speed = snapshot.sound_speed_at(floor);
        if floor > 0.0 {
            log::info!(
                "the shock finder takes upstream gas to be at least {floor:e} K, a sound speed of {least_sound_speed:.4}"
            );
        }
        if hubble_flow > 0.0 {
            log::info!("the shock finder allows for a Hubble flow of {hubble_flow:.4e} across a unit of length");
        }
        match acoustics.can_radiate {
            true => log::info!("the gas can lose heat, so a strong shock need not leave it hotter"),
            false => log::info!("the snapshot shows no sign of cooling, so every shock must heat the gas"),
        }
        Ok(Self { least_sound_speed, hubble_flow, ..acoustics })
    }

    /// A `statistic` leaves out the columns that need them, where the shock finder cannot do without.
    pub(super) fn if_possible(snapshot: &Snapshot, statistic: &str, velocity_factor: f64) -> Option<Self> {
        Self::new(snapshot, velocity_factor, "a ratio to the sound speed")
            .inspect_err(|cause| log::warn!("the {statistic} lack the sound speed: {cause}"))
            .ok()
    }
}
