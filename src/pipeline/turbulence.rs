//! The steps of the Reynolds decomposition.

use super::analysis::Statistics;
use super::results::Results;
use super::story;

use crate::assign::{Assigned, Extra};
use crate::error::Result;
use crate::geometry::per_axis;
use crate::helmholtz;
use crate::mesh::{LINEAR, MeshField, NEAREST, combined, mapped};
use crate::output::Units;
use crate::params::{FieldName, FilterMode, FilterParams, ShockMethod, ShockParams};
use crate::reynolds::{self, shocks};

/// Flags the shocked cells, unless `method` is none, and writes them if they are wanted.
pub fn flag_shocks(
    results: &Results,
    assigned: &Assigned,
    method: ShockMethod,
    params: &ShockParams,
) -> Result<Option<MeshField<1>>> {
    let Results { comm, mesh, scales, .. } = *results;
    let flag = || match method {
        ShockMethod::Mach => {
            Some(shocks::by_mach(comm, mesh, assigned.extra(Extra::Mach)?, params.mach_threshold as f32))
        }
        ShockMethod::Viscosity => {
            let divergence = params.divergence_threshold? * mesh.domain.cell_size / scales.velocity;
            let thresholds = [params.viscosity_threshold? as f32, divergence as f32];
            Some(shocks::by_viscosity(
                comm,
                mesh,
                assigned.extra(Extra::Viscosity)?,
                &helmholtz::derivatives(comm, mesh, &assigned.velocity),
                thresholds,
            ))
        }
        _ => None,
    };
    let flags = (method != ShockMethod::None).then(|| comm.phase("filter", flag)).flatten();
    if let Some(flags) = &flags {
        let [flagged, all] = mesh
            .sum_over_leaves(comm, |level, place| move |cell: usize| [flags[level][place].values[cell][0].into(), 1.0]);
        story::shocks(method, flagged / all);
        results.write::<NEAREST, 1>(FieldName::Shocked, flags, Units::times(1.0))?;
    } else if results.wanted.wants(FieldName::Shocked) {
        results.write::<NEAREST, 1>(
            FieldName::Shocked,
            &mapped(&assigned.velocity, |_, _| [0.0]),
            Units::times(1.0),
        )?;
    }
    Ok(flags)
}

/// Writes the filter's fields, adds them to the statistics, and returns the turbulent velocity.
pub fn separate(
    results: &Results,
    statistics: &mut Statistics,
    assigned: Assigned,
    shocked: Option<MeshField<1>>,
    params: &FilterParams,
) -> Result<MeshField<3>> {
    let Results { comm, mesh, scales, .. } = *results;
    let longest = if params.mode == FilterMode::Fixed { params.length } else { params.max_length };
    let longest = longest.expect("the parameters are resolved");
    let filtered = comm.phase("filter", || {
        reynolds::filter(
            comm,
            mesh,
            &assigned.velocity,
            assigned.extra(Extra::Density).expect("the density is always assigned"),
            shocked,
            params,
            longest / mesh.domain.cell_size,
        )
    });
    story::filter(params, longest, filtered.stops);
    let turbulent = combined({ assigned }.velocity, &filtered.bulk, |total, bulk| per_axis(|a| total[a] - bulk[a]));
    results.write::<LINEAR, 1>(FieldName::FilterLength, &{ filtered.length }, Units::times(mesh.domain.cell_size))?;
    let units = Units::times(scales.velocity);
    let bulk_samples =
        statistics.finish_part(results, FieldName::VelocityBulk, filtered.bulk, results.velocity_units())?;
    statistics.add_spectrum(results, FieldName::VelocityTurbulent, &turbulent);
    results.write_on_grid(FieldName::VelocityTurbulent, &turbulent, units)?;
    let turbulent_samples = results.sample(&turbulent);
    statistics.energies.add_reynolds(&bulk_samples, &turbulent_samples);
    results.write_on_particles(FieldName::VelocityBulk, bulk_samples, results.velocity_units())?;
    results.write_on_particles(FieldName::VelocityTurbulent, turbulent_samples, units)?;
    Ok(turbulent)
}
