//! What the log says about a run. Nothing here computes or communicates; only the first rank logs.

use crate::assign::FitCounts;
use crate::comm::{PhaseReport, Spread};
use crate::helmholtz::Convergence;
use crate::mesh::{Mesh, Unrefined, spacing};
use crate::output::Diagnostics;
use crate::params::{AssignmentParams, Condition, FilterMode, FilterParams, Method, PoissonParams, ShockMethod, word};
use crate::particles::SelectionCounts;
use crate::reynolds::STOPS;
use crate::snapshot::{Snapshot, SubgridGas};
use log::{info, warn};
use std::path::Path;

pub fn input(snapshot: &Snapshot) {
    let first = snapshot.files[0].display();
    let files = snapshot.files.len();
    let format = snapshot.header.format;
    info!(
        "input: {first} ({format}, {files} file(s), {} gas particles)",
        snapshot.gas_count()
    );
}

pub fn selection(counts: &SelectionCounts, conditions: &[Condition], subgrid: &[SubgridGas]) {
    let share = |count: u64| 100.0 * count as f64 / counts.considered as f64;
    for (condition, &failing) in conditions.iter().zip(&counts.failing) {
        info!(
            "input.select: \"{condition}\" removes {:.2}% of the particles ({failing})",
            share(failing)
        );
    }
    for (SubgridGas { kind, array }, &count) in subgrid.iter().zip(&counts.subgrid).filter(|(_, count)| **count > 0) {
        warn!(
            "{:.2}% of the particles ({count}) are {kind}, which a subgrid model moves or heats; \
             to leave them out, add \"{array} <= 0\" to input.select",
            share(count)
        );
    }
}

pub fn sparse_region(particles: u64, neighbours: u32) {
    /// Fewer kernels than about two along each side show no structure.
    const FEWEST_KERNELS: u64 = 10;
    if particles < FEWEST_KERNELS * u64::from(neighbours) {
        warn!(
            "the region holds only {particles} particle(s), too few to resolve its flow with {neighbours} neighbours; \
             check region.center and region.size"
        );
    }
}

pub fn mesh(mesh: &Mesh) {
    let [nx, ny, nz] = mesh.domain.base_cells;
    info!(
        "mesh: {nx} x {ny} x {nz} base cells and {} refined level(s)",
        mesh.levels.len() - 1
    );
    if mesh.domain.aspect != [1.0; 3] {
        info!(
            "  no cubes fit the periodic box, so the cells' sides are in the ratio {:.4?}",
            mesh.domain.aspect
        );
    }
    for (level, layout) in mesh.levels.iter().enumerate() {
        let side = mesh.domain.cell_size * spacing(level);
        info!(
            "  level {level}: {} patches, {} cells of side {side:.4e}",
            layout.boxes().len(),
            layout.cell_count()
        );
    }
}

pub fn unrefined(unrefined: Unrefined, particles: u64) {
    let causes = [
        (
            unrefined.in_border,
            "in the border at the domain's faces",
            "widen the domain, or lower mesh.border_cells",
        ),
        (
            unrefined.for_nesting,
            "as finer levels cannot nest so near the domain's faces",
            "widen the domain, or set mesh.border_cells = 0",
        ),
        (unrefined.at_max_levels, "on the last level", "raise mesh.max_levels"),
    ];
    for (count, cause, remedy) in causes.into_iter().filter(|(count, ..)| *count > 0) {
        let share = 100.0 * count as f64 / particles as f64;
        warn!("{share:.2}% of the particles ({count}) are in crowded cells that stay unrefined {cause}; {remedy}");
    }
}

pub fn assignment(counts: FitCounts, params: &AssignmentParams) {
    let FitCounts { cells, below_linear, below_quadratic, limited } = counts;
    let kernel = word(params.kernel);
    let weight = word(params.weight);
    info!(
        "assigned {cells} cells at order {}: kernel {kernel}, {} neighbours, {weight} weights",
        params.order, params.neighbours
    );
    let share = |count: u64| format!("{count} cells ({:.3}%)", 100.0 * count as f64 / cells as f64);
    if params.order == 2 {
        info!("  the fit dropped below order 2 in {}", share(below_quadratic));
    }
    if params.order > 0 {
        info!("  the fit dropped below order 1 in {}", share(below_linear));
        info!("  the limiter cut an overshoot in {}", share(limited));
    }
}

pub fn solved_as_periodic(jump: f64) {
    warn!(
        "the domain is not periodic but is solved as if it were, and the velocity jumps by {jump:.2} of its rms \
         across the faces, which spoils the components throughout; for part of a larger snapshot use [region] \
         in place of [domain], and for a cutout or an isolated object poisson.boundary = \"open\""
    );
}

pub fn convergence(levels: &[Convergence], params: &PoissonParams) {
    let steps = if params.method == Method::Multigrid {
        "multigrid cycles"
    } else {
        "SOR sweeps"
    };
    info!("level 0 solved by FFT");
    for (Convergence { iterations, residual, converged }, level) in levels.iter().zip(1..) {
        if *converged {
            info!("level {level} converged in {iterations} {steps}, to a residual of {residual:.1e}");
        } else {
            warn!(
                "level {level} DID NOT CONVERGE: its residual is {residual:.1e} after {iterations} {steps}, above poisson.tolerance = {:.1e}; raise poisson.max_iterations",
                params.tolerance
            );
        }
    }
}

pub fn constant_viscosity(value: f64) {
    warn!("the artificial viscosity is constant ({value:.3}), so its threshold passes all cells or none");
}

pub fn shocks(method: ShockMethod, share: f64) {
    info!(
        "shocks: {:.2}% of the leaf cells are flagged, by {}",
        100.0 * share,
        word(method)
    );
    if share > 0.9 {
        warn!("nearly every cell is flagged as shocked; check the thresholds in [filter.shocks]");
    }
}

pub fn filter(params: &FilterParams, longest: f64, stops: Option<[u64; STOPS]>) {
    let weight = word(params.weight);
    let Some(stops) = stops else {
        return info!(
            "filter: the fixed length {longest}, {weight} weights, the {} kernel, {} pass(es)",
            word(params.kernel),
            params.passes
        );
    };
    let cells: u64 = stops.iter().sum();
    info!("filter: lengths up to {longest}, {weight} weights; the search in {cells} cells stopped");
    for (count, reason) in
        stops
            .into_iter()
            .zip(["at a shock", "converged", "at a face", "at max_length", "at max_iterations"])
    {
        info!("  {:6.2}% {reason}", 100.0 * count as f64 / cells as f64);
    }
}

/// On real clusters, the error of each part is two to three times the closure by mass.
const LARGE_CLOSURE: f64 = 0.1;

pub fn diagnostics(diagnostics: &Diagnostics) {
    let [x, y, z] = diagnostics.mean_velocity;
    info!("mean velocity: [{x:.6e}, {y:.6e}, {z:.6e}]");
    info!(
        "closure: the residual is {:.3e} of the field about its mean by mass, and {:.3e} by volume, in rms",
        diagnostics.closure_rms_by_mass, diagnostics.closure_rms
    );
    if diagnostics.closure_rms_by_mass > LARGE_CLOSURE {
        warn!(
            "the compressive and solenoidal parts miss {:.0}% of the decomposed field by mass, as the cells are too large for it; \
             see to any cells that stay unrefined, set mesh.refine_threshold to \"auto\" or lower, or raise assignment.neighbours",
            100.0 * diagnostics.closure_rms_by_mass
        );
    }
    info!("kinetic energy:");
    for (part, energy) in &diagnostics.energies {
        info!("  {:<18}{energy:>12.4e}", part.replace('_', " "));
    }
    if let Some(checks) = diagnostics.checks {
        info!("checks against the particles:");
        info!(
            "  energy_particles  {:>12.4e}  from the snapshot's own velocities",
            checks.energy
        );
        info!(
            "  velocity_error_rms{:>12.4}  the mesh's velocities against them, over their dispersion",
            checks.velocity_error_rms
        );
        info!(
            "  mass_ratio        {:>12.4}  the mass on the mesh over the particles'",
            checks.mass_ratio
        );
    }
}

/// `memory` is the peak of each of the `ranks`, in bytes.
pub fn ending(phases: &[PhaseReport], memory: Spread, ranks: usize, output: &Path, converged: bool) {
    info!(
        "{:<16}{:>27}{:>20}{:>32}",
        "", "seconds over ranks", "work", "most sent by a rank"
    );
    info!("phase                 min     mean      max       max  max/mean        MB  messages collectives");
    for PhaseReport { name, seconds, work, bytes_sent, messages, collectives } in phases {
        let Spread { min, mean, max } = seconds;
        let work = if work.mean > 0.0 {
            format!("{:>10.2e}{:>10.2}", work.max, work.max / work.mean)
        } else {
            String::new()
        };
        let traffic = format!("{:>10.1}{:>10}{:>12}", bytes_sent.max / 1e6, messages.max, collectives.max);
        info!("{name:<16}{min:>9.3}{mean:>9.3}{max:>9.3}{work:>20}{traffic}");
    }
    info!(
        "{:<16}{:>18.3}",
        "total",
        phases.iter().map(|phase| phase.seconds.mean).sum::<f64>()
    );
    info!(
        "peak memory: {:.0} MB on the largest rank, {:.0} MB on all together",
        memory.max / 1e6,
        memory.mean * ranks as f64 / 1e6
    );
    info!("wrote {}", output.display());
    if !converged {
        warn!("the Poisson solve DID NOT CONVERGE on every level, so the components there are not reliable");
    }
}

/// The search counts its radii in cells, and small steps pass for convergence.
pub fn filter_depends_on_mesh(params: &FilterParams, longest: f64, finest_cell: f64) {
    /// With this many cells in the longest radius, the mock cluster's core has lost about 5% of its turbulent rms.
    const MOST_CELLS: f64 = 64.0;
    if params.mode == FilterMode::Multiscale && params.resolution.is_none() && longest > MOST_CELLS * finest_cell {
        log::warn!(
            "the multi-scale filter counts its radii in cells, down to {finest_cell:.3e} here, so its answer depends on the mesh; \
 set filter.resolution to about a tenth of the largest eddies, or use filter.mode = \"fixed\" with filter.kernel = \"gaussian\""
        );
    }
}

/// `share` is that of the mass in cells larger than the filter's length.
pub fn unresolved_filter(share: f64, enough: f64) {
    log::warn!(
        "{:.0}% of the gas lies in cells larger than filter.length, where the turbulence is underestimated; \
         a length of {enough:.3e} would resolve nearly all of it",
        100.0 * share
    );
}
