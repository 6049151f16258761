//! The steps of the Reynolds decomposition.

use super::analysis::Statistics;
use super::field_writer::FieldWriter;
use super::report;

use crate::assign::{Assigned, CellScalar};
use crate::error::Result;
use crate::geometry::per_axis;
use crate::helmholtz;
use crate::mesh::{LINEAR, MeshField, NEAREST, combined, mapped};
use crate::output::Units;
use crate::params::{FieldName, FilterMode, FilterParams, ShockMethod, ShockParams};
use crate::reynolds::{self, shocks};

/// Flags the shocked cells, unless `method` is none, and writes them if they are wanted.
pub fn flag_shocks(
    writer: &FieldWriter,
    assigned: &Assigned,
    method: ShockMethod,
    params: &ShockParams,
) -> Result<Option<MeshField<1>>> {
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    let flag = || match method {
        ShockMethod::Mach => Some(shocks::by_mach(
            comm,
            mesh,
            assigned.extra(CellScalar::Mach)?,
            params.mach_threshold as f32,
        )),
        ShockMethod::Viscosity => {
            let divergence = params.divergence_threshold? * mesh.domain.cell_size / scales.velocity;
            let thresholds = [params.viscosity_threshold? as f32, divergence as f32];
            Some(shocks::by_viscosity(
                comm,
                mesh,
                assigned.extra(CellScalar::Viscosity)?,
                &helmholtz::derivatives(comm, mesh, &assigned.velocity),
                thresholds,
            ))
        }
        _ => None,
    };
    let flags = (method != ShockMethod::None).then(|| comm.phase("filter", flag)).flatten();
    if let Some(flags) = &flags {
        let [flagged, all] = mesh.sum_over_leaves(comm, |level, place| {
            move |cell: usize| [flags[level][place].values[cell][0].into(), 1.0]
        });
        report::shocks(method, flagged / all);
        writer.write::<NEAREST, 1>(FieldName::Shocked, flags, Units::times(1.0))?;
    } else if writer.wanted.wants(FieldName::Shocked) {
        writer.write::<NEAREST, 1>(FieldName::Shocked, &mapped(&assigned.velocity, |_, _| [0.0]), Units::times(1.0))?;
    }
    Ok(flags)
}

/// Writes the filter's fields, adds them to the statistics, and returns the turbulent velocity.
pub fn separate(
    writer: &FieldWriter,
    statistics: &mut Statistics,
    assigned: Assigned,
    shocked: Option<MeshField<1>>,
    params: &FilterParams,
) -> Result<MeshField<3>> {
    let FieldWriter { comm, mesh, scales, .. } = *writer;
    let longest = if params.mode == FilterMode::Fixed { params.length } else { params.max_length };
    let longest = longest.expect("the parameters are resolved");
    let filtered = comm.phase("filter", || {
        reynolds::filter(
            comm,
            mesh,
            &assigned.velocity,
            assigned.extra(CellScalar::Density).expect("the density is always assigned"),
            shocked,
            params,
            longest / mesh.domain.cell_size,
        )
    });
    report::filter(params, longest, filtered.stops);
    let turbulent = combined({ assigned }.velocity, &filtered.bulk, |total, bulk| {
        per_axis(|a| total[a] - bulk[a])
    });
    writer.write::<LINEAR, 1>(
        FieldName::FilterLength,
        &{ filtered.length },
        Units::times(mesh.domain.cell_size),
    )?;
    let units = Units::times(scales.velocity);
    let bulk_samples =
        statistics.finish_part(writer, FieldName::VelocityBulk, filtered.bulk, writer.velocity_units())?;
    statistics.add_spectrum(writer, FieldName::VelocityTurbulent, &turbulent);
    writer.write_on_grid(FieldName::VelocityTurbulent, &turbulent, units)?;
    let turbulent_samples = writer.sample(&turbulent);
    statistics.energies.add_reynolds(&bulk_samples, &turbulent_samples);
    writer.write_on_particles(FieldName::VelocityBulk, bulk_samples, writer.velocity_units())?;
    writer.write_on_particles(FieldName::VelocityTurbulent, turbulent_samples, units)?;
    Ok(turbulent)
}
