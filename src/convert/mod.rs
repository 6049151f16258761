//! Turns a vortex.dat into a commented parameter file.

mod settings;

use crate::error::Result;
use crate::params::decode;
use settings::Settings;
use std::path::Path;

/// What vortex-p is told when it is built.
#[derive(clap::Args)]
pub struct Build {
    /// vortex-p's KERNEL, by name or number
    #[arg(long, default_value = "m4", ignore_case = true, value_parser = names_or_numbers(&["m4", "c4", "c6", "m5", "m6"]))]
    kernel: String,
    /// vortex-p's WEIGHT
    #[arg(long, default_value = "number", ignore_case = true, value_parser = names_or_numbers(&["number", "mass", "volume"]))]
    weight: String,
    /// vortex-p's WEIGHT_FILTER
    #[arg(long, default_value = "volume", ignore_case = true, value_parser = names_or_numbers(&["volume", "mass"]))]
    filter_weight: String,
    /// vortex-p's READER
    #[arg(long, default_value = "gadget", ignore_case = true, value_parser = names_or_numbers(&["gadget", "arepo", "masclet", "grid"]))]
    reader: String,
    /// vortex-p was built with FILTER=0, and so ignored the filter's settings
    #[arg(long)]
    no_filter: bool,
}

fn names_or_numbers(names: &'static [&'static str]) -> impl clap::builder::TypedValueParser<Value = String> {
    use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
    let values = names
        .iter()
        .zip(["0", "1", "2", "3", "4"])
        .map(|(name, number)| PossibleValue::new(name).alias(number));
    PossibleValuesParser::new(values)
        .map(|given| given.parse().map_or(given.to_lowercase(), |number: usize| names[number].into()))
}

impl Build {
    fn reads_grids(&self) -> bool {
        self.reader == "masclet" || self.reader == "grid"
    }
}

/// vortex-p runs in the folder of its vortex.dat, which is `folder`.
pub fn convert(file: &[u8], folder: &Path, build: &Build) -> Result<String> {
    let mut settings = Settings::parse(&decode(file))?;
    settings.filter_mode *= i32::from(!build.no_filter);
    let sections = [
        input(&settings, folder, build),
        domain(&settings, build),
        method(&settings, build),
        filter(&settings, build),
        output(&settings, folder, build),
    ];
    Ok(format!(
        "# Converted from vortex.dat by vortexp-mpi.\n\n{}",
        sections.join("\n")
    ))
}

fn quoted(folder: &Path, name: &str) -> toml::Value {
    folder.join(name).to_string_lossy().as_ref().into()
}

fn input(settings: &Settings, folder: &Path, build: &Build) -> String {
    let Settings { first, last, step, files_per_snapshot: files, .. } = *settings;
    let has = |name: String| folder.join("simulation").join(name).exists();
    let name = match build.reader.as_str() {
        "gadget" if files > 1 => "snapdir_{n:03}/snap_{n:03}.0",
        "gadget" if !has(format!("snap_{first:03}")) && has(format!("snapdir_{first:03}")) => {
            "snapdir_{n:03}/snap_{n:03}"
        }
        "gadget" => "snap_{n:03}",
        "arepo" if files > 1 => "snapshot_{n:03}.0.hdf5",
        "arepo" => "snapshot_{n:03}.hdf5",
        "masclet" => "grids{n:05}",
        _ => "snap{n:03}.hdf5",
    };
    format!(
        "[input]\npath = {}\nsnapshots = {{ first = {first}, last = {last}, step = {step} }}\n",
        quoted(&folder.join("simulation"), name)
    )
}

fn domain(settings: &Settings, build: &Build) -> String {
    let ends = settings.kept.as_chunks::<2>().0;
    let side = settings.side;
    let centre: Vec<f64> = ends
        .iter()
        .map(|[low, high]| if build.reads_grids() { 0.0 } else { 0.5 * (low + high) })
        .collect();
    let is_cube = build.reads_grids() || ends.iter().all(|[low, high]| ((high - low) / side - 1.0).abs() < 1e-6);
    let remark = format!(
        "# No counterpart: vortex-p kept the particles within {:?}; here all in the cube are kept.\n",
        settings.kept
    );
    format!(
        "[domain]\n{}center = {centre:?}\nsize = {side:?}\nperiodic = false # vortex-p's searches never wrap around\n",
        if is_cube { "" } else { &remark }
    )
}

fn method(settings: &Settings, build: &Build) -> String {
    let Settings {
        cells,
        levels,
        threshold,
        smallest_patch,
        border,
        neighbours,
        sor_precision: precision,
        sor_iterations: iterations,
        sor_border: ghosts,
        ..
    } = settings;
    let solver = format!(
        "[poisson]\n# No counterpart: SOR's precision {precision:e} and limit {iterations}, as multigrid has its own.\nghost_cells = {ghosts}\n"
    );
    if build.reads_grids() {
        return format!("[mesh]\nbase_cells = {cells}\nmax_levels = {levels}\n\n{solver}");
    }
    let patch = match smallest_patch {
        1.. => format!(
            "min_patch_size = {} # vortex-p's patches are larger than its minimum",
            smallest_patch + 1
        ),
        _ => format!("# No counterpart: the octree-like mode that the minimum patch size {smallest_patch} selects."),
    };
    format!(
        "[mesh]\nbase_cells = {cells}\nmax_levels = {levels}\nrefine_threshold = {threshold}\n{patch}\nborder_cells = {border}\n\n\
         [assignment]\nkernel = {:?}\nneighbours = {neighbours}\nweight = {:?}\norder = 0 # 1 and 2 are more accurate\n\n{solver}",
        build.kernel, build.weight
    )
}

fn filter(settings: &Settings, build: &Build) -> String {
    let Settings {
        tolerance,
        growth,
        filter_iterations: iterations,
        divergence,
        viscosity,
        ..
    } = settings;
    let weight = &build.filter_weight;
    let length = settings.length.unwrap_or(settings.side);
    let shocks = match settings.mach {
        None if !build.reads_grids() => format!(
            "method = \"viscosity\"\nviscosity_threshold = {viscosity:?}\ndivergence_threshold = {divergence:?}"
        ),
        None => "method = \"none\" # no counterpart: grids hold no viscosity".into(),
        Some(threshold) => format!("method = \"mach\"\nmach_threshold = {threshold:?}"),
    };
    match settings.filter_mode {
        0 => "[filter]\nmode = \"off\"\n".into(),
        2 => format!("[filter]\nmode = \"fixed\"\nweight = {weight:?}\nlength = {length:?}\n"),
        _ => format!(
            "[filter]\nmode = \"multiscale\"\nweight = {weight:?}\ntolerance = {tolerance:?}\ngrowth = {growth:?}\nmax_iterations = {iterations}\n\
             max_length = {length:?}\nsmooth_length = {} # over a cell; vortex-p's wider smoothing has no counterpart\n\n[filter.shocks]\n{shocks}\n",
            settings.smoothing.is_none_or(|share| share > 0.001)
        ),
    }
}

fn output(settings: &Settings, folder: &Path, build: &Build) -> String {
    use crate::params::fields::*;
    let of_particles = !build.reads_grids();
    let filters = settings.filter_mode > 0;
    let searches = settings.filter_mode == 1;
    let on = &settings.outputs;
    let listed = |fields: &[(FieldName, bool)]| {
        fields
            .iter()
            .filter(|(_, is_on)| *is_on)
            .map(|(field, _)| field.word)
            .collect::<Vec<_>>()
    };
    let grid = [
        (KERNEL_LENGTH, on.kernel_length && of_particles),
        (DENSITY, on.density && of_particles),
        (VELOCITY, on.velocity),
        (COMPRESSIVE, on.compressive),
        (SOLENOIDAL, on.solenoidal),
        (SCALAR_POTENTIAL, on.scalar_potential),
        (VECTOR_POTENTIAL, on.vector_potential),
        (DIVERGENCE, on.divergence),
        (CURL, on.curl),
        (MACH, on.shock_indicator && searches && settings.mach.is_some()),
        (
            VISCOSITY,
            on.shock_indicator && searches && settings.mach.is_none() && of_particles,
        ),
        (SHOCKED, on.shocked && searches),
        (FILTER_LENGTH, on.filter_length && filters),
        (TURBULENT, on.turbulent && filters),
    ];
    let particles = [
        (INTERPOLATION_ERROR, on.particle_error && of_particles),
        (if filters { TURBULENT } else { VELOCITY }, on.particle_results && of_particles),
        (COMPRESSIVE, on.particle_results && of_particles),
        (SOLENOIDAL, on.particle_results && of_particles),
    ];
    format!(
        "[output]\npath = {}\nlegacy_dir = {} # vortex-p's own files\ngrid = {:?}\nparticles = {:?}\nexisting = \"overwrite\"\n",
        quoted(folder, "vortexp_{n:05}.h5"),
        quoted(folder, "output_files"),
        listed(&grid),
        listed(&particles)
    )
}
