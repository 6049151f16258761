"""The figure of the method's paper: slices of the density and the velocities, and the spectra."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from .mesh import Grid
from .result import AXES, Result
from .storage import Array, ResultError

ARROWS = 20
TITLES = {
    "density": "Density",
    "velocity": "Total velocity",
    "filter_length": "Filter length",
    "velocity_turbulent": "Turbulent velocity",
    "velocity_compressive": "Compressive velocity",
    "velocity_solenoidal": "Solenoidal velocity",
    "velocity_harmonic": "Harmonic velocity",
}
NAMED_UNITS = {
    "length_in_cm": {"cm": 1.0, "au": 1.496e13, "pc": 3.0857e18, "kpc": 3.0857e21, "Mpc": 3.0857e24},
    "velocity_in_cm_per_s": {"cm/s": 1.0, "km/s": 1e5},
}


def _unit(result: Result, kind: str) -> str:
    """Cosmological codes' lengths are also comoving and over h, which the name leaves out."""
    size = result.units.get(kind, 0.0)
    return next((name for name, known in NAMED_UNITS[kind].items() if abs(size / known - 1) < 1e-3), "code units")


def default_center(result: Result) -> Array:
    """The centre of the region, or the densest cell of the finest level, or else the middle of the domain."""
    if result.region is not None:
        return np.asarray(np.mean(result.region, axis=0))
    if "density" not in result.fields or len(result.levels) == 1:
        return np.asarray((result.min + result.max) / 2)
    patch = max(result.levels[-1].patches, key=lambda patch: patch.read("density").max())
    return np.asarray(patch.centres().reshape(-1, 3)[patch.read("density").argmax()])


@dataclass
class View:
    result: Result
    axis: str
    center: Array
    width: float | Array | None
    level: int | None

    @property
    def in_plane(self) -> list[int]:
        return [number for number, name in enumerate(AXES) if name != self.axis]

    def arrows(self, panel: Axes, grid: Grid) -> None:
        shape = np.array(grid.values.shape[:2])
        step, cell = max(1, round(shape.max() / ARROWS)), (grid.max - grid.min) / shape
        columns, rows = (np.arange(min(step, count) // 2, count, step) for count in shape)
        vectors = grid.values[np.ix_(columns, rows, np.array(self.in_plane))]
        scale = (float(np.percentile(np.linalg.norm(vectors, axis=-1), 97)) or 1.0) / (1.2 * step * cell[0])
        x, y = grid.min[0] + (columns + 0.5) * cell[0], grid.min[1] + (rows + 0.5) * cell[1]
        panel.quiver(x, y, *vectors.T, color="w", angles="xy", scale_units="xy", scale=scale, width=0.004, minlength=0)

    def outlines(self, panel: Axes) -> None:
        across = AXES.index(self.axis)
        for patch in (patch for level in self.result.levels[1:] for patch in level.patches):
            if patch.min[across] <= self.center[across] < patch.max[across]:
                (x, y), (width, height) = patch.min[self.in_plane], (patch.max - patch.min)[self.in_plane]
                panel.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="w", linewidth=0.4, alpha=0.7))

    def draw(self, figure: Figure, panel: Axes, field: str) -> None:
        grid = self.result.slice(field, self.axis, self.center, self.width, self.level, wrap=True)
        length, is_vector = _unit(self.result, "length_in_cm"), grid.values.ndim == 3
        values = np.linalg.norm(grid.values, axis=-1) if is_vector else grid.values
        top = float(np.percentile(values, 99.5)) or 1.0
        if is_vector:
            scale, colours, label = (
                Normalize(0, top),
                "viridis",
                f"speed [{_unit(self.result, 'velocity_in_cm_per_s')}]",
            )
        elif field == "density":
            scale, colours, label = LogNorm() if values.max() > 0 else Normalize(), "magma", "density [code units]"
        else:
            scale, colours, label = Normalize(), "cividis", f"radius [{length}]"
        image = panel.imshow(values.T, origin="lower", extent=grid.extent, norm=scale, cmap=colours)
        figure.colorbar(image, cax=panel.inset_axes((1.02, 0, 0.045, 1)), label=label)
        if is_vector:
            self.arrows(panel, grid)
        first, second = (f"{AXES[axis]} [{length}]" for axis in self.in_plane)
        panel.set(title=TITLES[field], xlabel=first, ylabel=second, xlim=grid.extent[:2], ylim=grid.extent[2:])
        panel.locator_params(nbins=5)


def draw_spectra(panel: Axes, result: Result) -> None:
    spectra = result.spectra()
    styles = {"total": "k-", "bulk": "C2:", "turbulent": "C1-", "compressive": "C3--", "solenoidal": "C0--"}
    styles["harmonic"] = "C4-."
    for name in filter(spectra.__contains__, styles):
        panel.plot(spectra["k"], spectra[name], styles[name], label=name)
    panel.set(title="Energy spectra", xlabel=f"k [rad / {_unit(result, 'length_in_cm')}]", ylabel="E(k) [code units]")
    panel.set(xscale="log", yscale="log" if spectra["total"].any() else "linear", box_aspect=1)
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.5, fontsize="small")


def figure(
    result: Result,
    axis: str = "z",
    center: ArrayLike | None = None,
    width: float | None = None,
    level: int | None = None,
    patches: bool = False,
) -> Figure:
    """A panel for each of the paper's fields that the result has, and one for its spectra."""
    fields, has_spectra = [field for field in TITLES if field in result.fields], "spectra" in result.parameters
    count = len(fields) + has_spectra
    if count == 0:
        raise ResultError(f"there is nothing to draw: the result has no spectra, and none of {', '.join(TITLES)}")
    sides = result.region[1] - result.region[0] if width is None and result.region is not None else width
    view = View(result, axis, default_center(result) if center is None else np.asarray(center, float), sides, level)
    rows = 1 if count < 4 else 2
    columns = -(-count // rows)
    drawing = Figure(figsize=(4.9 * columns, 3.9 * rows + 0.3), layout="constrained")
    panels = [drawing.add_subplot(rows, columns, number + 1) for number in range(count)]
    for panel, field in zip(panels, fields, strict=False):
        view.draw(drawing, panel, field)
    if patches and fields:
        view.outlines(panels[0])
    if has_spectra:
        draw_spectra(panels[-1], result)
    drawing.suptitle(f"{result.path.name}, slice at {axis} = {view.center[AXES.index(axis)]:.6g}")
    return drawing
