//! A run on input that is on a grid already.

use super::analysis::analyse;
use super::field_writer::FieldWriter;
use super::files::OutputFiles;
use super::plan::{resolve, shock_method};
use crate::assign::{Assigned, CellScalar, regrid};
use crate::comm::Comm;
use crate::error::{Result, bad_input};
use crate::geometry::{Bounds, Domain};
use crate::mesh::{CUBIC, LINEAR, Mesh, MeshField, largest, mapped};
use crate::output::Destination;
use crate::params::{FieldName, FilterMode, FilterWeight, Params, ShockMethod, VelocityConvention, word};
use crate::particles::{Scales, power_of_two};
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
    log::info!(
        "domain: {:?} to {:?}, {}",
        bounds.min,
        bounds.max,
        if periodic { "periodic" } else { "not periodic" }
    );
    Ok((bounds, Domain::with_cubic_cells(bounds.min, cell_size, base_cells, periodic)))
}

fn needs_mach(shocks: ShockMethod, params: &Params) -> bool {
    shocks == ShockMethod::Mach || params.output.wants(FieldName::Mach)
}

/// Refuses what a grid cannot give, and drops what only the defaults ask of it.
pub fn fit_to(grid: &GridInput, params: &mut Params) -> Result<ShockMethod> {
    params.output.particles.clear();
    let shocks = shock_method(params, grid.has(GridQuantity::Mach));
    let by_mass = params.filter.mode != FilterMode::Off && params.filter.weight == FilterWeight::Mass;
    let lacking = [
        ("Mach numbers", needs_mach(shocks, params) && !grid.has(GridQuantity::Mach)),
        ("density", by_mass && !grid.has(GridQuantity::Density)),
        (
            "viscosity",
            shocks == ShockMethod::Viscosity || params.output.wants(FieldName::Viscosity),
        ),
        ("kernel length", params.output.wants(FieldName::KernelLength)),
        (
            "convention for peculiar velocities",
            params.input.velocity == VelocityConvention::Peculiar,
        ),
    ];
    if let Some((what, _)) = lacking.into_iter().find(|(_, lacks)| *lacks) {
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
        mapped(&field, |_, values| values.map(|value| (f64::from(value) / unit) as f32)),
        unit,
    )
}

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
    let mut files = OutputFiles::create(comm, &params, destination, &grid.files, &domain, 0)?;

    let loaded = params.mesh.max_levels.given().map_or(usize::MAX, |levels| levels as usize);
    let refined: Vec<_> = grid.levels[1..].iter().take(loaded).map(Vec::as_slice).collect();
    let mesh = comm.phase("mesh", || Mesh::with_regions(comm, domain, &refined));
    files.write_mesh(&mesh, &params)?;
    let params = &resolve(&params, &bounds, &mesh, shocks, files.cube.as_ref());

    let (assigned, scales) = comm.phase("reading", || {
        let velocity = regrid::<CUBIC, 3>(comm, &mesh, grid, [0, 1, 2].map(GridQuantity::Velocity))?;
        let scalar = |quantity| regrid::<LINEAR, 1>(comm, &mesh, grid, [quantity]);
        let density = if grid.has(GridQuantity::Density) {
            scalar(GridQuantity::Density)?
        } else {
            mapped(&velocity, |_, _| [1.0])
        };
        let (velocity, velocity_unit) = normalised(comm, velocity);
        let (density, density_unit) = normalised(comm, density);
        let scales = Scales {
            velocity_offset: [0.0; 3],
            velocity: velocity_unit,
            mass: density_unit * domain.cell_volume(),
        };
        let mut extras = vec![(CellScalar::Density, density)];
        if needs_mach(shocks, params) {
            extras.push((CellScalar::Mach, scalar(GridQuantity::Mach)?));
        }
        Ok((Assigned { velocity, extras }, scales))
    })?;

    let writer = FieldWriter {
        comm,
        files: &files,
        mesh: &mesh,
        mesh_to_particles: None,
        wanted: &params.output,
        scales,
        total: 0,
    };

    let diagnostics = analyse(&{ writer }, assigned, None, shocks, params)?;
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
