"""Plots of the spectra, the profiles and the energy by scale, for one result or several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from .result import Result
from .storage import Array, ResultError
from .units import label

# With several results, a colour is a result and a line style is a part.
STYLES = {
    "total": ("k", "-"),
    "bulk": ("C2", (0, (5, 1, 1, 1, 1, 1))),
    "turbulent": ("C1", "-."),
    "compressive": ("C3", ":"),
    "solenoidal": ("C0", "--"),
    "harmonic": ("C4", (0, (1, 3))),
    "sound_speed": ("0.5", (0, (8, 3))),
    "turbulent_pressure_fraction": ("C1", "-"),
}


@dataclass(frozen=True)
class Chart:
    title: str
    section: str
    read: Callable[[Result], dict[str, Array]]
    abscissa: str
    columns: tuple[str, ...]
    x_label: tuple[str, str]
    y_label: tuple[str, str]
    is_logarithmic: bool = True

    def present(self, result: Result) -> list[str]:
        table = self.read(result) if self.section in result.parameters else {}
        return [column for column in self.columns if column in table]

    def draw(self, panel: Axes, results: Mapping[str, Result]) -> None:
        first, has_positive = next(iter(results.values())), False
        for number, (name, result) in enumerate(results.items()):
            if result.units != first.units:
                raise ResultError(f"{name} has other units than {next(iter(results))}, so they cannot share an axis")
            for column in self.present(result):
                table, part = self.read(result), column.removeprefix("rms_").removeprefix("energy_")
                colour, style = STYLES[part]
                words = [name] * (len(results) > 1) + [part.replace("_", " ")] * (len(self.columns) > 1)
                colour = colour if len(results) == 1 else f"C{number}"
                panel.plot(table[self.abscissa], table[column], color=colour, linestyle=style, label=", ".join(words))
                has_positive |= bool(np.any(table[column] > 0))
        panel.set(title=self.title, xlabel=label(first, *self.x_label), ylabel=label(first, *self.y_label))
        panel.set(xscale="log", yscale="log" if self.is_logarithmic and has_positive else "linear", box_aspect=1)
        low, high = panel.get_xlim()
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter(NullFormatter())
        if not self.is_logarithmic:
            panel.set_ylim(bottom=0)
        if len(results) > 1 or len(self.columns) > 1:
            panel.legend(frameon=False, fontsize="x-small")


PARTS = ("total", "bulk", "turbulent", "compressive", "solenoidal", "harmonic")
RADIUS = ("radius", "{length}")
CHARTS = {
    "spectra": Chart(
        "Energy spectra",
        "spectra",
        Result.spectra,
        "k",
        PARTS,
        ("k", "rad / {length}"),
        ("E(k)", "({velocity})² {length}"),
    ),
    "profiles": Chart(
        "Velocity profiles",
        "profiles",
        Result.profiles,
        "radius",
        (*(f"rms_{part}" for part in PARTS), "sound_speed"),
        RADIUS,
        ("rms velocity", "{velocity}"),
        is_logarithmic=False,
    ),
    "pressure_fraction": Chart(
        "Turbulent pressure",
        "profiles",
        Result.profiles,
        "radius",
        ("turbulent_pressure_fraction",),
        RADIUS,
        (r"$P_\mathrm{turb} / (P_\mathrm{turb} + P_\mathrm{th})$", ""),
        is_logarithmic=False,
    ),
    "scales": Chart(
        "Energy by scale",
        "scales",
        Result.scales,
        "length",
        ("energy_bulk", "energy_turbulent"),
        ("filter length σ", "{length}"),
        ("energy", "{mass} ({velocity})²"),
    ),
}


def by_name(results: Sequence[Result], labels: Sequence[str] | None) -> dict[str, Result]:
    """Without labels, the files' names, or their paths if those repeat."""
    stems = [result.path.stem for result in results]
    names = labels or (stems if len(set(stems)) == len(stems) else [str(result.path) for result in results])
    if len(set(names)) != len(results) or len(names) != len(results):
        raise ResultError(f"{len(results)} results need as many different labels, not {list(names)}")
    return dict(zip(names, results, strict=True))
