//! The three parts of a flow in a domain that is not periodic.

use crate::support::*;

const OPEN: [&str; 3] = ["domain.periodic=false", "poisson.boundary=open", "assignment.order=2"];

/// The gradient of a Plummer-like potential, whose Laplacian falls as r⁻⁷, about `centre`.
fn source_flow(at: Point, centre: Point) -> Point {
    let offset = minus(at, centre);
    let softened2 = norm(offset).powi(2) + 0.015;
    offset.map(|along| 0.01 * along * (softened2.powf(-1.5) + 1.5 * 0.015 * softened2.powf(-2.5)))
}

/// A source, a swirl that dies out before the faces, and a strain and a drift from outside.
fn parts(at: Point) -> [Point; 3] {
    let from_axis = minus(at, [0.52, 0.48, 0.5]);
    let [x, y, _] = from_axis.map(|along| 10.0 * along * (-norm(from_axis).powi(2) / 0.02).exp());
    let [a, b, c] = minus(at, [0.5; 3]);
    [
        source_flow(at, [0.48, 0.5, 0.53]),
        [-y, x, 0.0],
        [0.4 * a + b * c + 0.1, -0.1 * b + a * c, -0.3 * c + a * b],
    ]
}

#[test]
fn each_part_is_recovered_up_to_the_faces_on_any_mesh() {
    let gas =
        Gas::clumpy(90, 150_000, &[(40_000, [0.5; 3], 0.1)]).moving(|at| parts(at).into_iter().fold([0.0; 3], plus));
    let job = Job::on(&gas);
    let meshes: [&[&str]; 3] = [
        &["mesh={base_cells=53,max_levels=0}"],
        &["mesh.base_cells=32"],
        &["mesh={base_cells=24,border_cells=0}"],
    ];
    for mesh in meshes {
        let result = job.run_on_any(5, &[&OPEN, mesh, &["spectra={}"]].concat());
        let mean = Point::try_from(result.array("/run/mean_velocity")).unwrap();
        for (part, name) in ["compressive", "solenoidal", "harmonic"].into_iter().enumerate() {
            let truth: Vec<Point> = gas
                .position
                .iter()
                .map(|&at| minus(parts(at)[part], if part == 2 { mean } else { [0.0; 3] }))
                .collect();
            // The sources beyond the faces, 0.3% of all, count as harmonic.
            let error = relative_error(result.on_particles(&format!("velocity_{name}")), &truth);
            assert!(error < 0.02, "{mesh:?}, {name}: {error}");
        }
        let terms = [
            "compressive",
            "solenoidal",
            "harmonic",
            "mean",
            "residual",
            "cross_components",
            "cross_mean",
            "cross_residual",
        ];
        let budget: f64 = terms.iter().map(|term| result.figure(&format!("energy_{term}"))).sum();
        assert!((budget / result.figure("energy_total") - 1.0).abs() < 1e-5);
        assert!(result.array("/spectra/harmonic")[0] > 0.0 && !result.log.contains("as if it were"));
    }
}

#[test]
fn the_residual_still_shows_what_the_mesh_cannot_resolve() {
    // Differences see no wave that is two cells long.
    let job = Job::new();
    job.write_grid(32, ["vx", "vy", "vz"], |at| {
        let envelope = (-norm(minus(at, [0.5; 3])).powi(2) / 0.03).exp();
        [envelope * (std::f64::consts::TAU * 16.0 * at[0]).sin(), 0.0, 0.0]
    });
    assert!(job.run(&OPEN).figure("closure_rms") > 0.9);
}

#[test]
fn the_wrong_boundary_is_refused_or_warned_of() {
    let job = Job::on(&Gas::clumpy(91, 30_000, &[]).moving(|at| [at[0], 0.0, 0.0]));
    job.refuses(&["poisson.boundary=open"], "is for a domain that is not periodic");
    job.refuses(&["output.grid=[velocity_harmonic]"], "needs poisson.boundary");
    // One pair of faces in three differs by 31/32, and the rms is 1/√12.
    let log = job.run(&["domain.periodic=false", "assignment.order=1"]).log;
    assert_eq!(log.matches("the velocity jumps by 1.94 of its rms").count(), 1, "{log}");
}
