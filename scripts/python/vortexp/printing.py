"""A result's tables as comma-separated values, in the units that its plots show."""

import csv
from collections.abc import Callable
from typing import TextIO

from .labels import shown
from .result import Result
from .storage import Array, ResultError


def _shells(result: Result) -> dict[str, Array]:
    table = result.profiles()
    edges = table.pop("edges")
    return {"radius": table.pop("radius"), "inner_radius": edges[:-1], "outer_radius": edges[1:]} | table


TABLES: dict[str, Callable[[Result], dict[str, Array]]] = {
    "halos": Result.halos,
    "profiles": _shells,
    "spectra": Result.spectra,
    "structure_functions": Result.structure_functions,
    "scales": Result.scales,
}
# They come first, and the others by name.
LEADING = ("row", "radius", "inner_radius", "outer_radius", "k", "separation", "length", "mass", "count")


def _stored_as(section: str, column: str) -> str:
    if section == "halos":
        return f"halos/{column[:-2] if column.endswith(('_x', '_y', '_z')) else column}"
    return f"{section}/{'edges' if column.endswith('radius') else column}"


def print_table(result: Result, section: str, file: TextIO) -> None:
    if result.is_sample and section != "halos":
        raise ResultError(f"a sample has {section} for each halo; choose one with --halo")
    table = TABLES[section](result)
    columns = {}
    for name in [*(name for name in LEADING if name in table), *sorted(table.keys() - set(LEADING))]:
        if table[name].dtype.kind == "f":
            unit = shown(result, result.unit_of(_stored_as(section, name)))
            columns[unit.label(name)] = [f"{value:.8g}" for value in table[name] * unit.factor]
        else:
            columns[name] = [str(value).replace("\n", " / ") for value in table[name]]
    csv.writer(file, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
