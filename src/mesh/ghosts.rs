//! Ghost cells: boxes of a level, filled by interpolation from coarser levels where the level has no
//! cells, and by a boundary condition beyond the domain's faces.

use super::copy_plan::{BoxView, CopyPlan, Fetched};
use super::field::{Field, Scalar, Tile, Value};
use super::layout::Layout;
use super::transfer::{CUBIC, coarse_support, prolong};
use crate::comm::Comm;
use crate::geometry::CellBox;
use crate::tasks;

/// What lies beyond the faces of the domain.
#[derive(Clone, Copy, PartialEq)]
pub enum FaceCondition {
    /// The other side.
    Periodic,
    /// The interpolating polynomial of the last cells, continued.
    Extrapolate,
    Zero,
}

impl FaceCondition {
    pub fn unless_periodic(self, periodic: bool) -> Self {
        if periodic { Self::Periodic } else { self }
    }
}

/// What the boxes take from one level.
struct Source {
    copies: CopyPlan,
    /// The level's whole extent.
    inside: CellBox,
    /// For each box, where the next coarser level must fill in.
    gaps: Vec<Vec<CellBox>>,
}

pub struct Ghosts {
    /// For the boxes' own level and then each coarser one that is needed.
    chain: Vec<Source>,
    level: usize,
    faces: FaceCondition,
}

impl Ghosts {
    /// Collective. For `boxes` of the last of `levels`, each with `layers` of ghost cells.
    pub fn new(comm: &Comm, levels: &[Layout], boxes: &[CellBox], layers: i32, faces: FaceCondition) -> Self {
        let mut wanted: Vec<CellBox> = boxes.iter().map(|cell_box| cell_box.grown(layers)).collect();
        let mut chain = Vec::new();
        for (level, layout) in levels.iter().enumerate().rev() {
            let inside = CellBox::of_size(layout.extent);
            if faces != FaceCondition::Periodic {
                wanted
                    .iter_mut()
                    .for_each(|cell_box| widen_for_extrapolation(cell_box, &inside));
            }
            let copies = CopyPlan::new(comm, layout, wanted);
            let gaps = tasks::map(0..boxes.len(), |number| copies.gaps(number));
            let support =
                |gaps: &Vec<CellBox>| gaps.iter().map(coarse_support::<CUBIC>).reduce(|hull, gap| hull.hull(&gap));
            wanted = gaps.iter().map(|gaps| support(gaps).unwrap_or_default()).collect();
            chain.push(Source { copies, inside, gaps });
            if level == 0 || comm.sum([wanted.iter().any(|cell_box| !cell_box.is_empty()).into()]) == [0] {
                break;
            }
        }
        Self { chain, level: levels.len() - 1, faces }
    }

    /// Collective. Runs `task` on each box's number, its filled tile and its item, in parallel. At a face
    /// the tile may be larger than asked.
    pub fn zip<const POINTS: usize, const N: usize, S: Scalar, I: Send>(
        &self,
        comm: &Comm,
        field: &[Field<[S; N]>],
        items: &mut [I],
        task: impl Fn(usize, &Tile<[S; N]>, &mut I) + Sync,
    ) {
        let coarser = self.fetch_coarser(comm, field);
        self.chain[0].copies.zip(comm, &field[self.level], items, |same, item| {
            task(same.number, &self.tile::<POINTS, N, S>(&coarser, &same), item);
        });
    }

    /// Collective. For work that comes later. A rank that is busy on one level then keeps no other waiting for the next.
    pub fn fetch<'a, const N: usize, S: Scalar>(
        &'a self,
        comm: &Comm,
        field: &'a [Field<[S; N]>],
    ) -> FetchedGhosts<'a, [S; N]> {
        let coarser = self.fetch_coarser(comm, field);
        FetchedGhosts {
            ghosts: self,
            coarser,
            same: self.chain[0].copies.fetch(comm, &field[self.level]),
        }
    }

    /// Collective. The coarsest level comes first.
    fn fetch_coarser<'a, T: Value>(&'a self, comm: &Comm, field: &'a [Field<T>]) -> Vec<Fetched<'a, T>> {
        let coarser = self.chain.iter().enumerate().skip(1).rev();
        coarser
            .map(|(up, source)| source.copies.fetch(comm, &field[self.level - up]))
            .collect()
    }

    fn tile<const POINTS: usize, const N: usize, S: Scalar>(
        &self,
        coarser: &[Fetched<[S; N]>],
        same: &BoxView<[S; N]>,
    ) -> Tile<[S; N]> {
        let faces = if self.faces == FaceCondition::Zero {
            FaceCondition::Extrapolate
        } else {
            self.faces
        };
        let mut coarse = None;
        for (fetched, source) in coarser.iter().zip(self.chain.iter().rev()) {
            let view = fetched.get(same.number);
            if !view.cell_box().is_empty() {
                coarse = Some(filled::<POINTS, N, S>(&view, coarse, source, faces));
            }
        }
        filled::<POINTS, N, S>(same, coarse, &self.chain[0], self.faces)
    }

    /// Collective. Like [`Self::zip`], for a task that makes the items.
    pub fn map<const POINTS: usize, const N: usize, S: Scalar, I: Send + Default>(
        &self,
        comm: &Comm,
        field: &[Field<[S; N]>],
        task: impl Fn(usize, &Tile<[S; N]>) -> I + Sync,
    ) -> Vec<I> {
        let mut items: Vec<I> = self.chain[0].copies.wanted().iter().map(|_| I::default()).collect();
        self.zip::<POINTS, N, _, I>(comm, field, &mut items, |number, tile, item| *item = task(number, tile));
        items
    }
}

pub struct FetchedGhosts<'a, T> {
    ghosts: &'a Ghosts,
    coarser: Vec<Fetched<'a, T>>,
    same: Fetched<'a, T>,
}

impl<S: Scalar, const N: usize> FetchedGhosts<'_, [S; N]> {
    pub fn tile<const POINTS: usize>(&self, number: usize) -> Tile<[S; N]> {
        self.ghosts.tile::<POINTS, N, S>(&self.coarser, &self.same.get(number))
    }
}

fn filled<const POINTS: usize, const N: usize, S: Scalar>(
    same: &BoxView<[S; N]>,
    coarse: Option<Tile<[S; N]>>,
    Source { inside, gaps, .. }: &Source,
    faces: FaceCondition,
) -> Tile<[S; N]> {
    let gaps = &gaps[same.number];
    let mut tile = match coarse {
        Some(coarse) if gaps[..] == [same.cell_box()] => prolong::<POINTS, _, _>(&coarse, same.cell_box()),
        Some(coarse) => {
            let mut tile = Tile::zeroed(same.cell_box());
            for gap in gaps {
                let near = coarse.part(coarse_support::<POINTS>(gap));
                tile.copy_in(gap, gap, &prolong::<POINTS, _, _>(&near, *gap).values);
            }
            tile
        }
        None => Tile::zeroed(same.cell_box()),
    };
    same.paste(&mut tile);
    match faces {
        FaceCondition::Periodic => {}
        FaceCondition::Zero => continue_beyond(&mut tile, inside, &[]),
        FaceCondition::Extrapolate => {
            continue_beyond(&mut tile, inside, if POINTS == CUBIC { &CUBIC_CONTINUATION } else { &[1.0] })
        }
    }
    tile
}

/// The weights of the last four cells in the next value of the cubic through them.
const CUBIC_CONTINUATION: [f32; CUBIC] = [4.0, -6.0, 4.0, -1.0];

/// Like [`CopyPlan`] for boxes that the level holds whole, but with a condition at the faces.
pub struct FacePlan {
    pub copies: CopyPlan,
    /// The cells within the faces, if values are extrapolated beyond them.
    inside: Option<CellBox>,
}

impl FacePlan {
    /// See [`CopyPlan::for_boxes_of`]. At a face that is not periodic, a box may come out larger than asked.
    pub fn new(
        comm: &Comm,
        layout: &Layout,
        targets: &Layout,
        wanted: impl Fn(&CellBox) -> CellBox,
        periodic: bool,
    ) -> Self {
        let inside = (!periodic).then(|| CellBox::of_size(layout.extent));
        let widened = |target: &CellBox| {
            let mut cell_box = wanted(target);
            inside.iter().for_each(|inside| widen_for_extrapolation(&mut cell_box, inside));
            cell_box
        };
        Self {
            copies: CopyPlan::for_boxes_of(comm, layout, targets, widened),
            inside,
        }
    }

    pub fn tile<S: Scalar, const N: usize>(&self, view: &BoxView<[S; N]>) -> Tile<[S; N]> {
        let mut tile = view.tile();
        if let Some(inside) = &self.inside {
            continue_beyond(&mut tile, inside, &CUBIC_CONTINUATION);
        }
        tile
    }
}

fn widen_for_extrapolation(cell_box: &mut CellBox, inside: &CellBox) {
    for axis in 0..3 {
        if cell_box.lo[axis] < inside.lo[axis] {
            cell_box.hi[axis] = cell_box.hi[axis].max(inside.lo[axis] + CUBIC as i32);
        }
        if cell_box.hi[axis] > inside.hi[axis] {
            cell_box.lo[axis] = cell_box.lo[axis].min(inside.hi[axis] - CUBIC as i32);
        }
    }
}

/// Overwrites each layer beyond the faces with a weighted sum of the layers within it.
fn continue_beyond<S: Scalar, const N: usize>(tile: &mut Tile<[S; N]>, inside: &CellBox, weights: &[f32]) {
    let cell_box = tile.cell_box;
    for axis in 0..3 {
        let below = (cell_box.lo[axis]..inside.lo[axis]).rev().map(|layer| (layer, 1));
        let above = (inside.hi[axis]..cell_box.hi[axis]).map(|layer| (layer, -1));
        for (layer, inwards) in below.chain(above) {
            let mut plane = cell_box;
            plane.lo[axis] = layer;
            plane.hi[axis] = layer + 1;
            let step = inwards * cell_box.strides()[axis] as isize;
            let length = plane.shape()[0];
            for first in plane.rows().map(|start| cell_box.offset(start)) {
                for place in first..first + length {
                    let mut value = [S::from(0.0); N];
                    for (weight, steps) in weights.iter().zip(1..) {
                        let from = tile.values[place.wrapping_add_signed(steps * step)];
                        value = std::array::from_fn(|n| value[n] + S::from(*weight) * from[n]);
                    }
                    tile.values[place] = value;
                }
            }
        }
    }
}
