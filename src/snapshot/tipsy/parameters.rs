//! The `.param` file of ChaNGa, Gasoline or PKDGRAV, which holds what a Tipsy header lacks: the
//! period, the units, and whether the run was cosmological.

use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::params::{CM_PER_KPC, CgsUnits, decode};
use crate::snapshot::cosmology::{Cosmology, GRAMS_PER_SOLAR_MASS, HUBBLE_CONSTANT_OVER_H};
use crate::snapshot::file::{Header, usable_box};
use crate::snapshot::heat::{Heat, MolecularWeight, StoredHeat};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// In cgs. Tipsy's units make it 1, which fixes the unit of velocity.
const GRAVITATIONAL_CONSTANT: f64 = 6.674_3e-8;
/// The `iGasModel` that the codes turn into `bGasCooling = 1`.
const COOLING_MODEL: f64 = 2.0;

/// The lines of the form `name = value`.
struct Settings(BTreeMap<String, String>);

impl Settings {
    fn parse(file: &[u8]) -> Self {
        let setting = |line: &str| {
            let (name, value) = line.split('#').next()?.split_once('=')?;
            Some((name.trim().to_owned(), value.trim().trim_matches(['"', '\'', ';']).to_owned()))
        };
        Self(decode(file).lines().filter_map(setting).collect())
    }

    fn number(&self, name: &str) -> Result<Option<f64>> {
        let parse = |value: &String| match value.to_lowercase().as_str() {
            "true" => Ok(1.0),
            "false" => Ok(0.0),
            text => (text.parse().ok().filter(|number: &f64| number.is_finite()))
                .ok_or_else(|| bad_input!("{name} is {value:?}, which is not a number")),
        };
        self.0.get(name).map(parse).transpose()
    }

    /// With the codes' defaults.
    fn cosmology(&self) -> Result<Option<Cosmology>> {
        let omega_matter = self.number("dOmega0")?.unwrap_or(1.0);
        let cosmology =
            Cosmology::if_plausible(omega_matter, self.number("dLambda")?.unwrap_or(0.0), self.number("dHubble0")?);
        Ok(cosmology.filter(|cosmology| cosmology.hubble_constant.is_some()))
    }

    /// The codes name their outputs `achOutName.NNNNNN`, and start from `achInFile`.
    fn names(&self, snapshot: &Path) -> bool {
        let named = |key: &str| self.0.get(key).and_then(|name| Path::new(name).file_name());
        named("achOutName") == snapshot.file_stem() || named("achInFile") == snapshot.file_name()
    }
}

/// Collective. Adds to `header` what the parameter file beside `snapshot` says, if there is one.
pub fn complete_header(comm: &Comm, snapshot: &Path, header: &mut Header) -> Result<()> {
    let file = comm.on_root(|| Ok(find(snapshot)))?;
    apply(&Settings::parse(&file), header)
        .map_err(|error| error.within(format!("the .param file beside {}", snapshot.display())))
}

/// The content of the folder's only parameter file, or of the one that names the snapshot.
fn find(snapshot: &Path) -> Vec<u8> {
    let entries = std::fs::read_dir(snapshot.with_file_name(".")).into_iter().flatten().flatten();
    let mut files: Vec<(PathBuf, Vec<u8>)> = entries
        .map(|entry| entry.path())
        .filter(|path| path.is_file() && path.extension().is_some_and(|ending| ending == "param"))
        .filter_map(|path| std::fs::read(&path).ok().map(|content| (path, content)))
        .collect();
    let present = files.len();
    if present > 1 {
        files.retain(|(path, content)| {
            [snapshot.file_stem(), snapshot.file_name()].contains(&path.file_stem())
                || Settings::parse(content).names(snapshot)
        });
    }
    if let [(path, content)] = &mut files[..] {
        log::info!("the box and the units are read from {}", path.display());
        return std::mem::take(content);
    }
    if present > 1 {
        log::warn!("{present} .param files lie beside the snapshot, and no single one names it, so none is read");
    }
    Vec::new()
}

fn apply(settings: &Settings, header: &mut Header) -> Result<()> {
    header.periodic = settings.number("bPeriodic")?.map(|switch| switch != 0.0);
    let period = settings.number("dPeriod")?.or((header.periodic == Some(true)).then_some(1.0));
    let mut sides = [0.0; 3];
    for (side, name) in sides.iter_mut().zip(["dxPeriod", "dyPeriod", "dzPeriod"]) {
        *side = settings.number(name)?.or(period).unwrap_or(0.0);
    }
    if header.periodic != Some(false) {
        header.box_size = usable_box(sides);
        header.box_min = header.box_size.map(|sides| sides.map(|side| -0.5 * side));
    }
    match settings.number("bComove")? {
        Some(0.0) => header.is_cosmological = Some(false),
        Some(_) => {
            header.scale_factor = header.time.filter(|&time| time > 0.0);
            header.redshift = header.scale_factor.map(|factor| 1.0 / factor - 1.0);
            header.cosmology = settings.cosmology()?;
        }
        None => {}
    }
    let length = settings.number("dKpcUnit")?.map(|kpc| kpc * CM_PER_KPC);
    let mass = settings.number("dMsolUnit")?.map(|suns| suns * GRAMS_PER_SOLAR_MASS);
    let velocity = length
        .zip(mass)
        .map(|(length, mass)| (GRAVITATIONAL_CONSTANT * mass / length).sqrt());
    let usable = |unit: Option<f64>| unit.filter(|&unit| unit > 0.0 && unit.is_finite());
    header.units = CgsUnits {
        length: usable(length),
        mass: usable(mass),
        velocity: usable(velocity),
    };
    let hubble_constant = header.cosmology.and_then(|cosmology| cosmology.hubble_constant);
    if let Some((rate, (length, velocity))) = hubble_constant.zip(header.units.length.zip(header.units.velocity)) {
        header.hubble_param = Some(rate * velocity / length / HUBBLE_CONSTANT_OVER_H);
    }
    if !settings.0.is_empty() {
        // As in the codes: the units overrule dGasConst, and without cooling the gas has one molecular weight.
        let has_cooling = settings.number("bGasCooling")?.is_some_and(|switch| switch != 0.0)
            || settings.number("iGasModel")? == Some(COOLING_MODEL);
        let weight = settings.number("dMeanMolWeight")?.unwrap_or(1.0);
        let gas_constant = Some(settings.number("dGasConst")?.unwrap_or(1.0)).filter(|_| velocity.is_none());
        header.heat = Heat {
            stored: StoredHeat::Temperature { gas_constant },
            gamma: Some(settings.number("dConstGamma")?.unwrap_or(5.0 / 3.0)),
            molecular_weight: if has_cooling {
                MolecularWeight::Unknown
            } else {
                MolecularWeight::Stated(weight)
            },
            has_cooling,
            ..Heat::default()
        };
    }
    Ok(())
}
