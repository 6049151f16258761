"""Presents a result to yt."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .mesh import Level, Patch
from .storage import Array
from .units import BASES, PHYSICAL, Units


def _reader(patch: Patch, field: str, component: int | None, factor: float) -> Callable[[object, object], Array]:
    def read(_grid: object, _name: object) -> Array:
        values = patch.read(field)
        return np.asarray((values if component is None else values[..., component]).astype(float) * factor)

    return read


def to_yt(
    levels: Sequence[Level],
    fields: Sequence[str],
    base_cells: Array,
    periodic: bool,
    units: Units,
    title: str,
) -> Any:  # noqa: ANN401 (yt has no types)
    import yt

    if units.sizes and (units.other_vector or any(units.base(base).to_cgs is None for base in ("length", "velocity"))):
        warnings.warn(
            "the result does not know all of its units, or its a and h, so yt's physical values will be wrong; "
            "use its code units",
            stacklevel=3,
        )
    # yt's code units are the result's, with their a and h.
    expansions = {base: units.expansion(units.base(base)) or 1.0 for base in BASES}
    length, mass, velocity = (units.sizes.get(name, 1.0) * expansions[name.partition("_")[0]] for name in PHYSICAL)
    columns: dict[str, tuple[str, int | None, float, str]] = {}
    for field in fields:
        data = levels[0]._data(field)
        unit = units.of(data)
        # A sound speed lacks the velocities' power of a.
        factor = (units.expansion(unit) or unit.size(expansions)) / unit.size(expansions)
        powers = [f"code_{base}**({power})" for base, power in zip(BASES, unit.exponents, strict=True) if power]
        components = {f"{field}_{axis}": n for n, axis in enumerate("xyz")} if data.ndim == 2 else {field: None}
        columns |= {name: (field, n, factor, "*".join(powers) or "dimensionless") for name, n in components.items()}
    low, high = levels[0].origin, levels[0].origin + base_cells * levels[0].cell_sides

    def edge(cell: Array, level: int) -> Array:
        """To the bit as yt works it out, which tests patches against their parents' cells for equality."""
        cells = base_cells * 2**level
        return np.asarray(np.where(cell == cells, high, cell * ((high - low) / cells) + low))

    grids = []
    for level in levels:
        for patch in level.patches:
            grid = {"left_edge": edge(patch.low, level.number), "right_edge": edge(patch.high, level.number)}
            readers = {name: (_reader(patch, *column[:3]), column[3]) for name, column in columns.items()}
            grids.append({**grid, "level": level.number, "dimensions": patch.shape, **readers})
    dataset = yt.load_amr_grids(
        grids,
        base_cells,
        bbox=np.stack([low, high], axis=1),
        periodicity=(periodic,) * 3,
        length_unit=(length, "cm"),
        mass_unit=(mass, "g"),
        velocity_unit=(velocity, "cm/s"),
        time_unit=(length / velocity, "s"),
        dataset_name=title,
    )
    # The loader gives a patch one parent, so cells under it in the others would count twice. Without
    # that list, yt works out all of them.
    dataset.stream_handler.parent_ids = None
    return dataset
