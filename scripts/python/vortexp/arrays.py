"""Writes arrays as a snapshot."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np

from .quantities import Measured, measured, measured_energy
from .storage import Array
from .units import GRAMS_PER_SOLAR_MASS

# The powers of length, mass and velocity, the cgs unit and the dataset of each argument.
QUANTITIES = {
    "position": ((1, 0, 0), "cm", "Coordinates"),
    "mass": ((0, 1, 0), "g", "Masses"),
    "velocity": ((0, 0, 1), "cm s**-1", "Velocities"),
    "internal_energy": ((0, 0, 2), "cm**2 s**-2", "InternalEnergy"),
    "density": ((-3, 1, 0), "g cm**-3", "Density"),
}
BASE_UNITS = {"position": "UnitLength_in_cm", "mass": "UnitMass_in_g", "velocity": "UnitVelocity_in_cm_per_s"}
# Mean densities and pressures that leave room for the contrasts of the gas in the result's single precision.
SAFE_RANGE = (1e-32, 1e30)
UNITS_OF_MASS = {"solar masses": GRAMS_PER_SOLAR_MASS, "grams": 1.0}


def measured_columns(columns: Mapping[str, object], like: object) -> dict[str, Measured]:
    """Those that are given, with their shapes checked."""
    gas: dict[str, Measured] = {}
    for name, values in columns.items():
        if values is not None or name in ("position", "velocity"):
            cgs = QUANTITIES[name][1]
            gas[name] = (
                measured_energy(values, cgs, like) if name == "internal_energy" else measured(name, values, cgs, like)
            )
    count = len(np.atleast_1d(gas["position"].numbers))
    for name, column in gas.items():
        shape = (count, 3) if name in ("position", "velocity") else (count,)
        gas[name] = Measured(_checked(name, column.numbers, shape), column.size)
    return gas


def write_snapshot(
    path: Path, gas: Mapping[str, Measured], ids: object, sides: Array | None, is_peculiar: bool
) -> dict[str, float | None]:
    """Returns its units, which are those of the position, the mass and the velocity. The rest is converted to them."""
    bases = {name: gas[name].size if name in gas else None for name in BASE_UNITS} | {"mass": _unit_of_mass(gas)}
    with h5py.File(path, "w") as file:
        header = file.create_group("Header").attrs
        header.update({BASE_UNITS[name]: size for name, size in bases.items() if size})
        header["UsePeculiarVelocity"] = int(is_peculiar)
        if sides is not None:
            header["BoxSize"] = sides
        for name, column in gas.items():
            powers, _, dataset = QUANTITIES[name]
            factor = 1.0
            if column.size:
                used = [(base, power) for base, power in zip(bases.values(), powers, strict=True) if power]
                if not all(base for base, _ in used):
                    raise ValueError(f"{name} has a unit, so the position, mass and velocity need theirs too")
                factor = column.size / math.prod(base**power for base, power in used if base)
            file[f"PartType0/{dataset}"] = column.numbers if factor == 1 else column.numbers.astype(float) * factor
        if bases["position"]:
            file["PartType0/Coordinates"].attrs["h_scaling"] = 0
        if ids is not None:
            numbers = _checked("ids", measured("ids", ids, "").numbers, (len(gas["position"].numbers),))
            file["PartType0/ParticleIDs"] = numbers.astype(np.uint64)
    return bases


def _unit_of_mass(gas: Mapping[str, Measured]) -> float | None:
    """That of the masses, unless densities would leave the range of single precision, as in grams per Mpc³."""
    if "mass" not in gas or (size := gas["mass"].size) is None or not len(gas["mass"].numbers):
        return None
    volume = float(np.ptp(gas["position"].numbers, axis=0).max()) ** 3
    density = float(gas["mass"].numbers.sum(dtype=float)) / volume if volume > 0 else 1.0
    heat = gas.get("internal_energy")
    to_squared_velocity = (heat.size or 1) / (gas["velocity"].size or 1) ** 2 if heat and heat.size else 1
    pressure = density * float(heat.numbers.mean(dtype=float)) * to_squared_velocity if heat else density
    is_unsafe = density < SAFE_RANGE[0] or max(density, pressure) > SAFE_RANGE[1]
    if not is_unsafe or not 0 < density < math.inf:
        return size
    name = min(UNITS_OF_MASS, key=lambda name: abs(math.log(density * size / UNITS_OF_MASS[name])))
    warnings.warn(
        f"the run and its result have their masses in {name}, so that its densities fit single precision", stacklevel=4
    )
    return UNITS_OF_MASS[name]


def _checked(name: str, numbers: Array, shape: tuple[int, ...]) -> Array:
    if name == "mass" and numbers.ndim == 0:
        numbers = np.full(shape, numbers)
    if numbers.shape != shape or numbers.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be numbers of the shape {shape}, not {numbers.dtype} of {numbers.shape}")
    return numbers
