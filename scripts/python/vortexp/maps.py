"""Pictures of one field: a slice, or a projection."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.patches import Rectangle

from .labels import shown, shown_length
from .mesh import Grid
from .result import AXES, Result
from .storage import Array
from .units import Unit

ARROWS = 20
TITLES = {"velocity": "Total velocity", "mach": "Mach number", "velocity_dispersion": "Velocity dispersion"}
POSITIVE = ("density", "pressure", "kernel_length")


def default_center(result: Result) -> Array:
    """The centre of the region, or the densest cell of the finest level, or else the middle of the domain."""
    if result.region is not None:
        return np.asarray(np.mean(result.region, axis=0))
    if "density" not in result.fields or len(result.levels) == 1:
        return np.asarray((result.min + result.max) / 2)
    patch = max(result.levels[-1].patches, key=lambda patch: patch.read("density").max())
    return np.asarray(patch.centres().reshape(-1, 3)[patch.read("density").argmax()])


def _title(field: str) -> str:
    words = field.split("_")
    return TITLES.get(field, " ".join(words[::-1] if words[0] == "velocity" else words).capitalize())


def _colours(field: str, values: Array) -> tuple[Normalize, str]:
    top = float(np.percentile(abs(values), 99.5)) or 1.0
    if field in POSITIVE and values.max() > 0:
        return LogNorm(), "magma"
    if field == "mach":
        return Normalize(1, max(2.0, values.max())), "plasma"
    if field in ("divergence", "scalar_potential"):
        return CenteredNorm(halfrange=top), "RdBu_r"
    return (Normalize(), "cividis") if field == "filter_length" else (Normalize(0, top), "viridis")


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

    def _in_shown_lengths(self, grid: Grid) -> Grid:
        factor = shown_length(self.result).factor
        return Grid(grid.values, grid.min * factor, grid.max * factor)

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
        height_of_slice = self.result.image_of(self.center)[across]
        factor = shown_length(self.result).factor
        for patch in (patch for level in self.result.levels[1:] for patch in level.patches):
            if patch.min[across] <= height_of_slice < patch.max[across]:
                (x, y), (width, height) = factor * np.array([patch.min, patch.max - patch.min])[:, self.in_plane]
                panel.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="w", linewidth=0.4, alpha=0.7))

    def slice(self, panel: Axes, field: str) -> None:
        grid = self.result.slice(field, self.axis, self.center, self.width, self.level, wrap=True)
        if grid.values.ndim == 3:
            self.arrows(panel, self._in_shown_lengths(grid))
        text = "magnitude" if grid.values.ndim == 3 else field.replace("_", " ")
        self._show(panel, field, grid, _title(field), text, self.result.unit_of(field))

    def projection(self, panel: Axes, field: str) -> None:
        grid = self.result.projection(field, self.axis, self.center, self.width, self.level, wrap=True)
        text, unit = "mean", self.result.unit_of(field)
        if field == "density":
            text, unit = "column density", unit * self.result._units.base("length")
        self._show(panel, field, grid, f"{_title(field)}, projected", text, unit)

    def _show(self, panel: Axes, field: str, grid: Grid, title: str, quantity: str, unit: Unit) -> None:
        colour_unit = shown(self.result, unit)
        if field == "sound_speed":
            colour_unit = replace(colour_unit, kind="")
        grid = self._in_shown_lengths(grid)
        values = grid.values.astype(float) * colour_unit.factor
        values = np.linalg.norm(values, axis=-1) if values.ndim == 3 else values
        scale, name = _colours(field, values)
        colours = colormaps[name].with_extremes(under="w") if field == "mach" else colormaps[name]
        image = panel.imshow(values.T, origin="lower", extent=grid.extent, norm=scale, cmap=colours)
        panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, 0.045, 1)), label=colour_unit.label(quantity))
        first, second = (shown_length(self.result).label(AXES[axis]) for axis in self.in_plane)
        panel.set(title=title, xlabel=first, ylabel=second, xlim=grid.extent[:2], ylim=grid.extent[2:])
        panel.locator_params(nbins=5)
