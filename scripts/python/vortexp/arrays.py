"""Writes arrays as a snapshot. They may carry the units of unyt, pynbody or astropy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .storage import Array

# The powers of length, mass and velocity, the cgs unit and the dataset of each argument.
QUANTITIES = {
    "position": ((1, 0, 0), "cm", "Coordinates"),
    "mass": ((0, 1, 0), "g", "Masses"),
    "velocity": ((0, 0, 1), "cm s**-1", "Velocities"),
    "internal_energy": ((0, 0, 2), "cm**2 s**-2", "InternalEnergy"),
    "density": ((-3, 1, 0), "g cm**-3", "Density"),
}
BASE_UNITS = {"position": "UnitLength_in_cm", "mass": "UnitMass_in_g", "velocity": "UnitVelocity_in_cm_per_s"}


def _size_of_unit(values: Any, cgs: str, like: Any = None) -> float | None:  # noqa: ANN401 (these libraries have no types)
    """None without a unit. pynbody takes the scale factor and h from the simulation of `values`, or else of `like`."""
    unit = values if hasattr(values, "ratio") else getattr(values, "units", getattr(values, "unit", None))
    if unit is None or str(unit) in ("NoUnit()", "dimensionless", ""):
        return None
    try:
        if hasattr(unit, "ratio"):
            owner = values if hasattr(values, "conversion_context") else like
            return float(unit.ratio(cgs, **getattr(owner, "conversion_context", dict)()))
        return float((1.0 * unit).to_value(cgs.replace(" ", "*")))
    except Exception as cause:
        raise ValueError(f"the unit {unit} cannot be converted to {cgs}; pass plain numbers instead") from cause


def in_units_of(position: object, length: object) -> Array:
    """A length or a list of lengths, as plain numbers in the unit of `position`."""
    own, wanted = _size_of_unit(length, "cm", position), _size_of_unit(position, "cm")
    # pynbody gives a box's size as a unit.
    numbers = np.asarray(1.0 if hasattr(length, "ratio") else length, float)
    if own and not wanted:
        raise ValueError("a length with a unit needs positions with a unit")
    return np.asarray(numbers * (own / wanted) if own and wanted else numbers)


def write_snapshot(path: Path, columns: Mapping[str, object], ids: object, sides: Array | None) -> None:
    """The result has the units of the position, the mass and the velocity. The other columns are converted to them."""
    given = {name: values for name, values in columns.items() if values is not None}
    sizes = {name: _size_of_unit(values, QUANTITIES[name][1]) for name, values in given.items()}
    count = len(np.atleast_1d(np.asarray(given["position"])))
    with h5py.File(path, "w") as file:
        header = file.create_group("Header").attrs
        header.update({attribute: sizes[name] for name, attribute in BASE_UNITS.items() if sizes.get(name)})
        if sides is not None:
            header["BoxSize"] = sides
        for name, values in given.items():
            powers, _, dataset = QUANTITIES[name]
            numbers = _column(name, values, (count, 3) if name in ("position", "velocity") else (count,))
            if (size := sizes[name]) and name not in BASE_UNITS:
                bases = [(sizes.get(base), power) for base, power in zip(BASE_UNITS, powers, strict=True) if power]
                if not all(base for base, _ in bases):
                    raise ValueError(f"{name} has a unit, so the position, mass and velocity need theirs too")
                numbers = numbers * (size / np.prod([base**power for base, power in bases if base]))
            file[f"PartType0/{dataset}"] = numbers
        if ids is not None:
            file["PartType0/ParticleIDs"] = _column("ids", ids, (count,)).astype(np.uint64)


def _column(name: str, values: object, shape: tuple[int, ...]) -> Array:
    numbers = np.asarray(values)
    if name == "mass" and numbers.ndim == 0:
        numbers = np.full(shape, numbers)
    if numbers.shape != shape or numbers.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be numbers of the shape {shape}, not {numbers.dtype} of {numbers.shape}")
    return numbers
