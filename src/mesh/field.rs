//! Values on boxes of cells.

use crate::geometry::{Cell, CellBox};
use crate::tasks;
use bytemuck::Pod;
use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// Anything that a cell can hold.
pub trait Value: Pod + Send + Sync {}
impl<T: Pod + Send + Sync> Value for T {}

/// A component of a value that can be interpolated.
pub trait Scalar: Value + From<f32> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl Scalar for f32 {}
impl Scalar for f64 {}

/// The values on one box, x fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Tile<T> {
    pub cell_box: CellBox,
    pub values: Vec<T>,
}

/// A tile for each box that this rank owns on one level.
pub type Field<T> = Vec<Tile<T>>;

/// A field of `N` components on every level.
pub type MeshField<const N: usize> = Vec<Field<[f32; N]>>;

/// A new field from each value and its level.
pub fn map_to_new<T: Value, U: Send>(field: &[Field<T>], change: impl Fn(usize, T) -> U + Sync) -> Vec<Field<U>> {
    let levels = field.iter().enumerate();
    levels
        .map(|(level, tiles)| tasks::map(tiles, |tile| tile.map(|value| change(level, value))))
        .collect()
}

/// A new field from the values of two in the same cell.
pub fn zip_to_new<A: Value, B: Value, U: Send>(
    first: &[Field<A>],
    second: &[Field<B>],
    change: impl Fn(A, B) -> U + Sync,
) -> Vec<Field<U>> {
    assert_eq!(first.len(), second.len(), "the fields have the same levels");
    let of_tiles = |(first, second): (&Tile<A>, &Tile<B>)| Tile {
        cell_box: first.cell_box,
        values: first.values.iter().zip(&second.values).map(|(&a, &b)| change(a, b)).collect(),
    };
    first
        .iter()
        .zip(second)
        .map(|(first, second)| tasks::map(first.iter().zip(second), of_tiles))
        .collect()
}

/// Changes each value of a field with the value of another in the same cell.
pub fn zip_in_place<const N: usize, const M: usize>(
    field: MeshField<N>,
    other: &MeshField<M>,
    change: impl Fn([f32; N], [f32; M]) -> [f32; N] + Sync,
) -> MeshField<N> {
    assert_eq!(field.len(), other.len(), "the fields have the same levels");
    let levels = field.into_iter().zip(other);
    levels
        .map(|(tiles, others)| zip_level_in_place(tiles, others, &change))
        .collect()
}

/// [`zip_in_place`] on one level.
pub fn zip_level_in_place<const N: usize, const M: usize>(
    mut tiles: Field<[f32; N]>,
    others: &Field<[f32; M]>,
    change: impl Fn([f32; N], [f32; M]) -> [f32; N] + Sync,
) -> Field<[f32; N]> {
    tasks::for_each(tiles.iter_mut().zip(others), |(tile, other)| {
        tile.values
            .iter_mut()
            .zip(&other.values)
            .for_each(|(value, &other)| *value = change(*value, other));
    });
    tiles
}

/// The first component of a field, and the other three. Each tile is freed as soon as it is split.
pub fn split_first(field: MeshField<4>) -> (MeshField<1>, MeshField<3>) {
    let split = |tile: Tile<[f32; 4]>| (tile.map(|[first, ..]| [first]), tile.map(|[_, rest @ ..]| rest));
    let of_level = |tiles| tasks::map(tiles, split).into_iter().unzip();
    field.into_iter().map(of_level).unzip()
}

impl<T> Default for Tile<T> {
    fn default() -> Self {
        Self { cell_box: CellBox::default(), values: Vec::new() }
    }
}

impl<T: Value> Tile<T> {
    pub fn zeroed(cell_box: CellBox) -> Self {
        Self { cell_box, values: bytemuck::zeroed_vec(cell_box.volume()) }
    }

    pub fn from_fn(cell_box: CellBox, value: impl FnMut(Cell) -> T) -> Self {
        Self { cell_box, values: cell_box.cells().map(value).collect() }
    }

    pub fn map<U>(&self, change: impl FnMut(T) -> U) -> Tile<U> {
        Tile {
            cell_box: self.cell_box,
            values: self.values.iter().copied().map(change).collect(),
        }
    }

    #[inline(always)]
    pub fn row(&self, start: Cell, length: usize) -> &[T] {
        &self.values[self.cell_box.offset(start)..][..length]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, start: Cell, length: usize) -> &mut [T] {
        &mut self.values[self.cell_box.offset(start)..][..length]
    }

    pub fn fill(&mut self, part: &CellBox, value: T) {
        part.rows().for_each(|start| self.row_mut(start, part.shape()[0]).fill(value));
    }

    /// Appends the values of `part` to a list.
    pub fn copy_out(&self, part: &CellBox, list: &mut Vec<T>) {
        part.rows()
            .for_each(|start| list.extend_from_slice(self.row(start, part.shape()[0])));
    }

    pub fn part(&self, cell_box: CellBox) -> Self {
        let mut values = Vec::with_capacity(cell_box.volume());
        self.copy_out(&cell_box, &mut values);
        Self { cell_box, values }
    }

    /// Copies `part` from `values`, which are an array over `source`.
    pub fn copy_in(&mut self, part: &CellBox, source: &CellBox, values: &[T]) {
        // Ghost layers across x have short rows, for which a call to copy costs more than the copy.
        match part.shape()[0] {
            1 => self.copy_rows(1, part, source, values),
            2 => self.copy_rows(2, part, source, values),
            3 => self.copy_rows(3, part, source, values),
            4 => self.copy_rows(4, part, source, values),
            8 => self.copy_rows(8, part, source, values),
            length => self.copy_rows(length, part, source, values),
        }
    }

    #[inline(always)]
    fn copy_rows(&mut self, length: usize, part: &CellBox, source: &CellBox, values: &[T]) {
        let [_, rows, planes] = part.shape();
        let [_, to_y, to_z] = self.cell_box.strides();
        let [_, from_y, from_z] = source.strides();
        let to = self.cell_box.offset(part.lo);
        let from = source.offset(part.lo);
        for z in 0..planes {
            for y in 0..rows {
                self.values[to + y * to_y + z * to_z..][..length]
                    .copy_from_slice(&values[from + y * from_y + z * from_z..][..length]);
            }
        }
    }
}

impl<T> Index<Cell> for Tile<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, cell: Cell) -> &T {
        &self.values[self.cell_box.offset(cell)]
    }
}

impl<T> IndexMut<Cell> for Tile<T> {
    #[inline(always)]
    fn index_mut(&mut self, cell: Cell) -> &mut T {
        &mut self.values[self.cell_box.offset(cell)]
    }
}
