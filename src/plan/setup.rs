//! How a run treats its gas, as far as the input's headers tell.

use super::acoustics::Acoustics;
use crate::error::{Result, bad_input};
use crate::params::fields::{COMPRESSIVE, DENSITY, HARMONIC, MACH, SHOCKED, SOLENOIDAL};
use crate::params::{
    AssignmentParams, Boundary, FieldName, FilterMethod, FilterMode, Format, OutputParams, Params, PoissonParams,
    Quantity, ShockMethod, VelocityConvention, Weight,
};
use crate::snapshot::{GridInput, GridQuantity, Snapshot, Units};

/// What flags a cell as shocked, with its thresholds in the snapshot's units.
#[derive(Clone, Copy, PartialEq)]
pub enum Shocks {
    /// Also if nothing uses the flags.
    None,
    /// By the input's own Mach numbers.
    Stored {
        mach: f64,
    },
    /// By those of the shock finder.
    Found {
        mach: f64,
    },
    Viscosity {
        viscosity: f64,
        divergence: f64,
    },
}

impl Shocks {
    fn choose(params: &Params, has_mach: bool) -> Self {
        let shocks = &params.filter.shocks;
        let mach = shocks.mach_threshold;
        let is_written = params.output.wants(SHOCKED);
        match shocks.method {
            ShockMethod::Gas if params.output.wants(MACH) => Self::Found { mach },
            _ if params.filter.method.mode != FilterMode::Multiscale && !is_written => Self::None,
            ShockMethod::Auto if !has_mach && !is_written => {
                log::warn!(
                    "the input has no Mach numbers, so no shock stops the filter; filter.shocks.method = \"gas\" would find them"
                );
                Self::None
            }
            ShockMethod::Auto | ShockMethod::Mach => Self::Stored { mach },
            ShockMethod::Gas => Self::Found { mach },
            ShockMethod::Viscosity => Self::Viscosity {
                viscosity: shocks.viscosity_threshold.unwrap_or_default(),
                divergence: shocks.divergence_threshold.unwrap_or_default(),
            },
            ShockMethod::None => Self::None,
        }
    }

    pub fn are_found(self) -> bool {
        matches!(self, Self::Found { .. })
    }
}

#[derive(Clone)]
pub struct Setup {
    pub format: Format,
    /// False if the input is on a grid already.
    pub has_particles: bool,
    /// Whether the particles have a pressure, or a density for one.
    pub has_pressure: bool,
    pub has_mach: bool,
    pub assignment: AssignmentParams,
    pub poisson: PoissonParams,
    pub filter: FilterMethod,
    pub shocks: Shocks,
    pub output: OutputParams,
    /// Those of the result.
    pub units: Units,
    /// Turns stored velocities into those asked for.
    pub velocity_factor: f64,
    /// The adiabatic index, once the input has given what the run takes of its heat. A grid has none.
    pub gamma: f64,
    /// Present if velocities are compared with the sound speed.
    pub acoustics: Option<Acoustics>,
}

impl Setup {
    /// What both kinds of input share.
    pub fn plain(params: &Params, format: Format, has_mach: bool) -> Self {
        Self {
            format,
            has_particles: false,
            has_pressure: false,
            units: Units::default(),
            has_mach,
            assignment: params.assignment.clone(),
            poisson: params.poisson.clone(),
            filter: params.filter.method,
            shocks: Shocks::choose(params, has_mach),
            output: params.output.clone(),
            velocity_factor: 1.0,
            gamma: f64::NAN,
            acoustics: None,
        }
    }

    /// `with_sound_speed` names a statistic that would take the sound speed, if there is one.
    pub fn of_particles(snapshot: &Snapshot, params: &Params, with_sound_speed: Option<&str>) -> Result<Self> {
        snapshot.require_three_dimensions()?;
        snapshot.require_named_fields()?;
        snapshot.require(Quantity::Velocity, "a decomposition of the velocities")?;
        if params.assignment.weight != Weight::Number {
            snapshot.require(Quantity::Mass, "assignment.weight")?;
        }
        if params.assignment.weight == Weight::Volume {
            snapshot.require(Quantity::Density, "assignment.weight = \"volume\"")?;
        }
        snapshot.require_selection()?;
        let mut units = snapshot.units;
        if !snapshot.has(Quantity::Mass) {
            snapshot
                .assumptions
                .make("the snapshot has no gas masses: each particle counts as mass 1, so density is a number density");
            units = units.without_mass();
        }
        let mut velocity_factor = 1.0;
        if params.input.velocity == VelocityConvention::Peculiar {
            velocity_factor = units.peculiar_factor("input.velocity = \"peculiar\"")?;
            units = units.with_peculiar_velocities();
            log::info!("peculiar velocities are the stored ones times {velocity_factor}");
        }
        let plain = Self::plain(params, snapshot.format(), snapshot.has(Quantity::Mach));
        let acoustics = match with_sound_speed {
            _ if plain.shocks.are_found() => {
                Some(Acoustics::for_shocks(snapshot, &params.filter.shocks, velocity_factor)?)
            }
            Some(statistic) => Acoustics::if_possible(snapshot, statistic, velocity_factor),
            None => None,
        };
        Ok(Self {
            has_particles: true,
            has_pressure: snapshot.has(Quantity::Density) || snapshot.has(Quantity::Pressure),
            units,
            velocity_factor,
            acoustics,
            ..plain
        })
    }

    /// Refuses what a grid cannot give, and drops what only the defaults ask of it.
    pub fn of_grid(grid: &GridInput, params: &Params) -> Result<Self> {
        let of_particles = [
            ("[halos]", params.halos.is_some()),
            ("[region]", params.region.is_some()),
            ("input.select", !params.input.select.is_empty()),
        ];
        if let Some((setting, _)) = of_particles.into_iter().find(|(_, is_set)| *is_set) {
            return Err(bad_input!(
                "{setting} is for particles, and does not apply to input that is on a grid"
            ));
        }
        if params.input.velocity == VelocityConvention::Peculiar {
            return Err(grid.lacks("convention for peculiar velocities"));
        }
        let mut params = params.clone();
        params.output.particles.clear();
        let mut setup = Self::plain(&params, grid.format, grid.has(GridQuantity::Mach));
        setup.units = grid.units;
        if !grid.has(GridQuantity::Density) {
            setup.units = setup.units.without_mass();
            if setup.filter.is_by_mass() {
                return Err(grid.lacks(DENSITY.word));
            }
            grid.assumptions
                .make("the grid has no density, so none is written and the energies are for a density of 1");
            setup.output.grid.retain(|&field| field != DENSITY);
        }
        Ok(setup)
    }

    /// Those that the decomposed field is split into, besides its mean and the residual.
    pub fn helmholtz_parts(&self) -> Vec<FieldName> {
        let harmonic = (self.poisson.boundary == Boundary::Open).then_some(HARMONIC);
        harmonic.into_iter().chain([COMPRESSIVE, SOLENOIDAL]).collect()
    }
}
