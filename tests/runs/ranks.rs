//! Results are bit-identical for any number of ranks and threads.

use crate::support::*;

const FIELDS: &str = "density,kernel_length,velocity,velocity_compressive,velocity_solenoidal,residual,\
                      scalar_potential,vector_potential,divergence,curl,mach,viscosity";

/// Compares one rank of one thread with each of the other counts of ranks and threads.
fn assert_same_on(gas: &Gas, settings: &[&str], others: &[(usize, usize)]) {
    let grid = format!("output.grid=[{FIELDS}]");
    let particles = format!("output.particles=[{FIELDS},interpolation_error]");
    let job = Job::on(gas);
    let settings = [&[&grid[..], &particles, "spectra={}"], settings].concat();
    let alone = job.run_on(1, 1, &settings);
    for &(ranks, threads) in others {
        alone.assert_identical(
            &job.run_on(ranks, threads, &settings),
            &format!("{ranks} ranks of {threads} threads"),
        );
    }
}

#[test]
fn a_periodic_box_with_more_ranks_than_slabs() {
    assert_same_on(&Gas::standard(), &[], &[(2, 2), (5, 3)]);
    let small = Gas::clumpy(3, 3000, &[(1500, [0.0, 0.98, 0.3], 0.03)]);
    assert_same_on(&small, &[], &[(64, 1)]);
}

#[test]
fn a_cropped_cuboid_with_sor_and_weights() {
    let settings = [
        "domain.min=[0.1,0.2,0.35]",
        "domain.max=[0.9,0.7,0.8]",
        "mesh.base_cells=43",
        "poisson.method=sor",
        "assignment.weight=volume",
    ];
    assert_same_on(&Gas::standard(), &settings, &[(3, 2), (7, 1)]);
}

#[test]
fn a_zoom_in_an_empty_box() {
    for (periodic, ranks) in [("domain.periodic=true", 9), ("domain.periodic=false", 2)] {
        assert_same_on(
            &Gas::zoom(),
            &["domain.min=[0,0,0]", "domain.max=[1,1,1]", "mesh.base_cells=24", periodic],
            &[(ranks, 1)],
        );
    }
}

#[test]
fn fits_with_their_limiter() {
    let mut gas = Gas::standard();
    gas.velocity.iter_mut().step_by(50).for_each(|velocity| velocity[0] += 1.0);
    assert_same_on(&gas, &["assignment.order=1"], &[(5, 1)]);
    assert_same_on(
        &gas,
        &["assignment.order=2", "domain.min=[-1,0,0]", "domain.max=[1,1,1]"],
        &[(3, 2)],
    );
}

#[test]
fn the_filter_in_each_mode() {
    let fields = "[shocked,filter_length,velocity_bulk,velocity_turbulent,velocity_solenoidal]";
    let grid = format!("output.grid={fields}");
    let particles = format!("output.particles={fields}");
    let mut gas = Gas::standard();
    gas.mach = gas
        .position
        .iter()
        .map(|at| if (at[0] - 0.45).abs() < 0.02 { 9.0 } else { 0.0 })
        .collect();
    let with = |settings: &[&str], others| assert_same_on(&gas, &[&[&grid[..], &particles], settings].concat(), others);
    with(
        &["filter.mode=multiscale", "filter.max_length=2", "mesh.base_cells=45"],
        &[(1, 3), (11, 1)],
    );
    with(
        &[
            "filter.mode=multiscale",
            "filter.smooth_length=true",
            "filter.resolution=0.02",
            "filter.weight=mass",
            "domain.periodic=false",
        ],
        &[(4, 2)],
    );
    with(
        &[
            "filter.mode=fixed",
            "filter.length=0.2",
            "spectra={center=[0.5,0.4,0.9],size=0.3,cells=50}",
        ],
        &[(3, 1)],
    );
}

#[test]
fn tied_and_coincident_particles() {
    let lattice = Gas::lattice(20).position;
    let mut gas = Gas::at([&lattice[..], &lattice[..3000], &[[0.3; 3]; 500]].concat());
    gas.velocity.rotate_left(11);
    assert_same_on(&gas, &["mesh.base_cells=40"], &[(6, 1)]);
}

#[test]
fn ranks_without_particles_or_patches() {
    assert_same_on(&Gas::clumpy(4, 70, &[]), &["mesh.base_cells=20"], &[(12, 1)]);
}

#[test]
fn halos_that_were_guessed_too_thin_are_fetched_again() {
    // The slab's edges lie within cubes that look even, so their kernels are longer than their counts tell.
    let mut gas = Gas::clumpy(5, 150_000, &[]);
    gas.position.iter_mut().for_each(|at| at[2] = 0.27 + 0.46 * at[2]);
    let mut job = Job::on(&gas);
    job.environment.push(("RUST_LOG", "debug"));
    let settings = ["mesh={base_cells=32, max_levels=0}", "assignment.order=1"];
    let shared = job.run_on(6, 1, &settings);
    assert!(shared.log.contains(" again, with a wider halo") && !shared.log.contains(" 0 block(s) again"));
    job.run(&settings).assert_identical(&shared, "6 ranks");
}
