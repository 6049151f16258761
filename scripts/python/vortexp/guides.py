"""What a chart shows besides its curves: reference slopes, the limits of resolution, and its legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .result import Result
from .storage import Array

FEWEST_PARTICLES = 30
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "ncols": 2}


def legend_below(panel: Axes) -> None:
    """There it covers no curve."""
    handles, labels = panel.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        panel.legend(entries.values(), entries.keys(), loc="upper center", bbox_to_anchor=(0.5, -0.17), **LEGEND)


def shade(panel: Axes, low: float, high: float, label: str) -> None:
    """Within the limits that the panel has."""
    left, right = panel.get_xlim()
    if max(low, left) < min(high, right):
        panel.axvspan(max(low, left), min(high, right), color="k", alpha=0.08, linewidth=0, label=label)
        panel.set_xlim(left, right)


def slope(panel: Axes, x: Array, y: Array, power: float, label: str) -> None:
    """Above most of the points that are given, and over their range."""
    x, y = x[y > 0], y[y > 0]
    if len(x) > 1:
        ends = x[[0, -1]]
        panel.plot(ends, 2 * np.percentile(y / x**power, 70) * ends**power, color="0.5", linewidth=0.8, label=label)


def shortest_wave(result: Result) -> tuple[float, float]:
    """The wave numbers beyond the kernel's diameter, where its mean leaves less than about half of the power."""
    length = result.table_attributes("spectra").get("kernel_length")
    return (np.pi / length if length else np.inf), np.inf


def unresolved_separations(result: Result) -> tuple[float, float]:
    """Those at which more than half of the pairs are closer than the kernel's length."""
    table = result.structure_functions()
    has_pairs = table["pairs"] > 0
    shares, separations = table["unresolved_share"][has_pairs], table["separation"][has_pairs]
    if not (shares > 0.5).any():
        return 0, 0
    last = np.flatnonzero(shares > 0.5)[-1]
    if last + 1 == len(shares):
        return 0, np.inf
    beyond = (shares[last] - 0.5) / (shares[last] - shares[last + 1])
    return 0, separations[last] * (separations[last + 1] / separations[last]) ** beyond


def _spans(edges: Array, is_marked: Array) -> list[tuple[float, float]]:
    changes = np.flatnonzero(np.diff(np.r_[False, is_marked, False]))
    return [(low, high) for low, high in edges[changes].reshape(-1, 2)]


def sparse_shells(result: Result) -> list[tuple[float, float]]:
    table = result.profiles()
    return _spans(table["edges"], table["count"] < FEWEST_PARTICLES)


def sparse_radii(sample: Result) -> list[tuple[float, float]]:
    """Where the median rests on less than half of the halos that were analysed."""
    stack = sample.median_profile("density")
    edges = np.r_[0, np.sqrt(stack["radius"][:-1] * stack["radius"][1:]), np.inf]
    return _spans(edges, 2 * stack["halos"] < (sample.halos()["status"] == 0).sum())
