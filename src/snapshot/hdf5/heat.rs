//! What the attributes of each code say of the thermal state of its gas.

use super::attributes::{GAS, a_exponent, h_exponent, has_attribute, number, text, to_cgs};
use super::code::Code;
use crate::params::Quantity;
use crate::snapshot::heat::{EquationOfState, Heat, MolecularWeight, OwnUnit, StoredHeat};
use hdf5::File;

pub fn stated(file: &File, code: Code) -> Heat {
    let equation = text(file, "HydroScheme", "Equation of state").map(|name| name.trim().to_owned());
    let is_held_isothermal = equation.as_deref() == Some("Isothermal gas");
    let stored = stored_heat(file, code);
    let weight = number(file, &["Parameters"], &["dMeanMolWeight"]);
    Heat {
        stored,
        equation_of_state: match equation {
            Some(name) if name != "Ideal gas" && !is_held_isothermal => EquationOfState::Other(format!("{name:?}")),
            _ => EquationOfState::Ideal,
        },
        gamma: gamma(file, code),
        molecular_weight: match stored {
            StoredHeat::Temperature { .. } => weight.map_or(MolecularWeight::Usual(1.0), MolecularWeight::Stated),
            _ => MolecularWeight::Unknown,
        },
        pressure_unit: own_unit(file, code, Quantity::Pressure),
        sound_speed_unit: own_unit(file, code, Quantity::SoundSpeed),
        has_cooling: is_held_isothermal || has_cooling(file),
        guess: None,
    }
}

fn own_unit(file: &File, code: Code, quantity: Quantity) -> OwnUnit {
    let names = quantity.description().hdf5;
    OwnUnit {
        to_cgs: to_cgs(file, names).filter(|&size| size > 0.0),
        a_exponent: power_of_a(file, code, quantity),
        h_exponent: h_exponent(file, names),
    }
}

/// Up to version 0.8.4, SWIFT had names in the singular, and gave each dataset its unit's power of length as that of a.
fn power_of_a(file: &File, code: Code, quantity: Quantity) -> Option<f64> {
    let mut names = quantity.description().hdf5.to_vec();
    names.retain(|name| code != Code::Swift || name.ends_with('s'));
    a_exponent(file, &names)
}

fn gamma(file: &File, code: Code) -> Option<f64> {
    // Options of the build may be fractions, such as (7./5.).
    let fraction = || {
        let option = text(file, "Config", "GAMMA")?;
        let (numerator, denominator) = option.trim_matches(['(', ')', ' ']).split_once('/')?;
        Some(numerator.trim().parse::<f64>().ok()? / denominator.trim().parse::<f64>().ok()?)
    };
    let isothermal = has_attribute(file, "Config", "ISOTHERM_EQS").then_some(1.0);
    // Gadget-4 and AREPO list all their options, so without that one the index is their default.
    let has_default = code == Code::Gadget && file.link_exists("Config") && !has_attribute(file, "Config", "GAMMA");
    let stated = number(
        file,
        &["HydroScheme", "Config", "Parameters", "Header"],
        &["Adiabatic index", "GAMMA", "dConstGamma"],
    );
    isothermal.or(stated).or_else(fraction).or(has_default.then_some(5.0 / 3.0))
}

fn stored_heat(file: &File, code: Code) -> StoredHeat {
    let isothermal_speed =
        number(file, &["Parameters"], &["IsoSoundSpeed"]).filter(|_| has_attribute(file, "Config", "ISOTHERM_EQS"));
    let power = power_of_a(file, code, Quantity::InternalEnergy);
    if let Some(speed) = isothermal_speed {
        StoredHeat::Polytrope { constant: speed * speed, radial_power: 0.0, floor: 0.0 }
    } else if code == Code::Swift || power.is_some_and(|power| power != 0.0) {
        StoredHeat::ComovingEnergy { power }
    } else if code == Code::Pkdgrav && !pkdgrav_has_energies(file) {
        StoredHeat::Temperature { gas_constant: number(file, &["Units"], &["GasConst"]) }
    } else if number(file, &["Header"], &["Flag_Entropy_ICs"]) == Some(1.0) {
        StoredHeat::Entropy
    } else {
        StoredHeat::Energy
    }
}

/// Its meshless gas has. Its SPH writes the temperature under both names.
fn pkdgrav_has_energies(file: &File) -> bool {
    const ROWS: usize = 64;
    let first_rows = |name: &str| {
        let dataset = file.dataset(&format!("{GAS}/{name}")).ok()?;
        dataset.read_slice_1d::<f32, _>(..ROWS.min(dataset.size())).ok()
    };
    first_rows("InternalEnergy").is_some_and(|energies| Some(energies) != first_rows("Temperature"))
}

fn has_cooling(file: &File) -> bool {
    let switches = [("Header", "Flag_Cooling"), ("Policy", "cooling"), ("Parameters", "bGasCooling")];
    let is_on = |(path, name): (&str, &str)| number(file, &[path], &[name]).is_some_and(|switch| switch != 0.0);
    has_attribute(file, "Config", "COOLING") || switches.into_iter().any(is_on)
}
