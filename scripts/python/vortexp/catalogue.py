"""Writes halos that are given as arrays as a catalogue."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .quantities import measured
from .storage import Array

# From a column's name, its values and its cgs unit to plain numbers.
Plain = Callable[[str, object, str], Array]


def _of_named(halos: Any, present: list[str], plain: Plain) -> Array:  # noqa: ANN401 (any table with named columns)
    centres = [name for name in present if name in ("center", "centre")][:1]
    for prefix in "", "center_":
        centres = centres or [prefix + axis for axis in "xyz" if prefix + axis in present]
    if not centres or "radius" not in present:
        raise ValueError(f"halos needs center, or x, y and z, and radius; it has {', '.join(map(str, present))}")
    parts = [plain(name, halos[name], "cm") for name in centres]
    centre = np.column_stack(parts) if len(parts) > 1 else np.atleast_2d(parts[0])
    others = [plain(name, halos[name], cgs) for name, cgs in (("radius", "cm"), ("mass", "g")) if name in present]
    if centre.shape[1:] != (3,) or any(values.shape not in ((), (len(centre),)) for values in others):
        raise ValueError("the halos' center must have the shape (n, 3), and their radius and mass the shape (n,)")
    # The table of an earlier sample has NaN for masses that it did not know.
    known = others[:1] + [masses for masses in others[1:] if not np.isnan(masses).all()]
    return np.column_stack([centre, *(np.broadcast_to(values, len(centre)) for values in known)])


def catalogue_of(
    halos: Any,  # noqa: ANN401 (a path, an array, or any table with named columns)
    folder: Path,
    units: Mapping[str, float | None],
    like: object = None,
) -> object:
    """The path of a catalogue. `units` are the sizes of the snapshot's in "cm" and in "g", if they are known."""

    def plain(name: str, values: object, cgs: str) -> Array:
        column = measured(f"the halos' {name}", values, cgs, like)
        if column.size is None:
            return column.numbers.astype(float)
        if not (size := units.get(cgs)):
            raise ValueError(f"the halos' {name} has a unit; pass plain numbers in the snapshot's own")
        return np.asarray(column.numbers.astype(float) * (column.size / size))

    if isinstance(halos, str | PathLike):
        return halos
    if names := list(halos.keys()) if hasattr(halos, "keys") else getattr(getattr(halos, "dtype", None), "names", None):
        table = _of_named(halos, list(names), plain)
    elif (table := np.atleast_2d(plain("table", halos, "cm"))).shape[1:] != (4,):
        raise ValueError(f"halos must have the shape (n, 4), for x, y, z and the radius, not {table.shape}")
    path = folder / "halos.txt"
    np.savetxt(path, table, "%.17g", header=" ".join(["x", "y", "z", "radius", "mass"][: table.shape[1]]))
    return path
