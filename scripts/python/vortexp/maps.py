"""What a figure shows of a field or of a line-of-sight map."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from . import pictures
from .labels import shown, shown_length
from .line_of_sight import Maps
from .mesh import Grid
from .pictures import Picture
from .result import AXES, Result
from .storage import Array, ResultError
from .units import Unit

TITLES = {"velocity": "Total velocity", "mach": "Mach number", "velocity_dispersion": "Velocity dispersion"}
SCALES = {
    "density": "logarithmic",
    "conservative_density": "logarithmic",
    "pressure": "logarithmic",
    "kernel_length": "logarithmic",
    "mach": "mach",
    "divergence": "signed",
    "scalar_potential": "signed",
    "filter_length": "range",
}
# The title of each weight, and what it is for each area.
WEIGHTS = {
    "mass": ("Column density", r"$\int \rho \, dl$"),
    "emission_measure": ("Emission measure", r"$\int \rho^2 \, dl$"),
    "bremsstrahlung": ("Bremsstrahlung", r"$\int \rho^2 \sqrt{T / \mathrm{K}} \, dl$"),
}
# They keep the motion of the object as a whole.
WITH_MEAN = ("velocity", "velocity_bulk")


def default_center(result: Result) -> Array:
    """The centre of the region, or the densest cell of the finest level, or else the middle of the domain."""
    if result.region is not None:
        return np.asarray(np.mean(result.region, axis=0))
    if "density" not in result.fields or len(result.levels) == 1:
        return np.asarray((result.min + result.max) / 2)
    patch = max(result.levels[-1].patches, key=lambda patch: patch.read("density").max())
    return np.asarray(patch.centres().reshape(-1, 3)[patch.read("density").argmax()])


def rest_velocity(result: Result) -> Array | None:
    """That of the gas in the run's region, if a statistic has recorded it."""
    recorded = [result.table_attributes(name).get("rest_velocity") for name in ("maps", "profiles") if result.has(name)]
    known = [velocity for velocity in (result.attributes.get("gas_velocity"), *recorded) if velocity is not None]
    return np.asarray(known[0]) if known and result.region is not None else None


def _title(field: str) -> str:
    words = field.split("_")
    return TITLES.get(field, " ".join(words[::-1] if words[0] == "velocity" else words).capitalize())


def _group(result: Result, field: str) -> str:
    """The decomposed field is compared with its parts, and with a filter the whole one with the bulk flow."""
    if not field.startswith("velocity") or field == "velocity_dispersion":
        return field
    is_filtered = result.parameters.get("filter", {}).get("mode", "off") != "off"
    return "whole" if is_filtered and field in WITH_MEAN else "parts"


def _name_of(axis: Array) -> str:
    if abs(axis).max() > 1 - 1e-12:
        return "−" * bool(axis.sum() < 0) + AXES[abs(axis).argmax()]
    return "(" + ", ".join(f"{along + 0:.2g}" for along in axis.round(2)) + ")"


def _rim(result: Result, maps: Maps, width: float | None) -> int:
    """The pixels on each side that lie wholly beyond the `width`."""
    side = maps.extent[1] - maps.extent[0]
    shown_side = side if width is None else float(result._lengths("width", width))
    if not shown_side > 0:
        raise ResultError(f"the width must be positive, not {width}")
    return max(0, int((side - shown_side) / 2 / maps.pixel_size - 1e-9))


def line_of_sight(result: Result, maps: Maps, name: str, width: float | None = None) -> Picture:
    length, unit = shown_length(result), result.unit_of(f"maps/{name}")
    kind, _, part = name.partition("_")
    if name not in maps:
        raise ResultError(f"{result.path} has no physical unit for maps/{name}; draw it without --physical")
    rim = _rim(result, maps, width)
    values = maps[name][rim : -rim or None, rim : -rim or None]
    weight = result.parameters["maps"].get("weight", "emission_measure").strip().lower()
    if kind == "weight":
        title, quantity = WEIGHTS[weight]
        per_area = result._units.base("length") ** -2
        values, unit, scale = values / maps.pixel_size**2, unit * per_area, "logarithmic"
    else:
        title = f"{(part or 'total').capitalize()} {kind} along {_name_of(maps.attributes['direction'])}"
        quantity, scale = (
            (r"$\bar{v}_\mathrm{los}$", "signed") if kind == "velocity" else (r"$\sigma_\mathrm{los}$", kind)
        )
        quantity += f" by {weight.replace('_', ' ')}"
    colour_unit = shown(result, unit)
    corner = np.full(2, (maps.extent[1] - rim * maps.pixel_size) * length.factor)
    axes = [_name_of(maps.attributes[f"{which}_axis"]) for which in ("first", "second")]
    labels = [length.label("along " * axis.startswith("(") + axis) for axis in axes]
    group = "maps/" + _group(result, name.replace("dispersion", "velocity"))
    return Picture(
        Grid(values * colour_unit.factor, -corner, corner), title, colour_unit.label(quantity), labels, scale, group
    )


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

    def _about_center(self, grid: Grid) -> Grid:
        """The cells may have been cut around another periodic image of the centre."""
        images = (place[self.in_plane] for place in (np.asarray(self.center), self.result.image_of(self.center)))
        origin = min(images, key=lambda image: abs(image - (grid.min + grid.max) / 2).max())
        factor = shown_length(self.result).factor
        return Grid(grid.values, (grid.min - origin) * factor, (grid.max - origin) * factor)

    def arrows(self, panel: Axes, grid: Grid) -> None:
        vectors = grid.values[..., self.in_plane]
        pictures.draw_arrows(panel, grid, vectors, float(np.percentile(np.linalg.norm(vectors, axis=-1), 97)) or 1.0)

    def outlines(self, panel: Axes) -> None:
        across, center = AXES.index(self.axis), self.result.image_of(self.center)
        factor = shown_length(self.result).factor
        for patch in (patch for level in self.result.levels[1:] for patch in level.patches):
            if patch.min[across] <= center[across] < patch.max[across]:
                low = self.result.offset_of(patch.min, center) if self.width is not None else patch.min - center
                (x, y), (width, height) = factor * np.array([low, patch.max - patch.min])[:, self.in_plane]
                panel.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor="w", linewidth=0.4, alpha=0.7))

    def sliced(self, field: str) -> Picture:
        grid = self.result.slice(field, self.axis, self.center, self.width, self.level, wrap=True)
        text = "magnitude" if grid.values.ndim == 3 else field.replace("_", " ").replace("mach", "Mach number")
        if field in WITH_MEAN and (rest := rest_velocity(self.result)) is not None:
            grid, text = replace(grid, values=grid.values - rest), "magnitude in the rest frame"
        return self._picture(field, grid, _title(field), text, self.result.unit_of(field))

    def projected(self, field: str) -> Picture:
        grid = self.result.projection(field, self.axis, self.center, self.width, self.level, wrap=True)
        text, unit = "mean", self.result.unit_of(field)
        if field == "density":
            text, unit = "column density", unit * self.result._units.base("length")
        picture = self._picture(field, grid, f"{_title(field)}, projected", text, unit)
        return replace(picture, group=f"{picture.group}, projected", scale=picture.scale.replace("mach", "magnitude"))

    def slice(self, panel: Axes, field: str) -> None:
        pictures.draw([panel], [self.sliced(field)])

    def projection(self, panel: Axes, field: str) -> None:
        pictures.draw([panel], [self.projected(field)])

    def _picture(self, field: str, grid: Grid, title: str, quantity: str, unit: Unit) -> Picture:
        colour_unit = shown(self.result, unit)
        if field == "sound_speed":
            colour_unit = replace(colour_unit, kind="")
        values = grid.values.astype(float) * colour_unit.factor
        arrows = values[..., self.in_plane] if values.ndim == 3 else None
        grid = self._about_center(replace(grid, values=values if arrows is None else np.linalg.norm(values, axis=-1)))
        labels = [shown_length(self.result).label(AXES[axis]) for axis in self.in_plane]
        scale = SCALES.get(field, "magnitude")
        return Picture(grid, title, colour_unit.label(quantity), labels, scale, _group(self.result, field), arrows)
