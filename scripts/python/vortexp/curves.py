"""Charts of the spectra, the profiles and the other tables, for one result or several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from . import guides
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
    "particles": ("0.4", (0, (1, 1))),
    "mean_turbulent": ("C1", (0, (1, 3))),
    "radial_velocity": ("k", "-"),
    "radial": ("C3", ":"),
    "tangential": ("C0", "--"),
    "density": ("k", "-"),
    "density_contrast": ("k", "-"),
    "pressure": ("k", "-"),
    "turbulent_pressure": ("C1", "-."),
    "sound_speed": ("0.5", (0, (8, 3))),
    "turbulent_pressure_fraction": ("C1", "-"),
}
# Where a column's name does not say enough.
LEGENDS = {
    "rms_particles": "particles' own",
    "mean_turbulent": "mean of turbulent",
    "radial_velocity": "mean radial",
    "rms_radial": "radial dispersion",
    "rms_tangential": "tangential rms",
    "energy_turbulent": "sub-filter",
    "pressure": "thermal",
    "turbulent_pressure": "turbulent",
}
Spans = Callable[[Result], Sequence[tuple[float, float]]]
SPARSE: tuple[Spans, str] = guides.sparse_shells, f"under {guides.FEWEST_PARTICLES} particles"
SHORT_WAVES: tuple[Spans, str] = lambda result: [guides.shortest_wave(result)], "within the kernel"


def part_of(column: str) -> str:
    return column.removeprefix("rms_").removeprefix("energy_").removesuffix("_s2")


def legend_of(column: str) -> str:
    return LEGENDS.get(column, part_of(column).replace("_", " "))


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
    # The stretches of the abscissa that are not to be trusted, and why.
    doubts: tuple[Spans, str] | None = None
    # Kolmogorov's power, and its label.
    slope: tuple[float, str] | None = None
    # Whether it is drawn without being asked for.
    is_usual: bool = True

    def present(self, result: Result) -> list[str]:
        table = self.read(result) if result.has(self.section) else {}
        return [column for column in self.columns if column in table]

    def _unit(self, result: Result, column: str, like: Result) -> Shown:
        return shown(result, result.unit_of(f"{self.section}/{'edges' if column == 'radius' else column}"), like)

    def _axis_units(self, result: Result, like: Result) -> tuple[Shown, Shown]:
        ordinate = next(iter(self.present(result)), self.abscissa)
        return self._unit(result, self.abscissa, like), self._unit(result, ordinate, like)

    def _ordinate(self, results: Mapping[str, Result]) -> str:
        """Spectra by mass say so."""
        weights = {
            result.parameters.get("spectra", {}).get("weight", "").strip().lower() for result in results.values()
        }
        return self.y_label + r" of $\sqrt{\rho / \bar{\rho}} \, v$" * (self.y_label == "E(k)" and weights == {"mass"})

    def _draw_curves(self, panel: Axes, result: Result, like: Result, name: str | None, colour: str | None) -> None:
        table = self.read(result)
        x = table[self.abscissa] * self._unit(result, self.abscissa, like).factor
        for column in self.present(result):
            unit, (own_colour, style) = self._unit(result, column, like), STYLES[part_of(column)]
            words = [name] * (name is not None) + [legend_of(column)] * (len(self.columns) > 1)
            # Such a result does not tell the factor between the two.
            words += ["physical"] * (
                column == "sound_speed" and self._axis_units(result, like)[1].name.endswith(UNAPPLIED)
            )
            y, label = table[column] * unit.factor, ", ".join(filter(None, words))
            panel.plot(x, y, color=colour or own_colour, linestyle=style, label=label)
            if (errors := table.get(f"{column}_error")) is not None:
                panel.errorbar(x, y, errors * unit.factor, fmt=".", markersize=4, color=colour or own_colour)

    def _draw_slope(self, panel: Axes, result: Result, power: float, label: str) -> None:
        """Where the first result is resolved, if that is more than a point."""
        table, column = self.read(result), self.present(result)[0]
        x, y = table[self.abscissa], table[column] * self._unit(result, column, result).factor
        is_doubted = np.zeros(len(x), bool)
        for low, high in self.doubts[0](result) if self.doubts else []:
            is_doubted |= (low < x) & (x < high)
        shown_points = ~is_doubted if (~is_doubted).sum() > 1 else np.ones(len(x), bool)
        x = x * self._unit(result, self.abscissa, result).factor
        guides.slope(panel, x[shown_points], y[shown_points], power, label)

    def draw(self, panel: Axes, results: Mapping[str, Result]) -> None:
        first, are_several = next(iter(results.values())), len(results) > 1
        x_unit, y_unit = self._axis_units(first, first)
        for number, (name, result) in enumerate(results.items()):
            own_x, own_y = self._axis_units(result, first)
            has_other_code_units = "code" in own_x.name + own_y.name and result.units != first.units
            if (own_x.name, own_y.name) != (x_unit.name, y_unit.name) or has_other_code_units:
                raise ResultError(f"{name} has other units than {next(iter(results))}, so they cannot share an axis")
            self._draw_curves(panel, result, first, *((name, f"C{number}") if are_several else (None, None)))
        ordinates = np.concatenate([np.asarray(line.get_ydata()) for line in panel.lines] or [np.empty(0)])
        if self.slope and self.present(first):
            self._draw_slope(panel, first, *self.slope)
        x_label = x_unit.label(self.x_label)
        panel.set(title=self.title, xlabel=x_label, ylabel=y_unit.label(self._ordinate(results)), box_aspect=1)
        panel.set(yscale="log" if self.is_logarithmic and (ordinates > 0).any() else "linear")
        logarithmic_abscissa(panel)
        if not self.is_logarithmic and not (ordinates < 0).any():
            panel.set_ylim(bottom=0)
        if self.doubts:
            spans, cause = self.doubts
            for result in results.values():
                factor = self._unit(result, self.abscissa, first).factor
                for low, high in spans(result):
                    guides.shade(panel, low * factor, high * factor, cause)
        guides.legend_below(panel)


PARTS = ("total", "bulk", "turbulent", "compressive", "solenoidal", "harmonic")
SPECTRA = Chart(
    "Energy spectra",
    "spectra",
    Result.spectra,
    "k",
    PARTS,
    "k",
    "E(k)",
    doubts=SHORT_WAVES,
    slope=(-5 / 3, "$k^{-5/3}$"),
)
CHARTS = {
    "spectra": SPECTRA,
    "density_contrast": replace(
        SPECTRA, title="Spectrum of the density contrast", columns=("density_contrast",), y_label=r"$E_\delta(k)$"
    ),
    "structure_functions": Chart(
        "Structure functions",
        "structure_functions",
        Result.structure_functions,
        "separation",
        tuple(f"{part}_s2" for part in PARTS),
        "separation r",
        "$S_2(r)$",
        doubts=(lambda result: [guides.unresolved_separations(result)], "within the kernel"),
        slope=(2 / 3, "$r^{2/3}$"),
    ),
    "profiles": Chart(
        "Velocity profiles",
        "profiles",
        Result.profiles,
        "radius",
        (*(f"rms_{part}" for part in PARTS), "sound_speed", "rms_particles", "mean_turbulent"),
        "radius",
        "rms velocity",
        is_logarithmic=False,
        doubts=SPARSE,
    ),
    "pressure_fraction": Chart(
        "Turbulent share of the pressure",
        "profiles",
        Result.profiles,
        "radius",
        ("turbulent_pressure_fraction",),
        "radius",
        r"$P_\mathrm{turb} / (P_\mathrm{turb} + P_\mathrm{th})$",
        is_logarithmic=False,
        doubts=SPARSE,
    ),
    "radial_motions": Chart(
        "Radial and tangential motions",
        "profiles",
        Result.profiles,
        "radius",
        ("radial_velocity", "rms_radial", "rms_tangential"),
        "radius",
        "velocity",
        is_logarithmic=False,
        doubts=SPARSE,
        is_usual=False,
    ),
    **{
        f"{column}_profile": Chart(
            f"{column.capitalize()} profile",
            "profiles",
            Result.profiles,
            "radius",
            (column, *others),
            "radius",
            column,
            doubts=SPARSE,
            is_usual=False,
        )
        for column, *others in [("density",), ("pressure", "turbulent_pressure")]
    },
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
