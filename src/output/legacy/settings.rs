//! `vortex_parameters.json`, of which vortex-p's reader takes one for all the snapshots in a folder.

use crate::mesh::Mesh;
use serde::{Deserialize, Serialize};
use std::io::{BufRead, BufReader};
use std::path::Path;

pub const SETTINGS: &str = "vortex_parameters.json";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
struct Settings {
    nmax: i32,
    nmay: i32,
    nmaz: i32,
    /// The reader takes no more levels than this from any snapshot.
    nlevels: usize,
    size: f64,
}

/// The text for a `folder` that gets the snapshot with this `number` and `mesh`. Warns if it cannot suit the others there.
pub fn text(folder: &Path, number: u32, mesh: &Mesh) -> String {
    let side = mesh.domain.base_cells[0];
    let size = f64::from(side) * mesh.domain.cell_size;
    let of_others = levels_of_others(folder, number);
    let before = std::fs::read(folder.join(SETTINGS)).ok();
    let before = before.and_then(|text| serde_json::from_slice::<Settings>(&text).ok());
    if let Some(before) =
        before.filter(|before| of_others.is_some() && (before.nmax != side || (before.size / size - 1.0).abs() > 1e-9))
    {
        log::warn!(
            "{}: this snapshot has {side} base cells over {size}, and earlier ones in the folder have {} over {}, which \
             vortex-p's reader will now misread; set [domain] and mesh.base_cells, or put {{n}} in output.legacy_dir",
            folder.display(),
            before.nmax,
            before.size
        );
    }
    let nlevels = of_others.unwrap_or(0).max(mesh.levels.len() - 1);
    serde_json::json!(Settings { nmax: side, nmay: side, nmaz: side, nlevels, size }).to_string()
}

/// The most refined levels of any other snapshot's file `grids`, whose third word they are.
fn levels_of_others(folder: &Path, number: u32) -> Option<usize> {
    let levels = |entry: std::fs::DirEntry| {
        let other: u32 = entry.file_name().to_str()?.strip_prefix("grids")?.parse().ok()?;
        let first_line = BufReader::new(std::fs::File::open(entry.path()).ok()?).lines().next()?.ok()?;
        first_line.split_whitespace().nth(2)?.parse().ok().filter(|_| other != number)
    };
    std::fs::read_dir(folder).ok()?.flatten().filter_map(levels).max()
}
