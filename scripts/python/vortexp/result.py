"""A result file, of which nothing is read until it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from copy import copy
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from .halos import HaloTable, median_profile
from .line_of_sight import Maps
from .mesh import Grid, Level, Patch, uniform
from .profiles import radial_profile
from .projection import column_sums
from .quantities import as_numbers, in_unit, refuse_mask
from .settings import parsed
from .storage import Array, ResultError, dataset, open_file
from .tables import attributes_of_halo, columns_of_halo, stacked_attributes
from .units import Unit, Units
from .yt_bridge import to_yt

AXES = "xyz"
# Without a level, a slice or a cube takes the finest one that keeps it within this many cells.
DEFAULT_CELLS = {2: 2048**2, 3: 256**3}
# Of one table of a sample, which are 4 GB.
MOST_VALUES = 2**29


def _axes(axis: str) -> tuple[int, list[int]]:
    """The number of an axis, and those of the other two."""
    if axis not in list(AXES):
        raise ResultError(f"the axis must be x, y or z, not {axis!r}")
    return AXES.index(axis), [number for number, name in enumerate(AXES) if name != axis]


class Result:
    """Values and arguments are in the snapshot's units or, if `physical`, in physical kpc, peculiar km/s and M☉."""

    def __init__(self, path: str | PathLike[str], physical: bool = False) -> None:
        self.path = Path(path)
        self._file = open_file(self.path)
        try:
            self._units = Units(self._file["run"], physical)
        except ResultError:
            self._file.close()
            raise
        # What the program said, if `run` or `decompose` made this result, and their temporary files.
        self.log = ""
        self._cleanup = ExitStack()
        self.attributes: dict[str, Any] = self._units.attributes(self._file["run"])
        self.parameters: dict[str, Any] = parsed(self.attributes["parameters"])
        self.particle_fields: list[str] = list(self._file["particles"])
        self.fields: list[str] = []
        self.levels: list[Level] = []
        # The summary of a sample of halos has no mesh, and no particles.
        self.is_sample = "halos" in self._file
        # Of the halo of a summary that this stands for.
        self._place: int | None = None
        if self.is_sample:
            self.periodic = bool(self.attributes["periodic"])
            self.min: Array = self.attributes["domain_min"]
            self.max: Array = self.attributes["domain_max"]
            return
        self.periodic = self.parameters["domain"]["periodic"]
        self.fields = list(self._file["VTKHDF/Level0/CellData"])
        for number in reversed(range(len(self._file["VTKHDF"]))):
            finer = self.levels[0] if self.levels else None
            self.levels.insert(0, Level(self._file["VTKHDF"], number, finer, self._units))
        self.base_cells: Array = self.levels[0]._boxes[1].max(axis=0)
        self.min = self.levels[0].origin
        self.max = self.min + self.base_cells * self.levels[0].cell_sides

    def __enter__(self) -> Result:  # noqa: PYI034 (typing.Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._place is None:
            self._file.close()
            self._cleanup.close()

    @property
    def units(self) -> dict[str, float]:
        """Those of length_in_cm, mass_in_g and velocity_in_cm_per_s that are known, before any factor of a or h."""
        return self._units.sizes

    def unit_of(self, name: str) -> Unit:
        """Of a field, or of a table's column such as "profiles/rms_total"."""
        for path in f"VTKHDF/Level0/CellData/{name}", f"particles/{name}", name, f"halos/{name}":
            if self._file and isinstance(self._file.get(path), h5py.Dataset):
                return self._units.of(self._file[path])
        raise ResultError(f"the result has no field or column {name!r}" if self._file else "the result has been closed")

    def _lengths(self, name: str, value: ArrayLike) -> Array:
        """An argument as plain numbers, which may have come with a unit."""
        return as_numbers(name, in_unit(name, value, self._units.base("length").to_cgs, "the result"))

    @property
    def region(self) -> tuple[Array, Array] | None:
        """The corners of the run's [region], if it had one. They may pass a periodic face."""
        corners = self.attributes.get("region_min"), self.attributes.get("region_max")
        return None if corners[0] is None else (np.asarray(corners[0]), np.asarray(corners[1]))

    def image_of(self, point: ArrayLike) -> Array:
        """The periodic image of a point that lies in the domain, or nearest to it. A cutout that the program
        joined across a face of the box lies partly beyond that face."""
        place = self._lengths("the point", point)
        period = self.max - self.min if self.periodic else np.asarray(self.attributes.get("period", np.zeros(3)))
        moves = (period > 0) & ((place < self.min) | (place > self.max))
        turns = np.round((place - (self.min + self.max) / 2) / np.where(moves, period, 1))
        return np.asarray(place - moves * turns * period)

    def offset_of(self, point: Array, center: Array) -> Array:
        """That of the point's nearest image, in a periodic domain."""
        period = self.max - self.min
        return np.asarray(point - center - self.periodic * period * np.round((point - center) / period))

    def _require_fields(self) -> None:
        if not self.levels:
            raise ResultError("the summary of a sample holds no fields; halos.results writes each halo's whole result")

    def _cells(
        self, low: Array, high: Array, level: int | None, axes: list[int], wrap: bool
    ) -> tuple[Level, Array, Array]:
        """Whole cells that cover a box: all of it if it may wrap around, else its part within the domain.

        The cells along `axes` count for the choice of a level."""
        self._require_fields()
        wrap = wrap and self.periodic
        middle = (low + high) / 2
        # In a periodic domain, a box that reaches into it keeps the coordinates that it was asked for in.
        shift = (self.image_of(middle) - middle) * ((low > self.max) | (high < self.min) | (not self.periodic))
        low, high = low + shift, high + shift
        if (low > high).any() or (low > self.max).any() or (high < self.min).any():
            raise ResultError(f"the region from {low} to {high} is outside the domain, {self.min} to {self.max}")

        def cells(of: Level) -> tuple[Array, Array]:
            last = self.base_cells * 2**of.number - 1
            first = np.floor((low - self.min) / of.cell_sides + 1e-6).astype(np.int64)
            end = np.ceil((high - self.min) / of.cell_sides - 1e-6).astype(np.int64)
            first = first if wrap else first.clip(0, last)
            return first, end.clip(first + 1, first + last + 1 if wrap else last + 1)

        if level is None:
            most = DEFAULT_CELLS[len(axes)]
            fitting = [of for of in self.levels if np.subtract(*cells(of)[::-1])[axes].prod(dtype=float) <= most]
            level = max((of.number for of in fitting if of.overlapping(*cells(of))), default=0)
        if not 0 <= level < len(self.levels):
            raise ResultError(f"there is no level {level}: the levels are 0 to {len(self.levels) - 1}")
        return self.levels[level], *cells(self.levels[level])

    def _cut(self, field: str, level: Level, first: Array, end: Array) -> Grid:
        values = uniform(self.levels[: level.number + 1], field, first, end, self.base_cells * 2**level.number)
        return Grid(values, self.min + first * level.cell_sides, self.min + end * level.cell_sides)

    def _region(self, center: ArrayLike | None, size: ArrayLike | None) -> tuple[Array, Array, Array]:
        middle = (self.min + self.max) / 2 if center is None else self._lengths("center", center)
        if size is None:
            return middle, self.min.copy(), self.max.copy()
        half = self._lengths("size", size) / 2
        return middle, middle - half, middle + half

    def cube(
        self,
        field: str,
        center: ArrayLike | None = None,
        size: ArrayLike | None = None,
        level: int | None = None,
        wrap: bool = False,
    ) -> Grid:
        """A region, by default the whole domain, in uniform cells of one level. `size` is one side or three."""
        return self._cut(field, *self._cells(*self._region(center, size)[1:], level, [0, 1, 2], wrap))

    def slice(
        self,
        field: str,
        axis: str = "z",
        center: ArrayLike | None = None,
        size: ArrayLike | None = None,
        level: int | None = None,
        wrap: bool = False,
    ) -> Grid:
        """The plane of cells through `center` across `axis`. The other two axes keep their order.

        Without a centre and a size, it shows the run's region, or else the domain."""
        across, plane = _axes(axis)
        if center is None and self.region is not None:
            center = np.mean(self.region, axis=0)
            size, wrap = (self.region[1] - self.region[0], True) if size is None else (size, wrap)
        middle, low, high = self._region(center, size)
        low[across] = high[across] = middle[across]
        grid = self._cut(field, *self._cells(low, high, level, plane, wrap))
        return Grid(grid.values.take(0, across), grid.min[plane], grid.max[plane])

    def projection(
        self,
        field: str,
        axis: str = "z",
        center: ArrayLike | None = None,
        size: ArrayLike | None = None,
        level: int | None = None,
        wrap: bool = False,
    ) -> Grid:
        """The column density, or another field's mean along `axis`, by mass if the result has the density.

        A vector counts with its magnitude. `level` sets the size of the pixels; all levels contribute."""
        across, plane = _axes(axis)
        pixels, first, end = self._cells(*self._region(center, size)[1:], level, plane, wrap)

        def integral(term: Callable[[Patch], Array]) -> Array:
            return column_sums(self.levels, term, across, first, end, pixels.number, self.base_cells * 2**pixels.number)

        def weight(patch: Patch) -> Array:
            return patch.read("density").astype(float) if "density" in (field, *self.fields) else np.ones(patch.shape)

        def weighted(patch: Patch) -> Array:
            values = patch.read(field)
            return np.asarray(weight(patch) * (np.linalg.norm(values, axis=-1) if values.ndim == 4 else values))

        values = integral(weight)
        if field != "density":
            values = np.divide(integral(weighted), values, out=np.zeros_like(values), where=values > 0)
        return Grid(values, (self.min + first * pixels.cell_sides)[plane], (self.min + end * pixels.cell_sides)[plane])

    def particles(self, field: str, ids: ArrayLike | None = None) -> Array:
        """A column in the snapshot's order, or for the given IDs, with NaN for those outside the domain."""
        self._require_fields()
        values = self._units.read(dataset(self._file and self._file["particles"], field, "output.particles"))
        if ids is None:
            return values
        if "id" not in self.particle_fields:
            raise ResultError("the snapshot had no IDs; particles('index') gives each one's place among its gas")
        refuse_mask("ids", ids)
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

    def cell_profile(self, quantity: str, center: ArrayLike, edges: ArrayLike, weight: str = "mass") -> Array:
        """The rms `turbulent_velocity`, the `solenoidal_fraction` of the two components' energy or the mean
        `enstrophy` |curl|²/2, in the shells between `edges`; NaN where a shell holds no cell centre."""
        self._require_fields()
        period = self.max - self.min if self.periodic else None
        radii = self._lengths("edges", edges)
        return radial_profile(self.levels, quantity, self.image_of(center), radii, weight, period)

    # Its first name, which is easily mistaken for `profiles`.
    profile = cell_profile

    def spectra(self, beyond_nyquist: bool = False) -> dict[str, Array]:
        """`k`, `modes` and E(k) of each part. The shells beyond the Nyquist wave number are only partly filled."""
        table = self.table("spectra")
        if self.is_sample:
            kept = beyond_nyquist | (table["k"] <= table["nyquist"][:, None] * (1 + 1e-9))
            of_shells = table.keys() - stacked_attributes(self._group("spectra")) | {"parts_over_whole"}
            return table | {name: np.where(kept, table[name], np.nan) for name in of_shells}
        kept = beyond_nyquist | (table["k"] <= self.table_attributes("spectra")["nyquist"] * (1 + 1e-9))
        return {name: values[kept] for name, values in table.items()}

    def profiles(self) -> dict[str, Array]:
        """The run's sums over the particles in shells, with each shell's middle `radius`. Empty shells have NaN means."""
        table = self.table("profiles")
        for name in table.keys() - {"edges", "count", "mass", "density", "pressure", "center", "rest_velocity"}:
            table[name][table["count"] == 0] = np.nan
        return table | {"radius": np.sqrt(table["edges"][..., :-1] * table["edges"][..., 1:])}

    def maps(self) -> Maps:
        """The line-of-sight `Maps`. Those of a sample have a row for each halo; `halo(place).maps()` gives one."""
        table = self.table("maps")
        attributes = {name: table.pop(name) for name in list(table) if table[name].ndim < 3} if self.is_sample else {}
        weight = self._group("maps")["weight"][() if self._place is None else self._place]
        return Maps(table, weight, self.table_attributes("maps") | attributes, self._lengths)

    def structure_functions(self) -> dict[str, Array]:
        """The moments of each part for each `separation`, with their errors. One without `pairs` has NaN."""
        table = self.table("structure_functions")
        for name in table.keys() - {"separation", "pairs"}:
            table[name][table["pairs"] == 0] = np.nan
        return table

    def halo(self, place: int) -> Result:
        """The tables of a sample's halo, as its own result would give them. The most massive has the place 0."""
        if not self.is_sample:
            raise ResultError(f"{self.path} is not the summary of a sample of halos")
        halos = self.halos()
        if place not in range(len(halos["status"])):
            raise ResultError(f"there is no halo {place}: the places are 0 to {len(halos['status']) - 1}")
        if halos["status"][place] != 0:
            raise ResultError(f"the halo at place {place} was not analysed: {halos['reason'][place]}")
        halo = copy(self)
        halo.is_sample, halo._place = False, place
        halo.attributes = self.attributes | self._units.columns(self._file["halos"], place)
        return halo

    def halos(self) -> dict[str, Array]:
        """A row for each halo of a sample, by falling mass. The arrays of its other tables have the same rows."""
        return HaloTable(self._units.columns(self._group("halos")))

    def median_profile(self, column: str | Array, over: ArrayLike = 1.0) -> dict[str, Array]:
        """The `median` of a sample's profiles at each `radius`, which is in the halos' own, with the 16th and 84th
        percentiles `low` and `high` and the number of `halos`. Each halo's values are divided by its `over`.

        `column` is a name, or values in the shape (halos, shells)."""
        radii, table = self.halos()["radius"], self.profiles()
        if isinstance(column, str) and column not in table.keys() - {"edges", "center", "rest_velocity"}:
            raise ResultError(f"the profiles have no column {column!r}: they have {', '.join(table)}")
        values = table[column] if isinstance(column, str) else as_numbers("column", column)
        if values.shape != table["count"].shape:
            raise ResultError(f"the values must have the shape {table['count'].shape}, not {values.shape}")
        values = values / np.reshape(as_numbers("over", over), (-1, 1))
        return median_profile(table["radius"] / radii[:, None], values, table["count"])

    def scales(self) -> dict[str, Array]:
        """`energy_bulk` and `energy_subfilter`, for each `length` of the Gaussian filter."""
        return self.table("scales")

    def table(self, section: str) -> dict[str, Array]:
        """The columns of any statistic, as the file has them."""
        group = self._group(section)
        if self._place is not None:
            return columns_of_halo(group, self._place, self._units)
        if self.is_sample and sum(getattr(member, "size", 0) for member in group.values()) > MOST_VALUES:
            raise ResultError(
                f"the {section} of all halos are too many to read at once; halo(place) gives those of one"
            )
        return self._units.columns(group)

    def table_attributes(self, section: str) -> dict[str, Any]:
        """Those of any statistic, such as the `center` of the profiles."""
        group = self._group(section)
        return (
            self._units.attributes(group)
            if self._place is None
            else attributes_of_halo(group, self._place, self._units)
        )

    def has(self, section: str) -> bool:
        """Whether it has the table of a statistic."""
        if not self._file:
            raise ResultError("the result has been closed")
        return section in self._file or f"halos/{section}" in self._file

    def _group(self, section: str) -> h5py.Group:
        if self.has(section):
            return self._file[section if section in self._file else f"halos/{section}"]
        if self.is_sample and section in self.parameters:
            raise ResultError(f"the result has no {section}, as none of its halos was analysed")
        raise ResultError(f"the result has no {section}; add a [{section}] section to the parameters")

    def to_yt(self) -> Any:  # noqa: ANN401 (yt has no types)
        """A yt dataset that reads from this result, which must stay open. Vectors become `name_x` and so on."""
        self._require_fields()
        return to_yt(self.levels, self.fields, self.base_cells, self.periodic, self._units, self.path.stem)


def open(path: str | PathLike[str], physical: bool = False) -> Result:
    return Result(path, physical)
