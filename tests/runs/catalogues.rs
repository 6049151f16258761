//! The catalogues in HDF5 and in several files, and how halos are chosen from them.

use crate::support::*;

/// In units of 10 Mpc/h and 1e10 solar masses over h, at z = 1 with h = 0.5. Its halos all have too little gas, which is quick.
fn job() -> Job {
    let job = Job::on(&Gas::clumpy(3, 500, &[]));
    let header = [
        ("Time", 0.5),
        ("Redshift", 1.0),
        ("HubbleParam", 0.5),
        ("Omega0", 0.3),
        ("UnitLength_in_cm", 3.085678e25),
        ("UnitMass_in_g", 1.98841e43),
    ];
    job.edit(|file| {
        header
            .into_iter()
            .try_for_each(|(name, value)| set(file, "Header", name, value))
    });
    job
}

fn write(job: &Job, name: &str, attributes: &[(&str, &str, f64)], columns: &[(&str, &[f64])]) {
    let file = hdf5::File::create(job.path(name)).unwrap();
    for &(path, values) in columns {
        file.new_dataset_builder().with_data(values).create(path).unwrap();
    }
    attributes
        .iter()
        .for_each(|&(path, name, value)| set(&file, path, name, value).unwrap());
}

/// Each group has a centre along the diagonal, a radius and a mass.
fn write_subfind(job: &Job, member: usize, redshift: f64, groups: &[[f64; 3]]) {
    let centres: Vec<f64> = groups.iter().flat_map(|group| [group[0]; 3]).collect();
    let [radii, masses] = [1, 2].map(|column| groups.iter().map(|group| group[column]).collect::<Vec<_>>());
    let header = [
        ("NumFiles", 3.0),
        ("Ngroups_ThisFile", groups.len() as f64),
        ("Redshift", redshift),
        ("BoxSize", 1.0),
    ];
    let columns = [
        ("Group/GroupPos", &centres[..]),
        ("Group/Group_R_Crit500", &radii),
        ("Group/Group_M_Crit500", &masses),
    ];
    write(
        job,
        &format!("groups/tab.{member}.hdf5"),
        &header.map(|(name, value)| ("Header", name, value)),
        if groups.is_empty() { &[] } else { &columns },
    );
}

#[test]
fn a_set_of_subfind_is_read_whole_and_sorted_by_mass() {
    let job = job();
    std::fs::create_dir(job.path("groups")).unwrap();
    write_subfind(&job, 0, 1.0, &[[0.1, 0.02, 600.0], [0.2, 0.0, 0.0]]);
    write_subfind(&job, 1, 1.0, &[]);
    let of_set = |path| ["halos.radius=500c", path];
    job.refuses(&of_set("halos.catalogue=groups"), "tab.2.hdf5 is missing from a set of 3 files");
    write_subfind(&job, 2, 1.01, &[[0.3, 0.01, 400.0]]);
    job.refuses(
        &of_set("halos.catalogue=groups"),
        "its redshift is 1.010000, and the snapshot's is 1.000000",
    );
    write_subfind(&job, 2, 1.0, &[[0.3, 0.01, 400.0], [0.4, 0.03, 900.0]]);
    job.refuses(
        &["halos.catalogue=groups"],
        "lacks the radius 200c that halos.radius asks for; it has 500c",
    );
    let sample = Summary::of(&job, 1, &of_set("halos.catalogue=groups/tab.1.hdf5"));
    assert_eq!(
        (sample.column("row"), sample.row("center", 0)),
        (&[3.0, 0.0, 2.0][..], &[0.4; 3][..])
    );
    // That is 500 of the snapshot's units.
    let heavy = Summary::of(
        &job,
        1,
        &["halos.radius=500c", "halos.catalogue=groups/tab", "halos.min_mass=1e13"],
    );
    assert_eq!(heavy.column("mass"), [900.0, 600.0]);
}

#[test]
fn soap_s_datasets_state_their_own_units() {
    const CGS: &str = "Conversion factor to CGS (not including cosmological corrections)";
    let job = job();
    let [centres, radii, masses] = ["InputHalos/HaloCentre", "SO/200_crit/SORadius", "SO/200_crit/TotalMass"];
    // The first is a satellite. The other has a comoving radius of 0.4 Mpc, in a box of 20.
    for (radius, exponent, is_physical) in [(0.4, 1.0, 0.0), (0.2, 0.0, 0.0), (0.2, 1.0, 1.0)] {
        let attributes = [
            ("Header", "Redshift", 1.0),
            ("Header", "BoxSize", 20.0),
            (centres, CGS, 3.085678e24),
            (centres, "a-scale exponent", 1.0),
            (radii, CGS, 3.085678e24),
            (radii, "a-scale exponent", exponent),
            (radii, "Value stored as physical", is_physical),
            (masses, CGS, 1.98841e43),
        ];
        let columns = [
            (centres, &[1.0, 1.0, 1.0, 2.0, 4.0, 6.0][..]),
            (radii, &[radius; 2]),
            (masses, &[900.0, 800.0]),
            ("InputHalos/IsCentral", &[0.0, 1.0]),
        ];
        write(&job, "soap.hdf5", &attributes, &columns);
        let sample = Summary::of(&job, 1, &["halos.catalogue=soap.hdf5"]);
        assert_eq!(sample.column("row"), [1.0]);
        for (name, value) in [("center", 0.1), ("radius", 0.02), ("mass", 400.0)] {
            assert_close(sample.column(name)[0], value, 1e-12);
        }
    }
}

#[test]
fn the_files_of_a_finder_s_ranks_count_as_one() {
    let job = job();
    job.write(
        "s.0000.z1.000.AHF_halos",
        b"#ID(1) hostHalo(2) Mhalo(3) Xc(4) Yc(5) Zc(6) Rhalo(7)\n11 0 1e12 10 20 30 100\n",
    );
    job.write("s.0001.z1.000.AHF_halos", b"12 0 2e12 10 20 3000 200\n");
    for (member, row) in ["0 9 1e12 100 1 2 3", "1 9 2e12 200 1 2 5"].into_iter().enumerate() {
        job.write(
            &format!("halos_0.{member}.ascii"),
            format!("#id num_p mvir rvir x y z\n#a = 0.5\n#Om = 0.3; Ol = 0.7; h = 0.5\n{row}\n").as_bytes(),
        );
    }
    for member in ["halos.catalogue=s.0001.z1.000.AHF_halos", "halos.catalogue=halos_0.0.ascii"] {
        let sample = Summary::of(&job, 1, &[member, "halos.radius=vir"]);
        assert_eq!(sample.column("row"), [1.0, 0.0]);
        assert_close(sample.column("mass")[0], 200.0, 1e-12);
        assert_close(sample.column("radius")[0], 0.02, 1e-12);
    }
}
