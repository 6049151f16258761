"""Presents a result to yt."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .mesh import Level, Patch
from .storage import Array

UNITS = {
    "density": "code_mass/code_length**3",
    "kernel_length": "code_length",
    "filter_length": "code_length",
    "sound_speed": "code_velocity",
    "pressure": "code_mass*code_velocity**2/code_length**3",
    "residual": "code_velocity",
    "divergence": "code_velocity/code_length",
    "curl": "code_velocity/code_length",
    "scalar_potential": "code_velocity*code_length",
    "vector_potential": "code_velocity*code_length",
}


def _reader(patch: Patch, field: str, component: int | None) -> Callable[[object, object], Array]:
    return lambda _grid, _name: (patch.read(field) if component is None else patch.read(field)[..., component]).astype(
        float
    )


def to_yt(
    levels: Sequence[Level],
    fields: Sequence[str],
    base_cells: Array,
    periodic: bool,
    units: Mapping[str, float],
    title: str,
) -> Any:  # noqa: ANN401 (yt has no types)
    import yt

    columns: dict[str, tuple[str, int | None]] = {}
    for field in fields:
        is_vector = levels[0]._data(field).ndim == 2
        columns |= (
            {f"{field}_{axis}": (field, n) for n, axis in enumerate("xyz")} if is_vector else {field: (field, None)}
        )
    grids = []
    for patch in (patch for level in levels for patch in level.patches):
        grid = {"left_edge": patch.min, "right_edge": patch.max, "level": patch.level.number, "dimensions": patch.shape}
        for name, (field, component) in columns.items():
            unit = "code_velocity" if field.startswith("velocity") else UNITS.get(field, "dimensionless")
            grid[name] = (_reader(patch, field, component), unit)
        grids.append(grid)
    length, mass, velocity = (units.get(name, 1.0) for name in ("length_in_cm", "mass_in_g", "velocity_in_cm_per_s"))
    dataset = yt.load_amr_grids(
        grids,
        base_cells,
        bbox=np.stack([levels[0].origin, levels[0].origin + base_cells * levels[0].cell_sides], axis=1),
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
