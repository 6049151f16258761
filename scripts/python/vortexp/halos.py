"""The table of a sample of halos, and the median of their profiles."""

from collections.abc import Mapping

import numpy as np

from .storage import Array, ResultError

# A shell with fewer particles does not count for the median, and a radius with fewer halos has none.
FEWEST_PARTICLES = 10
FEWEST_HALOS = 3


class HaloTable(dict[str, Array]):
    """Columns of one value for each halo, as pandas takes them. `table["center"]` joins `center_x`, `_y` and `_z`."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        for name, values in columns.items():
            if values.ndim == 1:
                self[name] = values
            else:
                self.update({f"{name}_{axis}": along for axis, along in zip("xyz", values.T, strict=True)})

    def __missing__(self, name: str) -> Array:
        if f"{name}_x" not in self:
            raise KeyError(name)
        return np.column_stack([self[f"{name}_{axis}"] for axis in "xyz"])


def median_profile(radii: Array, values: Array, counts: Array) -> dict[str, Array]:
    """All have the shape (halos, shells), and the `radii` are in each halo's own."""
    is_analysed = np.isfinite(radii).all(axis=1)
    if not is_analysed.any():
        raise ResultError("no halo of this sample was analysed")
    logarithms = np.log(radii[is_analysed])
    common = np.median(logarithms, axis=0)
    # Shells that were given in the halos' radii differ only by rounding.
    logarithms = np.where(np.abs(logarithms - common) < 1e-9, common, logarithms)
    resolved = np.where(counts >= FEWEST_PARTICLES, values, np.nan)[is_analysed]
    at_common = [np.interp(common, own, row, np.nan, np.nan) for own, row in zip(logarithms, resolved, strict=True)]
    of_shells = [shell[np.isfinite(shell)] for shell in np.transpose(at_common)]
    fewest = min(FEWEST_HALOS, len(at_common))
    low, median, high = np.transpose(
        [np.percentile(shell, [16, 50, 84]) if len(shell) >= fewest else [np.nan] * 3 for shell in of_shells]
    )
    halos = np.array([len(shell) for shell in of_shells])
    return {"radius": np.exp(common), "median": median, "low": low, "high": high, "halos": halos}
