//! Imports run one way: down the table of modules in docs/architecture.md.

use std::path::Path;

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
