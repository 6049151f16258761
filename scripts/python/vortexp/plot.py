"""Whole figures: maps and curves of one result, or the curves of several."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .curves import CHARTS, Chart, by_name
from .labels import shown_length
from .maps import View, default_center
from .result import AXES, Result
from .stacks import STACKS, Stack
from .storage import ResultError

__all__ = ["View", "compare", "default_center", "draw_spectra", "figure"]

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


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows = 1 if count < 4 else max(2, -(-count // 4))
    columns = -(-count // rows)
    drawing = Figure(figsize=(4.9 * columns, 3.9 * rows + 0.3), layout="constrained")
    return drawing, [drawing.add_subplot(rows, columns, number + 1) for number in range(count)]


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
) -> Figure:
    """`fields` names fields on the mesh and charts; by default, the usual fields and all charts that the result has."""
    if result.is_sample:
        drawing = compare([result], None, fields)
        analysed = (result.halos()["status"] == 0).sum()
        drawing.suptitle(f"{result.path.name}: {analysed} halos, with the median and its 16 to 84% band")
        return drawing
    charts = [name for name, chart in CHARTS.items() if chart.present(result)]
    if fields is None:
        has_length_map = result.parameters.get("filter", {}).get("mode") != "fixed"
        fields = [
            name for name in USUAL_FIELDS if name in result.fields and (has_length_map or name != "filter_length")
        ]
        fields += charts
    if missing := [name for name in fields if name not in result.fields + charts]:
        raise ResultError(
            f"the result has no {missing[0]!r} to draw: it has {', '.join(result.fields + charts) or 'nothing'}"
        )
    if not fields:
        raise ResultError(f"there is nothing to draw: the result has none of {', '.join((*USUAL_FIELDS, *CHARTS))}")
    sides = result.region[1] - result.region[0] if width is None and result.region is not None else width
    view = View(
        result, axis, default_center(result) if center is None else result._lengths("center", center), sides, level
    )
    mapped = [name for name in fields if name not in CHARTS]
    drawing, panels = _panels(len(fields) + projections * len(mapped))
    free = iter(panels)
    for field in mapped:
        view.slice(next(free), field)
        if projections:
            view.projection(next(free), field)
    for name in filter(CHARTS.__contains__, fields):
        CHARTS[name].draw(next(free), {"": result})
    if patches and mapped:
        view.outlines(panels[0])
    length = shown_length(result)
    height = f"{view.center[AXES.index(axis)] * length.factor:.6g} {length.name}"
    place = f", slice at {axis} = {height}" if mapped else ""
    drawing.suptitle(result.path.name + place)
    return drawing


def compare(
    results: Sequence[Result], labels: Sequence[str] | None = None, charts: Sequence[str] | None = None
) -> Figure:
    """The spectra, profiles and energies by scale of several results, on shared axes. Samples share their stacks."""
    if len({result.is_sample for result in results}) > 1:
        raise ResultError("a sample of halos can be compared only with other samples")
    known: Mapping[str, Chart | Stack] = STACKS if any(result.is_sample for result in results) else CHARTS
    shared = [name for name, chart in known.items() if all(chart.present(result) for result in results)]
    chosen = shared if charts is None else charts
    if not results or not chosen or not set(chosen) <= set(shared):
        raise ResultError(f"of the charts {', '.join(known)}, these results share {', '.join(shared) or 'none'}")
    drawing, panels = _panels(len(chosen))
    for panel, name in zip(panels, chosen, strict=True):
        known[name].draw(panel, by_name(results, labels))
    return drawing
