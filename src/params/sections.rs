//! Every key, with its default and its limits.

use super::reader::in_words;
use super::values::{OneOrMore, Sides};
use super::*;
use crate::geometry::{CURVE_BITS, per_axis};
use fields::{COMPRESSIVE, DENSITY, FILTER_LENGTH, HARMONIC, MACH, SOLENOIDAL, TURBULENT, VELOCITY};
use std::ops::RangeInclusive;

pub fn read(reader: &mut Reader, fields: &[FieldName]) -> Params {
    let filter = filter(reader);
    let boundary = reader.or("poisson.boundary", Boundary::Periodic);
    let assignment = assignment(reader);
    let threshold = reader.or("mesh.refine_threshold", Auto::Given(Threshold::OF_THE_PAPER));
    let base_cells = auto_count(reader, "mesh.base_cells", FEWEST_BASE_CELLS..=MOST_BASE_CELLS);
    let halos = halos::read(reader, &assignment);
    let params = Params {
        input: input(reader),
        domain: domain(reader),
        region: region(reader, base_cells),
        halos,
        mesh: MeshParams {
            base_cells,
            max_levels: auto_count(reader, "mesh.max_levels", 0..=CURVE_BITS - FEWEST_BASE_CELLS.ilog2()),
            refine_threshold: threshold.given().unwrap_or(Threshold::resolving(&assignment)),
            min_patch_size: reader.count("mesh.min_patch_size", 6, 0..=32),
            border_cells: reader.count("mesh.border_cells", 2, 0..=MOST_BASE_CELLS),
        },
        assignment,
        poisson: PoissonParams {
            method: reader.or("poisson.method", Method::Multigrid),
            boundary,
            tolerance: reader
                .checked("poisson.tolerance", "from 1e-15 to below 1", |t| (1e-15..1.0).contains(t))
                .unwrap_or(1e-4),
            max_iterations: reader.count("poisson.max_iterations", 1000, 1..=u32::MAX),
            ghost_cells: reader.count("poisson.ghost_cells", 2, 0..=8),
        },
        output: output(reader, &filter, boundary, fields),
        filter,
    };
    for (key, path) in params.paths() {
        match (params.input.snapshots, series::filled(path, "n", 0) != *path) {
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

fn auto_count(reader: &mut Reader, key: &'static str, range: RangeInclusive<u32>) -> Auto<u32> {
    let fits = |count: &Auto<u32>| count.given().is_none_or(|count| range.contains(&count));
    reader.checked(key, &in_words(&range), fits).unwrap_or(Auto::Auto)
}

fn input(reader: &mut Reader) -> InputParams {
    let input = InputParams {
        path: reader.required("input.path"),
        format: reader.or("input.format", Format::Auto),
        velocity: reader.or("input.velocity", VelocityConvention::Stored),
        scale_factor: reader.positive("input.scale_factor"),
        hubble_param: reader.positive("input.hubble_param"),
        gamma: reader.checked("input.gamma", "at least 1", |&gamma| gamma >= 1.0),
        mean_molecular_weight: reader.positive("input.mean_molecular_weight"),
        units: CgsUnits {
            length: reader.positive("input.units.length_in_cm"),
            mass: reader.positive("input.units.mass_in_g"),
            velocity: reader.positive("input.units.velocity_in_cm_per_s"),
        },
        select: reader
            .optional("input.select")
            .map_or(Vec::new(), |OneOrMore(conditions)| conditions),
        snapshots: series(reader),
        fields: FieldSources {
            quantities: (Quantity::ALL.iter())
                .filter_map(|&quantity| Some((quantity, reader.optional(quantity.description().key)?)))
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
    let step = reader.count("input.snapshots.step", 1, 1..=u32::MAX);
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
    reader.take_as_lengths(&["domain.min", "domain.max", "domain.center", "domain.size"]);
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
        && reader.can_compare_lengths()
        && (0..3).any(|a| min[a] >= max[a] || !(max[a] - min[a]).is_normal())
    {
        let key = if centre.is_some() { "domain.size" } else { "domain.max" };
        reader.reject(key, format_args!("leaves the domain empty: it runs from {min:?} to {max:?}"));
    }
    DomainParams { min, max, periodic: reader.or("domain.periodic", Auto::Auto) }
}

fn region(reader: &mut Reader, base_cells: Auto<u32>) -> Option<RegionParams> {
    reader.take_as_lengths(&["region.center", "region.size", "region.margin"]);
    let center = reader.or("region.center", Auto::Auto);
    let size = reader.optional("region.size");
    let margin = reader.positive("region.margin");
    let coarsen = reader.or("region.coarsen", base_cells == Auto::Auto);
    if reader.has_section("region") && !reader.has("region.size") {
        reader.reject("region.size", "is required");
    }
    size.map(|Sides(size)| RegionParams { center, size, margin, coarsen })
}

fn assignment(reader: &mut Reader) -> AssignmentParams {
    AssignmentParams {
        kernel: reader.or("assignment.kernel", Kernel::M4),
        neighbours: reader.count("assignment.neighbours", 58, 1..=4096),
        weight: reader.or("assignment.weight", Weight::Number),
        order: reader.count("assignment.order", 0, 0..=2),
        density: reader.or("assignment.density", DensityMethod::Tophat),
    }
}

/// A length tells the mode if the user leaves that out. Keys that the mode does not use get a warning.
fn filter_mode(reader: &mut Reader) -> FilterMode {
    const LENGTHS: [(&str, FilterMode); 3] = [
        ("filter.length", FilterMode::Fixed),
        ("filter.max_length", FilterMode::Multiscale),
        ("filter.resolution", FilterMode::Multiscale),
    ];
    const OTHERS: [&str; 8] = [
        "kernel",
        "passes",
        "weight",
        "tolerance",
        "growth",
        "max_iterations",
        "criterion",
        "smooth_length",
    ];
    let given = reader.optional("filter.mode");
    let mut lengths = LENGTHS.into_iter().filter(|(key, _)| reader.has(key));
    let mode = given.or_else(|| {
        let (key, mode) = lengths.next()?;
        reader.warn(format_args!(
            "{key} is given without filter.mode, which is taken to be {:?}",
            word(mode)
        ));
        Some(mode)
    });
    let Some(mode) = mode else {
        if let Some(key) = OTHERS.into_iter().find(|key| reader.has(&format!("filter.{key}"))) {
            reader.warn(format_args!(
                "filter.{key} is given without filter.mode or filter.length, so nothing is filtered"
            ));
        }
        return FilterMode::Off;
    };
    for (key, its_mode) in lengths.filter(|(_, its_mode)| mode != FilterMode::Off && mode != *its_mode) {
        reader.warn(format_args!(
            "{key} is for filter.mode = {:?}, and has no effect here",
            word(its_mode)
        ));
    }
    mode
}

fn filter(reader: &mut Reader) -> FilterParams {
    reader.take_as_lengths(&["filter.length", "filter.max_length", "filter.resolution"]);
    let method = FilterMethod {
        mode: filter_mode(reader),
        kernel: reader.or("filter.kernel", FilterKernel::Tophat),
        passes: reader.count("filter.passes", 1, 1..=2),
        weight: reader.or("filter.weight", FilterWeight::Volume),
        tolerance: reader
            .checked("filter.tolerance", "at least 0", |&tolerance| tolerance >= 0.0)
            .unwrap_or(0.1),
        growth: reader
            .checked("filter.growth", "at least 1", |&growth| growth >= 1.0)
            .unwrap_or(1.05),
        max_iterations: reader.count("filter.max_iterations", 200, 0..=100_000),
        criterion: reader.or("filter.criterion", Criterion::Component),
        smooth_length: reader.or("filter.smooth_length", false),
    };
    let filter = FilterParams {
        method,
        max_length: reader.positive("filter.max_length"),
        resolution: reader.positive("filter.resolution"),
        length: reader.positive("filter.length"),
        shocks: ShockParams {
            method: reader.or("filter.shocks.method", ShockMethod::Auto),
            mach_threshold: reader.or("filter.shocks.mach_threshold", 2.0),
            temperature_floor: reader.checked("filter.shocks.temperature_floor", "at least 0", |&floor| floor >= 0.0),
            viscosity_threshold: reader.optional("filter.shocks.viscosity_threshold"),
            divergence_threshold: reader.optional("filter.shocks.divergence_threshold"),
        },
    };
    let searches = method.mode == FilterMode::Multiscale;
    for (key, is_misplaced, mode) in [
        ("filter.kernel", searches && method.kernel == FilterKernel::Gaussian, "fixed"),
        ("filter.passes", searches && method.passes > 1, "fixed"),
        (
            "filter.resolution",
            method.mode == FilterMode::Fixed && filter.resolution.is_some(),
            "multiscale",
        ),
    ] {
        if is_misplaced {
            reader.reject(key, format_args!("applies only to filter.mode = {mode:?}"));
        }
    }
    let by_viscosity = filter.shocks.method == ShockMethod::Viscosity;
    for (applies, key, choice, needed) in [
        (method.mode == FilterMode::Fixed, "filter.mode", "fixed", "filter.length"),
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

fn hints(reader: &mut Reader) -> Vec<Hint> {
    let are_hints = |texts: &Vec<String>| texts.iter().all(|text| Hint::parse(text).is_some());
    let texts = reader.checked("output.hints", "a list of texts of the form \"key=value\"", are_hints);
    texts.iter().flatten().filter_map(|text| Hint::parse(text)).collect()
}

/// `known` are the fields that the list may name.
fn list_of_fields(reader: &mut Reader, key: &'static str, known: &[FieldName]) -> Option<Vec<FieldName>> {
    let mut fields = Vec::new();
    for word in reader.optional::<Vec<String>>(key)? {
        let word = word.to_lowercase();
        match known.iter().find(|field| field.word == word) {
            Some(field) if fields.contains(field) => {}
            Some(&field) => fields.push(field),
            None => {
                let words: Vec<&str> = known.iter().map(|field| field.word).collect();
                reader.reject(key, format_args!("must be one of {}, not {word:?}", words.join(", ")));
            }
        }
    }
    Some(fields)
}

fn output(reader: &mut Reader, filter: &FilterParams, boundary: Boundary, known: &[FieldName]) -> OutputParams {
    let mut defaults = vec![VELOCITY, COMPRESSIVE, SOLENOIDAL];
    if boundary == Boundary::Open {
        defaults.push(HARMONIC);
    }
    if filter.method.mode != FilterMode::Off {
        defaults.extend([FILTER_LENGTH, TURBULENT]);
    }
    if filter.shocks.method == ShockMethod::Gas {
        defaults.push(MACH);
    }
    let mut grid = list_of_fields(reader, "output.grid", known).unwrap_or([&[DENSITY], &defaults[..]].concat());
    let mut particles = list_of_fields(reader, "output.particles", known).unwrap_or(defaults);
    if reader.has_section("halos") && !reader.has("halos.results") {
        (grid, particles) = Default::default();
    }
    OutputParams {
        path: reader.required("output.path"),
        grid,
        particles,
        existing: reader.or("output.existing", Existing::Refuse),
        legacy_dir: reader.optional("output.legacy_dir"),
        hints: hints(reader),
    }
}
