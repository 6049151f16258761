//! The settings of a run: read from TOML, checked, and written back for the record.

mod conditions;
mod exponents;
pub mod fields;
pub mod fortran;
mod halos;
mod hints;
mod lengths;
mod quantities;
mod reader;
mod sections;
mod series;
mod text;
mod threshold;
mod values;

pub use conditions::Condition;
pub use exponents::Exponents;
pub use fields::{CellScalar, Dimension, FieldName, Interpolation};
pub use halos::{HaloParams, HaloRadius, MOST_HALOS};
pub use hints::Hint;
pub use lengths::{CM_PER_KPC, Length, LengthScale};
pub use quantities::{FieldSources, Quantity, Sign};
pub use reader::Reader;
pub use text::decode;
pub use threshold::Threshold;

use crate::geometry::Point;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The longest side of the base grid, in cells.
pub const MOST_BASE_CELLS: u32 = 16_384;
/// A cubic interpolation needs this many cells along each axis.
pub const FEWEST_BASE_CELLS: u32 = 4;

/// All sections but those of the statistics, which read their own.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Params {
    pub input: InputParams,
    pub domain: DomainParams,
    pub region: Option<RegionParams>,
    /// What is recorded of a halo is the run on its region.
    #[serde(skip)]
    pub halos: Option<HaloParams>,
    pub mesh: MeshParams,
    pub assignment: AssignmentParams,
    pub poisson: PoissonParams,
    pub filter: FilterParams,
    pub output: OutputParams,
}

impl Params {
    /// The mistakes stay with the `reader`. `fields` are those that the output may name.
    pub fn read(reader: &mut Reader, fields: &[FieldName]) -> Self {
        sections::read(reader, fields)
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("parameters have a TOML form")
    }
}

/// A value that the program chooses unless the user does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Auto<T> {
    Auto,
    #[serde(untagged)]
    Given(T),
}

impl<T> Auto<T> {
    pub fn given(self) -> Option<T> {
        match self {
            Self::Auto => None,
            Self::Given(value) => Some(value),
        }
    }
}

/// Declares the words that a key accepts.
macro_rules! choice {
    ($name:ident: $($variant:ident),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum $name { $($variant),+ }

        impl values::Choice for $name {}
    };
}

choice!(Format: Auto, Gadget, Hdf5, Phantom, Tipsy, Grid, Masclet);
choice!(VelocityConvention: Stored, Peculiar);
choice!(Kernel: M4, M5, M6, C4, C6);
choice!(Weight: Number, Mass, Volume);
choice!(Method: Multigrid, Sor);
choice!(Boundary: Periodic, Open);
choice!(FilterMode: Off, Multiscale, Fixed);
choice!(FilterKernel: Tophat, Gaussian);
choice!(FilterWeight: Volume, Mass);
choice!(Criterion: Component, Vector);
choice!(ShockMethod: Auto, Mach, Viscosity, Gas, None);
choice!(DensityMethod: Tophat, Conservative);
choice!(Window: Auto, None, Hann);
choice!(SpectrumWeight: Volume, Mass);
choice!(MapWeight: Mass, EmissionMeasure, Bremsstrahlung);
choice!(Existing: Refuse, Skip, Overwrite);

/// The word that stands for a choice in a parameter file.
pub fn word(choice: impl Serialize) -> String {
    toml::Value::try_from(choice)
        .ok()
        .and_then(|word| word.as_str().map(str::to_owned))
        .unwrap_or_default()
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct InputParams {
    pub path: PathBuf,
    pub format: Format,
    pub velocity: VelocityConvention,
    pub scale_factor: Option<f64>,
    pub hubble_param: Option<f64>,
    pub gamma: Option<f64>,
    pub mean_molecular_weight: Option<f64>,
    pub select: Vec<Condition>,
    pub snapshots: Option<Series>,
    pub units: CgsUnits,
    pub fields: FieldSources,
}

impl InputParams {
    /// With the defaults for all else.
    pub fn of(path: PathBuf) -> Self {
        Self {
            path,
            format: Format::Auto,
            velocity: VelocityConvention::Stored,
            scale_factor: None,
            hubble_param: None,
            gamma: None,
            mean_molecular_weight: None,
            units: CgsUnits::default(),
            select: Vec::new(),
            snapshots: None,
            fields: FieldSources::default(),
        }
    }
}

/// A snapshot's units before any factor of a or h, where they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct CgsUnits {
    #[serde(rename = "length_in_cm")]
    pub length: Option<f64>,
    #[serde(rename = "mass_in_g")]
    pub mass: Option<f64>,
    #[serde(rename = "velocity_in_cm_per_s")]
    pub velocity: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Series {
    pub first: u32,
    pub last: u32,
    pub step: u32,
}

/// Either both corners are given or neither.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct DomainParams {
    pub min: Option<Point>,
    pub max: Option<Point>,
    pub periodic: Auto<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct RegionParams {
    pub center: Auto<Point>,
    pub size: Point,
    /// How far around the region no gas is thinned.
    pub margin: Option<f64>,
    /// Whether the base grid is made coarser than `mesh.base_cells`, which then holds in the region.
    pub coarsen: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct MeshParams {
    pub base_cells: Auto<u32>,
    pub max_levels: Auto<u32>,
    pub refine_threshold: Threshold,
    pub min_patch_size: u32,
    pub border_cells: u32,
}

impl MeshParams {
    /// The cells along a side that a patch of the least size covers.
    pub fn cells_across_patch(&self) -> u32 {
        self.min_patch_size.div_ceil(2)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct AssignmentParams {
    pub kernel: Kernel,
    pub neighbours: u32,
    pub weight: Weight,
    pub order: u32,
    pub density: DensityMethod,
}

impl AssignmentParams {
    /// Fewer particles than about two kernels along each side show no structure.
    pub fn fewest_in_a_region(&self) -> u64 {
        10 * u64::from(self.neighbours)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct PoissonParams {
    pub method: Method,
    pub boundary: Boundary,
    pub tolerance: f64,
    pub max_iterations: u32,
    pub ghost_cells: u32,
}

/// How the filter works, whatever its lengths.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct FilterMethod {
    pub mode: FilterMode,
    pub kernel: FilterKernel,
    pub passes: u32,
    pub weight: FilterWeight,
    pub tolerance: f64,
    pub growth: f64,
    pub max_iterations: u32,
    pub criterion: Criterion,
    pub smooth_length: bool,
}

impl FilterMethod {
    pub fn is_by_mass(&self) -> bool {
        self.mode != FilterMode::Off && self.weight == FilterWeight::Mass
    }

    /// The field that is split into its compressive and solenoidal parts.
    pub fn decomposed(&self) -> FieldName {
        if self.mode == FilterMode::Off { fields::VELOCITY } else { fields::TURBULENT }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct FilterParams {
    #[serde(flatten)]
    pub method: FilterMethod,
    pub max_length: Option<f64>,
    pub resolution: Option<f64>,
    /// Given if the mode is fixed.
    pub length: Option<f64>,
    pub shocks: ShockParams,
}

/// The last two are given if the method is viscosity.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ShockParams {
    pub method: ShockMethod,
    pub mach_threshold: f64,
    /// In kelvin.
    pub temperature_floor: Option<f64>,
    pub viscosity_threshold: Option<f64>,
    pub divergence_threshold: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OutputParams {
    pub path: PathBuf,
    pub grid: Vec<FieldName>,
    pub particles: Vec<FieldName>,
    pub existing: Existing,
    pub legacy_dir: Option<PathBuf>,
    pub hints: Vec<Hint>,
}

impl OutputParams {
    /// Whether a field is written on the grid or on the particles.
    pub fn wants(&self, field: FieldName) -> bool {
        self.grid.contains(&field) || self.particles.contains(&field)
    }
}

#[cfg(any(test, feature = "workloads"))]
impl Params {
    /// The defaults, with `section.key=value` changes, for tests and benchmarks.
    pub fn with(changes: &[&str]) -> Self {
        let changes: Vec<String> = changes.iter().map(|&change| change.into()).collect();
        Self::parse(b"input.path = 'in'\noutput.path = 'out'", &changes).expect("the changes are valid")
    }

    fn parse(file: &[u8], overrides: &[String]) -> crate::error::Result<Self> {
        let mut reader = Reader::new(file, overrides)?;
        let params = Self::read(&mut reader, fields::FROM_INPUT);
        reader.finish().map(|()| params)
    }
}

#[cfg(test)]
mod tests;
