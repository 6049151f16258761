//! What the attributes of each code say of its units and its cosmology.

use super::attributes::{a_exponent, h_exponent, has_attribute, number, to_cgs};
use super::code::Code;
use crate::params::{CM_PER_KPC, CgsUnits, Quantity};
use crate::snapshot::cosmology::{CM_PER_KM, Cosmology, GRAMS_PER_SOLAR_MASS};
use crate::snapshot::file::{Header, is_scale_factor};
use hdf5::File;

/// A header with only those entries.
pub fn stated(file: &File, code: Code) -> Header {
    let (velocity_power, scale_factor) = velocity_convention(file, code);
    let is_isolated = velocity_power == Some(0.0) && scale_factor.is_none();
    let positions = Quantity::Position.description().hdf5;
    let h_exponent = h_exponent(file, positions);
    let mut header = Header {
        units: cgs_units(file, code),
        velocity_power,
        scale_factor,
        is_cosmological: says_cosmological(file).or(is_isolated.then_some(false)),
        hubble_param: number(file, &["Header", "Parameters", "Cosmology"], &["HubbleParam", "h"]).filter(|&h| h > 0.0),
        is_over_h: match code {
            Code::Swift | Code::Pkdgrav => Some(false),
            Code::Gadget | Code::Unknown => h_exponent.map(|exponent| exponent != 0.0),
        },
        has_physical_lengths: a_exponent(file, positions) == Some(0.0),
        cosmology: cosmology(file, code),
        ..Header::default()
    };
    let has_h = header.hubble_param.is_some_and(|h| h != 1.0) && header.units.length.is_some();
    if has_h && has_attribute(file, "Header", "UnitLength_In_CGS") {
        take_h_out_of_gizmos_units(&mut header);
    } else if has_h && code == Code::Unknown && h_exponent.is_none() && header.is_cosmological != Some(false) {
        let guess = "the code that wrote this snapshot is unknown, and its lengths and masses are taken to be over h, as Gadget's are";
        header.guesses_of_units.push(guess.into());
    }
    header
}

/// GIZMO's units of length and mass are those of its parameter file over h.
fn take_h_out_of_gizmos_units(header: &mut Header) {
    let is_round = |length: f64| {
        let digits = (length / CM_PER_KPC).log10();
        (digits - digits.round()).abs() < 1e-4
    };
    if header.is_cosmological == Some(false) {
        header.is_over_h = Some(false);
    } else if header.units.length.is_some_and(is_round) {
        let guess = "UnitLength_In_CGS is a round number of parsecs, so lengths and masses are taken to be over h besides, \
                     though GIZMO itself writes its units with h in them";
        header.guesses_of_units.push(guess.into());
    } else {
        let h = header.hubble_param.unwrap_or(1.0);
        for unit in [&mut header.units.length, &mut header.units.mass].into_iter().flatten() {
            *unit *= h;
        }
        header.is_over_h = Some(true);
    }
}

fn cgs_units(file: &File, code: Code) -> CgsUnits {
    if code == Code::Pkdgrav {
        let in_cgs = |name: &str, unit: f64| number(file, &["Units"], &[name]).map(|value| value * unit);
        return CgsUnits {
            length: in_cgs("KpcUnit", CM_PER_KPC),
            mass: in_cgs("MsolUnit", GRAMS_PER_SOLAR_MASS),
            velocity: in_cgs("KmPerSecUnit", CM_PER_KM),
        };
    }
    let unit = |names: &[&str]| number(file, &["Header", "Parameters", "Units"], names);
    // Extracts may keep the units of their datasets alone.
    let of_dataset = |quantity: Quantity| to_cgs(file, quantity.description().hdf5);
    let length = unit(&["UnitLength_in_cm", "UnitLength_In_CGS", "Unit length in cgs (U_L)"]);
    let from_time = length
        .zip(unit(&["Unit time in cgs (U_t)"]))
        .map(|(length, time)| length / time);
    let velocity = unit(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"]).or(from_time);
    CgsUnits {
        length: length.or_else(|| of_dataset(Quantity::Position)),
        mass: unit(&["UnitMass_in_g", "UnitMass_In_CGS", "Unit mass in cgs (U_M)"])
            .or_else(|| of_dataset(Quantity::Mass)),
        velocity: velocity.or_else(|| of_dataset(Quantity::Velocity)),
    }
}

/// What the file says outright about its run being cosmological.
fn says_cosmological(file: &File) -> Option<bool> {
    let groups = ["Parameters", "Header", "RuntimePars", "Cosmology"];
    number(file, &groups, &["ComovingIntegrationOn", "Cosmological run"]).map(|switch| switch != 0.0)
}

/// The power of the scale factor that makes velocities peculiar, and that factor if the file tells it.
fn velocity_convention(file: &File, code: Code) -> (Option<f64>, Option<f64>) {
    let in_header = |names: &[&str]| number(file, &["Header"], names);
    let named_factor = in_header(&["Scale-factor", "ExpansionFactor"]);
    let time = in_header(&["Time"]);
    let from_redshift = in_header(&["Redshift"]).map(|redshift| 1.0 / (1.0 + redshift));
    let stated_power = a_exponent(file, Quantity::Velocity.description().hdf5);
    let is_peculiar_already = code == Code::Swift || in_header(&["UsePeculiarVelocity"]) == Some(1.0);
    if is_peculiar_already || says_cosmological(file) == Some(false) {
        return (Some(0.0), named_factor.filter(|_| says_cosmological(file) != Some(false)));
    }
    match code {
        Code::Pkdgrav => (Some(1.0), from_redshift),
        Code::Unknown => (stated_power, named_factor.or(from_redshift)),
        Code::Gadget | Code::Swift => {
            let power = Some(stated_power.unwrap_or(0.5));
            let time_is_factor = time
                .zip(in_header(&["Redshift"]))
                .is_some_and(|(time, redshift)| is_scale_factor(time, redshift));
            match (says_cosmological(file), stated_power) {
                (Some(_), _) => (power, named_factor.or(time)),
                (None, None) => (power, None),
                (None, Some(_)) if named_factor.is_some() || time_is_factor => (power, named_factor.or(time)),
                // Isolated runs state the exponent too, but keep the redshift at 0 as time goes on.
                (None, Some(_)) if from_redshift == Some(1.0) && time.is_some() => (Some(0.0), None),
                (None, Some(_)) => (power, None),
            }
        }
    }
}

fn cosmology(file: &File, code: Code) -> Option<Cosmology> {
    let stated = |names: &[&str]| number(file, &["Header", "Parameters", "Cosmology"], names);
    let hubble_constant = match code {
        // Its unit of density is the critical one, and G is 1.
        Code::Pkdgrav => stated(&["dHubble0"]).or(Some((8.0 / 3.0 * std::f64::consts::PI).sqrt())),
        Code::Swift => None,
        Code::Gadget | Code::Unknown => stated(&["Hubble"]),
    };
    Cosmology::if_plausible(
        stated(&["Omega0", "Omega_Matter", "Omega_m", "dOmega0"])?,
        stated(&["OmegaLambda", "Omega_Lambda", "Omega_lambda", "dLambda"]).unwrap_or(0.0),
        hubble_constant,
    )
}
