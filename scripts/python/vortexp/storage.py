"""Opens a result file, and says what is wrong with one that cannot be used."""

from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

Array = NDArray[Any]
NEWEST_FORMAT = 1


class ResultError(ValueError):
    """The file is not a result that can be read, or lacks what was asked for."""


def open_file(path: Path) -> h5py.File:
    if not path.is_file():
        raise ResultError(f"{path}: there is no such file")
    try:
        file = h5py.File(path, "r")
    except OSError as cause:
        raise ResultError(f"{path} is not a vortexp-mpi result, or is truncated: {cause}") from None
    version = file["run"].attrs.get("format_version") if "run" in file else None
    if version is not None and version > NEWEST_FORMAT:
        problem = f"has the format version {version}, but this package reads up to {NEWEST_FORMAT}; upgrade vortexp"
    elif version is None or ("VTKHDF" not in file and "halos" not in file):
        problem = "is not a vortexp-mpi result"
    else:
        return file
    file.close()
    raise ResultError(f"{path} {problem}")


def dataset(group: h5py.Group, name: str, key: str) -> h5py.Dataset:
    """`key` is the parameter that lists this group's fields."""
    if not group:
        raise ResultError("the result has been closed")
    if name not in group:
        raise ResultError(f"the result has no field {name!r}: it has {', '.join(group) or 'none'}; see {key}")
    return group[name]
