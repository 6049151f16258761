//! What the attributes of each code say about a snapshot.

use crate::geometry::{Point, per_axis};
use crate::snapshot::cosmology::Cosmology;
use crate::snapshot::expansion::HUBBLE_CONSTANT_OVER_H;
use crate::snapshot::file::{
    CM_PER_KM, CM_PER_KPC, CgsUnits, GRAMS_PER_SOLAR_MASS, Header, StoredHeat, Stretching, is_scale_factor, usable_box,
};
use hdf5::File;
use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};

/// The families of codes whose conventions differ.
#[derive(Clone, Copy, PartialEq)]
enum Code {
    /// Gadget, AREPO, GIZMO and EAGLE.
    Gadget,
    Swift,
    Pkdgrav,
    /// The header names a code that is none of these.
    Unknown,
}

fn has_attribute(file: &File, path: &str, name: &str) -> bool {
    file.group(path).is_ok_and(|group| group.attr(name).is_ok())
}

/// An attribute that is a string, of fixed or variable length.
fn text(file: &File, path: &str, name: &str) -> Option<String> {
    fn first<T: hdf5::H5Type + ToString>(attribute: &hdf5::Attribute) -> Option<String> {
        attribute.read_raw::<T>().ok()?.first().map(T::to_string)
    }
    let attribute = file.group(path).ok()?.attr(name).ok()?;
    first::<FixedAscii<256>>(&attribute)
        .or_else(|| first::<FixedUnicode<256>>(&attribute))
        .or_else(|| first::<VarLenUnicode>(&attribute))
        .or_else(|| first::<VarLenAscii>(&attribute))
}

/// An attribute as numbers, whatever its type and shape; empty if it is absent.
fn numbers(file: &File, path: &str, name: &str) -> Vec<f64> {
    let attribute = file
        .group(path)
        .and_then(|group| group.attr(name))
        .or_else(|_| file.dataset(path)?.attr(name));
    // SWIFT records its parameters as strings.
    let from_text = || text(file, path, name)?.trim().parse().ok().map(|number| vec![number]);
    attribute
        .and_then(|attribute| attribute.read_raw())
        .ok()
        .or_else(from_text)
        .unwrap_or_default()
}

/// The first of several names that any of several groups or datasets has.
pub fn number(file: &File, paths: &[&str], names: &[&str]) -> Option<f64> {
    let mut places = names.iter().flat_map(|name| paths.iter().map(move |path| (path, name)));
    places.find_map(|(path, name)| numbers(file, path, name).first().copied().filter(|value| value.is_finite()))
}

fn code(file: &File) -> Code {
    let name = text(file, "Header", "Code").map(|name| name.to_lowercase());
    let is_named = |names: &[&str]| name.as_ref().is_some_and(|name| names.iter().any(|known| name.contains(known)));
    if has_attribute(file, "Header", "PKDGRAV version") || has_attribute(file, "Cosmology", "dOmega0") {
        Code::Pkdgrav
    } else if is_named(&["swift"]) || name.is_none() && has_attribute(file, "Cosmology", "Cosmological run") {
        Code::Swift
    } else if is_named(&["gadget", "arepo", "gizmo"]) || name.is_none() {
        Code::Gadget
    } else {
        Code::Unknown
    }
}

fn units(file: &File, code: Code) -> CgsUnits {
    if code == Code::Pkdgrav {
        let in_cgs = |name: &str, unit: f64| number(file, &["Units"], &[name]).map(|value| value * unit);
        return CgsUnits {
            length: in_cgs("KpcUnit", CM_PER_KPC),
            mass: in_cgs("MsolUnit", GRAMS_PER_SOLAR_MASS),
            velocity: in_cgs("KmPerSecUnit", CM_PER_KM),
        };
    }
    let unit = |names: &[&str]| number(file, &["Header", "Parameters", "Units"], names);
    let length = unit(&["UnitLength_in_cm", "UnitLength_In_CGS", "Unit length in cgs (U_L)"]);
    let from_time = length
        .zip(unit(&["Unit time in cgs (U_t)"]))
        .map(|(length, time)| length / time);
    let mass = unit(&["UnitMass_in_g", "UnitMass_In_CGS", "Unit mass in cgs (U_M)"]);
    CgsUnits {
        length,
        mass,
        velocity: unit(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"]).or(from_time),
    }
}

/// One BoxSize need not mean a cube: options of the build stretch or shrink an axis.
fn box_size(file: &File) -> Option<Point> {
    let option = |name: String| number(file, &["Config", "Header", "Parameters"], &[&name, &format!("BOX_{name}")]);
    let stretch =
        |axis: &str| option(format!("LONG_{axis}")).or(option(format!("LONG_{axis}_BITS")).map(|bits| (-bits).exp2()));
    match numbers(file, "Header", "BoxSize")[..] {
        [side] => usable_box(per_axis(|a| side * stretch(["X", "Y", "Z"][a]).unwrap_or(1.0))),
        [x, y, z] => usable_box([x, y, z]),
        _ => None,
    }
}

fn stretching(file: &File, code: Code) -> Stretching {
    if code != Code::Gadget || file.link_exists("Config") || numbers(file, "Header", "BoxSize").len() == 3 {
        Stretching::Recorded
    } else if has_attribute(file, "Header", "GIZMO_version") {
        Stretching::AnyAxes
    } else {
        Stretching::SomeAxes
    }
}

/// One wall is enough to make the box not periodic, as the mesh wraps along all axes or none.
fn periodic(file: &File) -> Option<bool> {
    let has_option = |name: &str| {
        ["Config", "Header", "Parameters"]
            .iter()
            .any(|path| has_attribute(file, path, name))
    };
    let has_wall = ["REFLECTIVE", "BOX_REFLECT", "BOX_OUTFLOW"]
        .iter()
        .any(|wall| ["X", "Y", "Z"].iter().any(|axis| has_option(&format!("{wall}_{axis}"))));
    let is_gadget4 = file.link_exists("Config") && has_option("SofteningComovingClass0");
    if has_wall || is_gadget4 && !has_option("PERIODIC") {
        return Some(false);
    }
    // AREPO's switch is then about gravity alone; its gas still wraps around.
    if has_option("GRAVITY_NOT_PERIODIC") {
        return None;
    }
    let switches = ["InitialConditions:periodic", "PeriodicBoundariesOn", "bPeriodic"];
    number(file, &["Parameters", "RuntimePars", "Header"], &switches).map(|switch| switch != 0.0)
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
    let stated_power = number(
        file,
        &["PartType0/Velocities", "PartType0/Velocity"],
        &["a_scaling", "aexp-scale-exponent", "a-scale exponent"],
    );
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

fn gamma(file: &File) -> Option<f64> {
    // Options of the build may be fractions, such as (7./5.).
    let fraction = || {
        let option = text(file, "Config", "GAMMA")?;
        let (numerator, denominator) = option.trim_matches(['(', ')', ' ']).split_once('/')?;
        Some(numerator.trim().parse::<f64>().ok()? / denominator.trim().parse::<f64>().ok()?)
    };
    let isothermal = has_attribute(file, "Config", "ISOTHERM_EQS").then_some(1.0);
    isothermal
        .or(number(
            file,
            &["HydroScheme", "Config", "Parameters"],
            &["Adiabatic index", "GAMMA", "dConstGamma"],
        ))
        .or_else(fraction)
}

fn heat(file: &File, code: Code) -> StoredHeat {
    let isothermal_speed =
        number(file, &["Parameters"], &["IsoSoundSpeed"]).filter(|_| has_attribute(file, "Config", "ISOTHERM_EQS"));
    let has_energy = file.group(super::GAS).is_ok_and(|gas| gas.link_exists("InternalEnergy"));
    if let Some(speed) = isothermal_speed {
        StoredHeat::Polytrope { constant: speed * speed, radial_power: 0.0 }
    } else if code == Code::Swift {
        let energies = ["PartType0/InternalEnergies", "PartType0/InternalEnergy"];
        StoredHeat::ComovingEnergy { power: number(file, &energies, &["a-scale exponent"]) }
    } else if code == Code::Pkdgrav && !has_energy {
        StoredHeat::Temperature {
            gas_constant: number(file, &["Units"], &["GasConst"]),
            molecular_weight: number(file, &["Parameters"], &["dMeanMolWeight"]),
        }
    } else if number(file, &["Header"], &["Flag_Entropy_ICs"]) == Some(1.0) {
        StoredHeat::Entropy
    } else {
        StoredHeat::Energy
    }
}

fn cosmology(file: &File, code: Code) -> Option<Cosmology> {
    let stated = |names: &[&str]| number(file, &["Header", "Parameters", "Cosmology"], names);
    let CgsUnits { length, velocity, .. } = units(file, code);
    let per_h = length
        .zip(velocity)
        .map(|(length, velocity)| HUBBLE_CONSTANT_OVER_H * length / velocity);
    let hubble_constant = match code {
        // Its unit of density is the critical one, and G is 1.
        Code::Pkdgrav => stated(&["dHubble0"]).or(Some((8.0 / 3.0 * std::f64::consts::PI).sqrt())),
        // Its lengths are not over h.
        Code::Swift => per_h.zip(stated(&["h"])).map(|(per_h, h)| per_h * h),
        Code::Gadget | Code::Unknown => stated(&["Hubble"]).or(per_h),
    };
    Cosmology::if_plausible(
        stated(&["Omega0", "Omega_Matter", "Omega_m", "dOmega0"])?,
        stated(&["OmegaLambda", "Omega_Lambda", "Omega_lambda", "dLambda"]).unwrap_or(0.0),
        hubble_constant,
    )
}

fn has_cooling(file: &File) -> bool {
    let switches = [("Header", "Flag_Cooling"), ("Policy", "cooling"), ("Parameters", "bGasCooling")];
    let is_on = |(path, name): (&str, &str)| number(file, &[path], &[name]).is_some_and(|switch| switch != 0.0);
    has_attribute(file, "Config", "COOLING") || switches.into_iter().any(is_on)
}

/// Without the gas count, which only the datasets can be trusted for.
pub fn read(file: &File) -> Header {
    let in_header = |name: &str| number(file, &["Header"], &[name]);
    let word = |name: &str| in_header(name).unwrap_or(0.0) as u64;
    let code = code(file);
    let (velocity_power, scale_factor) = velocity_convention(file, code);
    // PKDGRAV3's BoxSize is in Mpc/h, but the positions of its cosmological runs fill a unit box about 0.
    let is_unit_box = code == Code::Pkdgrav && says_cosmological(file) != Some(false);
    Header {
        format: "hdf5",
        claimed_gas: word("NumPart_Total") | word("NumPart_Total_HighWord") << 32,
        claimed_files: word("NumFilesPerSnapshot") as usize,
        fields: file.group(super::GAS).and_then(|gas| gas.member_names()).unwrap_or_default(),
        box_size: if code == Code::Pkdgrav {
            is_unit_box.then_some([1.0; 3])
        } else {
            box_size(file)
        },
        box_min: is_unit_box.then_some([-0.5; 3]),
        periodic: periodic(file),
        stretching: stretching(file, code),
        heat: heat(file, code),
        gamma: gamma(file),
        time: in_header("Time"),
        redshift: in_header("Redshift"),
        units: units(file, code),
        dimensions: in_header("Dimension").map(|count| count as u32),
        velocity_power,
        scale_factor,
        cosmology: cosmology(file, code),
        has_cooling: has_cooling(file),
        ..Header::default()
    }
}
