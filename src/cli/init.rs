//! The command `init`.

use crate::comm::Comm;
use crate::error::Result;
use crate::params::{InputParams, Quantity};
use crate::pipeline::Job;
use crate::plan::rehearse;
use crate::snapshot::{DomainChoice, Snapshot};
use std::path::PathBuf;

/// Collective. A commented parameter file with what suits the snapshot.
pub fn suggest(comm: &Comm, path: PathBuf) -> Result<String> {
    let quoted = toml::Value::from(path.to_string_lossy().as_ref());
    let snapshot = Snapshot::open(comm, &InputParams::of(path.clone()))?;
    snapshot.require_three_dimensions()?;
    snapshot.require(Quantity::Velocity, "a decomposition of the velocities")?;
    let count = snapshot.gas_count();
    let neighbours = (count / 2).clamp(1, 58);
    let select: Vec<String> = snapshot.subgrid_gas().iter().map(|gas| format!("{} <= 0", gas.array)).collect();
    // The few particles of a cutout may be fewer still after the selection.
    let settings = ["assignment.neighbours=1".into(), format!("input.select={select:?}")];
    let mut params = Job::parse(b"input.path = 'snapshot'\noutput.path = 'result.h5'", &settings)?.params;
    params.input.path = path;
    let (geometry, _) = rehearse(comm, &Snapshot::open(comm, &params.input)?, &params)?;
    let DomainChoice { bounds, periodic, .. } = geometry.choice;
    let format = snapshot.header.format;
    let centre = bounds.centre();
    let shortest = bounds.shortest_side();
    let weights = if snapshot.has(Quantity::Density) {
        "mass, volume"
    } else {
        "mass; volume would need a density"
    };
    let can_find_shocks = snapshot.units.peculiar_factor("shocks").is_ok()
        && snapshot.require_scalar(Quantity::SoundSpeed, "shocks").is_ok();
    let conditions: String = (snapshot.subgrid_gas().iter())
        .map(|gas| format!("    \"{} <= 0\", # leaves out {}\n", gas.array, gas.kind))
        .collect();
    let units = match snapshot.units.cgs.length {
        Some(_) => "",
        None => {
            "# units = { length_in_cm = 3.085678e21, mass_in_g = 1.989e43, velocity_in_cm_per_s = 1e5 } # the file states none\n"
        }
    };
    let shocks = match (snapshot.has(Quantity::Mach), snapshot.has(Quantity::Viscosity)) {
        (true, _) => "method = \"mach\"\nmach_threshold = 2.0",
        _ if can_find_shocks => {
            "# method = \"gas\" # finds them from the velocity, pressure and sound speed\nmach_threshold = 2.0"
        }
        (_, true) => {
            "method = \"none\" # there are no Mach numbers, but \"viscosity\" is possible with:\n# viscosity_threshold = 1.0\n# divergence_threshold = -1.0"
        }
        _ => "method = \"none\" # the snapshot has neither Mach numbers nor viscosity",
    };
    Ok(format!(
        r#"# For {count} gas particles in the format {format}. A bare length is in the snapshot's unit, and "200 kpc" is physical.

[input]
path = {quoted}
velocity = "stored" # "peculiar" applies the code's convention
{units}select = [
{conditions}    # "temperature > 1e5", # in kelvin
]

# The domain runs from {min:?} to {max:?}, and is {wraps}.

# [region] # analyses one object at full resolution, and thins the gas around it
# center = "auto" # the largest halo, or three numbers such as {centre:?}
# size = {size:.3e}

# [halos] # analyses each halo of a catalogue; then give lengths in its radius, as in "0.2 R"
# catalogue = "groups" # of Subfind, SOAP, AHF or Rockstar
# count = 20

[mesh]
refine_threshold = "auto" # until the cells resolve the kernel; the paper's 8 is quicker, and less accurate

[poisson]
{boundary}

[assignment]
kernel = "m4" # m5, m6, c4, c6: best is the simulation's own, with its number of neighbours
neighbours = {neighbours}
weight = "number" # {weights}
order = 0 # the kernel mean suits real gas; 1 and 2 are fits for smooth flows, and 2 wants about 150 neighbours

[filter] # uncomment these four lines to separate the bulk flow from the turbulence
# mode = "fixed"
# kernel = "gaussian"
# passes = 2
# length = {length:.3e} # the Gaussian's standard deviation: about half the size of the largest eddies

[filter.shocks] # they stop the search of mode = "multiscale"; a fixed length does not use them
{shocks}

{spectra}

# [scales] # the bulk and the turbulent energy for a range of lengths

# [profiles] # about the centre of the region or the domain

# [maps] # the mean velocity and the dispersion along a line of sight

# [structure_functions]

[output]
path = "result.h5"
"#,
        min = bounds.min,
        max = bounds.max,
        wraps = if periodic { "periodic" } else { "not periodic" },
        size = shortest / 8.0,
        boundary = if periodic {
            "boundary = \"periodic\""
        } else {
            "boundary = \"open\" # the flow due to whatever lies outside becomes a third part"
        },
        length = shortest / 20.0,
        spectra = if periodic {
            "[spectra] # of the region, or else of the whole box"
        } else {
            "# [spectra] # of the region or the domain, or of a cube with center and size"
        },
    ))
}
