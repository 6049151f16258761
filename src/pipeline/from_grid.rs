//! A run on input that is on a grid already.

use super::analysis::analyse;
use super::energy_by_scale;
use super::field_writer::FieldWriter;
use super::files::OutputFiles;
use super::plan::{assigned_scalars, require_fitting_boundary, resolve, shock_method};
use crate::assign::{Assigned, regrid};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain};
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, largest, map_to_new};
use crate::output::{Destination, Diagnostics};
use crate::params::{FieldName, FilterMode, FilterWeight, Params, ShockMethod, VelocityConvention, word};
use crate::particles::{ProgramUnits, power_of_two};
use crate::snapshot::{GridInput, GridQuantity, Header};

/// The files do not say where the grid lies, so the domain does.
pub fn domain_of(grid: &GridInput, params: &Params) -> Result<(Bounds, Domain)> {
    let base_cells = grid.levels[0][0].hi;
    let longest = base_cells.into_iter().max().unwrap_or(1);
    let bounds = params
        .domain
        .min
        .zip(params.domain.max)
        .map(|(min, max)| Bounds { min, max })
        .unwrap_or_else(|| {
            log::warn!(
                "the input does not give its size, so its longest side counts as 1; set [domain] for its own units"
            );
            Bounds {
                min: [0.0; 3],
                max: base_cells.map(|cells| f64::from(cells) / f64::from(longest)),
            }
        });
    let cell_size = bounds.size()[0] / f64::from(base_cells[0]);
    let has_cubes = (0..3).all(|a| (bounds.size()[a] / cell_size / f64::from(base_cells[a]) - 1.0).abs() < 1e-6);
    if !has_cubes || params.mesh.base_cells.given().is_some_and(|cells| cells as i32 != longest) {
        return Err(bad_input!(
            "the input's base grid has {base_cells:?} cubic cells, which [domain] and mesh.base_cells must match"
        ));
    }
    let periodic = params.domain.periodic.given().unwrap_or(true);
    require_fitting_boundary(periodic, params)?;
    log::info!(
        "domain: {:?} to {:?}, {}",
        bounds.min,
        bounds.max,
        if periodic { "periodic" } else { "not periodic" }
    );
    Ok((bounds, Domain::with_cubic_cells(bounds.min, cell_size, base_cells, periodic)))
}

/// The grid's own values of a scalar, if a grid can have any.
fn grid_quantity(field: FieldName) -> Option<GridQuantity> {
    let known = [
        (FieldName::Density, GridQuantity::Density),
        (FieldName::Mach, GridQuantity::Mach),
    ];
    known.into_iter().find(|(name, _)| *name == field).map(|(_, quantity)| quantity)
}

/// Refuses what a grid cannot give, and drops what only the defaults ask of it.
pub fn fit_to(grid: &GridInput, params: &mut Params) -> Result<ShockMethod> {
    let of_particles = [
        ("[region]", params.region.is_some()),
        ("[profiles]", params.profiles.is_some()),
        ("input.select", !params.input.select.is_empty()),
    ];
    if let Some((setting, _)) = of_particles.into_iter().find(|(_, is_set)| *is_set) {
        return Err(bad_input!(
            "{setting} is for particles, and does not apply to input that is on a grid"
        ));
    }
    params.output.particles.clear();
    let shocks = shock_method(params, grid.has(GridQuantity::Mach));
    let by_mass = params.filter.mode != FilterMode::Off && params.filter.weight == FilterWeight::Mass;
    let is_lacking = |&field: &FieldName| {
        (field != FieldName::Density || by_mass) && !grid_quantity(field).is_some_and(|quantity| grid.has(quantity))
    };
    let lacking = assigned_scalars(params, shocks).into_iter().find(is_lacking).map(word);
    let is_peculiar = params.input.velocity == VelocityConvention::Peculiar;
    if let Some(what) = lacking.or(is_peculiar.then(|| "convention for peculiar velocities".into())) {
        return Err(bad_input!(
            "{}: this grid has no {what}, which the parameters ask for",
            grid.files[0].display()
        ));
    }
    if !grid.has(GridQuantity::Density) {
        log::warn!("the grid has no density, so none is written and the energies are for a density of 1");
        params.output.grid.retain(|&field| field != FieldName::Density);
    }
    Ok(shocks)
}

/// Collective. A field with values near 1, and its unit. The rest of the program relies on that size.
fn normalised<const N: usize>(comm: &Comm, field: MeshField<N>) -> (MeshField<N>, f64) {
    let unit = power_of_two(largest(comm, &field));
    (
        map_to_new(&field, |_, values| values.map(|value| (f64::from(value) / unit) as f32)),
        unit,
    )
}

/// Collective.
pub fn run(comm: &Comm, grid: &GridInput, mut params: Params) -> Result<()> {
    let patches: usize = grid.levels[1..].iter().map(Vec::len).sum();
    log::info!(
        "input: {} ({}, with {patches} patches)",
        grid.files[0].display(),
        word(grid.format)
    );
    let shocks = fit_to(grid, &mut params)?;
    let (bounds, domain) = domain_of(grid, &params)?;
    let destination = Destination::claim(comm, &params.output.path, params.output.existing, &grid.files)?;
    let mut files = OutputFiles::create(comm, &params, destination, &grid.files, &domain, None, 0)?;

    let loaded = params.mesh.max_levels.given().map_or(usize::MAX, |levels| levels as usize);
    let refined: Vec<_> = grid.levels[1..].iter().take(loaded).map(Vec::as_slice).collect();
    let mesh = comm.phase("mesh", || Mesh::with_boxes(comm, domain, &refined));
    files.write_mesh(&mesh, &params)?;
    let params = &resolve(&params, &bounds, &mesh, shocks, &files);

    let (assigned, scales) = comm.phase("reading", || {
        let mut velocity = regrid::<CUBIC, 3>(comm, &mesh, grid, [0, 1, 2].map(GridQuantity::Velocity))?;
        mesh.restrict::<CUBIC, 3>(comm, &mut velocity);
        let scalar = |quantity| regrid::<LINEAR, 1>(comm, &mesh, grid, [quantity]);
        let density = if grid.has(GridQuantity::Density) {
            scalar(GridQuantity::Density)?
        } else {
            map_to_new(&velocity, |_, _| [1.0])
        };
        let (velocity, velocity_unit) = normalised(comm, velocity);
        let (density, density_unit) = normalised(comm, density);
        let scales = ProgramUnits::new([0.0; 3], velocity_unit, density_unit * domain.cell_volume());
        let mut scalars = vec![(FieldName::Density, density)];
        for field in assigned_scalars(params, shocks)
            .into_iter()
            .filter(|&field| field != FieldName::Density)
        {
            scalars.extend(grid_quantity(field).map(scalar).transpose()?.map(|values| (field, values)));
        }
        Ok((Assigned { velocity, scalars }, scales))
    })?;

    let writer = FieldWriter::new(comm, &files, &mesh, params, scales, None);

    let by_scale = energy_by_scale::of_cells(comm, &mesh, &assigned, scales, params);
    let diagnostics = Diagnostics {
        by_scale,
        ..analyse(&writer, assigned, None, shocks, params)?
    };
    writer.finish()?;
    files.finish(
        params,
        &Header {
            time: grid.time,
            redshift: grid.redshift,
            ..Header::default()
        },
        1.0,
        &diagnostics,
    )
}
