"""Reads the results of vortexp-mpi. Arrays on the mesh are indexed [x, y, z] or [x, y, z, component]."""

from .mesh import Grid, Level, Patch
from .result import Result, open
from .storage import ResultError

__all__ = ["Grid", "Level", "Patch", "Result", "ResultError", "open"]
