//! Linear maps that act on one axis at a time: convolution, interpolation and averaging.

use super::{CUBIC, FaceCondition, Field, Ghosts, LINEAR, Layout, Scalar, Tile};
use crate::comm::Comm;
use crate::geometry::{CellBox, per_axis};
use crate::simd::vectorised;
use crate::tasks;
use std::borrow::Cow;
use std::slice::from_ref;

/// The numbers that are summed at once.
const STEP: usize = 16;

/// One output cell along an axis: the first input cell that it uses, and the weights from there on.
#[derive(Clone)]
pub struct Taps {
    pub first: i32,
    pub weights: Vec<f32>,
}

impl Taps {
    /// Lagrange interpolation through `points` cells around `place`, which counts from the first cell's
    /// centre. If the axis ends after some `cells`, the stencil is moved to stay within them.
    pub fn lagrange(points: usize, place: f64, cells: Option<i32>) -> Self {
        let points = cells.map_or(points as i32, |cells| cells.min(points as i32));
        let centred = (place + 1.0 - 0.5 * f64::from(points)).floor() as i32;
        let first = cells.map_or(centred, |cells| centred.clamp(0, cells - points));
        let weight = |node: i32| {
            let others = (0..points).filter(|&other| other != node);
            others
                .map(|other| (place - f64::from(first + other)) / f64::from(node - other))
                .product::<f64>() as f32
        };
        Self { first, weights: (0..points).map(weight).collect() }
    }

    /// The mean of the cells from `low` to `high`, which count from the first cell's low face.
    pub fn mean(low: f64, high: f64) -> Self {
        let overlap = |cell: i32| (f64::from(cell + 1).min(high) - f64::from(cell).max(low)) / (high - low);
        Self {
            first: low as i32,
            weights: (low as i32..high.ceil() as i32).map(|cell| overlap(cell) as f32).collect(),
        }
    }

    /// A normalised Gaussian about `place`, which counts from the first cell's centre, up to `reach` cells away.
    pub fn gaussian(place: f64, sigma: f64, reach: f64) -> Self {
        let first = (place - reach).ceil() as i32;
        let bell = |cell: i32| (-0.5 * ((f64::from(cell) - place) / sigma).powi(2)).exp() as f32;
        Self {
            first,
            weights: (first..=(place + reach).floor() as i32).map(bell).collect(),
        }
        .normalised()
    }

    fn normalised(mut self) -> Self {
        let sum: f64 = self.weights.iter().copied().map(f64::from).sum();
        self.weights
            .iter_mut()
            .for_each(|weight| *weight = (f64::from(*weight) / sum) as f32);
        self
    }

    /// Drops the weights beyond the ends of an axis of some `cells`, and scales the others up to a sum of 1.
    pub fn renormalised(self, cells: i32) -> Self {
        let inside = (self.first..).zip(self.weights).filter(|(cell, _)| (0..cells).contains(cell));
        Self {
            first: self.first.max(0),
            weights: inside.map(|(_, weight)| weight).collect(),
        }
        .normalised()
    }

    /// Folds the weights beyond the ends of an axis of some `cells` back into it, which keeps their sum.
    pub fn reflected(self, cells: i32) -> Self {
        let inside = |cell: i32| cell.rem_euclid(2 * cells).min(2 * cells - 1 - cell.rem_euclid(2 * cells));
        let first = (self.first..self.end()).map(inside).min().unwrap_or(0);
        let mut weights = Vec::new();
        for (cell, weight) in (self.first..).zip(self.weights) {
            let place = (inside(cell) - first) as usize;
            weights.resize(weights.len().max(place + 1), 0.0);
            weights[place] += weight;
        }
        Self { first, weights }
    }

    /// Of some taps, each times a factor.
    pub fn sum(terms: impl Iterator<Item = (f64, Self)>) -> Self {
        let terms: Vec<(f64, Self)> = terms.collect();
        let first = terms.iter().map(|(_, taps)| taps.first).min().unwrap_or(0);
        let end = terms.iter().map(|(_, taps)| taps.end()).max().unwrap_or(0);
        let mut sums = vec![0.0; (end - first) as usize];
        for (factor, taps) in terms {
            let pairs = sums[(taps.first - first) as usize..].iter_mut().zip(taps.weights);
            pairs.for_each(|(sum, weight)| *sum += factor * f64::from(weight));
        }
        Self {
            first,
            weights: sums.into_iter().map(|sum| sum as f32).collect(),
        }
    }

    /// For cells that are the cubic interpolation of the coarser level.
    pub fn on_coarser_level(&self) -> Self {
        let of_cell = |(cell, &weight): (i32, &f32)| {
            (f64::from(weight), Self::lagrange(CUBIC, 0.5 * f64::from(cell) - 0.25, None))
        };
        Self::sum((self.first..).zip(&self.weights).map(of_cell))
    }

    fn end(&self) -> i32 {
        self.first + self.weights.len() as i32
    }
}

/// A map onto the cells of one box.
pub struct SeparableMap {
    target: CellBox,
    taps: [Vec<Taps>; 3],
}

impl SeparableMap {
    /// `taps` gets an axis and the index of an output cell along it.
    pub fn new(target: CellBox, taps: impl Fn(usize, i32) -> Taps) -> Self {
        Self {
            target,
            taps: per_axis(|a| (target.lo[a]..target.hi[a]).map(|cell| taps(a, cell)).collect()),
        }
    }

    /// The input cells that it reads.
    pub fn support(&self) -> CellBox {
        CellBox {
            lo: per_axis(|a| self.taps[a].iter().map(|taps| taps.first).min().unwrap_or(0)),
            hi: per_axis(|a| self.taps[a].iter().map(Taps::end).max().unwrap_or(0)),
        }
    }

    pub fn apply<S: Scalar, const N: usize>(&self, source: &Tile<[S; N]>) -> Tile<[S; N]> {
        // The pass along x vectorises worst, so it goes where there are fewest cells.
        let axes = if source.values.len() < self.target.volume() { [0, 1, 2] } else { [2, 1, 0] };
        let mut result = Cow::Borrowed(source);
        for axis in axes.into_iter().filter(|&axis| !self.keeps(axis, &source.cell_box)) {
            result = Cow::Owned(self.along(axis, &result));
        }
        result.into_owned()
    }

    /// Whether the map leaves this axis of `source` as it is.
    fn keeps(&self, axis: usize, source: &CellBox) -> bool {
        let is_copy = |(taps, cell): (&Taps, i32)| taps.first == cell && taps.weights == [1.0];
        source.with_range_of(&self.target, axis) == *source
            && self.taps[axis].iter().zip(source.lo[axis]..).all(is_copy)
    }

    fn along<S: Scalar, const N: usize>(&self, axis: usize, source: &Tile<[S; N]>) -> Tile<[S; N]> {
        let mut result = Tile::<[S; N]>::zeroed(source.cell_box.with_range_of(&self.target, axis));
        let taps = &self.taps[axis];
        // A slice is a cell for the x axis, a row for y and a whole plane for z.
        let length = source.cell_box.strides()[axis] * N;
        let stacks = result.values.as_flattened_mut().chunks_exact_mut(length * taps.len());
        let from = source
            .values
            .as_flattened()
            .chunks_exact(length * source.cell_box.shape()[axis]);
        vectorised!(_ => {
            for (stack, from) in stacks.zip(from) {
                for (slice, taps) in stack.chunks_exact_mut(length).zip(taps) {
                    let from = &from[(taps.first - source.cell_box.lo[axis]) as usize * length..];
                    if length < STEP {
                        for place in (0..length).step_by(N) {
                            weigh::<N, S>(slice, from, &taps.weights, place);
                        }
                        continue;
                    }
                    // The last step overlaps the one before, in place of a slow tail.
                    for place in (0..length).step_by(STEP) {
                        weigh::<STEP, S>(slice, from, &taps.weights, place.min(length - STEP));
                    }
                }
            }
        });
        result
    }
}

#[inline(always)]
fn weigh<const WIDTH: usize, S: Scalar>(result: &mut [S], slices: &[S], weights: &[f32], place: usize) {
    let mut sums = [S::from(0.0); WIDTH];
    for (n, &weight) in weights.iter().enumerate() {
        let values = &slices[n * result.len() + place..][..WIDTH];
        for lane in 0..WIDTH {
            sums[lane] = sums[lane] + S::from(weight) * values[lane];
        }
    }
    result[place..place + WIDTH].copy_from_slice(&sums);
}

/// A separable map from the last of some levels onto boxes. It reads the coarser levels where that one ends.
pub struct MapOfLevel {
    ghosts: Ghosts,
    maps: Vec<SeparableMap>,
}

impl MapOfLevel {
    /// Collective.
    pub fn new(
        comm: &Comm,
        levels: &[Layout],
        faces: FaceCondition,
        targets: &[CellBox],
        taps: impl Fn(usize, i32) -> Taps + Sync,
    ) -> Self {
        let maps = tasks::map(targets, |&target| SeparableMap::new(target, &taps));
        let supports: Vec<CellBox> = maps.iter().map(SeparableMap::support).collect();
        Self { ghosts: Ghosts::new(comm, levels, &supports, 0, faces), maps }
    }

    /// Collective. `finish` gets each box of the result.
    pub fn apply<const POINTS: usize, const N: usize, S: Scalar, T: Send>(
        &self,
        comm: &Comm,
        field: &[Field<[S; N]>],
        finish: impl Fn(Tile<[S; N]>) -> Tile<T> + Sync,
    ) -> Field<T> {
        self.ghosts
            .map::<POINTS, N, S, _>(comm, field, |number, source| finish(self.maps[number].apply(source)))
    }
}

/// Collective. Maps a field on the layout `from`, which must hold all that is read, onto `to`.
pub fn remap<S: Scalar, const N: usize>(
    comm: &Comm,
    from: &Layout,
    field: &Field<[S; N]>,
    to: &Layout,
    taps: impl Fn(usize, i32) -> Taps + Sync,
) -> Field<[S; N]> {
    MapOfLevel::new(comm, from_ref(from), FaceCondition::Periodic, to.own_boxes(), taps).apply::<LINEAR, N, S, _>(
        comm,
        from_ref(field),
        |tile| tile,
    )
}

/// Collective. The volume mean of a field in each cell of another layout of the same domain.
pub fn average<S: Scalar, const N: usize>(
    comm: &Comm,
    from: &Layout,
    field: &Field<[S; N]>,
    to: &Layout,
) -> Field<[S; N]> {
    let face = |axis: usize, face: i32| f64::from(face) * f64::from(from.extent[axis]) / f64::from(to.extent[axis]);
    remap(comm, from, field, to, |axis, cell| {
        Taps::mean(face(axis, cell), face(axis, cell + 1))
    })
}
