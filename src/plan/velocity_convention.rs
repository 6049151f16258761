//! The factors between stored, peculiar and sound velocities.

use crate::error::{Result, bad_input};
use crate::params::{InputParams, ShockParams, VelocityConvention};
use crate::snapshot::{CM_PER_KPC, Header, Snapshot};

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
        snapshot.require_heat(needed_by)?;
        let header = &snapshot.header;
        let scale_factor = snapshot.scale_factor(needed_by)?;
        let power = if scale_factor == 1.0 { 0.0 } else { velocity_power(header, needed_by)? };
        log::info!(
            "ratios to the sound speed take the peculiar velocity, which is the stored one times {}",
            scale_factor.powf(power)
        );
        Ok(Self {
            to_peculiar: scale_factor.powf(power) / velocity_factor,
            least_sound_speed: 0.0,
            hubble_flow: 0.0,
            can_radiate: snapshot.can_radiate(),
        })
    }

    pub(super) fn for_shocks(snapshot: &Snapshot, params: &ShockParams, velocity_factor: f64) -> Result<Self> {
        const NEEDED_BY: &str = "the shock finder";
        let acoustics = Self::new(snapshot, velocity_factor, NEEDED_BY)?;
        let header = &snapshot.header;
        let scale_factor = snapshot.scale_factor(NEEDED_BY)?;
        let hubble_flow = snapshot.hubble_flow(scale_factor);
        let is_cosmological = header.scale_factor.is_some() || scale_factor != 1.0 || hubble_flow > 0.0;
        let is_galactic = header.units.length.is_some_and(|length| length > 0.1 * CM_PER_KPC);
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

fn velocity_power(header: &Header, needed_by: &str) -> Result<f64> {
    header.velocity_power.ok_or_else(|| {
        bad_input!(
            "{needed_by} needs peculiar velocities, but the velocity convention of the code that wrote this snapshot is unknown; \
             use the stored velocities, and multiply the results by the factor that the code's manual gives"
        )
    })
}

/// Turns stored velocities into those asked for.
pub fn velocity_factor(header: &Header, input: &InputParams) -> Result<f64> {
    if input.velocity == VelocityConvention::Stored {
        return Ok(1.0);
    }
    let power = velocity_power(header, "input.velocity = \"peculiar\"")?;
    let known = input
        .scale_factor
        .or(header.scale_factor)
        .filter(|&factor| factor > 0.0)
        .or((power == 0.0).then_some(1.0));
    let factor = known.map(|scale_factor| scale_factor.powf(power)).ok_or_else(|| {
        let hint = header
            .time
            .map_or(String::new(), |time| format!(" (the header's time is {time})"));
        bad_input!(
            "input.velocity = \"peculiar\", but the snapshot does not say whether its run was cosmological: \
             set input.scale_factor to its expansion factor{hint}, or to 1 if it was not"
        )
    })?;
    log::info!("peculiar velocities are the stored ones times {factor}");
    Ok(factor)
}
