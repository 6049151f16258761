"""The line-of-sight maps of a result, and what an instrument would see of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .storage import Array, ResultError

# Of the width at half the maximum.
DEVIATION_OF_A_BEAM = 1 / np.sqrt(8 * np.log(2))
# A pixel counts for an aperture by the share of this many points along each side that lie within it.
POINTS_OF_A_PIXEL = 8


class Maps(dict[str, Array]):
    """`weight`, `velocity`, `dispersion` and those of each part. A pixel without weight has NaN in the others.

    Lengths count from the map's centre, along `attributes["first_axis"]` and `attributes["second_axis"]`."""

    def __init__(
        self,
        columns: Mapping[str, Array],
        stored_weight: Array,
        attributes: dict[str, Any],
        lengths: Callable[[str, ArrayLike], Array],
    ) -> None:
        """Physical `columns` lack the weight if its unit is unknown, which does not matter for the means."""
        super().__init__({name: np.where(stored_weight > 0, values, np.nan) for name, values in columns.items()})
        self.update({"weight": columns["weight"]} if "weight" in columns else {})
        self._weight, self.attributes, self._lengths = stored_weight, attributes, lengths

    @property
    def _size(self) -> float:
        if self._weight.ndim > 2:
            raise ResultError("these are the maps of all halos; halo(place).maps() gives those of one")
        return float(self.attributes["size"])

    @property
    def pixel_size(self) -> float:
        return self._size / len(self._weight)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """As `imshow(values.T, origin="lower")` wants it."""
        half = self._size / 2
        return -half, half, -half, half

    def _averaged(self, add_up: Callable[[Array], Array]) -> dict[str, Array]:
        """The sums are added before they are divided, so differences between pixels count as dispersion."""
        weight = add_up(self._weight)

        def mean(values: Array) -> Array:
            return np.asarray(add_up(self._weight * np.nan_to_num(values)) / np.where(weight > 0, weight, np.nan))

        averaged = {"weight": add_up(self["weight"])} if "weight" in self else {}
        for name in [name for name in self if name.startswith("velocity")]:
            spread = name.replace("velocity", "dispersion")
            averaged[name] = mean(self[name])
            averaged[spread] = np.sqrt((mean(self[name] ** 2 + self[spread] ** 2) - averaged[name] ** 2).clip(min=0))
        return averaged

    def _positive(self, name: str, value: ArrayLike) -> float:
        length = self._lengths(name, value)
        if length.ndim or not 0 < length < np.inf:
            raise ResultError(f"{name} must be one positive length, not {length}")
        return float(length)

    def in_mask(self, shares: ArrayLike) -> dict[str, float]:
        """One value of each map, for a field of view that takes a share from 0 to 1 of each pixel."""
        mask = np.asarray(shares, float)
        if mask.ndim != 2 or mask.shape != self._weight.shape or not (mask >= 0).all():
            raise ResultError("the mask must have the shape of one halo's or one run's maps, and no negative value")
        return {name: float(value) for name, value in self._averaged(lambda sums: (sums * mask).sum()).items()}

    def in_aperture(
        self, radius: ArrayLike, center: ArrayLike = (0, 0), inner_radius: ArrayLike | None = None
    ) -> dict[str, float]:
        """One value of each map, for a circle or a ring."""
        outer, middle = self._positive("radius", radius), self._lengths("center", center)
        inner = 0.0 if inner_radius is None else self._positive("inner_radius", inner_radius)
        if middle.shape != (2,) or inner >= outer:
            raise ResultError("an aperture needs two numbers for its center, and a radius above its inner_radius")
        if abs(middle).max() + outer > self.extent[1] * (1 + 1e-9):
            raise ResultError(f"the aperture leaves the map, which reaches {self.extent[1]:.6g} from its centre")
        faces = self.extent[0] + self.pixel_size * np.arange(len(self._weight))
        steps = self.pixel_size * (np.arange(POINTS_OF_A_PIXEL) + 0.5) / POINTS_OF_A_PIXEL
        along, across = ((faces + steps[:, None] - offset) ** 2 for offset in middle)
        squares = (first[:, None] + second for first in along for second in across)
        shares = sum((square >= inner**2) & (square < outer**2) for square in squares)
        return self.in_mask(shares / POINTS_OF_A_PIXEL**2)

    def through_beam(self, width: ArrayLike) -> Maps:
        """The maps under a Gaussian beam with this full width at half the maximum. Nothing comes from beyond them."""
        deviation = DEVIATION_OF_A_BEAM * self._positive("width", width) / self.pixel_size
        pixels = np.arange(len(self._weight))
        # A product of matrices keeps the digits of faint pixels, which a Fourier transform would not.
        shares = np.exp(-0.5 * ((pixels[:, None] - pixels) / deviation) ** 2)
        shares /= 2 * shares[0].sum() - 1 if deviation < 1 else np.sqrt(2 * np.pi) * deviation

        def smoothed(sums: Array) -> Array:
            return np.asarray(shares @ sums @ shares)

        return Maps(self._averaged(smoothed), smoothed(self._weight), self.attributes, self._lengths)
