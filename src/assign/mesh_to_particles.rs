//! Lagrange interpolation of fields to the particles, each from the finest level that holds it
//! (the paper's section 2.6).
//!
//! A rank fetches the cells around its own particles, so most particles do not move. Where they are much
//! fewer than those cells, as around a zoom-in, they go to the cells' owner instead.

use super::deposit::{add_to_owners, fixed_point_scale};
use super::lagrange::{Place, cell_of, interpolate_at, place_of};
use super::sample_order::SampleOrder;
use crate::comm::{Comm, by_rank};
use crate::geometry::{CellBox, Curve, Point, per_axis};
use crate::mesh::{BLOCK, Field, Ghosts, Mesh, MeshField, Tile, cell_volume, spacing};
use crate::particles::Permutation;
use crate::tasks;
use rayon::prelude::*;
use std::ops::Range;

/// With more cells than this for each particle, it is cheaper to send the particles than to fetch the cells.
const SPARSE_CELLS: usize = 4;

/// Announces some particles to the owner of their box.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Visitors {
    level: u32,
    count: u32,
    hull: CellBox,
}

struct Level {
    ghosts: Ghosts,
    /// The boxes of `ghosts`, each with the particles in its leaf cells.
    boxes: Vec<(CellBox, Vec<Place>)>,
}

pub struct MeshToParticles {
    count: usize,
    levels: Vec<Level>,
}

impl MeshToParticles {
    /// Collective. For the `wanted` rows of sorted `positions`.
    pub fn new<'a>(
        comm: &'a Comm,
        mesh: &Mesh,
        positions: &[Point],
        wanted: impl Fn(usize) -> bool + Sync,
    ) -> (Self, SampleOrder<'a>) {
        let curve = mesh.domain.curve();
        let mut staying = Vec::new();
        let mut leaving = Vec::new();
        for (level, layout) in mesh.levels.iter().enumerate() {
            let in_box =
                |(number, cell_box)| Some((number, in_leaves(mesh, &curve, level, cell_box, positions, &wanted)?));
            let found: Vec<_> = layout.boxes().par_iter().enumerate().filter_map(in_box).collect();
            staying.push(Vec::new());
            for (number, (hull, rows)) in found {
                match layout.home(number) {
                    (owner, _) if owner != comm.rank() && hull.volume() > SPARSE_CELLS * rows.len() => {
                        leaving.push((owner, (Visitors { level: level as u32, count: rows.len() as u32, hull }, rows)));
                    }
                    _ => staying[level].push((hull, rows)),
                }
            }
        }
        let leaving = by_rank(leaving);
        let announcements = leaving
            .iter()
            .map(|(owner, boxes)| (*owner, boxes.iter().map(|(visitors, _)| *visitors).collect()));
        let mut order = SampleOrder {
            comm,
            rows: Permutation(Vec::new()),
            leaving: (leaving.iter())
                .map(|(owner, boxes)| (*owner, Permutation(boxes.iter().flat_map(|(_, rows)| rows).copied().collect())))
                .collect(),
            expected: Vec::new(),
        };
        let mut end = positions.len() as u32;
        for (sender, announced) in comm.sparse_all_to_all::<Visitors>(&announcements.collect()) {
            order
                .expected
                .push((sender, announced.iter().map(|visitors| visitors.count as usize).sum()));
            for Visitors { level, count, hull } in announced {
                staying[level as usize].push((hull, (end..end + count).collect()));
                end += count;
            }
        }

        let arrivals = order.arrivals(positions);
        let position = |row: u32| {
            positions
                .get(row as usize)
                .unwrap_or_else(|| &arrivals[row as usize - positions.len()])
        };
        order.rows.0 = tasks::concat(&staying.iter().flatten().map(|(_, rows)| &rows[..]).collect::<Vec<_>>());
        let places = |(level, (cell_box, rows)): (usize, (CellBox, Vec<u32>))| {
            let per_cell = 1.0 / spacing(level);
            let corner = cell_box.lo.map(|low| f64::from(low) * spacing(level));
            let place = |position: &Point| place_of(per_axis(|a| (position[a] - corner[a]) * per_cell));
            (cell_box, rows.into_iter().map(position).map(place).collect())
        };
        let counts: Vec<usize> = staying.iter().map(Vec::len).collect();
        let of_levels = staying.into_iter().enumerate();
        let boxes = of_levels.flat_map(|(level, boxes)| boxes.into_iter().map(move |in_box| (level, in_box)));
        let mut boxes = tasks::map(boxes, places).into_iter();
        let level = |(level, count): (usize, usize)| {
            let boxes: Vec<(CellBox, Vec<Place>)> = boxes.by_ref().take(count).collect();
            let hulls: Vec<CellBox> = boxes.iter().map(|(cell_box, _)| *cell_box).collect();
            Level {
                ghosts: Ghosts::new(comm, &mesh.levels[..=level], &hulls, 2, mesh.faces()),
                boxes,
            }
        };
        (
            Self {
                count: order.rows.0.len(),
                levels: counts.into_iter().enumerate().map(level).collect(),
            },
            order,
        )
    }

    /// For each level, the interpolated values that belong to the particles in its leaf cells.
    pub fn ranges_of_levels(&self) -> impl Iterator<Item = Range<usize>> {
        let counts = self
            .levels
            .iter()
            .map(|level| level.boxes.iter().map(|(_, places)| places.len()).sum::<usize>());
        counts.scan(0, |end, count| Some(std::mem::replace(end, *end + count)..*end))
    }

    /// Collective. The sum of `term` over the particles in each leaf cell, for each volume of a base cell.
    /// `term` gets a particle's place among the interpolated values.
    pub fn deposit<const N: usize>(
        &self,
        comm: &Comm,
        mesh: &Mesh,
        term: impl Fn(usize) -> [f64; N] + Sync,
    ) -> Vec<Field<[f64; N]>> {
        let scale = comm
            .exact_sum_over(self.count, |n| term(n).map(f64::abs))
            .map(fixed_point_scale);
        let of_level = |(level, mut rest): (usize, Range<usize>)| {
            let boxes = &self.levels[level].boxes;
            let firsts: Vec<usize> = boxes
                .iter()
                .map(|(_, places)| {
                    rest.start += places.len();
                    rest.start - places.len()
                })
                .collect();
            let of_box = |((cell_box, places), first): (&(CellBox, Vec<Place>), usize)| {
                let mut sums = Tile::<[i64; N]>::zeroed(*cell_box);
                for (place, terms) in places.iter().zip((first..).map(&term)) {
                    let sums = &mut sums[per_axis(|a| cell_box.lo[a] + cell_of(*place)[a])];
                    (0..N).for_each(|n| sums[n] += (terms[n] * scale[n]) as i64);
                }
                sums
            };
            let mut tiles: Vec<_> = tasks::map(boxes.iter().zip(firsts), of_box);
            let per_volume = scale.map(|scale| 1.0 / (scale * cell_volume(level)));
            let sums = add_to_owners(comm, &mesh.levels[level], &mut tiles);
            tasks::map(sums, |tile| {
                tile.map(|sums| std::array::from_fn(|n| sums[n] as f64 * per_volume[n]))
            })
        };
        self.ranges_of_levels().enumerate().map(of_level).collect()
    }

    /// Collective. A field at this rank's particles, level by level.
    pub fn interpolate<const POINTS: usize, const N: usize>(&self, comm: &Comm, field: &MeshField<N>) -> Vec<[f32; N]> {
        comm.count_work(self.count);
        let mut values = bytemuck::zeroed_vec(self.count);
        let mut rest = &mut values[..];
        let fetched: Vec<_> = self.levels.iter().map(|level| level.ghosts.fetch(comm, field)).collect();
        let mut parts = Vec::new();
        for (level, fetched) in self.levels.iter().zip(&fetched) {
            for (number, (cell_box, places)) in level.boxes.iter().enumerate() {
                parts.extend(
                    rest.split_off_mut(..places.len())
                        .map(|part| (fetched, number, cell_box, places, part)),
                );
            }
        }
        tasks::for_each(parts, |(fetched, number, cell_box, places, part)| {
            interpolate_at::<POINTS, N>(&fetched.tile::<POINTS>(number), cell_box, &mut [(places, part)]);
        });
        values
    }
}

/// The rows of the `wanted` particles in the leaf cells of a box, and the hull of their blocks.
fn in_leaves(
    mesh: &Mesh,
    curve: &Curve,
    level: usize,
    cell_box: &CellBox,
    positions: &[Point],
    wanted: impl Fn(usize) -> bool,
) -> Option<(CellBox, Vec<u32>)> {
    let first = curve.key(*positions.first()?);
    let last = curve.key(*positions.last()?);
    if curve.start(cell_box.lo, level) > last
        || curve.start(cell_box.hi.map(|end| end - 1), level) + curve.length(1, level) <= first
    {
        return None;
    }
    let covered = mesh.covered(level, *cell_box);
    let mut hull = None::<CellBox>;
    let mut rows = Vec::new();
    for block in cell_box.tiles(BLOCK) {
        let covered_cells = block
            .rows()
            .map(|start| {
                covered
                    .row(start, block.shape()[0])
                    .iter()
                    .map(|&flag| usize::from(flag))
                    .sum::<usize>()
            })
            .sum::<usize>();
        if covered_cells == block.volume() {
            continue;
        }
        let start = curve.start(block.lo.map(|low| low - low % BLOCK), level);
        let [from, to] = [start, start + curve.length(BLOCK, level)]
            .map(|key| positions.partition_point(|&position| curve.key(position) < key));
        let known = rows.len();
        let all_leaves = covered_cells == 0 && block.volume() == BLOCK.pow(3) as usize;
        let in_leaf = |&row: &u32| {
            let cell = curve.cell(positions[row as usize], level);
            block.contains(cell) && covered[cell] == 0
        };
        rows.extend((from as u32..to as u32).filter(|row| wanted(*row as usize) && (all_leaves || in_leaf(row))));
        if rows.len() > known {
            hull = Some(hull.map_or(block, |hull| hull.hull(&block)));
        }
    }
    rows.shrink_to_fit();
    hull.map(|hull| (hull, rows))
}
