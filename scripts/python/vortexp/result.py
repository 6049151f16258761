"""A result file, of which nothing is read until it is asked for."""

from __future__ import annotations

import sys
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .mesh import Grid, Level, uniform
from .profiles import radial_profile
from .storage import Array, ResultError, dataset, open_file
from .yt_bridge import to_yt

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

AXES = "xyz"
# Without a level, a slice or a cube takes the finest one that keeps it within this many cells.
DEFAULT_CELLS = {2: 2048**2, 3: 256**3}


class Result:
    """Lengths and velocities are in the snapshot's units."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._file = open_file(self.path)
        self.attributes: dict[str, Any] = dict(self._file["run"].attrs)
        self.parameters: dict[str, Any] = tomllib.loads(self.attributes["parameters"])
        self.periodic: bool = self.parameters["domain"]["periodic"]
        self.fields: list[str] = list(self._file["VTKHDF/Level0/CellData"])
        self.particle_fields: list[str] = list(self._file["particles"])
        self.levels: list[Level] = []
        for number in reversed(range(len(self._file["VTKHDF"]))):
            self.levels.insert(0, Level(self._file["VTKHDF"], number, self.levels[0] if self.levels else None))
        self.base_cells: Array = self.levels[0]._boxes[1].max(axis=0)
        self.min: Array = self.levels[0].origin
        self.max: Array = self.min + self.base_cells * self.levels[0].cell_sides

    def __enter__(self) -> Result:  # noqa: PYI034 (typing.Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def units(self) -> dict[str, float]:
        """Those of length_in_cm, mass_in_g and velocity_in_cm_per_s that the snapshot gave."""
        return {name[5:]: float(value) for name, value in self.attributes.items() if name.startswith("unit_")}

    @property
    def region(self) -> tuple[Array, Array] | None:
        """The corners of the run's [region], if it had one. They may pass a periodic face."""
        corners = self.attributes.get("region_min"), self.attributes.get("region_max")
        return None if corners[0] is None else (np.asarray(corners[0]), np.asarray(corners[1]))

    def _cut(self, field: str, low: Array, high: Array, level: int | None, dimensions: int, wrap: bool) -> Grid:
        """Whole cells that cover a box: all of it if it may wrap around, else its part within the domain."""
        wrap = wrap and self.periodic
        if (low > high).any() or (low > self.max).any() or (high < self.min).any():
            raise ResultError(f"the region from {low} to {high} is outside the domain, {self.min} to {self.max}")

        def cells(of: Level) -> tuple[Array, Array]:
            last = self.base_cells * 2**of.number - 1
            first = np.floor((low - self.min) / of.cell_sides + 1e-6).astype(np.int64)
            end = np.ceil((high - self.min) / of.cell_sides - 1e-6).astype(np.int64)
            first = first if wrap else first.clip(0, last)
            return first, end.clip(first + 1, first + last + 1 if wrap else last + 1)

        if level is None:
            fitting = [
                of for of in self.levels if np.subtract(*cells(of)[::-1]).prod(dtype=float) <= DEFAULT_CELLS[dimensions]
            ]
            level = max((of.number for of in fitting if of.overlapping(*cells(of))), default=0)
        if not 0 <= level < len(self.levels):
            raise ResultError(f"there is no level {level}: the levels are 0 to {len(self.levels) - 1}")
        first, end = cells(self.levels[level])
        sides = self.levels[level].cell_sides
        values = uniform(self.levels[: level + 1], field, first, end, self.base_cells * 2**level)
        return Grid(values, self.min + first * sides, self.min + end * sides)

    def _region(self, center: ArrayLike | None, size: ArrayLike | None) -> tuple[Array, Array, Array]:
        middle = (self.min + self.max) / 2 if center is None else np.asarray(center, float)
        if size is None:
            return middle, self.min.copy(), self.max.copy()
        return middle, middle - np.asarray(size, float) / 2, middle + np.asarray(size, float) / 2

    def cube(
        self,
        field: str,
        center: ArrayLike | None = None,
        size: ArrayLike | None = None,
        level: int | None = None,
        wrap: bool = False,
    ) -> Grid:
        """A region, by default the whole domain, in uniform cells of one level. `size` is one side or three."""
        return self._cut(field, *self._region(center, size)[1:], level, 3, wrap)

    def slice(
        self,
        field: str,
        axis: str = "z",
        center: ArrayLike | None = None,
        size: ArrayLike | None = None,
        level: int | None = None,
        wrap: bool = False,
    ) -> Grid:
        """The plane of cells through `center` across `axis`. The other two axes keep their order."""
        if axis not in list(AXES):
            raise ResultError(f"the axis must be x, y or z, not {axis!r}")
        across, (middle, low, high) = AXES.index(axis), self._region(center, size)
        low[across] = high[across] = middle[across]
        grid = self._cut(field, low, high, level, 2, wrap)
        return Grid(grid.values.take(0, across), np.delete(grid.min, across), np.delete(grid.max, across))

    def particles(self, field: str, ids: ArrayLike | None = None) -> Array:
        """A column in the snapshot's order, or for the given IDs, with NaN for those outside the domain."""
        values: Array = dataset(self._file and self._file["particles"], field, "output.particles")[:]
        if ids is None:
            return values
        if "id" not in self.particle_fields:
            raise ResultError("the snapshot had no IDs; particles('index') gives each one's place among its gas")
        own, wanted = self.particles("id"), np.asarray(ids).astype(np.uint64)
        order = np.argsort(own)
        if (np.diff(own[order]) == 0).any():
            raise ResultError("the snapshot's IDs repeat; particles('index') gives each one's place among its gas")
        rows = order[np.searchsorted(own[order], wanted).clip(max=len(own) - 1)]
        found, missing = np.array(values[rows]), own[rows] != wanted
        if missing.any():
            found = found.astype(np.result_type(found, np.float32))
            found[missing] = np.nan
        return found

    def profile(self, quantity: str, center: ArrayLike, edges: ArrayLike, weight: str = "mass") -> Array:
        """The rms `turbulent_velocity`, the `solenoidal_fraction` of the two components' energy or the mean
        `enstrophy` |curl|²/2, in the shells between `edges`; NaN where a shell holds no cell centre."""
        period = self.max - self.min if self.periodic else None
        return radial_profile(
            self.levels, quantity, np.asarray(center, float), np.asarray(edges, float), weight, period
        )

    def spectra(self, beyond_nyquist: bool = False) -> dict[str, Array]:
        """`k`, `modes` and E(k) of each part. The shells beyond the Nyquist wave number are only partly filled."""
        if "spectra" not in self._file:
            raise ResultError("the result has no spectra; add a [spectra] section to the parameters")
        group = self._file["spectra"]
        kept = beyond_nyquist | (group["k"][:] <= group.attrs["nyquist"] * (1 + 1e-9))
        return {name: values[:][kept] for name, values in group.items()}

    def to_yt(self) -> Any:  # noqa: ANN401 (yt has no types)
        """A yt dataset that reads from this result, which must stay open. Vectors become `name_x` and so on."""
        return to_yt(self)


def open(path: str | PathLike[str]) -> Result:
    return Result(path)
