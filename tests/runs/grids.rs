//! Input that is on a grid: uniform HDF5, and MASCLET's overlapping patches.

use crate::support::*;

const FIELDS: &str = "output.grid=[density,mach,velocity,velocity_compressive,velocity_solenoidal]";

/// The density, the velocity and the Mach number.
fn gas(at: Point) -> [f32; 5] {
    let [compressive, solenoidal] = waves(at);
    [
        2.0 + at[1],
        compressive[0] + solenoidal[0],
        compressive[1] + solenoidal[1],
        compressive[2] + solenoidal[2],
        3.0 * at[2],
    ]
    .map(|value| value as f32)
}

fn assert_recovered(job: &Job, input: &str, levels: usize) {
    let result = job.run(&[input, FIELDS]);
    assert_eq!(result.levels(), levels);
    for cell in result.cells() {
        let [density, .., mach] = gas(cell.centre);
        assert!(
            largest([
                result.scalar("density", &cell) - f64::from(density),
                result.scalar("mach", &cell) - f64::from(mach)
            ]) < 1e-5
        );
        for (name, truth) in ["velocity_compressive", "velocity_solenoidal"]
            .into_iter()
            .zip(waves(cell.centre))
        {
            assert!(norm(minus(result.vector(name, &cell), truth)) < 5e-4, "{name} in {cell:?}");
        }
    }
    let filtered = [
        input,
        "filter.mode=multiscale",
        "filter.weight=mass",
        "domain.periodic=false",
        "spectra={}",
    ];
    let alone = job.run_on(1, 1, &filtered);
    assert!(!alone.log.contains(" 0.00% at a shock"));
    alone.assert_identical(&job.run_on(5, 1, &filtered), input);
}

#[test]
fn a_uniform_grid() {
    let job = Job::new();
    let file = hdf5::File::create(job.path("grid.hdf5")).unwrap();
    for (n, name) in ["density", "vx", "vy", "vz", "mach"].into_iter().enumerate() {
        let values = ndarray::Array3::from_shape_fn([36; 3], |(x, y, z)| {
            gas([x, y, z].map(|index| (index as f64 + 0.5) / 36.0))[n]
        });
        file.new_dataset_builder().with_data(&values).create(name).unwrap();
    }
    drop(file);
    assert_recovered(&job, "input.path=grid.hdf5", 1);
    job.refuses(&["input.path=grid.hdf5", "mesh.base_cells=32"], "must match");
    job.refuses(
        &["input.path=grid.hdf5", "output.grid=[viscosity]"],
        "this grid has no viscosity",
    );
}

#[test]
fn masclet_patches_that_overlap() {
    // The level, the low corner, the size and the parent of each.
    let patches: [(usize, [i32; 3], [i32; 3], usize); 4] = [
        (0, [0; 3], [32; 3], 0),
        (1, [18, 20, 22], [20, 14, 12], 0),
        (1, [30, 26, 20], [14, 18, 22], 0),
        (2, [62, 56, 44], [18, 10, 26], 2),
    ];
    let job = Job::new();
    let bytes = Binary::default();
    let mut text = String::from("7 1.5 2 0.0 9\n0.25\n0 0 0 32 32 32\n");
    let mut gas_file = bytes.record(&[0; 12]);
    let mut mach_file = Vec::new();
    for (number, &(level, low, size, parent)) in patches.iter().enumerate() {
        if number > 0 {
            text += ["1 2 0\n\n", "", "2 1 0\n\n"][number - 1];
            let first = [0, 1, 2].map(|a| low[a] / 2 - patches[parent].1[a] + 1);
            text += &format!(
                "{} {} {}\n{} {} {}\n0. 0. 0.\n{parent}\n",
                size[0], size[1], size[2], first[0], first[1], first[2]
            );
        }
        let cells =
            (0..size[0] * size[1] * size[2]).map(|n| [n % size[0], n / size[0] % size[1], n / size[0] / size[1]]);
        let values: Vec<[f32; 5]> = cells
            .map(|cell| gas([0, 1, 2].map(|a| (f64::from(low[a] + cell[a]) + 0.5) / f64::from(32 << level))))
            .collect();
        let record = |n: usize| {
            bytes.record(
                &values
                    .iter()
                    .flat_map(|value| (value[n] - f32::from(n == 0)).to_le_bytes())
                    .collect::<Vec<u8>>(),
            )
        };
        gas_file.extend((0..10 + level.min(1)).flat_map(|n| record(n.min(4))));
        mach_file.extend(record(4));
    }
    ["simulation", "shocks"]
        .into_iter()
        .for_each(|folder| std::fs::create_dir(job.path(folder)).unwrap());
    job.write("simulation/grids00007", text.as_bytes());
    job.write("simulation/clus00007", &gas_file);
    job.write("shocks/MachNum_00007", &mach_file);
    assert_recovered(&job, "input.path=simulation/grids00007", 3);
    job.write("simulation/clus00007", &gas_file[..gas_file.len() - 4 * 18 * 10 * 26 - 8]);
    job.refuses(&["input.path=simulation/clus00007"], "is truncated");
}
