"""Plots of one sample of halos, or of several: median profiles, and the turbulent pressure against mass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from . import guides
from .curves import CHARTS, STYLES, legend_of, logarithmic_abscissa, part_of
from .labels import shown
from .result import Result
from .storage import Array

GRAVITATIONAL_CONSTANT = 6.6743e-8
FRACTION = "turbulent_pressure_fraction"
# The bands of all velocities would hide each other.
WITHOUT_BAND = ("rms_compressive", "rms_solenoidal", "rms_harmonic", "rms_particles", "mean_turbulent")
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
    if panel.get_yscale() == "linear":
        panel.set_ylim(bottom=0)
    guides.legend_below(panel)


def _draw_medians(
    panel: Axes, samples: Samples, chart: str, scale: Callable[[Result, str], Array | float], y_label: str
) -> None:
    sparse_spans = []
    for number, (name, sample) in enumerate(samples.items()):
        for column in CHARTS[chart].present(sample):
            colour, style = STYLES[part_of(column)]
            colour = colour if len(samples) == 1 else f"C{number}"
            words = [name] * (len(samples) > 1) + [legend_of(column)] * (len(CHARTS[chart].columns) > 1)
            stack = sample.median_profile(column, over=scale(sample, f"profiles/{column}"))
            panel.plot(stack["radius"], stack["median"], color=colour, linestyle=style, label=", ".join(words))
            if column not in WITHOUT_BAND:
                panel.fill_between(stack["radius"], stack["low"], stack["high"], color=colour, alpha=0.15, linewidth=0)
        sparse_spans += guides.sparse_radii(sample)
    panel.set(title=CHARTS[chart].title, xlabel=f"$r / R{_subscript(samples)}$", ylabel=y_label, box_aspect=1)
    panel.set(yscale="log" if CHARTS[chart].is_logarithmic else "linear")
    logarithmic_abscissa(panel)
    for low, high in sparse_spans:
        guides.shade(panel, low, high, "under half of the halos")
    _finish(panel)


def _draw_in_units(panel: Axes, samples: Samples, chart: str) -> None:
    first = next(iter(samples.values()))

    def scale(sample: Result, column: str) -> float:
        return 1 / shown(sample, sample.unit_of(column), first).factor

    unit = shown(first, first.unit_of(f"profiles/{CHARTS[chart].present(first)[0]}"))
    _draw_medians(panel, samples, chart, scale, unit.label(CHARTS[chart].y_label))


def _draw_velocities(panel: Axes, samples: Samples) -> None:
    speeds = {sample: speeds for sample in samples.values() if (speeds := _circular_speeds(sample)) is not None}

    def scale(sample: Result, column: str) -> Array:
        return speeds[sample] / (sample.unit_of(column).to_cgs or 1)

    if len(speeds) == len(samples):
        _draw_medians(panel, samples, "profiles", scale, f"rms velocity / $V{_subscript(samples)}$")
    else:
        _draw_in_units(panel, samples, "profiles")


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
    panel.set(title=f"Turbulent share within $R{subscript}$", xscale="log", box_aspect=1)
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
    **{
        name: Stack(CHARTS[name].present, partial(_draw_in_units, chart=name), CHARTS[name].is_usual)
        for name in ("pressure_fraction", "pressure_profile", "density_profile")
    },
    "pressure_by_mass": Stack(lambda sample: FRACTION in sample.halos(), _draw_pressure_by_mass),
}
