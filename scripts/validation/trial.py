"""Runs the program on one of the paper's mocks, and measures its errors as the paper does."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

Array = NDArray[np.float64]
COMPONENTS = ("compressive", "solenoidal")
SAMPLE = 20_000
SPLINES = {
    "m4": (3, [(1, 1.0), (-4, 1 / 2)]),
    "m5": (4, [(1, 1.0), (-5, 3 / 5), (10, 1 / 5)]),
    "m6": (5, [(1, 1.0), (-6, 2 / 3), (15, 1 / 3)]),
}
WENDLAND: dict[str, tuple[int, list[float]]] = {"c4": (6, [35 / 3, 6, 1]), "c6": (8, [32, 25, 8, 1])}
KERNELS = (*SPLINES, *WENDLAND)


def kernel_weights(kernel: str, u: Array) -> Array:
    if kernel in SPLINES:
        power, pieces = SPLINES[kernel]
        return np.asarray(sum(factor * np.maximum(end - u, 0) ** power for factor, end in pieces))
    power, polynomial = WENDLAND[kernel]
    return np.asarray((1 - u) ** power * np.polyval(polynomial, u))


def paper_error(found: Array, true: Array, speed: Array) -> Array:
    """Relative errors by axis, weighted by their share of the speed; for an absent part, its size."""
    size2 = (true**2).sum(axis=1)
    if not size2.any():
        return np.asarray(np.linalg.norm(found, axis=1) / speed)
    relative = (found - true) / (abs(true) + 1e-3 * np.sqrt(size2.max()))
    return np.asarray(np.linalg.norm(true**2 * relative, axis=1) / size2)


@dataclass
class Errors:
    """For each component, the errors of a sample of particles."""

    smoothed: list[Array]
    analytic: list[Array]


class Runner:
    """Runs the program in a scratch folder."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self.folder = folder
        self.result = folder / "result.h5"
        (folder / "params.toml").write_text(
            "input.path = 'mock.hdf5'\ndomain.periodic = false\n"
            "output = { path = 'result.h5', existing = 'overwrite', grid = ['density'] }\n"
        )

    def call(self, *arguments: str, ranks: int = 1) -> None:
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, str(self.program), *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise SystemExit(done.stderr)

    def run(self, *settings: str, ranks: int = 1) -> None:
        self.call("params.toml", *(word for setting in settings for word in ("--set", setting)), ranks=ranks)


class Trial(Runner):
    def __init__(self, program: Path, folder: Path, test: int, particles: int, seed: int) -> None:
        super().__init__(program, folder)
        self.call("mock", f"test{test}", "-n", str(particles), "--seed", str(seed), "-o", "mock.hdf5")
        with h5py.File(folder / "mock.hdf5") as file:
            self.position = file["PartType0/Coordinates"][:]
            compressive = file["PartType0/CompressiveVelocities"][:]
            self.parts = [compressive, file["PartType0/Velocities"][:] - compressive]
        self.tree = cKDTree(self.position, balanced_tree=False)

    def errors(self, *settings: str, kernel: str = "m4", neighbours: int = 58, reach: float = 0.45) -> Errors:
        """Runs, and scores the particles within `reach` of the centre along every axis."""
        self.run(f"assignment.kernel={kernel}", f"assignment.neighbours={neighbours}", *settings)
        with h5py.File(self.result) as file:
            index = file["particles/index"][:]
            central = np.flatnonzero((abs(self.position[index] - 0.5) < reach).all(axis=1))
            rows = np.random.default_rng(0).permutation(central)[:SAMPLE]
            found = [file[f"particles/velocity_{name}"][:][rows] for name in COMPONENTS]
        distance, near = self.tree.query(self.position[index[rows]], k=neighbours, workers=-1)
        weights = kernel_weights(kernel, distance / distance[:, -1:])
        weights /= weights.sum(axis=1, keepdims=True)

        def against(truths: list[Array]) -> list[Array]:
            speed = np.linalg.norm(truths[0] + truths[1], axis=1)
            return [paper_error(part, truth, speed) for part, truth in zip(found, truths, strict=True)]

        smoothed = [np.einsum("nk,nkc->nc", weights, part[near]) for part in self.parts]
        return Errors(against(smoothed), against([part[index[rows]].astype(float) for part in self.parts]))

    def gridded_mass(self) -> float:
        """Of the last run. Covered cells hold their children's mean, so the base grid has it all."""
        with h5py.File(self.result) as file:
            base = file["VTKHDF/Level0"]
            return float(base["CellData/density"][:].sum(dtype=float) * base.attrs["Spacing"].prod())


@dataclass
class Mocks:
    program: Path
    folder: Path
    particles: float
    seed: int

    def __call__(self, test: int, factor: float) -> Trial:
        """A test's mock, with a multiple of the standard number of particles."""
        return Trial(self.program, self.folder, test, round(factor * self.particles), self.seed)

    def runner(self) -> Runner:
        return Runner(self.program, self.folder)
