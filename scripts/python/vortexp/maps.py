"""Pictures of one field: a slice, or a projection."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.patches import Rectangle

from .mesh import Grid
from .result import AXES, Result
from .storage import Array
from .units import label, of_field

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
        for patch in (patch for level in self.result.levels[1:] for patch in level.patches):
            if patch.min[across] <= height_of_slice < patch.max[across]:
                (x, y), (width, height) = patch.min[self.in_plane], (patch.max - patch.min)[self.in_plane]
                panel.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="w", linewidth=0.4, alpha=0.7))

    def slice(self, panel: Axes, field: str) -> None:
        grid = self.result.slice(field, self.axis, self.center, self.width, self.level, wrap=True)
        if grid.values.ndim == 3:
            self.arrows(panel, grid)
        text = "magnitude" if grid.values.ndim == 3 else field.replace("_", " ")
        self._show(panel, field, grid, _title(field), label(self.result, text, of_field(field)))

    def projection(self, panel: Axes, field: str) -> None:
        grid = self.result.projection(field, self.axis, self.center, self.width, self.level, wrap=True)
        text, unit = ("column density", "{mass} / {length}²") if field == "density" else ("mean", of_field(field))
        self._show(panel, field, grid, f"{_title(field)}, projected", label(self.result, text, unit))

    def _show(self, panel: Axes, field: str, grid: Grid, title: str, legend: str) -> None:
        values = np.linalg.norm(grid.values, axis=-1) if grid.values.ndim == 3 else grid.values
        scale, name = _colours(field, values)
        colours = colormaps[name].with_extremes(under="w") if field == "mach" else colormaps[name]
        image = panel.imshow(values.T, origin="lower", extent=grid.extent, norm=scale, cmap=colours)
        panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, 0.045, 1)), label=legend)
        first, second = (label(self.result, AXES[axis], "{length}") for axis in self.in_plane)
        panel.set(title=title, xlabel=first, ylabel=second, xlim=grid.extent[:2], ylim=grid.extent[2:])
        panel.locator_params(nbins=5)
