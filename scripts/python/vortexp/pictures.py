"""Draws planes of values, so that the parts that are compared share their colours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, NullFormatter

from .mesh import Grid
from .storage import Array

ARROWS = 20
# A logarithmic scale spans at most this ratio.
WIDEST_RANGE = 1e7
OUTLINE = [patheffects.withStroke(linewidth=1.5, foreground="k")]
COLOURS = {
    "magnitude": "viridis",
    "dispersion": "inferno",
    "logarithmic": "magma",
    "signed": "RdBu_r",
    "mach": "plasma",
    "range": "cividis",
}


@dataclass
class Picture:
    """In the units that are shown, about the centre."""

    grid: Grid
    title: str
    label: str
    axis_labels: Sequence[str]
    # One of COLOURS.
    scale: str
    # Pictures of one group and one scale have one range.
    group: str
    # The two components in the plane.
    arrows: Array | None = None

    def draw(self, panel: Axes, scale: Normalize) -> None:
        extremes = {"bad": "w", "under": "w"} if self.scale == "mach" else {"bad": "0.8"}
        colours = colormaps[COLOURS[self.scale]].with_extremes(**extremes)
        extent = self.grid.extent
        image = panel.imshow(self.grid.values.T, origin="lower", extent=extent, norm=scale, cmap=colours)
        room = panel.inset_axes((1.02, 0, 0.045, 1))
        bar = panel.figure.colorbar(image, cax=room, label=self.label, extend=self._clipped_ends(scale))
        if self.scale == "mach":
            bar.ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
        if self.arrows is not None:
            draw_arrows(panel, self.grid, self.arrows, scale.vmax or 1.0)
        first, second = self.axis_labels
        panel.set(title=self.title, xlabel=first, ylabel=second, xlim=extent[:2], ylim=extent[2:])
        panel.locator_params(nbins=5)

    def _clipped_ends(self, scale: Normalize) -> str:
        """The colour bar has an arrow at each."""
        values = self.grid.values
        is_below = self.scale != "mach" and (values[values != 0] < scale.vmin).any()
        return [["neither", "max"], ["min", "both"]][int(is_below)][int((values > scale.vmax).any())]


def draw_arrows(panel: Axes, grid: Grid, vectors: Array, typical: float) -> None:
    shape = np.array(vectors.shape[:2])
    step, cell = max(1, round(shape.max() / ARROWS)), (grid.max - grid.min) / shape
    columns, rows = (np.arange(min(step, count) // 2, count, step) for count in shape)
    x, y = grid.min[0] + (columns + 0.5) * cell[0], grid.min[1] + (rows + 0.5) * cell[1]
    scale, chosen = typical / (1.5 * step * cell[0]), vectors[np.ix_(columns, rows)].T
    panel.quiver(x, y, *chosen, color="w", angles="xy", scale_units="xy", scale=scale, width=0.004, minlength=0)


def _range(scale: str, planes: Sequence[Array]) -> Normalize:
    known = [plane[np.isfinite(plane)] for plane in planes if np.isfinite(plane).any()] or [np.ones(1)]
    low, high = min(values.min() for values in known), max(values.max() for values in known)
    top = max(float(np.percentile(abs(values), 99.5)) for values in known) or float(max(high, -low)) or 1.0
    if scale == "logarithmic" and high > 0:
        least = min(values[values > 0].min(initial=high) for values in known)
        return LogNorm(max(least, high / WIDEST_RANGE), high)
    if scale == "mach":
        return LogNorm(1, max(3.0, high))
    if scale == "range":
        return Normalize(low, high)
    return Normalize(-top if scale == "signed" else 0, top)


def _given_range(scale: str, low: float, high: float) -> Normalize:
    is_logarithmic = scale in ("logarithmic", "mach")
    if not (0 if is_logarithmic else -np.inf) < low < high < np.inf:
        raise ValueError(f"the range must rise{' from above 0' * is_logarithmic}, but is {low:g} to {high:g}")
    return (LogNorm if is_logarithmic else Normalize)(low, high)


def draw(panels: Sequence[Axes], pictures: Sequence[Picture], colour_range: tuple[float, float] | None = None) -> None:
    for panel, picture in zip(panels, pictures, strict=True):
        alike = [
            other.grid.values for other in pictures if (other.group, other.scale) == (picture.group, picture.scale)
        ]
        picture.draw(
            panel, _range(picture.scale, alike) if colour_range is None else _given_range(picture.scale, *colour_range)
        )


def draw_circle(panel: Axes, radius: float, name: str, middle: Array) -> None:
    for colour, dashes in ("k", "-"), ("w", (0, (3, 3))):
        panel.add_artist(Circle(tuple(middle), radius, fill=False, color=colour, linewidth=0.8, linestyle=dashes))
    panel.annotate(name, tuple(middle + 0.75 * radius), color="w", path_effects=OUTLINE, annotation_clip=True)


def write_in_corner(panel: Axes, text: str) -> None:
    panel.text(0.03, 0.97, text, transform=panel.transAxes, va="top", color="w", path_effects=OUTLINE)
