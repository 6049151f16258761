"""Means over spherical shells of leaf cells."""

from collections.abc import Callable, Sequence

import numpy as np

from .mesh import Level, Patch
from .storage import Array, ResultError


def _squared(patch: Patch, field: str) -> Array:
    return np.asarray((patch.read(field).astype(float) ** 2).sum(axis=-1))


def _solenoidal_fraction(patch: Patch) -> tuple[Array, Array]:
    solenoidal = _squared(patch, "velocity_solenoidal")
    return solenoidal, solenoidal + _squared(patch, "velocity_compressive")


# Each gives a numerator and a denominator, which are summed apart.
QUANTITIES: dict[str, Callable[[Patch], tuple[Array, Array | float]]] = {
    "turbulent_velocity": lambda patch: (_squared(patch, "velocity_turbulent"), 1.0),
    "solenoidal_fraction": _solenoidal_fraction,
    "enstrophy": lambda patch: (0.5 * _squared(patch, "curl"), 1.0),
}


def radial_profile(
    levels: Sequence[Level], quantity: str, center: Array, edges: Array, weight: str, period: Array | None
) -> Array:
    if quantity not in QUANTITIES or weight not in ("mass", "volume"):
        raise ResultError(f"a profile is of {', '.join(QUANTITIES)}, by mass or volume; not {quantity} by {weight}")

    def offsets(points: Array) -> Array:
        return np.asarray(points - center if period is None else (points - center + period / 2) % period - period / 2)

    sums = np.zeros((2, len(edges) - 1))
    for patch in (patch for level in levels for patch in level.patches):
        gaps = abs(offsets((patch.min + patch.max) / 2)) - (patch.max - patch.min) / 2
        if np.linalg.norm(np.maximum(gaps, 0)) > edges[-1]:
            continue
        weights = patch.leaf_mask() * patch.level.cell_sides.prod() * (patch.read("density") if weight == "mass" else 1)
        shells = np.digitize(np.linalg.norm(offsets(patch.centres()), axis=-1), edges).ravel()
        for total, term in zip(sums, QUANTITIES[quantity](patch), strict=True):
            total += np.bincount(shells, (weights * term).ravel(), len(edges) + 1)[1:-1]
    means = np.divide(sums[0], sums[1], out=np.full(len(edges) - 1, np.nan), where=sums[1] > 0)
    return np.asarray(np.sqrt(means) if quantity == "turbulent_velocity" else means)
