"""The units that a result states for its datasets and attributes."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from .earlier import exponents_in_earlier_results
from .settings import parsed
from .storage import Array, ResultError

CM_PER_KPC = 3.085677581e21
GRAMS_PER_SOLAR_MASS = 1.98841e33
# In the order of a unit's exponents.
PHYSICAL = {"length_in_cm": CM_PER_KPC, "mass_in_g": GRAMS_PER_SOLAR_MASS, "velocity_in_cm_per_s": 1e5}
BASES = ("length", "mass", "velocity")


@dataclass(frozen=True)
class Unit:
    """A value times `to_cgs` is physical, with a and h to their exponents applied. What is unknown is None."""

    # Of length, mass and velocity.
    exponents: tuple[int, ...]
    to_cgs: float | None = None
    a_exponent: float | None = None
    h_exponent: float | None = None

    @classmethod
    def stated_by(cls, figures: Mapping[str, Any]) -> Unit:
        known = {name: float(figures[name]) for name in ("to_cgs", "a_exponent", "h_exponent") if name in figures}
        return cls(tuple(int(figures[f"{base}_exponent"]) for base in BASES), **known)

    def size(self, bases: Mapping[str, float]) -> float:
        """Its value in cgs, if it were made of three `bases` alone."""
        return math.prod(base**exponent for base, exponent in zip(bases.values(), self.exponents, strict=True))

    def __mul__(self, other: Unit) -> Unit:
        def added(first: float | None, second: float | None) -> float | None:
            return None if first is None or second is None else first + second

        return Unit(
            tuple(map(sum, zip(self.exponents, other.exponents, strict=True))),
            self.to_cgs and other.to_cgs and self.to_cgs * other.to_cgs,
            added(self.a_exponent, other.a_exponent),
            added(self.h_exponent, other.h_exponent),
        )

    def __pow__(self, power: int) -> Unit:
        return Unit(
            tuple(power * exponent for exponent in self.exponents),
            self.to_cgs and self.to_cgs**power,
            self.a_exponent and power * self.a_exponent,
            self.h_exponent and power * self.h_exponent,
        )


class Units:
    """Those of one result, whose values are handed out as they are stored or, if `is_physical`, in `PHYSICAL`."""

    def __init__(self, run: h5py.Group, is_physical: bool) -> None:
        self.is_physical = is_physical
        self._stated = dict(run.attrs)
        self._of_bases = _of_attributes(run)
        self._file_name = run.file.filename
        self.length_factor = self.factor(self._stored_base("length"), "lengths")
        self.factor(self._stored_base("velocity"), "velocities")

    @property
    def sizes(self) -> dict[str, float]:
        """Those of the three bases that are known, before any factor of a or h."""
        if self.is_physical:
            return dict(PHYSICAL)
        return {name: float(self._stated[f"unit_{name}"]) for name in PHYSICAL if f"unit_{name}" in self._stated}

    @property
    def scale_factor(self) -> float | None:
        return self._stated.get("scale_factor")

    @property
    def hubble_param(self) -> float | None:
        return self._stated.get("hubble_param")

    @property
    def other_vector(self) -> str | None:
        """The array that was decomposed, if that is no velocity."""
        name = parsed(self._stated["parameters"])["input"].get("fields", {}).get("velocity")
        return name if self._of_bases and self._stored_base("velocity").a_exponent is None else None

    def _stored_base(self, name: str) -> Unit:
        return self._of_bases.get(name, Unit(tuple(int(base == name) for base in BASES)))

    def _handed_out(self, unit: Unit) -> Unit:
        return Unit(unit.exponents, unit.size(PHYSICAL), 0, 0) if self.is_physical else unit

    def base(self, name: str) -> Unit:
        return self._handed_out(self._stored_base(name))

    def of(self, dataset: h5py.Dataset) -> Unit:
        return self._handed_out(_stored(dataset))

    def expansion(self, unit: Unit) -> float | None:
        """a and h to their exponents, or None if a is needed and unknown. An unknown h counts as 1."""
        if unit.a_exponent is None or (unit.a_exponent and self.scale_factor is None):
            return None
        return float((self.scale_factor or 1) ** unit.a_exponent * (self.hubble_param or 1) ** (unit.h_exponent or 0))

    def factor(self, stored: Unit, what: str) -> float:
        """Turns a stored value into the one that is handed out."""
        if not self.is_physical or not any(stored.exponents):
            return 1.0
        if stored.to_cgs is None:
            raise ResultError(f"{self._file_name} cannot give physical {what}: {self._lack(stored)}")
        return stored.to_cgs / stored.size(PHYSICAL)

    def read(self, dataset: h5py.Dataset, rows: slice = slice(None)) -> Array:
        """Physical values have double precision, as they may leave the range of single."""
        name = dataset.name.rpartition("/")[2]
        factor = self.factor(_stored(dataset), f"values of {name}") if self.is_physical else 1
        is_converted = self.is_physical and dataset.dtype.kind == "f"
        return np.asarray(dataset[rows].astype(float) * factor if is_converted else dataset[rows])

    def _lack(self, unit: Unit) -> str:
        if not self._of_bases:
            return "the release that wrote it recorded neither a nor h; run its parameters again"
        used = [name for name, exponent in zip(PHYSICAL, unit.exponents, strict=True) if exponent]
        keys = [f"input.units.{name}" for name in used if f"unit_{name}" not in self._stated]
        keys += ["input.scale_factor"] * (self.scale_factor is None)
        keys += ["input.hubble_param"] * bool(unit.h_exponent and self.hubble_param is None)
        if keys:
            return f"the snapshot does not state all that it takes; run it with {' and '.join(keys)}"
        return "the convention of the vector that was decomposed is unknown"

    def converted(self, values: Mapping[str, Any], units: Mapping[str, Unit]) -> dict[str, Any]:
        """Those that cannot be made physical are left out, with a warning."""
        converted = dict(values)
        for name in sorted(values.keys() & units.keys()):
            try:
                if (factor := self.factor(units[name], f"values of {name}")) != 1:
                    converted[name] = values[name] * factor
            except ResultError as cause:
                warnings.warn(f"{cause}. They are left out.", stacklevel=3)
                del converted[name]
        return converted

    def attributes(self, group: h5py.Group) -> dict[str, Any]:
        return self.converted(dict(group.attrs), _of_attributes(group))

    def columns(
        self, group: h5py.Group, rows: int | slice = slice(None), names: Container[str] | None = None
    ) -> dict[str, Any]:
        members = ((name, member) for name, member in group.items() if names is None or name in names)
        datasets = {name: member for name, member in members if isinstance(member, h5py.Dataset)}
        values = {name: (data.asstr() if data.dtype == object else data)[rows] for name, data in datasets.items()}
        return self.converted(values, {name: _stored(dataset) for name, dataset in datasets.items()})


def _stored(dataset: h5py.Dataset) -> Unit:
    if "length_exponent" in dataset.attrs:
        return Unit.stated_by(dataset.attrs)
    return Unit(exponents_in_earlier_results(dataset.name))


def _of_attributes(group: h5py.Group) -> dict[str, Unit]:
    stated = json.loads(group.attrs.get("attribute_units", "{}"))
    return {name: Unit.stated_by(figures) for name, figures in stated.items()}
