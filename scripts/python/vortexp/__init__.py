"""Runs vortexp-mpi and reads its results. Arrays on the mesh are indexed [x, y, z] or [x, y, z, component]."""

from .line_of_sight import Maps
from .mesh import Grid, Level, Patch
from .program import RunError
from .result import Result, open
from .running import decompose, run
from .storage import ResultError
from .units import Unit

__version__ = "0.2.0"
__all__ = ["Grid", "Level", "Maps", "Patch", "Result", "ResultError", "RunError", "Unit", "decompose", "open", "run"]
