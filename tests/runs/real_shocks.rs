//! The shock finder on public snapshots.

use crate::shocks::FIND;
use crate::support::*;

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_shocks_of_public_codes_are_found_and_nothing_else() {
    let run = |name: &str, more: &[&str]| {
        Job::new().run_on_any(2, &[&FIND[..], &[&public_input(&format!("shocks/{name}"))], more].concat())
    };
    for (name, mach) in [
        ("gizmo-mach1.5.hdf5", 1.5),
        ("gizmo-mach3.hdf5", 3.0),
        ("gadget4-mach3.hdf5", 3.0),
        ("gadget4-mach3-binary", 3.0),
    ] {
        let result = run(name, &["domain={min=[0,0,0], max=[8,1,1], periodic=true}"]);
        let found: Vec<Cell> = result
            .leaves()
            .into_iter()
            .filter(|cell| result.scalar("mach", cell) > 1.3)
            .collect();
        let near = |front: f64| found.iter().filter(move |cell| (cell.centre[0] - front).abs() < 0.2);
        for front in [3.52, 4.48] {
            assert_close(median(near(front).map(|cell| result.scalar("mach", cell))), mach, 0.05);
        }
        assert_eq!(near(3.52).count() + near(4.48).count(), found.len());
    }
    assert!(
        largest(
            run("swift-shear.hdf5", &[])
                .array("/VTKHDF/Level0/CellData/mach")
                .iter()
                .copied()
        ) < 1.3
    );

    let blast = run("swift-sedov.hdf5", &["output.grid=[mach, velocity, sound_speed, pressure]"]);
    let shell: Vec<Cell> = blast
        .leaves()
        .into_iter()
        .filter(|cell| blast.scalar("mach", cell) > 1.3)
        .collect();
    // The shell is thinner than the kernel, so the mesh holds less than the jump of the true Mach 6.97. The finder must
    // give the jump that is there, from rest to the crest of the pressure, as well as it does in the tubes.
    let cells = blast.leaves();
    let on_sphere = |radius: f64, value: &dyn Fn(&Cell) -> f64| {
        median(
            cells
                .iter()
                .filter(|cell| (norm(minus(cell.centre, [0.5; 3])) - radius).abs() < 0.002)
                .map(value),
        )
    };
    let pressure = |radius: &f64| on_sphere(*radius, &|cell| blast.scalar("pressure", cell));
    let radii = (50..80).map(|step| 0.005 * f64::from(step));
    let crest = radii.max_by(|a, b| pressure(a).total_cmp(&pressure(b))).unwrap();
    let speed = on_sphere(crest, &|cell| norm(blast.vector("velocity", cell)));
    let half_jump = 2.0 / 3.0 * speed / on_sphere(0.49, &|cell| blast.scalar("sound_speed", cell));
    let on_mesh = half_jump + half_jump.hypot(1.0);
    assert!(on_mesh < 6.97);
    assert_close(median(shell.iter().map(|cell| blast.scalar("mach", cell))), on_mesh, 0.05);
    for at in Gas::clumpy(93, 500, &[]).position {
        let offset = minus(at, [0.5; 3]);
        let on_shell = offset.map(|along| 0.5 + 0.37 * along / norm(offset));
        assert!(shell.iter().any(|cell| norm(minus(cell.centre, on_shell)) < 1.2 * cell.side));
    }
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn cold_gas_at_high_redshift_has_no_shocks() {
    let result = Job::new().run_on_any(2, &[&FIND[..], &[&public_input("g4-lcdm-z5")]].concat());
    let mach = result.array("/particles/mach");
    assert!(500 * mach.iter().filter(|&&mach| mach > 2.0).count() < mach.len());
}

#[test]
#[ignore = "needs the public snapshots in VORTEXP_TEST_DATA"]
fn the_gas_whose_entropy_rises_lies_beside_a_shock() {
    let result = Job::new().run(&[&FIND[..], &[&public_input("g4-clusters/snapdir_003")]].concat());
    let stored = |name: &str| -> Vec<f64> {
        let of_member = |member: usize| {
            let path = public_snapshot(&format!("g4-clusters/snapdir_003/snapshot_003.{member}.hdf5"));
            hdf5::File::open(path)
                .unwrap()
                .dataset(name)
                .unwrap()
                .read_raw::<f64>()
                .unwrap()
        };
        (0..2).flat_map(of_member).collect()
    };
    let energy = stored("PartType0/InternalEnergy");
    let length = stored("PartType0/SmoothingLength");
    // The entropy a little later over that in the snapshot, as numbers of single precision behind a header.
    let file = std::fs::read(public_snapshot("g4-clusters/entropy_gain.npy")).unwrap();
    let gain = file[file.len() - 4 * energy.len()..].as_chunks().0;
    // 210 is the energy of gas at 1e4 K.
    let is_heated = |&n: &usize| energy[n] * f64::from(f32::from_le_bytes(gain[n]) - 1.0) > 0.3 * (energy[n] + 210.0);
    let position = result.on_particles("position");
    let pairs = position.iter().zip(result.array("/particles/mach"));
    let shocked: Vec<Point> = pairs.filter(|(_, mach)| **mach > 2.0).map(|(&at, _)| at).collect();
    let wrapped = |along: f64| along.abs().min(40.0 - along.abs());
    let is_found = |&&n: &&usize| shocked.iter().any(|&at| norm(minus(at, position[n]).map(wrapped)) < length[n]);
    let heated: Vec<usize> = (0..energy.len()).filter(is_heated).collect();
    assert!(heated.len() > 1000 && 100 * heated.iter().filter(is_found).count() >= 85 * heated.len());
}
