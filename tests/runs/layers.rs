//! Imports run one way: down the table of modules in docs/architecture.md.

use std::path::{Path, PathBuf};

fn source_of(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let first_cells = page
        .lines()
        .filter(|line| line.starts_with("| `"))
        .filter_map(|line| line.split('|').nth(1));
    let modules: Vec<&str> = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let library = source_of(&root.join("src/lib"));
    for declared in library.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')) {
        let place = modules.iter().position(|&module| module == declared).expect(declared);
        let source = source_of(&root.join("src").join(declared));
        let imports = |later: &&&str| {
            let in_list = |path: &str| path.starts_with('{') && path.split('}').next().unwrap().contains(**later);
            source
                .split("crate::")
                .skip(1)
                .any(|path| path.starts_with(**later) || in_list(path))
        };
        assert_eq!(modules[place + 1..].iter().find(imports), None, "in {declared}");
    }
}

/// The files beside one that it imports from by name.
fn siblings_used(file: &Path) -> Vec<PathBuf> {
    let source = std::fs::read_to_string(file).unwrap();
    let names = source
        .lines()
        .filter_map(|line| line.strip_prefix("use super::")?.split("::").next());
    names
        .map(|name| file.with_file_name(format!("{name}.rs")))
        .filter(|other| other.is_file())
        .collect()
}

fn assert_no_circle(chain: &mut Vec<PathBuf>, next: PathBuf) {
    assert!(!chain.contains(&next), "{chain:?} leads back to {next:?}");
    let further = match std::fs::read_dir(&next) {
        Ok(entries) => entries.map(|entry| entry.unwrap().path()).collect(),
        Err(_) => siblings_used(&next),
    };
    chain.push(next);
    further.into_iter().for_each(|path| assert_no_circle(chain, path));
    chain.pop();
}

#[test]
fn no_files_of_a_module_import_each_other_in_a_circle() {
    assert_no_circle(&mut Vec::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
}
