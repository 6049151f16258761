"""The units that plots show: physical ones where the result knows them, and else exactly what is left."""

from dataclasses import dataclass

from .result import Result
from .units import BASES, CM_PER_KPC, GRAMS_PER_SOLAR_MASS, Unit

SIZES = {
    "kpc": CM_PER_KPC,
    "pc": 1e-3 * CM_PER_KPC,
    "au": 1.495978707e13,
    "cm": 1.0,
    "Mpc": 1e3 * CM_PER_KPC,
    "M☉": GRAMS_PER_SOLAR_MASS,
    "10¹⁰ M☉": 1e10 * GRAMS_PER_SOLAR_MASS,
    "g": 1.0,
    "km/s": 1e5,
    "cm/s": 1.0,
}
NAMES_OF_BASES = (("kpc", "pc", "au", "cm", "Mpc"), ("M☉", "10¹⁰ M☉", "g"), ("km/s", "cm/s"))
PRESSURE = (-3, 1, 2)
ERG_PER_KEV = 1.602176634e-9
# A domain takes the first unit of length of which it spans this much.
LEAST_SPAN = 0.1
KINDS: dict[tuple[int, ...], str] = {(1, 0, 0): "physical ", (0, 0, 1): "peculiar "}
# Of values whose factors of a and h the result does not know.
UNAPPLIED = ", before a and h"
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Shown:
    """A result's values times `factor` are in the unit `name`."""

    factor: float
    name: str
    # In an expanding universe, "physical " for a length and "peculiar " for a velocity.
    kind: str = ""

    def label(self, quantity: str) -> str:
        # A wave number is an angular one.
        name = self.name.replace("1 /", "rad /", 1) if quantity == "k" else self.name
        return f"{quantity} [{self.kind}{name}]" if name else quantity


def _product(names: list[str], exponents: tuple[int, ...]) -> str:
    def power(name: str, exponent: int) -> str:
        base = f"({name})" if "/" in name or " " in name else name
        return name if exponent == 1 else base + str(exponent).translate(SUPERSCRIPTS)

    length, mass, velocity = zip(names, exponents, strict=True)
    above = [power(name, exponent) for name, exponent in (mass, velocity, length) if exponent > 0]
    below = [power(name, -exponent) for name, exponent in (mass, velocity, length) if exponent < 0]
    return " / ".join([" ".join(above) or "1", *below])


def _physical_names(result: Result) -> list[str]:
    width = (result.max - result.min).max() * (result._units.base("length").to_cgs or CM_PER_KPC)
    length = next((name for name in ("kpc", "pc", "au") if width >= LEAST_SPAN * SIZES[name]), None)
    return [length, "M☉", "km/s"] if length else ["cm", "g", "cm/s"]


def _stored_names(result: Result) -> list[str]:
    sizes = {name.partition("_")[0]: size for name, size in result.units.items()}
    return [
        next((name for name in names if abs(sizes.get(base, 0) / SIZES[name] - 1) < 1e-3), f"code {base}")
        for base, names in zip(BASES, NAMES_OF_BASES, strict=True)
    ]


def shown(result: Result, unit: Unit, like: Result | None = None) -> Shown:
    """Results that share an axis take the physical units of the one that they are `like`."""
    if not any(unit.exponents):
        return Shown(1.0, "")
    units = result._units
    is_expanding = units.scale_factor not in (None, 1)
    kind = KINDS.get(unit.exponents, "") if is_expanding else ""
    if unit.to_cgs is not None:
        names = _physical_names(like or result)
        if unit.exponents == PRESSURE:
            size, name = (ERG_PER_KEV, "keV") if names[0] == "kpc" else (1.0, "erg")
            return Shown(unit.to_cgs / size, f"{name} / cm³")
        size = unit.size({name: SIZES[name] for name in names})
        return Shown(unit.to_cgs / size, _product(names, unit.exponents), kind)
    names = _stored_names(result)
    if units.other_vector and unit.a_exponent is None:
        names[2] = f"unit of {units.other_vector}"
    name = _product(names, unit.exponents)
    if (factor := units.expansion(unit)) is None:
        return Shown(1.0, name + UNAPPLIED)
    if unit.h_exponent and units.hubble_param is None:
        name += " h" + (f"{unit.h_exponent:g}".translate(SUPERSCRIPTS) if unit.h_exponent != 1 else "")
    return Shown(factor, name, kind)


def shown_length(result: Result) -> Shown:
    return shown(result, result._units.base("length"))
