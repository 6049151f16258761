"""Levels and patches, and uniform grids cut from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np

from .storage import Array, ResultError, dataset
from .units import Units

MOST_CELLS = 2**31


class Level:
    """The patches of one cell size. Cell indices count from the domain's low corner."""

    def __init__(self, root: h5py.Group, number: int, finer: Level | None, units: Units) -> None:
        self._group, self._finer, self._units = root[f"Level{number}"], finer, units
        self.number = number
        self.origin: Array = root.attrs["Origin"] * units.length_factor
        # The sides differ slightly where no cubes fit a periodic box.
        self.cell_sides: Array = self._group.attrs["Spacing"] * units.length_factor
        self.cell_size = float(self.cell_sides[0])

    @cached_property
    def _boxes(self) -> tuple[Array, Array, Array]:
        """The first cell of each patch, the cell after its last, and its first row in the file."""
        boxes = self._group["AMRBox"][:].astype(np.int64)
        low, high = boxes[:, 0::2], boxes[:, 1::2] + 1
        return low, high, np.concatenate([[0], np.cumsum((high - low).prod(axis=1))])

    @cached_property
    def patches(self) -> list[Patch]:
        return self.overlapping(np.zeros(3, int), self._boxes[1].max(axis=0))

    def overlapping(self, low: Array, high: Array) -> list[Patch]:
        """The patches that hold any cell from `low` up to, but without, `high`."""
        lows, highs, rows = self._boxes
        found = np.flatnonzero(((lows < high) & (highs > low)).all(axis=1))
        return [Patch(self, lows[n], highs[n], int(rows[n])) for n in found]

    def _data(self, field: str) -> h5py.Dataset:
        return dataset(self._group and self._group["CellData"], field, "output.grid")


@dataclass(eq=False)
class Patch:
    """The cells of a level from `low` up to, but without, `high`."""

    level: Level
    low: Array
    high: Array
    _first_row: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple((self.high - self.low).tolist())

    @property
    def min(self) -> Array:
        return np.asarray(self.level.origin + self.low * self.level.cell_sides)

    @property
    def max(self) -> Array:
        return np.asarray(self.level.origin + self.high * self.level.cell_sides)

    def centres(self) -> Array:
        cells = np.moveaxis(np.indices(self.shape), 0, -1)
        return np.asarray(self.min + (cells + 0.5) * self.level.cell_sides)

    def read(self, field: str, planes: slice = slice(None)) -> Array:
        """A field in all cells, or in consecutive planes along z."""
        nx, ny, nz = self.shape
        first, end, _ = planes.indices(nz)
        wanted = slice(self._first_row + first * nx * ny, self._first_row + end * nx * ny)
        rows = self.level._units.read(self.level._data(field), wanted)
        return np.asarray(rows.reshape(end - first, ny, nx, *rows.shape[1:]).swapaxes(0, 2))

    def leaf_mask(self) -> Array:
        """True in the cells that no finer level covers."""
        mask, finer = np.ones(self.shape, bool), self.level._finer
        for child in finer.overlapping(2 * self.low, 2 * self.high) if finer else []:
            mask[tuple(map(slice, np.maximum(child.low // 2 - self.low, 0), child.high // 2 - self.low))] = False
        return mask


@dataclass(eq=False)
class Grid:
    """Uniform cells between the corners `min` and `max`, which have two entries for a slice."""

    values: Array
    min: Array
    max: Array

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Of a slice, as `imshow(values.T, origin="lower")` wants it."""
        return self.min[0], self.max[0], self.min[1], self.max[1]


def uniform(levels: Sequence[Level], field: str, low: Array, high: Array, period: Array) -> Array:
    """The cells from `low` up to `high` of the last level, which wraps around after `period` cells."""
    if (high - low).prod(dtype=float) > MOST_CELLS:
        raise ResultError(f"{' x '.join(map(str, high - low))} cells are too many; choose a smaller region or level")
    no_rows = levels[0]._units.read(levels[0]._data(field), slice(0))
    values = np.empty((*(high - low), *no_rows.shape[1:]), no_rows.dtype)
    first_image = low // period
    for image in np.ndindex(*((high - 1) // period - first_image + 1)):
        shift = (first_image + image) * period
        start, end = np.maximum(low, shift), np.minimum(high, shift + period)
        _fill(values[tuple(map(slice, start - low, end - low))], levels, field, start - shift, end - shift)
    return values


def _fill(values: Array, levels: Sequence[Level], field: str, low: Array, high: Array) -> None:
    """Repeats coarser cells where the last level has none."""
    for level in levels:
        ratio = 2 ** (levels[-1].number - level.number)
        for patch in level.overlapping(low // ratio, (high - 1) // ratio + 1):
            start, end = np.maximum(patch.low * ratio, low), np.minimum(patch.high * ratio, high)
            x, y, z = (np.arange(start[a], end[a]) // ratio - patch.low[a] for a in range(3))
            planes = patch.read(field, slice(z[0], z[-1] + 1))
            values[tuple(map(slice, start - low, end - low))] = planes[np.ix_(x, y, z - z[0])]
