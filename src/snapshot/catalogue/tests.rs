use super::files::{read_any, read_bytes};
use super::listing::{Listing, MassUnit};
use super::simulation::Simulation;
use crate::error::Result;
use crate::params::HaloRadius::{self, Critical200, Critical500, Mean200, Virial};
use crate::params::{CM_PER_KPC, InputParams};
use crate::snapshot::cosmology::Cosmology;
use crate::snapshot::{Header, Units};
use rand::{Rng, SeedableRng};

const ROCKSTAR: &str = include_str!("../../../tests/fuzz/catalogues/rockstar");
const AHF: &str = include_str!("../../../tests/fuzz/catalogues/ahf");
const TABLE: &str = include_str!("../../../tests/fuzz/catalogues/table");

/// A box of 100 Mpc/h at z = 1, in kpc/h.
fn header() -> Header {
    let mut header = Header {
        box_size: Some([1e5; 3]),
        scale_factor: Some(0.5),
        hubble_param: Some(0.7),
        cosmology: Cosmology::if_plausible(0.3, 0.7, None),
        ..Header::default()
    };
    header.units.length = Some(CM_PER_KPC);
    header
}

fn read_for(header: &Header, text: &[u8], name: &str, radius: HaloRadius) -> Result<Listing> {
    let units = &Units::new(header, &InputParams::of("".into()), &Default::default());
    read_bytes(text, name, &Simulation { header, units, radius })
}

fn read(text: &str, radius: HaloRadius) -> Result<Listing> {
    read_for(&header(), text.as_bytes(), "", radius)
}

fn refusal(outcome: Result<Listing>) -> String {
    outcome.err().unwrap().to_string()
}

fn rows_of_hosts(listing: &Listing) -> Vec<u64> {
    let is_host = |&row: &u64| {
        listing
            .hosts
            .as_ref()
            .is_none_or(|hosts| !hosts.is_within_another(row as usize))
    };
    listing.halos.iter().map(|halo| halo.row).filter(is_host).collect()
}

#[test]
fn tables_are_read_as_people_save_them() {
    let utf16: Vec<u8> = "\u{feff}x\ty\tz\tradius\r\n1\t2\t-3\t0.5\r\n4\t5\t6\t70\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for text in [
        "1 2 -3 0.5\n4 5 6 70".as_bytes(),
        b"# my 2 halos\n\n  1.0e0\t2 -3  .5  # the first\r\n% and\r\n4 5 6 7.0D+01\r\n\r\n",
        "\u{feff}X,Y,Z,R\r1, 2, −3, 0.5,\r4,5,6,70,\r".as_bytes(),
        b",x,y,z,radius\n0,1,2,-3,0.5\n1,4,5,6,70\n",
        b"\"name\";\"r_200\";\"x [kpc]\";\"y [kpc]\";\"z [kpc]\"\nA 2029;0,5;1;2;-3\nComa;70;4;5;6\n",
        b"# R500c R200c x y z\n0.3 0.5 1 2 -3\n50 70 4 5 6\n",
        b"px py pz size\n1 2 -3 0.5\n4 5 6 70\n",
        b"0,1,2,3\n1,2,-3,0.5\n4,5,6,70\n",
        &utf16,
    ] {
        let halos = read_for(&header(), text, "", Critical200).unwrap().halos;
        let found: Vec<_> = halos.iter().map(|halo| (halo.row, halo.centre, halo.radius)).collect();
        assert_eq!(
            found,
            [(0, [1.0, 2.0, -3.0], 0.5), (1, [4.0, 5.0, 6.0], 70.0)],
            "{}",
            String::from_utf8_lossy(text)
        );
        assert!(halos[0].mass.is_nan());
    }
    assert_eq!(read(TABLE, Virial).unwrap().halos[1].mass, 2.5e3);
}

#[test]
fn a_table_that_could_be_misread_is_refused() {
    for (text, cause) in [
        ("# nothing\n", "no row of numbers"),
        ("7 1 2 3 0.5\n", "it has 5 column(s)"),
        ("1 2 3 0.5\n\n4 5 6\n", "line 3: it has 3 column(s), where 4"),
        ("1 2 3 0.5\n4 five 6 7\n", "line 2: column 2 is \"five\""),
        ("1 two three four\n4 5 6 7\n", "line 1: column"),
        ("4,5,6,7\n#N/A,2,3,1\n", "line 2: column 1 is \"#N/A\""),
        ("1 2 3 -1\n", "line 1: the radius must be positive"),
        ("1 nan 3 1\n", "not finite"),
        (
            "x y z mass\n1 2 3 4\n",
            "lacks the radius 200c that halos.radius asks for; it has none",
        ),
        ("x y z rvir r500\n1 2 3 4 5\n", "it has 500c, vir"),
        ("1,5\t2,5\t3,5\t4,5\n", "column"),
        ("\u{1}\u{2}\0\0\u{7}", "not a catalogue"),
    ] {
        let message = refusal(read(text, Critical200));
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}

#[test]
fn rockstar_has_centres_in_mpc_and_radii_in_kpc_and_no_marks_on_its_subhalos() {
    let listing = read(ROCKSTAR, Virial).unwrap();
    assert_eq!(
        (listing.halos[0].centre, listing.halos[0].radius),
        ([250.0, 20_000.0, 30_000.0], 1100.0)
    );
    assert!(matches!(listing.mass_unit, MassUnit::Grams(grams) if (grams / 2.8406e33 - 1.0).abs() < 1e-4));
    // The second lies within the first, across a face of the box.
    assert_eq!(rows_of_hosts(&listing), [0, 2]);
    // At z = 1 the critical density is 3.1 times today's, and so 0.3875 of it in a comoving volume.
    for (radius, mass, density) in [
        (Critical200, 9e13, 200.0 * 0.3875),
        (Critical500, 6e13, 500.0 * 0.3875),
        (Mean200, 1e14, 200.0 * 0.3),
    ] {
        let halo = read(ROCKSTAR, radius).unwrap().halos[0];
        assert_eq!(halo.mass, mass);
        assert!((mass / (4.18879 * halo.radius.powi(3)) / (density * 277.54) - 1.0).abs() < 1e-4);
    }
    let with_parents = ROCKSTAR
        .replace("M500c", "PID")
        .replace("6e13", "7")
        .replace("e11", "e-0")
        .replace(" 5e-0", " -1");
    assert_eq!(rows_of_hosts(&read(&with_parents, Virial).unwrap()), [1]);
    assert!(refusal(read(&with_parents, Critical500)).ends_with("it has 200c, 200m, vir"));
    for (own, other, cause) in [
        ("a = 0.5", "a = 0.501", "redshift is 0.996"),
        ("100.0", "50.0", "box"),
        ("h = 0.7", "h = 0.68", "its h is"),
    ] {
        assert!(refusal(read(&ROCKSTAR.replace(own, other), Virial)).contains(cause));
    }
}

#[test]
fn ahf_marks_its_hosts_in_two_ways_and_has_one_radius() {
    assert_eq!(rows_of_hosts(&read(AHF, Critical200).unwrap()), [0, 2]);
    let long_ids = AHF
        .replace("\n0\t-1", "\n7000000000000001\t0")
        .replace("\n1\t0", "\n7000000000000002\t7000000000000001")
        .replace("\n2\t-1", "\n7000000000000003\t0");
    assert_eq!(rows_of_hosts(&read(&long_ids, Virial).unwrap()), [0, 2]);
    assert!(refusal(read(AHF, Critical500)).ends_with("it has 200c, vir"));
    assert!(read_for(&header(), AHF.as_bytes(), "s.z1.000.AHF_halos", Virial).is_ok());
    assert!(
        refusal(read_for(&header(), AHF.as_bytes(), "s.z0.990.AHF_halos", Virial)).contains("its redshift is 0.99")
    );
    // In Tipsy's units, the box is 1 wide and centred on the origin.
    let mut tipsy = Header { format: "tipsy", is_over_h: Some(false), ..header() };
    tipsy.units.length = Some(1e5 / 0.7 * CM_PER_KPC);
    let halo = read_for(&tipsy, AHF.as_bytes(), "", Virial).unwrap().halos[0];
    assert!((halo.centre[1] + 0.3).abs() < 1e-12 && (halo.radius - 0.01).abs() < 1e-12);
}

#[test]
fn damaged_catalogues_are_read_or_refused_without_a_panic() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    for whole in [ROCKSTAR, AHF, TABLE] {
        for _ in 0..1000 {
            let mut bytes = whole.as_bytes()[..whole.len().min(rng.random_range(1..3 * whole.len()))].to_vec();
            for _ in 0..3 {
                let place = rng.random_range(0..bytes.len());
                let pieces: [&[u8]; 10] = [b"\n", b"#", b",", b" ", b"-", b"e999", b"nan", b"(", b"\xff", b"0"];
                bytes.splice(place..=place, pieces[rng.random_range(0..10)].iter().copied());
            }
            read_any(&bytes);
        }
    }
}
