"""Whole figures: maps and curves of one result, or the curves of several."""

from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from numpy.typing import ArrayLike

from . import pictures
from .curves import CHARTS, PARTS, Chart, by_name
from .labels import shown_length
from .maps import View, default_center, line_of_sight
from .pictures import Picture
from .result import Result
from .stacks import STACKS, Stack
from .storage import Array, ResultError

__all__ = ["View", "compare", "default_center", "draw_spectra", "figure", "save"]

USUAL_FIELDS = (
    "density",
    "velocity",
    "mach",
    "filter_length",
    "velocity_turbulent",
    "velocity_compressive",
    "velocity_solenoidal",
    "velocity_harmonic",
)
USUAL_MAPS = ("maps/weight", "maps/velocity", "maps/dispersion")
# In inches. A row with a chart has room for the legend too.
PANEL = 4.9, 3.9
LEGEND = 1.0


class SettledLayout(ConstrainedLayoutEngine):
    """Around square panels, one pass leaves labels overlapping or cut off."""

    def execute(self, fig: Figure) -> None:
        for _ in range(2):
            super().execute(fig)


def _panels(count: int, pictures: int = 0) -> tuple[Figure, list[Axes]]:
    """The charts come after some `pictures`."""
    rows = 1 if count < 4 else max(2, -(-count // 4))
    columns = -(-count // rows)
    legends = sum(min(count, (row + 1) * columns) > pictures for row in range(rows))
    size = PANEL[0] * columns, PANEL[1] * rows + LEGEND * legends + 0.3
    drawing = Figure(figsize=size, layout=SettledLayout(w_pad=0.08))
    return drawing, [drawing.add_subplot(rows, columns, number + 1) for number in range(count)]


def _redshift(result: Result) -> str:
    """Of a cosmological run alone."""
    redshift = result.attributes.get("redshift")
    is_cosmological = redshift is not None and (redshift > 0 or result._units._stored_base("length").a_exponent)
    return f"redshift {max(0, round(redshift or 0, 2)):g}" if is_cosmological else ""


def _chosen(result: Result, fields: Sequence[str] | None, maps: Sequence[str]) -> list[str]:
    charts = [name for name, chart in CHARTS.items() if chart.present(result)]
    if fields is None:
        has_length_map = result.parameters.get("filter", {}).get("mode") != "fixed"
        usual = [name for name in (*USUAL_FIELDS, *USUAL_MAPS) if has_length_map or name != "filter_length"]
        fields = [name for name in usual if name in (*result.fields, *maps)]
        fields += [name for name in charts if CHARTS[name].is_usual]
    fields = [name for field in fields for name in (maps if field == "maps" and maps else [field])]
    known = [*result.fields, *maps, *charts]
    if missing := [name for name in fields if name not in known]:
        section = CHARTS[missing[0]].section if missing[0] in CHARTS else missing[0].partition("/")[0]
        is_absent = section in ("maps", *(chart.section for chart in CHARTS.values())) and not result.has(section)
        remedy = f"; add a [{section}] section to the parameters, and run again" * is_absent
        raise ResultError(f"the result has no {missing[0]!r} to draw: it has {', '.join(known) or 'nothing'}{remedy}")
    if not fields:
        raise ResultError(f"there is nothing to draw: the result has none of {', '.join((*USUAL_FIELDS, *CHARTS))}")
    return fields


def _names_of_maps(result: Result) -> list[str]:
    """The weight, then the velocities, then the dispersions."""
    stored = result._group("maps") if result.has("maps") else []
    names = [f"{kind}_{part}".removesuffix("_total") for kind in ("velocity", "dispersion") for part in PARTS]
    return [f"maps/{name}" for name in ("weight", *names) if name in stored]


def _circle(result: Result, radius: float | None) -> tuple[float, str] | None:
    if radius is not None:
        return float(result._lengths("radius", radius)), ""
    if "radius" in result.attributes:
        return result.attributes["radius"], rf"$R_\mathrm{{{result.attributes['halo_radius']}}}$"
    return None


def _of_sample(sample: Result, fields: Sequence[str] | None) -> Figure:
    has_stacks = any(stack.present(sample) for stack in STACKS.values())
    if not has_stacks or any(name.startswith("maps") for name in fields or []):
        raise ResultError(
            "a sample stacks only its profiles; choose one halo with --halo, or in Python with halo(place)"
        )
    drawing = compare([sample], None, fields)
    halos = " at ".join(filter(None, [f"{(sample.halos()['status'] == 0).sum()} halos", _redshift(sample)]))
    drawing.suptitle(f"{sample.path.name}: {halos}, with the median and its 16 to 84% band")
    return drawing


def save(drawing: Figure, path: str | PathLike[str], dpi: int = 150) -> None:
    """Journals refuse Matplotlib's usual fonts in a PDF, which are of Type 3."""
    with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        drawing.savefig(path, dpi=dpi)


def draw_spectra(panel: Axes, result: Result) -> None:
    CHARTS["spectra"].draw(panel, {"": result})


def figure(
    result: Result,
    axis: str = "z",
    center: ArrayLike | None = None,
    width: float | None = None,
    level: int | None = None,
    patches: bool = False,
    fields: Sequence[str] | None = None,
    projections: bool = False,
    radius: float | None = None,
    beam: float | None = None,
    colour_range: tuple[float, float] | None = None,
) -> Figure:
    """`fields` names fields on the mesh, line-of-sight maps and charts; by default, the usual ones that the result has.

    A circle has the `radius`, or else a halo's own. `beam` smooths the line-of-sight maps.
    `colour_range` is in the unit that is shown, and holds for all pictures."""
    if result.is_sample:
        return _of_sample(result, fields)
    chosen = _chosen(result, fields, _names_of_maps(result))
    sliced = [name for name in chosen if name in result.fields]
    seen = [name.removeprefix("maps/") for name in chosen if name.startswith("maps/")]
    charts = [name for name in chosen if name in CHARTS]
    length = shown_length(result)
    row = result.attributes.get("row")
    words = [result.path.name, _redshift(result), "" if row is None else f"halo in row {row}"]
    # Each with the offset of the object's centre from its own.
    planes: list[tuple[Picture, Array]] = []
    if sliced:
        sides = result.region[1] - result.region[0] if width is None and result.region is not None else width
        middle = default_center(result) if center is None else result._lengths("center", center)
        view = View(result, axis, middle, sides, level)
        of_circle = default_center(result) if radius is None and result.region is not None else middle
        offset = result.offset_of(of_circle, middle)[view.in_plane]
        for field in sliced:
            planes += [(view.sliced(field), offset), *([(view.projected(field), offset)] if projections else [])]
        place = ", ".join(f"{along * length.factor:.6g}" for along in middle)
        words.append(f"slices about ({place}) {length.kind}{length.name}")
    elif seen and (axis != "z" or center is not None):
        raise ResultError("an axis and a centre choose slices; for maps, run with maps.direction and maps.center")
    if seen:
        maps = result.maps() if beam is None else result.maps().through_beam(beam)
        planes += [(line_of_sight(result, maps, name, width), np.zeros(2)) for name in seen]
    drawing, panels = _panels(len(planes) + len(charts), len(planes))
    pictures.draw(panels[: len(planes)], [picture for picture, _ in planes], colour_range)
    if circle := _circle(result, radius):
        for number, (_, offset) in enumerate(planes):
            name = circle[1] if number == 0 else ""
            pictures.draw_circle(panels[number], circle[0] * length.factor, name, offset * length.factor)
    if planes:
        pictures.write_in_corner(panels[0], _redshift(result))
    for panel, name in zip(panels[len(planes) :], charts, strict=True):
        CHARTS[name].draw(panel, {"": result})
    if patches and sliced:
        view.outlines(panels[0])
    drawing.suptitle(", ".join(filter(None, words)))
    return drawing


def compare(
    results: Sequence[Result], labels: Sequence[str] | None = None, charts: Sequence[str] | None = None
) -> Figure:
    """The charts of several results, on shared axes. Samples share their stacks."""
    if len({result.is_sample for result in results}) > 1:
        raise ResultError("a sample of halos can be compared only with other samples")
    known: Mapping[str, Chart | Stack] = STACKS if any(result.is_sample for result in results) else CHARTS
    shared = [name for name, chart in known.items() if all(chart.present(result) for result in results)]
    chosen = [name for name in shared if known[name].is_usual] if charts is None else charts
    if lacking := [name for name in chosen if name not in shared]:
        of_one = "; --halo draws those of one halo" * (known is STACKS)
        raise ResultError(f"there is no chart {lacking[0]!r} here, only {', '.join(shared) or 'none'}{of_one}")
    if not results or not chosen:
        raise ResultError(
            f"these results share none of the charts {', '.join(name for name in known if known[name].is_usual)}"
        )
    drawing, panels = _panels(len(chosen))
    for panel, name in zip(panels, chosen, strict=True):
        known[name].draw(panel, by_name(results, labels))
    return drawing
