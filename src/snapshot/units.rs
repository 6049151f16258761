//! The one description of a snapshot's units, from what its header and the user say.
//!
//! A physical length is the stored one times its unit and a, a mass the stored one times its unit, and both are
//! over h in Gadget's convention. A peculiar velocity is the stored one times its unit and a power of a.

use super::assumptions::Assumptions;
use super::file::{Header, is_scale_factor};
use super::heat::OwnUnit;
use crate::error::{Result, bad_input};
use crate::params::{CgsUnits, Exponents, InputParams, LengthScale};

/// Two statements of a unit or a factor agree if they differ by less than this share.
const AGREEMENT: f64 = 1e-3;
const UNKNOWN_EXPANSION: &str = "the snapshot does not say whether its run was cosmological; \
    set input.scale_factor to its expansion factor, or to 1 if it was not";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Expansion {
    Isolated,
    /// With the scale factor.
    Cosmological(f64),
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    /// Before any factor of a or h.
    pub cgs: CgsUnits,
    expansion: Expansion,
    hubble_param: Option<f64>,
    /// Whether lengths and masses are divided by h.
    pub is_over_h: bool,
    /// Whether lengths lack a factor of a.
    pub is_comoving: bool,
    /// The power of a that makes velocities peculiar, if the code's convention is known.
    velocity_power: Option<f64>,
    /// Whether the flow is another vector than the gas's velocity, whose unit is unknown.
    is_other_vector: bool,
}

/// A physical value in cgs is the stored one times `to_cgs`, which includes a and h to their exponents.
pub struct Unit {
    pub to_cgs: Option<f64>,
    pub a_exponent: Option<f64>,
    pub h_exponent: f64,
}

impl Units {
    pub fn new(header: &Header, input: &InputParams, assumptions: &Assumptions) -> Self {
        let supplied = |name: &str, stated: Option<f64>, given: Option<f64>| {
            let stated = stated.filter(|&unit| unit > 0.0 && unit.is_finite());
            if let Some((stated, given)) = stated
                .zip(given)
                .filter(|(stated, given)| (stated / given - 1.0).abs() > AGREEMENT)
            {
                log::warn!("input.{name} = {given:e} is not used, as the snapshot states {stated:e}");
            }
            stated.or(given)
        };
        let cgs = CgsUnits {
            length: supplied("units.length_in_cm", header.units.length, input.units.length),
            mass: supplied("units.mass_in_g", header.units.mass, input.units.mass),
            velocity: supplied("units.velocity_in_cm_per_s", header.units.velocity, input.units.velocity),
        };
        let hubble_param = supplied("hubble_param", header.hubble_param, input.hubble_param);
        let expansion = expansion(header, input, cgs.length.is_some(), assumptions);
        let is_cosmological = expansion != Expansion::Isolated;
        let has_h = cgs.length.is_some() && hubble_param.is_some_and(|h| h != 1.0);
        let is_over_h = header.is_over_h.unwrap_or(is_cosmological);
        if header.is_over_h.is_none() && has_h && !is_cosmological {
            assumptions
                .make("the run is not cosmological, so its lengths and masses are taken to be without the header's h");
        }
        header.guesses_of_units.iter().for_each(|guess| assumptions.make(guess));
        Self {
            cgs,
            expansion,
            hubble_param,
            is_over_h,
            is_comoving: is_cosmological && !header.has_physical_lengths,
            velocity_power: if is_cosmological { header.velocity_power } else { Some(0.0) },
            is_other_vector: input.fields.names_other_vector(),
        }
    }

    pub fn is_cosmological(&self) -> bool {
        matches!(self.expansion, Expansion::Cosmological(_))
    }

    /// It is 1 in an isolated run.
    pub fn known_scale_factor(&self) -> Option<f64> {
        match self.expansion {
            Expansion::Isolated => Some(1.0),
            Expansion::Cosmological(scale_factor) => Some(scale_factor),
            Expansion::Unknown => None,
        }
    }

    /// It is 1 in an isolated run that states none.
    pub fn known_hubble_param(&self) -> Option<f64> {
        self.hubble_param.or((self.expansion == Expansion::Isolated).then_some(1.0))
    }

    /// For the uses that cannot do without.
    fn scale_factor(&self, needed_by: &str) -> Result<f64> {
        let known = self.known_scale_factor();
        known.ok_or_else(|| bad_input!("{needed_by} needs the scale factor, but {UNKNOWN_EXPANSION}"))
    }

    /// The scale factor to a `power`, which is known if that is 0.
    pub fn a_to(&self, power: f64, needed_by: &str) -> Result<f64> {
        Ok(if power == 0.0 { 1.0 } else { self.scale_factor(needed_by)?.powf(power) })
    }

    /// Turns the stored velocities into peculiar ones.
    pub fn peculiar_factor(&self, needed_by: &str) -> Result<f64> {
        match self.velocity_power {
            Some(power) => self.a_to(power, needed_by),
            None if self.known_scale_factor() == Some(1.0) => Ok(1.0),
            None => Err(bad_input!(
                "{needed_by} needs peculiar velocities, but the velocity convention of the code that wrote this snapshot is unknown; \
                 use the stored velocities, and multiply the results by the factor that the code's manual gives"
            )),
        }
    }

    /// Those of a result for which each particle, or each volume, was given the mass 1.
    pub fn without_mass(self) -> Self {
        Self { cgs: CgsUnits { mass: None, ..self.cgs }, ..self }
    }

    /// Those of a result whose velocities have been multiplied by [`Self::peculiar_factor`].
    pub fn with_peculiar_velocities(self) -> Self {
        Self { velocity_power: Some(0.0), ..self }
    }

    pub fn of(&self, Exponents { length, mass, velocity, speed }: Exponents) -> Unit {
        let power = |base: Option<f64>, exponent: f64| {
            if exponent == 0.0 { Some(1.0) } else { base.map(|base| base.powf(exponent)) }
        };
        let at_present = (self.known_scale_factor() == Some(1.0)).then_some(0.0);
        let of_flow = match velocity {
            0 => Some(0.0),
            _ if self.is_other_vector => None,
            _ => self.velocity_power.or(at_present).map(|power| power * f64::from(velocity)),
        };
        let of_length = if self.is_comoving { length } else { 0 };
        let a_exponent = of_flow.map(|of_flow| of_flow + f64::from(of_length));
        let h_exponent = f64::from(if self.is_over_h { -length - mass } else { 0 });
        let factors = [
            power(self.cgs.length, length.into()),
            power(self.cgs.mass, mass.into()),
            power(self.cgs.velocity, (velocity + speed).into()),
            a_exponent.and_then(|exponent| power(self.known_scale_factor(), exponent)),
            power(self.hubble_param, h_exponent),
        ];
        Unit {
            to_cgs: factors.into_iter().product(),
            a_exponent,
            h_exponent,
        }
    }

    /// Turns an array that states a unit of its own into these units, but for its power of a.
    pub fn factor_from(&self, own: OwnUnit, exponents: Exponents) -> f64 {
        let unit = self.of(exponents);
        let h = self.hubble_param.unwrap_or(1.0);
        let at_present = Self { expansion: Expansion::Isolated, is_over_h: false, ..*self }.of(exponents);
        let sizes = own.to_cgs.zip(at_present.to_cgs).map_or(1.0, |(own, usual)| own / usual);
        let factor = sizes * own.h_exponent.map_or(1.0, |own| h.powf(own - unit.h_exponent));
        if (factor - 1.0).abs() < AGREEMENT { 1.0 } else { factor }
    }

    /// Its cube turns a physical density into a stored one.
    pub fn comoving_factor(&self, needed_by: &str) -> Result<f64> {
        self.a_to(self.is_comoving.into(), needed_by)
    }

    pub fn length_scale(&self) -> LengthScale {
        let known = |value: Option<f64>, lack: &str| value.ok_or_else(|| lack.to_owned());
        LengthScale {
            unit: known(
                self.cgs.length,
                "the snapshot does not state its unit of length; set input.units.length_in_cm",
            ),
            scale_factor: known(self.known_scale_factor(), UNKNOWN_EXPANSION),
            is_cosmological: self.is_cosmological(),
            hubble_param: known(self.hubble_param, "the snapshot does not state its h; set input.hubble_param"),
            is_comoving: self.is_comoving,
            is_over_h: self.is_over_h,
        }
    }
}

/// The user's word goes first, then the file's, and then what its time and its redshift suggest.
fn expansion(header: &Header, input: &InputParams, has_units: bool, assumptions: &Assumptions) -> Expansion {
    let stated = header.scale_factor.filter(|&factor| factor > 0.0);
    let suggested = header.time.zip(header.redshift).filter(|&(time, redshift)| {
        // Any run passes the time 1 at the redshift 0.
        is_scale_factor(time, redshift) && (redshift != 0.0 || header.cosmology.is_some())
    });
    let of_file = match (header.is_cosmological, stated, suggested) {
        (Some(false), ..) => Expansion::Isolated,
        (_, Some(factor), _) | (_, None, Some((factor, _))) => Expansion::Cosmological(factor),
        (None, None, None) if matches!((header.time, header.redshift), (_, Some(0.0)) | (None, None)) => {
            Expansion::Isolated
        }
        _ => Expansion::Unknown,
    };
    match (input.scale_factor, of_file) {
        (Some(given), _) => {
            if let Some(stated) = stated.filter(|stated| (stated / given - 1.0).abs() > AGREEMENT) {
                log::warn!("input.scale_factor = {given} is used, though the snapshot states {stated}");
            }
            let is_isolated = given == 1.0 && of_file != Expansion::Cosmological(1.0);
            if is_isolated { Expansion::Isolated } else { Expansion::Cosmological(given) }
        }
        (None, Expansion::Cosmological(factor)) if stated.is_none() && (factor != 1.0 || has_units) => {
            assumptions.make(format!(
                "the run is taken to be cosmological, with a = {factor:.6}, as the snapshot's time is 1 / (1 + z); input.scale_factor settles it"
            ));
            of_file
        }
        (None, _) => of_file,
    }
}
