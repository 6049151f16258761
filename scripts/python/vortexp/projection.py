"""Sums of leaf cells along an axis."""

from collections.abc import Callable, Sequence

import numpy as np

from .mesh import Level, Patch
from .storage import Array


def column_sums(
    levels: Sequence[Level],
    term: Callable[[Patch], Array],
    across: int,
    low: Array,
    high: Array,
    pixels: int,
    period: Array,
) -> Array:
    """The integral of `term` along an axis, through the cells from `low` up to `high` of the level `pixels`.

    That level wraps around after `period` cells. Finer cells are averaged, and coarser ones repeated."""
    plane = [axis for axis in range(3) if axis != across]
    sums = np.zeros((high - low)[plane])
    for image in np.ndindex(*((high - 1) // period - low // period + 1)):
        shift = (low // period + image) * period
        start, end = np.maximum(low, shift) - shift, np.minimum(high, shift + period) - shift
        for level in levels:
            # Both are counted in the cells of the finer of the two levels.
            per_cell, per_pixel = 2 ** max(pixels - level.number, 0), 2 ** max(level.number - pixels, 0)
            for patch in level.overlapping(start * per_pixel // per_cell, (end * per_pixel - 1) // per_cell + 1):
                first = np.maximum(patch.low * per_cell, start * per_pixel)
                last = np.minimum(patch.high * per_cell, end * per_pixel)
                x, y, z = (np.arange(first[axis], last[axis]) for axis in (*plane, across))
                depths = np.bincount(z // per_cell - patch.low[across], minlength=patch.shape[across])
                columns = np.moveaxis(term(patch) * patch.leaf_mask(), across, -1) @ depths
                cells = np.ix_(x // per_cell - patch.low[plane[0]], y // per_cell - patch.low[plane[1]])
                corner = (shift - low)[plane]
                places = np.ix_(x // per_pixel + corner[0], y // per_pixel + corner[1])
                np.add.at(sums, places, columns[cells] * level.cell_sides[across] / per_cell / per_pixel**2)
    return sums
