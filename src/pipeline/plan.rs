//! What a run has to read and assign, checked against the snapshot before any heavy work.

use super::energy_by_scale::default_lengths;
use super::files::OutputFiles;
use super::velocity_convention::{Acoustics, velocity_factor};
use crate::error::{Result, bad_input};
use crate::geometry::Bounds;
use crate::mesh::Mesh;
use crate::params::{
    Auto, Boundary, DensityMethod, FieldName, FilterMode, Params, Quantity, ShockMethod, Weight, word,
};
use crate::particles::Needs;
use crate::snapshot::Snapshot;

pub struct RunPlan {
    pub needs: Needs,
    /// The scalars that are assigned besides the velocity.
    pub scalars: Vec<FieldName>,
    pub shocks: ShockMethod,
    /// Turns stored velocities into those asked for.
    pub velocity_factor: f64,
    /// The adiabatic index.
    pub gamma: f64,
    /// Present if velocities are compared with the sound speed.
    pub acoustics: Option<Acoustics>,
}

impl RunPlan {
    pub fn new(snapshot: &Snapshot, params: &Params) -> Result<Self> {
        snapshot.require_three_dimensions()?;
        snapshot.require_named_fields()?;

        let shocks = shock_method(params, snapshot.has(Quantity::Mach));
        let weight = params.assignment.weight;
        snapshot.require(Quantity::Velocity, "a decomposition of the velocities")?;
        if weight != Weight::Number {
            snapshot.require(Quantity::Mass, "assignment.weight")?;
        }
        if weight == Weight::Volume {
            snapshot.require(Quantity::Density, "assignment.weight = \"volume\"")?;
        }
        snapshot.require_selection()?;
        let mut scalars = assigned_scalars(params, shocks);
        // Without the particles' densities, the pressure follows from the mesh's.
        if !snapshot.has(Quantity::Density) && scalars.contains(&FieldName::Pressure) {
            scalars.retain(|field| ![FieldName::Pressure, FieldName::SoundSpeed].contains(field));
            scalars.push(FieldName::SoundSpeed);
        }
        if params.assignment.density == DensityMethod::Conservative && !scalars.contains(&FieldName::KernelLength) {
            scalars.push(FieldName::KernelLength);
        }
        for &field in &scalars {
            let user = if params.output.wants(field) || shocks == ShockMethod::None {
                format!("the output field {}", word(field))
            } else {
                "flagging shocks".into()
            };
            field
                .quantity()
                .map_or(Ok(()), |quantity| snapshot.require_scalar(quantity, &user))?;
        }
        if !snapshot.has(Quantity::Mass) {
            log::warn!(
                "the snapshot has no gas masses: each particle counts as mass 1, so density is a number density"
            );
        }
        let velocity_factor = velocity_factor(&snapshot.header, &params.input)?;
        let acoustics = Acoustics::if_used(snapshot, params, shocks, velocity_factor)?;
        let mut quantities: Vec<Quantity> = scalars.iter().filter_map(|field| field.quantity()).collect();
        if acoustics.is_some() && !quantities.contains(&Quantity::SoundSpeed) {
            quantities.push(Quantity::SoundSpeed);
        }
        let needs = Needs {
            weight,
            scalars: quantities,
            conditions: params.input.select.len(),
        };
        Ok(Self {
            needs,
            scalars,
            shocks,
            velocity_factor,
            gamma: snapshot.gamma(),
            acoustics,
        })
    }
}

/// The scalars that are written, those that flag shocks, and the density, which the checks need.
pub fn assigned_scalars(params: &Params, shocks: ShockMethod) -> Vec<FieldName> {
    let for_shocks: &[FieldName] = match shocks {
        ShockMethod::Mach => &[FieldName::Mach],
        ShockMethod::Viscosity => &[FieldName::Viscosity],
        ShockMethod::Gas => &[FieldName::SoundSpeed, FieldName::Pressure, FieldName::KernelLength],
        ShockMethod::Auto | ShockMethod::None => &[],
    };
    let mut scalars = vec![FieldName::Density];
    for field in params.output.fields().chain(for_shocks.iter().copied()) {
        let is_found = field == FieldName::Mach && shocks == ShockMethod::Gas;
        if field.cell_scalar().is_some() && !is_found && !scalars.contains(&field) {
            scalars.push(field);
        }
    }
    scalars
}

pub fn require_fitting_boundary(periodic: bool, params: &Params) -> Result<()> {
    if periodic && params.poisson.boundary == Boundary::Open {
        return Err(bad_input!(
            "poisson.boundary = \"open\" is for a domain that is not periodic, and this one is; \
             if it should not wrap around, set domain.periodic = false"
        ));
    }
    Ok(())
}

/// `place` says where the `count` particles are.
pub fn require_enough(count: u64, place: &str, params: &Params) -> Result<()> {
    let neighbours = params.assignment.neighbours;
    if count < neighbours.into() {
        return Err(bad_input!(
            "the {place} holds only {count} particles, fewer than assignment.neighbours = {neighbours}"
        ));
    }
    Ok(())
}

/// Never auto, and none if nothing uses the flags.
pub fn shock_method(params: &Params, has_mach: bool) -> ShockMethod {
    let is_written = params.output.wants(FieldName::Shocked);
    match params.filter.shocks.method {
        ShockMethod::Gas if params.output.wants(FieldName::Mach) => ShockMethod::Gas,
        _ if params.filter.mode != FilterMode::Multiscale && !is_written => ShockMethod::None,
        ShockMethod::Auto if has_mach || is_written => ShockMethod::Mach,
        ShockMethod::Auto => {
            log::warn!(
                "the input has no Mach numbers, so no shock stops the filter; filter.shocks.method = \"gas\" would find them"
            );
            ShockMethod::None
        }
        method @ (ShockMethod::Mach | ShockMethod::Viscosity | ShockMethod::Gas | ShockMethod::None) => method,
    }
}

/// The parameters with the program's choices in place of "auto".
pub fn resolve(params: &Params, bounds: &Bounds, mesh: &Mesh, shocks: ShockMethod, files: &OutputFiles) -> Params {
    let mut params = params.clone();
    params.domain.min = Some(bounds.min);
    params.domain.max = Some(bounds.max);
    params.domain.periodic = Auto::Given(mesh.domain.periodic);
    // With a region, a given base grid would not be coarsened, so these stay as the user has them.
    if params.region.is_none() {
        params.mesh.base_cells = Auto::Given(mesh.domain.base_cells.into_iter().max().unwrap_or_default() as u32);
        params.mesh.max_levels = Auto::Given(params.mesh.max_levels.given().unwrap_or(mesh.levels.len() as u32 - 1));
    }
    let analysed = files.region.map_or(*bounds, |region| region.bounds);
    if let Some(scales) = &mut params.scales {
        scales.lengths.get_or_insert_with(|| default_lengths(&analysed, mesh));
    }
    if params.filter.mode == FilterMode::Multiscale {
        params.filter.max_length.get_or_insert(0.25 * analysed.shortest_side());
        params.filter.shocks.method = shocks;
    }
    if let Some((spectra, cube)) = params.spectra.as_mut().zip(files.cube.as_ref()) {
        spectra.cells = cube.extent.into_iter().max().map(|cells| cells as u32);
        spectra.window = cube.window;
    }
    params
}
