//! The parameters that a result records repeat its run, whatever the gas and the features.

use crate::support::*;
use proptest::prelude::*;
use proptest::sample::subsequence;
use proptest::test_runner::RngSeed;

const FEATURES: &[&str] = &[
    "spectra={}",
    "spectra.weight=mass",
    "maps={pixels=20,direction=[1,2,3]}",
    "structure_functions.pairs=3000",
    "scales={}",
    "profiles={}",
    "assignment.density=conservative",
    "assignment.order=1",
    "mesh.refine_threshold=4",
    "mesh.border_cells=1",
    "input.select=['Density > 0.7']",
    "filter.shocks.method=gas",
];
const FILTERS: [&str; 4] = [
    "filter.mode=off",
    "filter.mode=multiscale",
    "filter={mode='fixed',length=0.03}",
    "filter={kernel='gaussian',length=0.01,passes=2,weight='mass'}",
];

/// A clump across a face of a full box, the same clump alone, a thin disc, and a clump with strays. Each has its centre.
fn gas(kind: usize, seed: u64) -> (Gas, Point) {
    let at_face = [0.004, 0.5, 0.99];
    let clump = |around: usize, centre: Point| Gas::clumpy(seed, around, &[(4000, centre, 0.02)]);
    match kind {
        0 => (clump(3000, at_face), at_face),
        1 => (clump(0, at_face), at_face),
        2 => (clump(0, [0.5; 3]).placed(|[x, y, z]| [x, y, 0.5 + 0.03 * (z - 0.5)]), [0.5; 3]),
        _ => (clump(12, [0.5; 3]), [0.5; 3]),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn the_recorded_parameters_give_the_same_bits_and_leave_nothing_to_choose(
        (kind, seed) in (0..4usize, 0..1000u64),
        features in subsequence(FEATURES, 0..FEATURES.len()),
        filter in 0..FILTERS.len(),
        region in prop::option::weighted(0.6, (any::<bool>(), 0.04..0.3)),
        base_cells in prop::option::weighted(0.3, 13..48),
        is_open: bool,
    ) {
        let (gas, centre) = gas(kind, seed);
        let job = Job::on(&gas);
        job.edit(|file| add_column(file, "InternalEnergy", gas.mach.clone()));
        let mut settings: Vec<String> = features.iter().chain([&FILTERS[filter]]).map(|&setting| setting.into()).collect();
        if let Some((is_given, size)) = region {
            settings.push(format!("region={{size={size},coarsen=true}}"));
            settings.extend(is_given.then(|| format!("region.center={centre:?}")));
        }
        settings.extend(base_cells.map(|cells| format!("mesh.base_cells={cells}")));
        settings.extend(is_open.then(|| ["domain.periodic=false", "poisson.boundary=open"].map(String::from)).into_iter().flatten());
        let first = job.run(&settings.iter().map(String::as_str).collect::<Vec<_>>());
        let recorded = first.parameters.to_string();
        prop_assert!(!recorded.contains("auto"), "{recorded}");
        job.write("params.toml", recorded.as_bytes());
        let mut again = job.run_on(1 + seed as usize % 3, 1, &[]);
        first.assert_identical(&again, &format!("the record of {settings:?}"));
        again.parameters["output"]["path"] = first.parameters["output"]["path"].clone();
        prop_assert_eq!(again.parameters, first.parameters);
    }
}
