"""Plots of the spectra, the profiles and the energy by scale, for one result or several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from .labels import UNAPPLIED, Shown, shown
from .result import Result
from .storage import Array, ResultError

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


def logarithmic_abscissa(panel: Axes) -> None:
    panel.set_xscale("log")
    low, high = panel.get_xlim()
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(NullFormatter())


@dataclass(frozen=True)
class Chart:
    title: str
    section: str
    read: Callable[[Result], dict[str, Array]]
    abscissa: str
    columns: tuple[str, ...]
    x_label: str
    y_label: str
    is_logarithmic: bool = True

    def present(self, result: Result) -> list[str]:
        table = self.read(result) if result.has(self.section) else {}
        return [column for column in self.columns if column in table]

    def _unit(self, result: Result, column: str, like: Result) -> Shown:
        return shown(result, result.unit_of(f"{self.section}/{'edges' if column == 'radius' else column}"), like)

    def _axis_units(self, result: Result, like: Result) -> tuple[Shown, Shown]:
        ordinate = next(iter(self.present(result)), self.abscissa)
        return self._unit(result, self.abscissa, like), self._unit(result, ordinate, like)

    def draw(self, panel: Axes, results: Mapping[str, Result]) -> None:
        first, has_positive = next(iter(results.values())), False
        x_unit, y_unit = self._axis_units(first, first)
        for number, (name, result) in enumerate(results.items()):
            own_x, own_y = self._axis_units(result, first)
            has_other_code_units = "code" in own_x.name + own_y.name and result.units != first.units
            if (own_x.name, own_y.name) != (x_unit.name, y_unit.name) or has_other_code_units:
                raise ResultError(f"{name} has other units than {next(iter(results))}, so they cannot share an axis")
            for column in self.present(result):
                table, part = self.read(result), column.removeprefix("rms_").removeprefix("energy_")
                colour, style = STYLES[part]
                words = [name] * (len(results) > 1) + [part.replace("_", " ")] * (len(self.columns) > 1)
                # Such a result does not tell the factor between the two.
                words += ["physical"] * (column == "sound_speed" and y_unit.name.endswith(UNAPPLIED))
                colour = colour if len(results) == 1 else f"C{number}"
                x, y = table[self.abscissa] * own_x.factor, table[column] * self._unit(result, column, first).factor
                panel.plot(x, y, color=colour, linestyle=style, label=", ".join(words))
                has_positive |= bool(np.any(y > 0))
        x_label = x_unit.label(self.x_label).replace("[1 /", "[rad /")
        panel.set(title=self.title, xlabel=x_label, ylabel=y_unit.label(self.y_label))
        panel.set(yscale="log" if self.is_logarithmic and has_positive else "linear", box_aspect=1)
        logarithmic_abscissa(panel)
        if not self.is_logarithmic:
            panel.set_ylim(bottom=0)
        if len(results) > 1 or len(self.columns) > 1:
            panel.legend(frameon=False, fontsize="x-small")


PARTS = ("total", "bulk", "turbulent", "compressive", "solenoidal", "harmonic")
CHARTS = {
    "spectra": Chart(
        "Energy spectra",
        "spectra",
        Result.spectra,
        "k",
        PARTS,
        "k",
        "E(k)",
    ),
    "profiles": Chart(
        "Velocity profiles",
        "profiles",
        Result.profiles,
        "radius",
        (*(f"rms_{part}" for part in PARTS), "sound_speed"),
        "radius",
        "rms velocity",
        is_logarithmic=False,
    ),
    "pressure_fraction": Chart(
        "Turbulent pressure",
        "profiles",
        Result.profiles,
        "radius",
        ("turbulent_pressure_fraction",),
        "radius",
        r"$P_\mathrm{turb} / (P_\mathrm{turb} + P_\mathrm{th})$",
        is_logarithmic=False,
    ),
    "scales": Chart(
        "Energy by scale",
        "scales",
        Result.scales,
        "length",
        ("energy_bulk", "energy_turbulent"),
        "filter length σ",
        "energy",
    ),
}


def by_name(results: Sequence[Result], labels: Sequence[str] | None) -> dict[str, Result]:
    """Without labels, the files' names, or their paths if those repeat."""
    stems = [result.path.stem for result in results]
    names = labels or (stems if len(set(stems)) == len(stems) else [str(result.path) for result in results])
    if len(set(names)) != len(results) or len(names) != len(results):
        raise ResultError(f"{len(results)} results need as many different labels, not {list(names)}")
    return dict(zip(names, results, strict=True))
