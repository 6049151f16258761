//! What the log says about the input, the mesh and the end of a run. Nothing here computes or communicates; only the first rank logs.

use crate::assign::FitCounts;
use crate::comm::{PhaseReport, Spread};
use crate::mesh::{Mesh, Unrefined, spacing};
use crate::params::{AssignmentParams, Condition, Params, word};
use crate::particles::SelectionCounts;
use crate::plan::Geometry;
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

pub fn loaded(snapshot: &Snapshot, geometry: &Geometry, counts: &SelectionCounts, params: &Params) {
    selection(counts, &params.input.select, &snapshot.subgrid_gas());
    let Geometry { particles, in_result, .. } = *geometry;
    let all = snapshot.gas_count();
    if geometry.region.is_none() {
        return info!("{particles} of {all} gas particles lie in the domain");
    }
    info!(
        "{in_result} of {all} gas particles lie in the region, and {} more stand for the rest of the domain",
        particles - in_result
    );
    sparse_region(in_result, &params.assignment);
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

fn sparse_region(particles: u64, assignment: &AssignmentParams) {
    let neighbours = assignment.neighbours;
    if particles < assignment.fewest_in_a_region() {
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

pub fn constant_viscosity(value: f64) {
    warn!("the artificial viscosity is constant ({value:.3}), so its threshold passes all cells or none");
}

/// `memory` is the peak of each of the `ranks`, in bytes.
pub fn ending(phases: &[PhaseReport], memory: Spread, ranks: usize, output: &Path) {
    info!(
        "{:<16}{:>27}{:>20}{:>32}{:>20}",
        "", "seconds over ranks", "work", "most sent by a rank", "CPU outside MPI"
    );
    info!(
        "phase                 min     mean      max       max  max/mean        MB  messages collectives      mean       max"
    );
    for PhaseReport {
        name,
        seconds,
        cpu_seconds,
        work,
        bytes_sent,
        messages,
        collectives,
    } in phases
    {
        let Spread { min, mean, max } = seconds;
        let work = if work.mean > 0.0 {
            format!("{:>10.2e}{:>10.2}", work.max, work.max / work.mean)
        } else {
            String::new()
        };
        let traffic = format!("{:>10.1}{:>10}{:>12}", bytes_sent.max / 1e6, messages.max, collectives.max);
        let cpu = format!("{:>10.3}{:>10.3}", cpu_seconds.mean, cpu_seconds.max);
        info!("{name:<16}{min:>9.3}{mean:>9.3}{max:>9.3}{work:>20}{traffic}{cpu}");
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
}

pub fn not_converged() {
    warn!("the Poisson solve DID NOT CONVERGE on every level, so the components there are not reliable");
}
