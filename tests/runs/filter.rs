//! The Reynolds decomposition against plain sums over the result's own cells.

use crate::support::*;
use std::collections::BTreeMap;
use std::f64::consts::TAU;

const FIELDS: &str = "output.grid=[density,velocity,velocity_bulk,velocity_turbulent,filter_length,shocked,\
                      velocity_compressive,velocity_solenoidal,residual]";

/// Waves of several lengths, with a plane shock at x = 0.3.
fn eddying(gas: Gas) -> Gas {
    let wave = |k: Point, at: Point| (TAU * (k[0] * at[0] + k[1] * at[1] + k[2] * at[2]) + k[0]).sin();
    let mut gas = gas.moving(|at| {
        [0.0, 1.0, 2.0]
            .map(|n| wave([1.0, n, 1.0], at) + 0.6 * wave([n, 3.0, -2.0], at) + 0.4 * wave([5.0, -n, 4.0], at))
    });
    gas.mach = gas
        .position
        .iter()
        .map(|at| if (at[0] - 0.3).abs() < 0.03 { 5.0 } else { 0.0 })
        .collect();
    gas.viscosity = gas.mach.clone();
    gas
}

/// A cell's centre, weight, velocity and shock flag.
type Sample = (Point, f64, Point, bool);

fn samples(result: &ResultFile, cells: impl Iterator<Item = Cell>) -> Vec<Sample> {
    let by_mass = result.parameters["filter"]["weight"].as_str() == Some("mass");
    let weight = |cell: &Cell| cell.side.powi(3) * if by_mass { result.scalar("density", cell) } else { 1.0 };
    cells
        .map(|cell| {
            (
                cell.centre,
                weight(&cell),
                result.vector("velocity", &cell),
                result.scalar("shocked", &cell) > 0.0,
            )
        })
        .collect()
}

fn distance(a: Point, b: Point, periodic: bool) -> f64 {
    norm(minus(a, b).map(|along| if periodic { along.abs().min((1.0 - along.abs()).abs()) } else { along }))
}

/// The mean velocity within a radius, and whether a shock is.
fn sphere(samples: &[Sample], centre: Point, radius: f64, periodic: bool) -> (Point, bool) {
    let mut sums = [0.0; 3];
    let mut total = 0.0;
    let mut shocked = false;
    for &(at, weight, velocity, flag) in samples {
        if distance(at, centre, periodic) <= radius * (1.0 + 1e-6) {
            sums = [0, 1, 2].map(|axis| sums[axis] + weight * velocity[axis]);
            total += weight;
            shocked = shocked || flag;
        }
    }
    (sums.map(|sum| sum / total), shocked)
}

/// The search as the paper states it: the length and the turbulent velocity.
fn plain_search(result: &ResultFile, samples: &[Sample], cell: &Cell) -> (f64, Point) {
    let filter = &result.parameters["filter"];
    let periodic = result.parameters["domain"]["periodic"].as_bool().unwrap();
    let [tolerance, growth, longest] = ["tolerance", "growth", "max_length"].map(|key| filter[key].as_float().unwrap());
    let to_face = cell
        .centre
        .iter()
        .map(|x| if periodic { 9.0 } else { x.min(1.0 - x) })
        .fold(9.0, f64::min);
    let turbulent = |radius: f64| {
        let (bulk, shocked) = sphere(samples, cell.centre, radius, periodic);
        (minus(result.vector("velocity", cell), bulk), shocked)
    };
    let mut radius = 3.0 * cell.side;
    let mut old = turbulent(3.0 * cell.side).0;
    for _ in 0..filter["max_iterations"].as_integer().unwrap() {
        if radius >= to_face.min(longest * (1.0 - 1e-9)) {
            break;
        }
        radius = (growth * radius).max(radius + cell.side).min(longest);
        let (new, shocked) = turbulent(radius);
        let converged = match filter["criterion"].as_str().unwrap() {
            "vector" => norm(minus(new, old)) <= tolerance * norm(old),
            _ => (0..3).all(|axis| (new[axis] - old[axis]).abs() <= tolerance * old[axis].abs()),
        };
        old = new;
        if converged || shocked {
            break;
        }
    }
    (radius, old)
}

#[test]
fn the_search_on_a_uniform_grid_equals_the_plain_one() {
    let job = Job::on(&eddying(Gas::clumpy(20, 100_000, &[(10_000, [0.7; 3], 0.1)])));
    let variants: [&[&str]; 4] = [
        &["mesh.base_cells=48", "filter.max_length=0.45", "filter.shocks.method=none"],
        &[
            "mesh.base_cells=45",
            "filter.max_length=0.4",
            "filter.weight=mass",
            "filter.criterion=vector",
            "filter.tolerance=0.05",
        ],
        &["mesh.base_cells=36", "domain.periodic=false", "filter.growth=1.3"],
        &["mesh.base_cells=32", "filter.max_iterations=3"],
    ];
    for variant in variants {
        let result = job.run(&[&[FIELDS, "filter.mode=multiscale", "mesh.max_levels=0"], variant].concat());
        let cells = result.cells();
        let samples = samples(&result, result.cells().into_iter());
        let mut short = 0;
        let mut equal = 0;
        let mut found2 = 0.0;
        let mut plain2 = 0.0;
        for cell in cells.iter().step_by((cells.len() / 250) | 1) {
            let (length, turbulent) = plain_search(&result, &samples, cell);
            let found = result.vector("velocity_turbulent", cell);
            found2 += norm(found).powi(2);
            plain2 += norm(turbulent).powi(2);
            if length < 10.01 * cell.side {
                short += 1;
                equal += usize::from(
                    (result.scalar("filter_length", cell) / length - 1.0).abs() < 1e-6
                        && norm(minus(found, turbulent)) < 1e-5,
                );
            }
        }
        assert!(short > 20 && equal * 100 >= short * 99, "{variant:?}: {equal} of {short}");
        assert!(((found2 / plain2).sqrt() - 1.0).abs() < 0.03, "{variant:?}: {found2}, {plain2}");
    }
}

#[test]
fn the_bulk_velocity_on_a_refined_mesh_agrees_with_a_sum_over_the_leaves() {
    let job = Job::on(&eddying(Gas::clumpy(
        21,
        60_000,
        &[(30_000, [0.5, 0.4, 0.02], 0.04), (5000, [0.5, 0.42, 0.03], 0.008)],
    )));
    let variants: [&[&str]; 5] = [
        &["filter.mode=multiscale"],
        &["filter.mode=multiscale", "filter.smooth_length=true", "domain.periodic=false"],
        &["filter.mode=fixed", "filter.length=0.11"],
        &["filter.mode=fixed", "filter.length=0.3", "domain.periodic=false"],
        &["filter.mode=fixed", "filter.length=0.11", "filter.weight=mass"],
    ];
    for variant in variants {
        let result = job.run(&[&[FIELDS, "mesh.base_cells=48"], variant].concat());
        let leaves = result.leaves();
        let periodic = result.parameters["domain"]["periodic"].as_bool().unwrap();
        assert!(result.levels() > 2);
        let samples = samples(&result, leaves.iter().copied());
        // The error, and the first and second differences of the plain mean that bound it.
        let errors = |cell: &Cell| {
            let radius = result.scalar("filter_length", cell);
            // Half the side of the coarsest cells that the sphere is summed or interpolated on.
            let step = cell.side.max(0.1 * radius);
            let near: Vec<Sample> = samples
                .iter()
                .copied()
                .filter(|sample| distance(sample.0, cell.centre, periodic) < 1.01 * (radius + step))
                .collect();
            let plain =
                |[x, y, z, wider]: [f64; 4]| sphere(&near, plus(cell.centre, [x, y, z]), radius + wider, periodic).0;
            let bulk = plain([0.0; 4]);
            let changes = [0, 1, 2, 3].map(|way| {
                [step, -step].map(|step| minus(plain(std::array::from_fn(|n| if n == way { step } else { 0.0 })), bulk))
            });
            [
                norm(minus(result.vector("velocity_bulk", cell), bulk)),
                largest(changes.as_flattened().iter().map(|&change| norm(change))),
                // Interpolation on cells of side d errs by d² f'' / 8, and their means by d² f'' / 24.
                changes.iter().map(|&[up, down]| 2.0 / 3.0 * norm(plus(up, down))).sum(),
            ]
        };
        for level in leaves.chunk_by(|a, b| a.level == b.level) {
            let present: std::collections::HashSet<[i32; 3]> = level.iter().map(|cell| cell.index).collect();
            let at_rim = |cell: &&Cell| {
                (0..6).any(|side| {
                    !present.contains(&[0, 1, 2].map(|a| cell.index[a] + [-1, 1][side % 2] * i32::from(a == side / 2)))
                })
            };
            let (rim, inner): (Vec<&Cell>, Vec<&Cell>) = level.iter().partition(at_rim);
            for (place, cells) in [("rim", rim), ("inner", inner)] {
                let errors: Vec<[f64; 3]> =
                    cells.iter().step_by((cells.len() / 40) | 1).map(|cell| errors(cell)).collect();
                // No sphere is off by more than that step, and interpolation makes the typical error second order in it.
                let worst = largest(errors.iter().map(|[error, first, _]| error / first));
                let typical = median(errors.iter().map(|[error, _, second]| error / second));
                // The density has structure within those cells, so it is not smooth enough for that.
                let is_by_mass = variant.contains(&"filter.weight=mass");
                assert!(
                    worst < 1.0 && (is_by_mass || typical < 1.0),
                    "{variant:?}, level {}, {place}: {typical}, {worst}",
                    level[0].level
                );
            }
        }
    }
}

#[test]
fn the_parts_add_up_to_the_turbulent_field_on_every_level() {
    let job = Job::on(&eddying(Gas::clumpy(24, 30_000, &[(130_000, [0.5, 0.45, 0.02], 0.08)])));
    for filter in [
        "mode='multiscale'",
        "mode='multiscale', smooth_length=true",
        "mode='fixed', length=0.1",
    ] {
        let filter = format!("filter={{{filter}, shocks.method='none'}}");
        let result = job.run(&[FIELDS, &filter, "mesh={base_cells=32, max_levels=2}"]);
        let mean_velocity = Point::try_from(result.array("/run/mean_velocity")).unwrap();
        assert_eq!(result.levels(), 3);
        for level in result.cells().chunk_by(|a, b| a.level == b.level) {
            let mut blocks: BTreeMap<[i32; 3], Vec<Point>> = BTreeMap::new();
            for cell in level {
                let at = |name: &str| result.vector(name, cell);
                let parts = [
                    at("velocity_bulk"),
                    at("velocity_compressive"),
                    at("velocity_solenoidal"),
                    mean_velocity,
                ];
                let missed = parts.into_iter().fold(at("velocity"), minus);
                blocks.entry(cell.index.map(|index| index / 8)).or_default().push(missed);
            }
            // The derivatives lose only waves of a few cells, which cancel within a block, and the jump at the level's rim.
            let is_inner = |block: [i32; 3]| {
                let beside = |side: usize| [0, 1, 2].map(|a| block[a] + [-1, 1][side % 2] * i32::from(a == side / 2));
                (0..6).all(|side| blocks.contains_key(&beside(side).map(|index| index.rem_euclid(4 << level[0].level))))
            };
            let means = blocks
                .iter()
                .filter(|(block, _)| is_inner(**block))
                .map(|(_, missed)| mean(missed));
            let share = rms(means) / rms(level.iter().map(|cell| result.vector("velocity_turbulent", cell)));
            assert!(share < 0.01, "{filter}, level {}: {share}", level[0].level);
        }
    }
}

#[test]
fn lengths_beside_a_shock_stay_short_only_with_the_stop() {
    // The flow converges on x = 0.3, and diverges gently elsewhere.
    let gas = eddying(Gas::clumpy(22, 100_000, &[]));
    let job = Job::on(&Gas {
        velocity: gas
            .position
            .iter()
            .zip(&gas.velocity)
            .map(|(at, v)| [8.0 * (at[0] + 0.7).fract() + 0.2 * v[0], v[1], v[2]])
            .collect(),
        ..gas
    });
    let beside = |shocks: &[&str]| {
        let result = job.run(
            &[
                &[
                    FIELDS,
                    "filter.mode=multiscale",
                    "mesh.base_cells=48",
                    "output.particles=[shocked]",
                ],
                shocks,
            ]
            .concat(),
        );
        assert!(
            result
                .array("/particles/shocked")
                .iter()
                .all(|&flag| flag == 0.0 || flag == 1.0)
        );
        let near = result.cells().into_iter().filter(|cell| (cell.centre[0] - 0.3).abs() < 0.07);
        median(near.map(|cell| result.scalar("filter_length", &cell) / cell.side)).round()
    };
    let by_viscosity = [
        "filter.shocks.method=viscosity",
        "filter.shocks.viscosity_threshold=2",
        "filter.shocks.divergence_threshold=-20",
    ];
    assert_eq!((beside(&[]), beside(&by_viscosity)), (4.0, 4.0));
    assert!(beside(&["filter.shocks.method=none"]) >= 8.0);
    assert!(beside(&[&by_viscosity[..2], &["filter.shocks.divergence_threshold=-2000"]].concat()) >= 8.0);
}

#[test]
fn a_uniform_flow_has_no_turbulence_at_any_length() {
    // A grid keeps its mean velocity, unlike particles, so the filter's weights have to add up.
    let job = Job::new();
    job.write_grid(21, ["density", "vx", "vy", "vz"], |at| {
        [(4.0 * waves(at)[0][0]).exp(), 0.1, -7.0, 3.0]
    });
    let variants: [&[&str]; 3] = [
        &[
            "filter.mode=multiscale",
            "filter.weight=mass",
            "filter.max_length=1e9",
            "filter.smooth_length=true",
        ],
        &["filter.mode=fixed", "filter.length=1e-9"],
        &["filter.mode=fixed", "filter.length=1e9", "domain.periodic=false"],
    ];
    for variant in variants {
        let result = job.run(variant);
        assert!(
            largest(result.array("/VTKHDF/Level0/CellData/velocity_turbulent").iter().copied()) < 1e-4,
            "{variant:?}"
        );
    }
}

#[test]
fn shock_fields_that_are_absent_or_useless_are_reported() {
    let gas = Gas {
        mach: Vec::new(),
        viscosity: vec![3.0; 3000],
        ..Gas::clumpy(23, 3000, &[])
    };
    let job = Job::on(&gas);
    job.refuses(
        &["filter.mode=multiscale", "filter.shocks.method=mach"],
        "no gas Mach number, which flagging shocks needs; the fields present are",
    );
    job.refuses(
        &["filter.shocks.method=viscosity", "filter.mode=fixed", "output.grid=[velocity]"],
        "3 mistakes",
    );
    job.refuses(&["output.grid=[velocity_bulk]"], "needs filter.mode");
    let log = job
        .run(&[
            "filter.mode=multiscale",
            "filter.shocks={method='viscosity',viscosity_threshold=1,divergence_threshold=1e3}",
        ])
        .log;
    assert!(
        log.contains("viscosity is constant") && log.contains("nearly every cell is flagged"),
        "{log}"
    );
}

#[test]
fn a_fixed_length_recovers_the_turbulence_of_the_mock_cluster() {
    let job = Job::new();
    job.tool(&["mock", "cluster", "-n", "3e5", "-o", "snap.hdf5"]);
    let result = job.run(&["filter.mode=fixed", "filter.length=400", "assignment.order=2"]);
    let stored = |name: &str| {
        hdf5::File::open(job.path("snap.hdf5"))
            .unwrap()
            .dataset(name)
            .unwrap()
            .read_raw::<f64>()
            .unwrap()
    };
    let total = stored("PartType0/Velocities");
    let bulk = stored("PartType0/BulkVelocities");
    let core = (0..300_000).filter(|&n| norm(minus(result.on_particles("position")[n], [2e4; 3])) < 500.0);
    let truth = |n: usize| minus(total.as_chunks().0[n], bulk.as_chunks().0[n]);
    // The median speed of a Gaussian field with an rms of 300.
    assert!((median(core.clone().map(|n| norm(truth(n)))) / 266.0 - 1.0).abs() < 0.1);
    assert!(median(core.map(|n| norm(minus(result.on_particles("velocity_turbulent")[n], truth(n))))) < 50.0);
}
