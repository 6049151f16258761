//! The steps of the Reynolds decomposition (the paper's section 2.5). All functions are collective.

use super::analysis::Statistics;
use super::field_writer::FieldWriter;
use super::{checks, report};

use crate::assign::Assigned;
use crate::comm::trim_heap;
use crate::error::Result;
use crate::helmholtz;
use crate::mesh::{MeshField, map_to_new, spacing};

use crate::params::{FieldName, FilterMode, FilterParams, FilterWeight, Quantity, ShockMethod, ShockParams};
use crate::reynolds::{self, shocks};

/// Flags the shocked cells, unless `method` is none, and writes them if they are wanted.
pub fn flag_shocks(
    writer: &FieldWriter,
    assigned: &Assigned,
    method: ShockMethod,
    params: &ShockParams,
) -> Result<Option<MeshField<1>>> {
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    let flags = match method {
        ShockMethod::Mach | ShockMethod::Gas => comm.phase("filter", || {
            shocks::by_mach(
                comm,
                mesh,
                assigned.scalar(FieldName::Mach),
                (params.mach_threshold / scales.of(Quantity::Mach)) as f32,
            )
        }),
        ShockMethod::Viscosity => comm.phase("filter", || {
            let (viscosity, divergence) = params
                .viscosity_threshold
                .zip(params.divergence_threshold)
                .expect("the method needs both");
            let divergence = divergence * mesh.domain.cell_size / scales.velocity;
            let derivatives = helmholtz::derivatives(comm, mesh, &assigned.velocity);
            shocks::by_viscosity(
                comm,
                mesh,
                assigned.scalar(FieldName::Viscosity),
                &derivatives,
                (viscosity / scales.of(Quantity::Viscosity)) as f32,
                divergence as f32,
            )
        }),
        ShockMethod::Auto | ShockMethod::None => {
            if writer.wanted.wants(FieldName::Shocked) {
                writer.write(FieldName::Shocked, &map_to_new(&assigned.velocity, |_, _| [0.0]))?;
            }
            return Ok(None);
        }
    };
    let [flagged, all] = mesh.sum_over_leaves(comm, &flags, |_| 1.0, |[flag]| [flag.into(), 1.0]);
    report::shocks(method, flagged / all);
    writer.write(FieldName::Shocked, &flags)?;
    Ok(Some(flags))
}

/// Writes the filter's fields, adds them to the statistics, and returns the turbulent velocity.
pub fn separate(
    writer: &FieldWriter,
    statistics: &mut Statistics,
    assigned: Assigned,
    shocked: Option<MeshField<1>>,
    params: &FilterParams,
) -> Result<MeshField<3>> {
    let FieldWriter { comm, mesh, .. } = *writer;
    let longest = if params.mode == FilterMode::Fixed { params.length } else { params.max_length };
    let longest = longest.expect("the parameters are resolved");
    let in_cells = longest / mesh.domain.cell_size;
    if params.mode == FilterMode::Fixed
        && let Some((share, enough)) = checks::unresolved_by(comm, mesh, assigned.scalar(FieldName::Density), in_cells)
    {
        report::unresolved_filter(share, 2.0 * enough * mesh.domain.cell_size);
    }
    let density = (params.weight == FilterWeight::Mass).then(|| assigned.scalar(FieldName::Density));
    if writer.wanted.wants(FieldName::VelocityDispersion) {
        let dispersion = comm.phase("filter", || {
            reynolds::dispersion(comm, mesh, &assigned.velocity, density, in_cells)
        });
        writer.write(FieldName::VelocityDispersion, &dispersion)?;
    }
    let filtered = comm.phase("filter", || {
        reynolds::filter(comm, mesh, &assigned.velocity, density, shocked, params, in_cells)
    });
    report::filter(params, longest, filtered.search.as_ref().map(|search| search.stops));
    report::filter_depends_on_mesh(params, longest, mesh.domain.cell_size * spacing(mesh.levels.len() - 1));
    drop(assigned.scalars);
    let [bulk, turbulent] = comm.phase("filter", || {
        reynolds::separate(comm, mesh, assigned.velocity, filtered.bulk, params.kernel)
    });
    match filtered.search {
        Some(search) => writer.write(FieldName::FilterLength, &search.length)?,
        None => writer.write_constant(FieldName::FilterLength, in_cells as f32, statistics.energies.masses.len())?,
    }
    trim_heap();
    let bulk_samples = statistics.finish_part(writer, FieldName::VelocityBulk, bulk)?;
    statistics.add_spectrum(writer, FieldName::VelocityTurbulent, &turbulent);
    writer.write_on_grid(FieldName::VelocityTurbulent, &turbulent)?;
    let turbulent_samples = writer.sample(FieldName::VelocityTurbulent, &turbulent);
    statistics.energies.add_reynolds(&bulk_samples, &turbulent_samples);
    statistics.add_profile("rms_turbulent", &turbulent_samples, writer.scales.velocity);
    writer.write_on_particles(FieldName::VelocityBulk, &bulk_samples)?;
    writer.write_on_particles(FieldName::VelocityTurbulent, &turbulent_samples)?;
    statistics.decomposed = turbulent_samples;
    Ok(turbulent)
}
