"""The tables of a result, or those of one halo in the summary of a sample."""

from typing import Any

import h5py
import numpy as np

from .storage import Array
from .units import Units


def _is_attribute(dataset: h5py.Dataset) -> bool:
    return str(dataset.attrs["description"]).startswith("The attribute ")


def _without_filler(values: Array) -> Array:
    """A summary fills up the shorter lists with NaN."""
    is_list = values.ndim == 1 and values.dtype.kind == "f"
    return values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1] if is_list else values


def stacked_attributes(group: h5py.Group) -> set[str]:
    """Those datasets of a summary's group that are attributes in a halo's own result."""
    return {name for name, member in group.items() if isinstance(member, h5py.Dataset) and _is_attribute(member)}


def columns_of_halo(group: h5py.Group, place: int, units: Units) -> dict[str, Array]:
    stored = units.columns(group, place, group.keys() - stacked_attributes(group))
    columns = {name: _without_filler(values) for name, values in stored.items()}
    rows = min(len(values) for values in columns.values())
    return {name: values if values.dtype.kind == "f" else values[:rows] for name, values in columns.items()}


def attributes_of_halo(group: h5py.Group, place: int, units: Units) -> dict[str, Any]:
    stored = units.columns(group, place, stacked_attributes(group))
    return {name: _without_filler(values) for name, values in stored.items()}
