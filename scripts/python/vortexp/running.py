"""Runs the program on a snapshot or on arrays."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from numpy.typing import ArrayLike

from .arrays import measured_columns, write_snapshot
from .catalogue import catalogue_of
from .program import find_program, launch, stated_keys
from .quantities import as_numbers, as_text, in_unit, with_a_and_h
from .result import Result
from .settings import Settings, flattened, options

CATALOGUE = "halos.catalogue"


def run(
    params: str | PathLike[str] | Settings | None = None,
    settings: Settings | None = None,
    ranks: int = 1,
    *,
    halos: object = None,
    launcher: Sequence[str] | None = None,
    quiet: bool = False,
    physical: bool = False,
) -> Result:
    """Runs vortexp-mpi on a parameter file, or on a dictionary of parameters, and opens its result.

    `settings` maps dotted keys to values, as `--set` does. Without `output.path`, the result is a temporary
    file that goes when it is closed. `launcher` replaces `mpirun -n ranks`. With `quiet`, only warnings show.
    `halos` is a catalogue's path, or rows of x, y, z and radius, or a table with `center`, `radius` and perhaps `mass`.
    """
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="vortexp-")))
        changes = flattened(settings or {})
        if params is None or isinstance(params, Mapping):
            changes = flattened(params or {}) | changes
            params = folder / "params.toml"
            params.touch()
        if (halos := changes.get(CATALOGUE) if halos is None else halos) is not None:
            changes[CATALOGUE] = catalogue_of(halos, folder, {})
        changes = {key: as_text(key, value) for key, value in changes.items()}
        keys = stated_keys(Path(params).absolute()) | changes
        if any(key.startswith("input.snapshots") for key in keys):
            raise ValueError("vortexp.run returns one result, so call it for each snapshot of a series")
        if "output.path" not in keys:
            keys["output.path"] = changes["output.path"] = folder / "result.h5"
        log = launch([str(Path(params).absolute()), *options(changes)], ranks, launcher, quiet)
        result = Result(Path(str(keys["output.path"])).expanduser(), physical)
        result.log = log
        result._cleanup = cleanup.pop_all()
        return result


def decompose(
    position: ArrayLike,
    velocity: ArrayLike,
    mass: ArrayLike | None = None,
    box: ArrayLike | None = None,
    settings: Settings | None = None,
    ranks: int = 1,
    *,
    internal_energy: ArrayLike | None = None,
    density: ArrayLike | None = None,
    ids: ArrayLike | None = None,
    halos: object = None,
    launcher: Sequence[str] | None = None,
    quiet: bool = False,
    physical: bool = False,
) -> Result:
    """Like `run`, for gas that is given as arrays of the shapes (n, 3) and (n,).

    `box` is the side of the simulation's periodic box, or its three sides, or two corners of a domain.
    """
    find_program()
    columns = {
        "position": position,
        "velocity": velocity,
        "mass": mass,
        "internal_energy": internal_energy,
        "density": density,
    }
    simulated = with_a_and_h(columns.values())
    gas = measured_columns(columns, simulated)

    def in_unit_of_position(name: str, value: object) -> object:
        return in_unit(name, value, gas["position"].size, "the positions", simulated)

    changes = flattened(settings or {})
    halos = changes.pop(CATALOGUE, None) if halos is None else halos
    changes = {key: in_unit_of_position(key, value) for key, value in changes.items()}
    if gas["position"].size and changes.get("input.scale_factor", 1) != 1:
        warnings.warn("input.scale_factor makes the positions comoving, on top of any a in their unit", stacklevel=2)
    sides = None if box is None else as_numbers("box", in_unit_of_position("box", box))
    if sides is not None and sides.shape == (2, 3):
        changes = {"domain.min": sides[0], "domain.max": sides[1], **changes}
        sides = None
    if sides is not None and (sides.shape not in ((), (1,), (3,)) or not (sides > 0).all()):
        raise ValueError(f"box must be a positive side, three sides or two corners, not {box!r}")
    # Whoever asks for plain velocities to be made peculiar has Gadget's.
    is_peculiar = bool(gas["velocity"].size) or str(changes.get("input.velocity")).lower() != "peculiar"
    with TemporaryDirectory(prefix="vortexp-") as folder:
        snapshot = Path(folder) / "arrays.hdf5"
        bases = write_snapshot(snapshot, gas, ids, sides, is_peculiar)
        if halos is not None:
            units = {"cm": bases["position"], "g": bases["mass"]}
            changes[CATALOGUE] = catalogue_of(halos, Path(folder), units, simulated)
        return run(None, changes | {"input.path": snapshot}, ranks, launcher=launcher, quiet=quiet, physical=physical)
