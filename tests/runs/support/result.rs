//! A result file, read whole.

use super::Point;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct ResultFile {
    pub log: String,
    /// Every dataset but the timings, and the numbers among the attributes, by path.
    pub arrays: BTreeMap<String, Vec<f64>>,
    pub parameters: toml::Table,
    pub assumptions: String,
    pub path: PathBuf,
    /// For each level, the paths of its fields by their names.
    paths_of_fields: Vec<BTreeMap<String, String>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub level: usize,
    pub index: [i32; 3],
    pub centre: Point,
    pub side: f64,
    pub is_leaf: bool,
    row: usize,
}

fn collect(group: &hdf5::Group, arrays: &mut BTreeMap<String, Vec<f64>>) {
    for name in group.attr_names().unwrap() {
        arrays.extend(
            group
                .attr(&name)
                .unwrap()
                .read_raw()
                .map(|values| (format!("{}/{name}", group.name()), values)),
        );
    }
    arrays.extend(
        group
            .datasets()
            .unwrap()
            .iter()
            .map(|dataset| (dataset.name(), dataset.read_raw().unwrap())),
    );
    group
        .groups()
        .unwrap()
        .iter()
        .filter(|inner| inner.name() != "/run/timings")
        .for_each(|inner| collect(inner, arrays));
}

impl ResultFile {
    pub fn read(path: &Path, log: String) -> Self {
        let file = hdf5::File::open(path).unwrap();
        let mut arrays = BTreeMap::new();
        collect(&file, &mut arrays);
        let text = |name: &str| {
            let text: hdf5::Result<hdf5::types::VarLenUnicode> = file.group("run")?.attr(name)?.read_scalar();
            text.map(|text| text.to_string())
        };
        for (name, values) in &arrays {
            assert!(values.iter().all(|value| value.is_finite()), "{name} is not finite");
        }
        let mut paths_of_fields = Vec::new();
        while let Ok(fields) = file.group(&format!("/VTKHDF/Level{}/CellData", paths_of_fields.len())) {
            let names = fields.member_names().unwrap().into_iter();
            paths_of_fields.push(names.map(|name| (name.clone(), format!("{}/{name}", fields.name()))).collect());
        }
        Self {
            paths_of_fields,
            log,
            arrays,
            parameters: text("parameters").unwrap().parse().unwrap(),
            assumptions: text("assumptions").unwrap_or_default(),
            path: path.into(),
        }
    }

    pub fn array(&self, path: &str) -> &[f64] {
        self.arrays.get(path).unwrap_or_else(|| panic!("the result has no {path}"))
    }

    /// An attribute of `/run`.
    pub fn figure(&self, name: &str) -> f64 {
        self.array(&format!("/run/{name}"))[0]
    }

    pub fn region_centre(&self) -> Point {
        [0, 1, 2].map(|a| self.array("/run/region_min")[a].midpoint(self.array("/run/region_max")[a]))
    }

    pub fn is_periodic(&self) -> bool {
        self.parameters["domain"]["periodic"].as_bool().unwrap()
    }

    pub fn on_particles(&self, name: &str) -> &[Point] {
        self.array(&format!("/particles/{name}")).as_chunks().0
    }

    pub fn levels(&self) -> usize {
        self.arrays.keys().filter(|path| path.ends_with("AMRBox")).count()
    }

    /// The cell indices of a level, in the file's order.
    pub fn indices(&self, level: usize) -> Vec<[i32; 3]> {
        let boxes = self
            .arrays
            .get(&format!("/VTKHDF/Level{level}/AMRBox"))
            .map_or(&[][..], |boxes| boxes.as_chunks::<6>().0);
        let cells = |[x0, x1, y0, y1, z0, z1]: [i32; 6]| {
            (z0..=z1).flat_map(move |z| (y0..=y1).flat_map(move |y| (x0..=x1).map(move |x| [x, y, z])))
        };
        boxes.iter().flat_map(|ends| cells(ends.map(|end| end as i32))).collect()
    }

    pub fn cells(&self) -> Vec<Cell> {
        let origin = self.array("/VTKHDF/Origin");
        let of_level = |level: usize| {
            let side = self.array(&format!("/VTKHDF/Level{level}/Spacing"))[0];
            let covered: std::collections::HashSet<[i32; 3]> =
                self.indices(level + 1).iter().map(|fine| fine.map(|index| index / 2)).collect();
            self.indices(level).into_iter().enumerate().map(move |(row, index)| {
                let centre = [0, 1, 2].map(|axis| origin[axis] + (f64::from(index[axis]) + 0.5) * side);
                Cell {
                    level,
                    index,
                    centre,
                    side,
                    is_leaf: !covered.contains(&index),
                    row,
                }
            })
        };
        (0..self.levels()).flat_map(of_level).collect()
    }

    pub fn leaves(&self) -> Vec<Cell> {
        self.cells().into_iter().filter(|cell| cell.is_leaf).collect()
    }

    fn on_level(&self, name: &str, cell: &Cell) -> &[f64] {
        self.array(&self.paths_of_fields[cell.level][name])
    }

    pub fn scalar(&self, name: &str, cell: &Cell) -> f64 {
        self.on_level(name, cell)[cell.row]
    }

    pub fn vector(&self, name: &str, cell: &Cell) -> Point {
        self.on_level(name, cell).as_chunks().0[cell.row]
    }

    pub fn without_header(mut self) -> Self {
        self.arrays.retain(|name, _| {
            !["/run/time", "/run/redshift", "/run/scale_factor", "/run/hubble_param"].contains(&name.as_str())
        });
        self
    }

    pub fn assert_identical(&self, other: &Self, what: &str) {
        assert_eq!(
            self.arrays.keys().collect::<Vec<_>>(),
            other.arrays.keys().collect::<Vec<_>>(),
            "{what}"
        );
        for (name, values) in &self.arrays {
            assert!(
                values
                    .iter()
                    .map(|value| value.to_bits())
                    .eq(other.arrays[name].iter().map(|value| value.to_bits())),
                "{name} differs for {what}"
            );
        }
    }
}
