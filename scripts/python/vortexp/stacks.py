"""Plots of one sample of halos, or of several: median profiles, and the turbulent pressure against mass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from .curves import CHARTS, STYLES, legend_of, logarithmic_abscissa, part_of
from .guides import legend_below
from .labels import shown
from .result import Result
from .storage import Array

GRAVITATIONAL_CONSTANT = 6.6743e-8
FRACTION = "turbulent_pressure_fraction"
Samples = Mapping[str, Result]


def _subscript(samples: Samples) -> str:
    """The definition of the radius, if they share it."""
    stated = {sample.attributes["halo_radius"] for sample in samples.values()}
    return rf"_\mathrm{{{stated.pop()}}}" if len(stated) == 1 else ""


def _circular_speeds(sample: Result) -> Array | None:
    """√(GM/R) in cm/s, if the masses and the units are known."""
    halos = sample.halos()
    mass, radius, speed = (sample.unit_of(name).to_cgs for name in ("mass", "radius", "profiles/rms_total"))
    if not (mass and radius and speed and (halos["mass"] > 0).all()):
        return None
    return np.asarray(np.sqrt(GRAVITATIONAL_CONSTANT * halos["mass"] * mass / (halos["radius"] * radius)))


def _finish(panel: Axes) -> None:
    panel.set_ylim(bottom=0)
    legend_below(panel)


def _draw_medians(
    panel: Axes, samples: Samples, chart: str, scale: Callable[[Result, str], Array | float], y_label: str
) -> None:
    for number, (name, sample) in enumerate(samples.items()):
        for column in CHARTS[chart].present(sample):
            colour, style = STYLES[part_of(column)]
            colour = colour if len(samples) == 1 else f"C{number}"
            words = [name] * (len(samples) > 1) + [legend_of(column)] * (chart == "profiles")
            stack = sample.median_profile(column, over=scale(sample, f"profiles/{column}"))
            panel.plot(stack["radius"], stack["median"], color=colour, linestyle=style, label=", ".join(words))
            panel.fill_between(stack["radius"], stack["low"], stack["high"], color=colour, alpha=0.15, linewidth=0)
    panel.set(title=CHARTS[chart].title, xlabel=f"$r / R{_subscript(samples)}$", ylabel=y_label, box_aspect=1)
    logarithmic_abscissa(panel)
    _finish(panel)


def _draw_velocities(panel: Axes, samples: Samples) -> None:
    first = next(iter(samples.values()))
    speeds = {sample: speeds for sample in samples.values() if (speeds := _circular_speeds(sample)) is not None}
    is_scaled = len(speeds) == len(samples)

    def scale(sample: Result, column: str) -> Array | float:
        unit = sample.unit_of(column)
        return speeds[sample] / (unit.to_cgs or 1) if is_scaled else 1 / shown(sample, unit, first).factor

    in_units = shown(first, first.unit_of("profiles/rms_total")).label("rms velocity")
    _draw_medians(
        panel, samples, "profiles", scale, f"rms velocity / $V{_subscript(samples)}$" if is_scaled else in_units
    )


def _draw_pressure(panel: Axes, samples: Samples) -> None:
    _draw_medians(panel, samples, "pressure_fraction", lambda *_: 1.0, CHARTS["pressure_fraction"].y_label)


def _draw_pressure_by_mass(panel: Axes, samples: Samples) -> None:
    """Against the mass of the gas, if the catalogue has no masses."""
    first, subscript = next(iter(samples.values())), _subscript(samples)
    has_masses = all((sample.halos()["mass"] > 0).all() for sample in samples.values())
    column, label = ("mass", f"$M{subscript}$") if has_masses else ("gas_mass", f"gas mass within $R{subscript}$")
    for number, (name, sample) in enumerate(samples.items()):
        halos = sample.halos()
        masses = halos[column] * shown(sample, sample.unit_of(column), first).factor
        colour, is_warned = "C1" if len(samples) == 1 else f"C{number}", halos["warnings"] != ""
        # A trend with mass may be one with resolution, which the warnings are mostly about.
        for chosen, face, words in (~is_warned, colour, []), (is_warned, "none", ["with a warning"]):
            words = [name] * (len(samples) > 1) + words
            if chosen.any():
                points = masses[chosen], halos[FRACTION][chosen]
                panel.plot(*points, "o", markersize=4, color=colour, markerfacecolor=face, label=", ".join(words))
    panel.set(title=f"Turbulent pressure within $R{subscript}$", xscale="log", box_aspect=1)
    panel.set(xlabel=shown(first, first.unit_of(column)).label(label), ylabel=CHARTS["pressure_fraction"].y_label)
    low, high = panel.get_xlim()
    # With two powers of ten in view, the other ticks need no labels.
    panel.set_xlim(min(low, 10 ** np.floor(np.log10(high) - 1)), high)
    panel.xaxis.set_minor_formatter(NullFormatter())
    _finish(panel)


@dataclass(frozen=True)
class Stack:
    present: Callable[[Result], object]
    draw: Callable[[Axes, Samples], None]
    is_usual: bool = True


STACKS = {
    "profiles": Stack(CHARTS["profiles"].present, _draw_velocities),
    "pressure_fraction": Stack(CHARTS["pressure_fraction"].present, _draw_pressure),
    "pressure_by_mass": Stack(lambda sample: FRACTION in sample.halos(), _draw_pressure_by_mass),
}
