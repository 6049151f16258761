"""Takes apart the arrays of unyt, astropy, pynbody and swiftsimio, so that no unit, comoving flag or mask is lost."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .storage import Array
from .units import CM_PER_KPC


@dataclass(frozen=True)
class Measured:
    numbers: Array
    # The physical size of their unit in cgs, if they have one.
    size: float | None


def refuse_mask(name: str, values: object) -> None:
    mask = getattr(values, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.any():
        raise ValueError(f"{name} has masked values; leave their rows out of all arrays, or fill them")


def _unit_of(name: str, values: Any) -> Any:  # noqa: ANN401 (these libraries have no types)
    # pynbody gives a box's size as a unit.
    if hasattr(type(values), "ratio"):
        return values
    if hasattr(values, "iloc"):
        # A data frame's column may have any name. Sarracen's frames have a series of units, which is usually empty.
        stated = values.units if hasattr(type(values), "units") else None
        if stated is not None and stated.notna().any():
            raise ValueError(f"{name} is a data frame with units of its own; pass an array of unyt or astropy")
        return None
    unit = getattr(values, "units", getattr(values, "unit", None))
    return None if unit is None or str(unit) in ("NoUnit()", "dimensionless", "") else unit


def _comoving_factor(name: str, values: Any) -> float:  # noqa: ANN401
    """swiftsimio keeps its factor of a beside the unit."""
    if not hasattr(values, "cosmo_factor") or values.comoving is False:
        return 1.0
    factor = getattr(values.cosmo_factor, "a_factor", None)
    if factor is None or (values.comoving is None and factor != 1):
        raise ValueError(
            f"{name} does not say whether it is comoving, or by which factor; set that, or pass plain unyt"
        )
    return float(factor)


def _a_and_h(values: object) -> dict[str, float]:
    """Those of the simulation of a pynbody array."""
    return dict(getattr(values, "conversion_context", dict)())


def _size(name: str, values: Any, cgs: str, like: object) -> float | None:  # noqa: ANN401
    if (unit := _unit_of(name, values)) is None:
        if _comoving_factor(name, values) != 1:
            raise ValueError(f"{name} is comoving, but has no unit")
        return None
    try:
        if hasattr(unit, "ratio"):
            size = unit.ratio(cgs, **(_a_and_h(like) | _a_and_h(values)))
        else:
            size, twice = ((number * unit).to_value(cgs.replace(" ", "*")) for number in (1.0, 2.0))
            if not np.isclose(twice / size, 2):
                raise ValueError("it is not linear")
    except Exception as cause:
        raise ValueError(f"the unit {unit} of {name} cannot be converted to {cgs}: {cause}") from cause
    return float(size) * _comoving_factor(name, values)


def measured(name: str, values: object, cgs: str, like: object = None) -> Measured:
    """pynbody takes the scale factor and h from the simulation of `values`, or else of `like`."""
    if isinstance(values, list | tuple) and not all(isinstance(item, int | float) for item in values):
        items = [measured(name, item, cgs, like) for item in values]
        size = items[0].size
        if any((item.size is None) != (size is None) for item in items):
            raise ValueError(f"{name} mixes plain numbers and quantities with a unit")
        numbers = [item.numbers * (item.size / size) if item.size and size else item.numbers for item in items]
        return Measured(np.array(numbers), size)
    refuse_mask(name, values)
    # A masked array hides the unit of astropy's quantities.
    if isinstance(values, np.ma.MaskedArray) and hasattr(values.data, "unit") and not hasattr(values, "unit"):
        values = values.data
    return Measured(np.asarray(1.0 if hasattr(type(values), "ratio") else values), _size(name, values, cgs, like))


def measured_energy(values: Any, cgs: str, like: object) -> Measured:  # noqa: ANN401
    """Unless a file states the energy's unit, pynbody gives it that of a squared velocity, with a wrong power of a."""
    energy = measured("internal_energy", values, cgs, like)
    scale_factor = (_a_and_h(like) | _a_and_h(values)).get("a", 1)
    if energy.size is None or not hasattr(values, "sim") or abs(scale_factor - 1) < 1e-6:
        return energy
    if (power := _power_of_a(values.units)) > 0:
        warnings.warn(
            f"pynbody gives internal_energy the unit {values.units}, but snapshots hold physical energies; "
            "its factor of a is left out",
            stacklevel=4,
        )
        return Measured(energy.numbers, energy.size / scale_factor**power)
    simulation = getattr(like, "sim", None) if values.sim is None else values.sim
    if simulation is not None and _may_have_converted_energy(simulation):
        warnings.warn(
            "pynbody's physical_units() and in_units() multiply internal_energy by a wrong power of a unless the file states "
            "its unit; pass the arrays as they were loaded",
            stacklevel=4,
        )
    return energy


def _may_have_converted_energy(simulation: Any) -> bool:  # noqa: ANN401
    if _power_of_a(simulation.infer_original_units("km s^-1")) <= 0:
        return False
    is_loaded = "u" in simulation.keys()  # noqa: SIM118 (a simulation is no dictionary)
    return not _power_of_a(simulation["vel"].units) or (is_loaded and _power_of_a(simulation["u"].units) > 0)


def with_a_and_h(arrays: Iterable[object]) -> object:
    """The first that knows them. pynbody's arrays forget them in arithmetic."""
    return next(filter(_a_and_h, arrays), None)


def _power_of_a(unit: Any) -> float:  # noqa: ANN401
    return float(unit.dimensional_project(["m", "s", "a", "h"])[2])


def converted_lengths(name: str, value: object, convert: Callable[[float], object], like: object = None) -> object:
    """`value` with each length that has a unit passed through `convert` in physical cm. All else stays as it is."""
    if isinstance(value, list | tuple):
        return [converted_lengths(name, item, convert, like) for item in value]
    length = measured(name, value, "cm", like)
    if length.size is None:
        return value
    return np.vectorize(convert, otypes=[object])(length.numbers.astype(float) * length.size).tolist()


def in_unit(name: str, value: object, size: float | None, of_what: str, like: object = None) -> object:
    """With lengths as plain numbers in a unit of `size` cm, which is that `of_what`."""

    def convert(length: float) -> float:
        if size is None:
            raise ValueError(f"{name} has a unit, but the unit of {of_what} is unknown; pass plain numbers")
        # The round trip through cm must not move a length off its round value.
        return float(f"{length / size:.15g}")

    return converted_lengths(name, value, convert, like)


def as_numbers(name: str, value: object) -> Array:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, or quantities with a unit, not {value!r}") from None


def as_text(name: str, value: object) -> object:
    """With lengths as the program reads them, which converts them to the snapshot's unit."""
    return converted_lengths(name, value, lambda length: f"{length / CM_PER_KPC:.10g} kpc")
