//! vortex-p's parameter file, its series of snapshots and its output files.

use crate::support::*;

/// A vortex.dat of 61, 63 or 65 lines, with changes by line.
fn vortex_dat(length: usize, changes: &[(usize, &str)]) -> Vec<u8> {
    let shared = [
        (7, "3,5,2,1"),
        (9, "3*16"),
        (11, "1.d0"),
        (13, "0,1.,0 1 0,10.e-1"),
        (18, "0,1,1"),
        (20, "1,1,1,1,1,1"),
        (22, "1,1,surplus"),
    ];
    let more = [
        (24, "1,1,1,1"),
        (29, "3"),
        (31, "9"),
        (33, "6"),
        (35, "2"),
        (40, "40"),
        (45, "1e-9,1000,2"),
        (50, "1"),
        (52, "0.2,1.1,50"),
    ];
    let added = &[(54, "0.2"), (56, "0")][..(length - 61) / 2];
    let shocks = [(length - 4, "-1.25"), (length - 2, "1."), (length, "1,1.5")];
    let values = [changes, &shared, &more, added, &shocks].concat();
    let line = |number: usize| {
        values
            .iter()
            .find(|(line, _)| *line == number)
            .map_or("a label -->", |(_, text)| text)
    };
    (1..=length)
        .map(|number| format!("{}\r\n", line(number)))
        .collect::<String>()
        .into_bytes()
}

#[test]
fn each_layout_converts() {
    let job = Job::new();
    for (length, longest, smooth) in [(61, 1.0, true), (63, 0.2, true), (65, 0.2, false)] {
        job.write("vortex.dat", &vortex_dat(length, &[]));
        let text = job.tool(&[
            "convert",
            "vortex.dat",
            "--kernel",
            "2",
            "--weight",
            "Mass",
            "--reader",
            "arepo",
        ]);
        let params: toml::Table = text.parse().unwrap();
        let expected = toml::toml! {
            input = { path = "simulation/snapshot_{n:03}.hdf5", snapshots = { first = 3, last = 5, step = 2 } }
            domain = { center = [0.5, 0.5, 0.5], size = 1.0, periodic = false }
            mesh = { base_cells = 16, max_levels = 3, refine_threshold = 9, min_patch_size = 7, border_cells = 2 }
            assignment = { kernel = "c6", neighbours = 40, weight = "mass", order = 0 }
            filter = { mode = "multiscale", weight = "volume", tolerance = 0.2, growth = 1.1, max_iterations = 50, max_length = longest, smooth_length = smooth, shocks = { method = "mach", mach_threshold = 1.5 } }
        };
        expected
            .iter()
            .for_each(|(section, values)| assert_eq!(&params[section], values, "{length} lines"));
        assert!(text.contains("No counterpart"));
    }
}

#[test]
fn a_malformed_line_is_named() {
    let job = Job::new();
    for (file, message) in [
        (
            vortex_dat(65, &[(13, "0,1,0,1,zero,1")]),
            "line 13: expected 6 number(s): x1, x2",
        ),
        (
            vortex_dat(65, &[(54, "")]),
            "line 54: expected 1 number(s): the filter's maximum",
        ),
        (vortex_dat(63, &[(9, "16,16,32")]), "line 9: expected three equal"),
        (vortex_dat(61, &[])[..300].to_vec(), "but found the end of the file"),
    ] {
        job.write("vortex.dat", &file);
        let output = job.command(1, 1).args(["convert", "vortex.dat"]).output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && output.stdout.is_empty() && log.contains(message),
            "{log}"
        );
    }
}

fn records(job: &Job, name: &str) -> Vec<Vec<u8>> {
    let bytes = std::fs::read(job.path(&format!("output_files/{name}"))).unwrap();
    let mut records = Vec::new();
    let mut rest = &bytes[..];
    while let Some((marker, after)) = rest.split_first_chunk::<4>() {
        let (payload, after) = after.split_at(u32::from_ne_bytes(*marker) as usize);
        assert_eq!(&after[..4], marker);
        records.push(payload.to_vec());
        rest = &after[4..];
    }
    records
}

fn reals(record: &[u8]) -> Vec<f64> {
    record
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_ne_bytes(bytes).into())
        .collect()
}

/// The level, the low corner and the size of the base grid and of each patch of a `grids` file.
fn patches(job: &Job, name: &str) -> Vec<(usize, [i32; 3], [i32; 3])> {
    let text = std::fs::read_to_string(job.path(&format!("output_files/{name}"))).unwrap();
    let mut lines = text
        .lines()
        .skip(3)
        .map(|line| line.split(' ').filter_map(|item| item.parse().ok()).collect::<Vec<f64>>());
    let mut patches = vec![(0, [0; 3], [16; 3])];
    while let (Some(heading), Some(_)) = (lines.next(), lines.next()) {
        for _ in 0..heading[1] as usize {
            let [size, first, position, parent] = std::array::from_fn(|_| lines.next().unwrap());
            let (coarser, corner, room) = patches[parent[0] as usize];
            let low = [0, 1, 2].map(|a| 2 * (corner[a] + first[a] as i32 - 1));
            assert!(
                coarser + 1 == heading[0] as usize
                    && (0..3).all(|a| first[a] >= 1.0 && first[a] - 1.0 + size[a] / 2.0 <= room[a].into())
            );
            assert!((0..3).all(|a| (position[a] + 0.5) * f64::from(32 << coarser) == f64::from(low[a] + 1)));
            patches.push((coarser + 1, low, [0, 1, 2].map(|a| size[a] as i32)));
        }
    }
    patches
}

#[test]
fn a_converted_series_writes_the_old_files_with_the_results_values() {
    let job = Job::new();
    let gas = Gas::standard();
    std::fs::create_dir(job.path("simulation")).unwrap();
    gas.write(&job.path("simulation/snapshot_003.hdf5"));
    job.write("vortex.dat", &vortex_dat(65, &[]));
    job.write(
        "params.toml",
        job.tool(&["convert", "vortex.dat", "--reader", "arepo"]).as_bytes(),
    );
    // The second snapshot is missing at first; the job then carries on where it stopped.
    assert_eq!(job.launch(5, 1, &[]).status.code(), Some(2));
    gas.write(&job.path("simulation/snapshot_005.hdf5"));
    let resumed = job.launch(1, 2, &["output.existing=skip"]);
    assert!(
        resumed.status.success()
            && String::from_utf8_lossy(&resumed.stderr).contains("vortexp_00003.h5 exists already: skipped")
    );
    let names: Vec<String> = std::fs::read_dir(job.path("output_files"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    assert_eq!(names.len(), 2 * 16 + 1, "{names:?}");
    for name in names.iter().filter(|name| name.ends_with('3') && *name != "grids00003") {
        assert_eq!(
            records(&job, name),
            records(&job, &name.replace("00003", "00005")),
            "{name} differs between 5 ranks and 1"
        );
    }

    let result = ResultFile::read(&job.path("vortexp_00003.h5"), String::new());
    let mut cells: std::collections::HashMap<_, _> = result
        .cells()
        .into_iter()
        .map(|cell| ((cell.level, cell.index), cell))
        .collect();
    let [density, curl, shocked, masks] =
        ["gridded_density00003", "curlv00003", "shocked00003", "grid_overlaps00003"].map(|name| records(&job, name));
    assert_eq!(result.levels(), 4);
    for (number, (level, low, size)) in patches(&job, "grids00003").into_iter().enumerate() {
        let density = reals(&density[number]);
        let curl = [0, 1, 2].map(|axis| reals(&curl[3 * number + axis]));
        for (n, &density) in density.iter().enumerate() {
            let within = [n as i32 % size[0], n as i32 / size[0] % size[1], n as i32 / size[0] / size[1]];
            let cell = cells.remove(&(level, [0, 1, 2].map(|a| low[a] + within[a]))).unwrap();
            assert_eq!(
                (density, [curl[0][n], curl[1][n], curl[2][n]]),
                (result.scalar("density", &cell), result.vector("curl", &cell))
            );
            assert_eq!(f64::from(shocked[number][n]), result.scalar("shocked", &cell));
            assert_eq!(
                masks[(2 * number).max(1) - 1][4 * n..][..4],
                i32::from(cell.is_leaf).to_ne_bytes()
            );
        }
    }
    assert!(cells.is_empty());
    let columns = records(&job, "velocity-particles00003");
    assert_eq!(
        (columns.len(), &columns[0][..]),
        (17, &(gas.position.len() as i32).to_ne_bytes()[..])
    );
    let along = |vectors: &[Point], axis: usize, shift: f64| {
        vectors
            .iter()
            .map(|vector| f64::from((vector[axis] - shift) as f32))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (reals(&columns[2]), reals(&columns[6])),
        (along(&gas.position, 1, 0.5), along(&gas.velocity, 2, 0.0))
    );
    assert_eq!(reals(&columns[8]), along(result.on_particles("velocity_turbulent"), 0, 0.0));
    assert_eq!(reals(&columns[16]), along(result.on_particles("velocity_solenoidal"), 2, 0.0));
    assert_eq!(
        reals(&records(&job, "error-particles00003")[0]),
        result.array("/particles/interpolation_error")
    );
}

#[test]
fn the_old_format_cannot_hold_a_cuboid() {
    Job::on(&Gas::standard()).refuses(
        &["output.legacy_dir=old", "domain={min=[0,0,0],max=[1,1,0.5]}"],
        "they hold only a cube",
    );
}

#[test]
fn a_series_needs_its_number_in_both_paths() {
    Job::new().refuses(
        &["input.snapshots={first=1,last=3}", "input.path=snap_{n:03}"],
        "output.path needs {n}",
    );
}

#[test]
fn the_settings_of_a_series_let_the_reader_take_every_level() {
    let job = Job::new();
    Gas::standard().write(&job.path("snap0.hdf5"));
    Gas::clumpy(70, 25_000, &[]).write(&job.path("snap1.hdf5"));
    let series = [
        "input={path='snap{n}.hdf5',snapshots={first=0,last=1}}",
        "output={path='{n}.h5',legacy_dir='old'}",
    ];
    assert!(job.launch(2, 1, &series).status.success());
    let [deep, flat] = ["0.h5", "1.h5"].map(|name| ResultFile::read(&job.path(name), String::new()).levels() - 1);
    let settings: serde_json::Value =
        serde_json::from_slice(&std::fs::read(job.path("old/vortex_parameters.json")).unwrap()).unwrap();
    assert!(deep > flat && settings["NLEVELS"] == deep, "{settings}");
    let log = job
        .run(&[
            "input.path=snap1.hdf5",
            "output={legacy_dir='old',existing='overwrite'}",
            "mesh.base_cells=16",
        ])
        .log;
    assert!(
        log.contains("has 16 base cells over 1, and earlier ones in the folder have 32"),
        "{log}"
    );
}
