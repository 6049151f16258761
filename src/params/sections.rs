//! Every key, with its default and its limits.

use super::reader::Reader;
use super::values::Sides;
use super::*;
use crate::geometry::{CURVE_BITS, per_axis};
use FieldName::{Density, FilterLength, Velocity, VelocityCompressive, VelocitySolenoidal, VelocityTurbulent};
use std::ops::RangeInclusive;

pub fn read(reader: &mut Reader) -> Params {
    let filter = filter(reader);
    let boundary = reader.or("poisson.boundary", Boundary::Periodic);
    let assignment = assignment(reader);
    let threshold = reader.or("mesh.refine_threshold", Auto::Given(Threshold::OF_THE_PAPER));
    let params = Params {
        input: input(reader),
        domain: domain(reader),
        region: region(reader),
        mesh: MeshParams {
            base_cells: auto_count(reader, "mesh.base_cells", FEWEST_BASE_CELLS..=MOST_BASE_CELLS),
            max_levels: auto_count(reader, "mesh.max_levels", 0..=CURVE_BITS - FEWEST_BASE_CELLS.ilog2()),
            refine_threshold: threshold.given().unwrap_or(Threshold::resolving(&assignment)),
            min_patch_size: count(reader, "mesh.min_patch_size", 6, 0..=32),
            border_cells: count(reader, "mesh.border_cells", 2, 0..=MOST_BASE_CELLS),
        },
        assignment,
        poisson: PoissonParams {
            method: reader.or("poisson.method", Method::Multigrid),
            boundary,
            tolerance: reader
                .checked("poisson.tolerance", "from 1e-15 to below 1", |t| (1e-15..1.0).contains(t))
                .unwrap_or(1e-4),
            max_iterations: count(reader, "poisson.max_iterations", 1000, 1..=u32::MAX),
            ghost_cells: count(reader, "poisson.ghost_cells", 2, 0..=8),
        },
        output: output(reader, &filter, boundary),
        filter,
        spectra: spectra(reader),
        scales: scales(reader),
        profiles: profiles(reader),
    };
    let has_ratios = params.filter.shocks.method == ShockMethod::Gas || params.profiles.is_some();
    let reads_heat = !params.input.select.is_empty()
        || [FieldName::SoundSpeed, FieldName::Pressure]
            .iter()
            .any(|&field| params.output.wants(field));
    if params.input.scale_factor.is_some()
        && params.input.velocity == VelocityConvention::Stored
        && !has_ratios
        && !reads_heat
    {
        reader.reject(
            "input.scale_factor",
            "has an effect only with input.velocity = \"peculiar\", or where the sound speed is used",
        );
    }
    for (key, path) in [("input.path", &params.input.path), ("output.path", &params.output.path)] {
        match (params.input.snapshots, series::filled(path, 0) != *path) {
            (None, true) if !reader.has_section("input.snapshots") => {
                reader.reject(key, "holds {n}, which needs input.snapshots")
            }
            (Some(Series { first, last, .. }), false) if first < last => {
                reader.reject(key, "needs {n} or {n:03} for the numbers of input.snapshots")
            }
            _ => {}
        }
    }
    params
}

fn in_words(range: &RangeInclusive<u32>) -> String {
    match *range.end() {
        u32::MAX => format!("at least {}", range.start()),
        end => format!("from {} to {end}", range.start()),
    }
}

fn count(reader: &mut Reader, key: &'static str, default: u32, range: RangeInclusive<u32>) -> u32 {
    reader
        .checked(key, &in_words(&range), |count| range.contains(count))
        .unwrap_or(default)
}

fn auto_count(reader: &mut Reader, key: &'static str, range: RangeInclusive<u32>) -> Auto<u32> {
    let fits = |count: &Auto<u32>| count.given().is_none_or(|count| range.contains(&count));
    reader.checked(key, &in_words(&range), fits).unwrap_or(Auto::Auto)
}

fn input(reader: &mut Reader) -> InputParams {
    let input = InputParams {
        path: reader.required("input.path"),
        format: reader.or("input.format", Format::Auto),
        velocity: reader.or("input.velocity", VelocityConvention::Stored),
        scale_factor: positive(reader, "input.scale_factor"),
        gamma: reader.checked("input.gamma", "above 1", |&gamma| gamma > 1.0),
        select: reader.or("input.select", Vec::new()),
        snapshots: series(reader),
        fields: FieldSources {
            quantities: (Quantity::ALL.iter())
                .filter_map(|&quantity| Some((quantity, reader.optional(quantity.description().key?)?)))
                .collect(),
            id: reader.optional("input.fields.id"),
        },
    };
    if input.velocity == VelocityConvention::Peculiar && input.fields.of(Quantity::Velocity).is_some() {
        reader.reject(
            "input.velocity",
            "= \"peculiar\" does not apply to the field that input.fields.velocity names",
        );
    }
    input
}

fn series(reader: &mut Reader) -> Option<Series> {
    let first = reader.optional("input.snapshots.first");
    let last = reader.optional("input.snapshots.last");
    let step = count(reader, "input.snapshots.step", 1, 1..=u32::MAX);
    for key in ["input.snapshots.first", "input.snapshots.last"] {
        if reader.has_section("input.snapshots") && !reader.has(key) {
            reader.reject(key, "is required");
        }
    }
    let series = Series { first: first?, last: last?, step };
    if series.last < series.first {
        reader.reject("input.snapshots.last", "is before input.snapshots.first");
    }
    Some(series)
}

fn domain(reader: &mut Reader) -> DomainParams {
    let mut min = reader.optional::<Point>("domain.min");
    let mut max = reader.optional::<Point>("domain.max");
    let centre = reader.optional::<Point>("domain.center");
    let size = reader.optional("domain.size");
    reader.require_together(["domain.min", "domain.max"]);
    reader.require_together(["domain.center", "domain.size"]);
    if let (Some(centre), Some(Sides(size))) = (centre, size) {
        if min.is_some() {
            reader.reject(
                "domain.center",
                "and domain.size cannot be given with domain.min and domain.max",
            );
        }
        min = Some(per_axis(|a| centre[a] - 0.5 * size[a]));
        max = Some(per_axis(|a| centre[a] + 0.5 * size[a]));
    }
    if let (Some(min), Some(max)) = (min, max)
        && (0..3).any(|a| min[a] >= max[a] || !(max[a] - min[a]).is_normal())
    {
        let key = if centre.is_some() { "domain.size" } else { "domain.max" };
        reader.reject(key, format_args!("leaves the domain empty: it runs from {min:?} to {max:?}"));
    }
    DomainParams { min, max, periodic: reader.or("domain.periodic", Auto::Auto) }
}

fn region(reader: &mut Reader) -> Option<RegionParams> {
    let center = reader.or("region.center", Auto::Auto);
    let size = reader.optional("region.size");
    if reader.has_section("region") && !reader.has("region.size") {
        reader.reject("region.size", "is required");
    }
    size.map(|Sides(size)| RegionParams { center, size })
}

fn assignment(reader: &mut Reader) -> AssignmentParams {
    AssignmentParams {
        kernel: reader.or("assignment.kernel", Kernel::M4),
        neighbours: count(reader, "assignment.neighbours", 58, 1..=4096),
        weight: reader.or("assignment.weight", Weight::Number),
        order: count(reader, "assignment.order", 0, 0..=2),
        density: reader.or("assignment.density", DensityMethod::Tophat),
    }
}

fn positive(reader: &mut Reader, key: &'static str) -> Option<f64> {
    reader.checked(key, "positive", |&value: &f64| value > 0.0)
}

fn filter(reader: &mut Reader) -> FilterParams {
    let filter = FilterParams {
        mode: reader.or("filter.mode", FilterMode::Off),
        kernel: reader.or("filter.kernel", FilterKernel::Tophat),
        passes: count(reader, "filter.passes", 1, 1..=2),
        weight: reader.or("filter.weight", FilterWeight::Volume),
        tolerance: reader
            .checked("filter.tolerance", "at least 0", |&tolerance| tolerance >= 0.0)
            .unwrap_or(0.1),
        growth: reader
            .checked("filter.growth", "at least 1", |&growth| growth >= 1.0)
            .unwrap_or(1.05),
        max_iterations: count(reader, "filter.max_iterations", 200, 0..=100_000),
        criterion: reader.or("filter.criterion", Criterion::Component),
        smooth_length: reader.or("filter.smooth_length", false),
        max_length: positive(reader, "filter.max_length"),
        resolution: positive(reader, "filter.resolution"),
        length: positive(reader, "filter.length"),
        shocks: ShockParams {
            method: reader.or("filter.shocks.method", ShockMethod::Auto),
            mach_threshold: reader.or("filter.shocks.mach_threshold", 2.0),
            temperature_floor: reader.checked("filter.shocks.temperature_floor", "at least 0", |&floor| floor >= 0.0),
            viscosity_threshold: reader.optional("filter.shocks.viscosity_threshold"),
            divergence_threshold: reader.optional("filter.shocks.divergence_threshold"),
        },
    };
    let searches = filter.mode == FilterMode::Multiscale;
    for (key, is_misplaced, mode) in [
        ("filter.kernel", searches && filter.kernel == FilterKernel::Gaussian, "fixed"),
        ("filter.passes", searches && filter.passes > 1, "fixed"),
        (
            "filter.resolution",
            filter.mode == FilterMode::Fixed && filter.resolution.is_some(),
            "multiscale",
        ),
    ] {
        if is_misplaced {
            reader.reject(key, format_args!("applies only to filter.mode = {mode:?}"));
        }
    }
    let by_viscosity = filter.shocks.method == ShockMethod::Viscosity;
    for (applies, key, choice, needed) in [
        (filter.mode == FilterMode::Fixed, "filter.mode", "fixed", "filter.length"),
        (
            by_viscosity,
            "filter.shocks.method",
            "viscosity",
            "filter.shocks.viscosity_threshold",
        ),
        (
            by_viscosity,
            "filter.shocks.method",
            "viscosity",
            "filter.shocks.divergence_threshold",
        ),
    ] {
        if applies && !reader.has(needed) {
            reader.reject(key, format_args!("= {choice:?} needs {needed}"));
        }
    }
    filter
}

fn spectra(reader: &mut Reader) -> Option<SpectraParams> {
    let cells = FEWEST_BASE_CELLS..=4096;
    let spectra = SpectraParams {
        center: reader.optional("spectra.center"),
        size: positive(reader, "spectra.size"),
        cells: reader.checked("spectra.cells", &in_words(&cells), |count| cells.contains(count)),
        window: reader.or("spectra.window", Window::Auto),
    };
    reader.require_together(["spectra.center", "spectra.size"]);
    reader.has_section("spectra").then_some(spectra)
}

fn scales(reader: &mut Reader) -> Option<ScaleParams> {
    let are_lengths = |lengths: &Vec<f64>| !lengths.is_empty() && lengths.iter().all(|&length| length > 0.0);
    let lengths = reader.checked("scales.lengths", "one or more positive lengths", are_lengths);
    reader.has_section("scales").then_some(ScaleParams { lengths })
}

fn profiles(reader: &mut Reader) -> Option<ProfileParams> {
    let profiles = ProfileParams {
        center: reader.optional("profiles.center"),
        min: positive(reader, "profiles.min"),
        max: positive(reader, "profiles.max"),
        bins: count(reader, "profiles.bins", 20, 1..=1000),
    };
    if profiles.min.zip(profiles.max).is_some_and(|(min, max)| min >= max) {
        reader.reject("profiles.max", "must be above profiles.min");
    }
    reader.has_section("profiles").then_some(profiles)
}

fn hints(reader: &mut Reader) -> Vec<Hint> {
    let are_hints = |texts: &Vec<String>| texts.iter().all(|text| Hint::parse(text).is_some());
    let texts = reader.checked("output.hints", "a list of texts of the form \"key=value\"", are_hints);
    texts.iter().flatten().filter_map(|text| Hint::parse(text)).collect()
}

fn output(reader: &mut Reader, filter: &FilterParams, boundary: Boundary) -> OutputParams {
    let mut defaults = vec![Velocity, VelocityCompressive, VelocitySolenoidal];
    if boundary == Boundary::Open {
        defaults.push(FieldName::VelocityHarmonic);
    }
    if filter.mode != FilterMode::Off {
        defaults.extend([FilterLength, VelocityTurbulent]);
    }
    if filter.shocks.method == ShockMethod::Gas {
        defaults.push(FieldName::Mach);
    }
    let output = OutputParams {
        path: reader.required("output.path"),
        grid: reader.or("output.grid", [&[Density], &defaults[..]].concat()),
        particles: reader.or("output.particles", defaults),
        existing: reader.or("output.existing", Existing::Refuse),
        legacy_dir: reader.optional("output.legacy_dir"),
        hints: hints(reader),
    };
    for (key, fields) in [("output.grid", &output.grid), ("output.particles", &output.particles)] {
        let complaint = |&field: &FieldName| match field.description().source {
            Source::Particles if key == "output.grid" => {
                Some(format!("cannot hold {}, which exists on particles only", word(field)))
            }
            Source::Filter if filter.mode == FilterMode::Off => Some(format!(
                "holds {}, which needs filter.mode = \"multiscale\" or \"fixed\"",
                word(field)
            )),
            Source::GaussianFilter if filter.mode != FilterMode::Fixed || filter.kernel != FilterKernel::Gaussian => {
                Some(format!(
                    "holds {}, which needs filter.mode = \"fixed\" and filter.kernel = \"gaussian\"",
                    word(field)
                ))
            }
            Source::OpenBoundary if boundary != Boundary::Open => {
                Some(format!("holds {}, which needs poisson.boundary = \"open\"", word(field)))
            }
            Source::EveryRun
            | Source::Assignment(_)
            | Source::OpenBoundary
            | Source::ShockFlags
            | Source::Filter
            | Source::GaussianFilter
            | Source::Particles => None,
        };
        if let Some(complaint) = fields.iter().find_map(complaint) {
            reader.reject(key, complaint);
        }
    }
    output
}
