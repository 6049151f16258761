use super::*;

const MINIMAL: &str = "[input]\npath = 'snap'\n[output]\npath = 'out.h5'\n";

fn complaint(text: &str, overrides: &[&str]) -> String {
    let overrides: Vec<String> = overrides.iter().map(|&change| change.into()).collect();
    let error = Params::parse(text.as_bytes(), &overrides).unwrap_err();
    assert_eq!(error.exit_status(), 2);
    error.to_string()
}

#[test]
fn two_keys_are_enough() {
    let params = Params::parse(MINIMAL.as_bytes(), &[]).unwrap();
    assert_eq!((params.assignment.kernel, params.assignment.neighbours), (Kernel::M4, 58));
    assert_eq!(
        (params.mesh.base_cells, params.mesh.refine_threshold.per_cell()),
        (Auto::Auto, 8.0)
    );
    assert_eq!(params.output.grid.len(), 4);
}

#[test]
fn the_record_reads_back_the_same() {
    let params = Params::with(&[
        "domain.center=[1,2,3]",
        "domain.size=2",
        "mesh.base_cells=1e2",
        "domain.periodic=false",
        "output={grid=['density'],particles=[]}",
    ]);
    assert_eq!(
        (params.domain.min, params.mesh.base_cells),
        (Some([0.0, 1.0, 2.0]), Auto::Given(100))
    );
    assert_eq!(Params::parse(params.to_toml().as_bytes(), &[]).unwrap(), params);
}

#[test]
fn overrides_need_no_quotes() {
    let params = Params::with(&[
        "assignment.kernel=C6",
        "output.grid=[Mach, density]",
        "output.path=107",
        "output.particles=[]",
    ]);
    assert_eq!(params.assignment.kernel, Kernel::C6);
    assert_eq!(params.output.grid, [fields::MACH, fields::DENSITY]);
    assert_eq!((params.output.path, params.output.particles), (PathBuf::from("107"), vec![]));
}

#[test]
fn all_mistakes_come_at_once_with_their_lines() {
    let text = "[input]\npath = 'a'\n[assignment]\nneighbors = 3\nkernel = 'm7'\n[mesh]\nbase_cells = 2.5\n[domain]\nmin = [0, 0, 0]";
    let message = complaint(text, &["poisson.tolerance=-1", "mesh.kernel=m4"]);
    for part in [
        "line 4: assignment.neighbors is an unknown key; the nearest valid one is assignment.neighbours",
        "line 5: assignment.kernel must be one of m4, m5, m6, c4, c6",
        "line 7: mesh.base_cells must be \"auto\" or a whole number",
        "line 9: domain.min needs domain.max",
        "--set: poisson.tolerance must be from",
        "--set: mesh.kernel is an unknown key; the nearest valid one is assignment.kernel",
        "output.path is required",
    ] {
        assert!(message.contains(part), "{part} is not in {message}");
    }
}

#[test]
fn an_empty_section_must_be_a_known_one() {
    assert!(Params::parse(format!("{MINIMAL}[mesh]").as_bytes(), &[]).is_ok());
    assert!(
        complaint(&format!("{MINIMAL}[mseh]"), &[])
            .contains("line 5: mseh is an unknown key; the nearest valid one is mesh.")
    );
}

#[test]
fn an_empty_domain_is_refused() {
    assert!(complaint(MINIMAL, &["domain.min=[0,0,1]", "domain.max=[1,1,1]"]).contains("leaves the domain empty"));
}

#[test]
fn files_saved_on_windows_read_the_same() {
    let expected = Params::parse(MINIMAL.as_bytes(), &[]).unwrap();
    let text = format!("\u{feff}{}", MINIMAL.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for file in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert_eq!(Params::parse(&file, &[]).unwrap(), expected);
    }
}

#[test]
fn values_may_be_spelt_as_people_do() {
    let text = "input.path = '~/snap'\noutput.path = 'o'\n[domain]\nperiodic = False # as in Python\n[assignment]\nkernel = 'C4'\nneighbours = 1e3";
    let params = Params::parse(text.as_bytes(), &[]).unwrap();
    assert_eq!(
        (params.domain.periodic, params.assignment.kernel, params.assignment.neighbours),
        (Auto::Given(false), Kernel::C4, 1000)
    );
    assert_eq!(params.input.path, std::env::home_dir().unwrap().join("snap"));
}

#[test]
fn a_length_tells_the_mode_of_the_filter_unless_that_is_given() {
    for (settings, mode) in [
        (&["filter.length=2"][..], FilterMode::Fixed),
        (&["filter.resolution=2"], FilterMode::Multiscale),
        (&["filter.length=2", "filter.mode=off"], FilterMode::Off),
        (&["filter.kernel=gaussian"], FilterMode::Off),
    ] {
        assert_eq!(Params::with(settings).filter.method.mode, mode, "{settings:?}");
    }
}
