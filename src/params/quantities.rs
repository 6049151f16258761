//! The properties of the gas that can be read from a snapshot, and what each format calls them.

use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Position,
    Velocity,
    Mass,
    Density,
    Mach,
    Viscosity,
    InternalEnergy,
    Temperature,
    ElectronAbundance,
    SoundSpeed,
    Pressure,
    MolecularWeight,
    AdiabaticIndex,
}

/// The values that make sense. None may be infinite or NaN.
#[derive(Clone, Copy)]
pub enum Sign {
    Any,
    NotNegative,
    Positive,
}

pub struct QuantityDescription {
    /// The parameter that names another dataset for it.
    pub key: &'static str,
    /// For messages.
    pub name: &'static str,
    pub components: usize,
    pub sign: Sign,
    pub hdf5: &'static [&'static str],
    pub gadget: &'static [&'static str],
    /// The arrays of a vector have x, y and z after this name.
    pub phantom: &'static [&'static str],
    pub tipsy: &'static [&'static str],
}

impl Quantity {
    pub const ALL: &[Self] = <Self as strum::VariantArray>::VARIANTS;

    pub const fn description(self) -> QuantityDescription {
        match self {
            Self::Position => QuantityDescription {
                key: "input.fields.position",
                name: "position",
                components: 3,
                sign: Sign::Any,
                hdf5: &["Coordinates", "IntCoordinates"],
                gadget: &["POS", "IPOS"],
                phantom: &[""],
                tipsy: &["pos"],
            },
            Self::Velocity => QuantityDescription {
                key: "input.fields.velocity",
                name: "velocity",
                components: 3,
                sign: Sign::Any,
                hdf5: &["Velocities", "Velocity"],
                gadget: &["VEL"],
                phantom: &["v"],
                tipsy: &["vel"],
            },
            Self::Mass => QuantityDescription {
                key: "input.fields.mass",
                name: "mass",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["Masses", "Mass"],
                gadget: &["MASS"],
                phantom: &["m"],
                tipsy: &["mass"],
            },
            Self::Density => QuantityDescription {
                key: "input.fields.density",
                name: "density",
                components: 1,
                sign: Sign::Positive,
                hdf5: &["Density", "Densities"],
                gadget: &["RHO"],
                phantom: &["rho"],
                tipsy: &["rho"],
            },
            Self::Mach => QuantityDescription {
                key: "input.fields.mach",
                name: "Mach number",
                components: 1,
                sign: Sign::Any,
                hdf5: &["MachNumber", "Machnumber", "MachNumbers"],
                gadget: &["MACH"],
                phantom: &[],
                tipsy: &[],
            },
            Self::Viscosity => QuantityDescription {
                key: "input.fields.viscosity",
                name: "artificial viscosity",
                components: 1,
                sign: Sign::Any,
                hdf5: &["ArtificialViscosity", "ArtificialViscosityParameter", "ViscosityParameters"],
                gadget: &["ABVC", "ALP"],
                phantom: &["alpha"],
                tipsy: &[],
            },
            Self::InternalEnergy => QuantityDescription {
                key: "input.fields.internal_energy",
                name: "internal energy",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["InternalEnergy", "InternalEnergies"],
                gadget: &["U"],
                phantom: &["u"],
                tipsy: &[],
            },
            Self::Temperature => QuantityDescription {
                key: "input.fields.temperature",
                name: "temperature",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["Temperature", "Temperatures"],
                gadget: &["TEMP"],
                phantom: &["temperature"],
                tipsy: &["temp"],
            },
            Self::ElectronAbundance => QuantityDescription {
                key: "input.fields.electron_abundance",
                name: "electron abundance",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["ElectronAbundance"],
                gadget: &["NE"],
                phantom: &[],
                tipsy: &[],
            },
            Self::SoundSpeed => QuantityDescription {
                key: "input.fields.sound_speed",
                name: "sound speed",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["SoundSpeed", "SoundSpeeds"],
                gadget: &["CSND"],
                phantom: &[],
                tipsy: &[],
            },
            Self::Pressure => QuantityDescription {
                key: "input.fields.pressure",
                name: "pressure",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &["Pressure", "Pressures"],
                gadget: &["PRES"],
                phantom: &["pressure"],
                tipsy: &[],
            },
            Self::MolecularWeight => QuantityDescription {
                key: "input.fields.molecular_weight",
                name: "mean molecular weight",
                components: 1,
                sign: Sign::Positive,
                hdf5: &["MeanMolecularWeight", "MeanMolecularWeights"],
                gadget: &[],
                phantom: &["mu"],
                tipsy: &[],
            },
            Self::AdiabaticIndex => QuantityDescription {
                key: "input.fields.adiabatic_index",
                name: "adiabatic index",
                components: 1,
                sign: Sign::NotNegative,
                hdf5: &[],
                gadget: &[],
                phantom: &["gamma"],
                tipsy: &[],
            },
        }
    }

    pub fn components(self) -> usize {
        self.description().components
    }

    pub fn name(self) -> &'static str {
        self.description().name
    }
}

/// The datasets or blocks that the user names in place of the usual ones.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct FieldSources {
    #[serde(flatten)]
    pub quantities: BTreeMap<Quantity, String>,
    pub id: Option<String>,
}

impl FieldSources {
    pub fn of(&self, quantity: Quantity) -> Option<&str> {
        self.quantities.get(&quantity).map(String::as_str)
    }

    /// Whether the flow is read from an array that no format calls its velocity.
    pub fn names_other_vector(&self) -> bool {
        let usual = Quantity::Velocity.description();
        let mut names = [usual.hdf5, usual.gadget, usual.phantom, usual.tipsy].into_iter().flatten();
        self.of(Quantity::Velocity)
            .is_some_and(|name| !names.any(|usual| *usual == name))
    }

    /// The names to look for: the user's, or else a format's `usual` ones.
    pub fn names_for<'a>(&'a self, quantity: Quantity, usual: &'a [&'a str]) -> impl Iterator<Item = &'a str> {
        let own = self.of(quantity);
        own.into_iter().chain(usual.iter().copied().filter(move |_| own.is_none()))
    }
}
