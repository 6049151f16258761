//! Boxes, regions and degenerate particle sets.

use crate::support::*;

fn moved(gas: &Gas, change: impl Fn(usize, Point) -> Point) -> Gas {
    Gas {
        position: gas.position.iter().enumerate().map(|(n, &at)| change(n, at)).collect(),
        ..gas.clone()
    }
}

fn assert_same_velocities(a: &ResultFile, b: &ResultFile) {
    let a = a.array("/particles/velocity_solenoidal");
    let b = b.array("/particles/velocity_solenoidal");
    assert_eq!(a.len(), b.len());
    assert!(largest(a.iter().zip(b).map(|(a, b)| a - b)) < 1e-4);
}

#[test]
fn origin_centred_gas_and_strays_give_the_same_periodic_box() {
    let gas = Gas::clumpy(31, 6000, &[]);
    let expected = Job::on(&gas).run(&[]);
    let centred = Job::on(&moved(&gas, |_, at| at.map(|x| x - 0.5))).run(&[]);
    assert_eq!(centred.array("/VTKHDF/Origin"), [-0.5; 3]);
    assert_same_velocities(&expected, &centred);
    let strays = moved(&gas, |n, at| {
        at.map(|x| if n % 2 == 0 && (x - 0.5).abs() > 0.47 { x - (x - 0.5).signum() } else { x })
    });
    assert_same_velocities(&expected, &Job::on(&strays).run(&[]));
}

#[test]
fn a_missing_or_misleading_box_gives_way_to_the_gas() {
    for (box_size, reason) in [
        (0.0, "gives no box"),
        (0.3, "lies outside the snapshot's box"),
        (40.0, "does not fill"),
    ] {
        let result = Job::on(&Gas { box_size, ..Gas::clumpy(32, 3000, &[]) }).run(&[]);
        assert!(
            result.log.contains(reason) && result.log.contains("not periodic"),
            "{}",
            result.log
        );
        assert_eq!(result.on_particles("position").len(), 3000);
    }
}

#[test]
fn a_region_or_a_cutout_may_cross_the_periodic_face() {
    let shifted = |gas: &Gas| moved(gas, |_, at| [(at[0] + 0.5).fract(), at[1], (at[2] + 0.5).fract()]);
    let gas = Gas::standard();
    let inner = Job::on(&gas).run(&["domain.center=[0.5,0.4,0.6]", "domain.size=0.5"]);
    assert_same_velocities(
        &inner,
        &Job::on(&shifted(&gas)).run(&["domain.center=[1.0,0.4,0.1]", "domain.size=0.5"]),
    );
    let cutout = Gas::clumpy(33, 0, &[(3000, [0.5; 3], 0.01)]);
    let joined = Job::on(&shifted(&cutout)).run(&[]);
    assert!(joined.log.contains("joined across"));
    assert_same_velocities(&Job::on(&cutout).run(&[]), &joined);
}

#[test]
fn many_coincident_particles_give_their_mean() {
    let mut gas = Gas::clumpy(34, 5000, &[(40_000, [0.41; 3], 0.0)]).moving(|_| [1.0, 0.0, 0.0]);
    gas.velocity
        .iter_mut()
        .skip(5000)
        .step_by(2)
        .for_each(|velocity| velocity[1] = 2.0);
    let result = Job::on(&gas).run(&[]);
    let host = result
        .leaves()
        .into_iter()
        .find(|cell| minus(cell.centre, [0.41; 3]).iter().all(|along| along.abs() < 0.5 * cell.side));
    assert!(norm(minus(result.vector("velocity", &host.unwrap()), [1.0, 1.0, 0.0])) < 1e-3);
}

#[test]
fn a_density_contrast_of_1e12_is_resolved_by_automatic_levels() {
    let centre = [0.4, 0.55, 0.5];
    let gas = Gas::clumpy(35, 8000, &[(8000, centre, 4e-5)])
        .moving(|at| minus(at, centre).map(|along| (along / 2e-4).tanh()));
    let result = Job::on(&gas).run_on(3, 1, &["assignment.order=2"]);
    let densities: Vec<f64> = result.leaves().iter().map(|cell| result.scalar("density", cell)).collect();
    assert!(result.levels() > 11 && largest(densities) > 5e11 * 1e4);
    assert!(median((8000..16_000).map(|n| norm(minus(result.on_particles("velocity")[n], gas.velocity[n])))) < 1e-3);
}

#[test]
fn a_flat_run_is_refused() {
    Job::on(&moved(&Gas::clumpy(36, 3000, &[]), |_, at| [at[0], at[1], 0.0])).refuses(&[], "2-D");
}

#[test]
fn no_gas_is_lost_beyond_a_face() {
    let gas = Gas::clumpy(37, 3000, &[]);
    let larger = Job::on(&gas).run(&["domain={center=[0,0,0],size=1.01}"]);
    assert!(larger.on_particles("position").len() == 3000 && larger.log.contains("larger than the snapshot's box"));
    let drifted = Job::on(&moved(&gas, |_, at| at.map(|x| 1.04 * x - 0.02))).run(&["domain.periodic=false"]);
    assert_eq!(drifted.on_particles("position").len(), 3000);
}

#[test]
fn a_thin_slab_gets_cells_that_fit_it() {
    let job = Job::on(&Gas::clumpy(38, 12000, &[]));
    let slab = "domain={min=[0,0,0],max=[1,1,0.05]}";
    for periodic in ["domain.periodic=false", "domain.periodic=true"] {
        assert_eq!(job.run(&[slab, periodic]).indices(0).into_iter().max(), Some([79, 79, 3]));
    }
    assert!(
        job.run(&[slab, "mesh.base_cells=8"])
            .log
            .contains("mesh.base_cells = 80 would fit")
    );
}
