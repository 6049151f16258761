"""How well the parts of real clusters converge, and which assignment suits their gas."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from .studies import print_table
from .trial import COMPONENTS, Array, Mocks, Runner

HALOS = 3
# The kernel, the order and the neighbours.
ASSIGNMENTS = [("m4", 0, 32), ("m4", 0, 58), ("c6", 0, 295), ("m4", 1, 58), ("m4", 2, 58), ("m4", 2, 150)]
REFERENCE = "mesh={base_cells=192,max_levels=0}"
HELD_OUT_SHARE = 0.1


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def joined(folder: Path, name: str) -> Array:
    """A dataset of all the files in a folder."""
    parts = []
    for path in sorted(folder.glob("*.hdf5")):
        with h5py.File(path) as file:
            parts.append(file[name][:])
    return np.concatenate(parts).astype(float)


@dataclass
class Halo:
    runner: Runner
    center: Array
    radius: float

    def run(self, names: list[str], *settings: str) -> list[Array]:
        """Fields of the particles within R200, from a run on a cube of 4 R200."""
        domain = f"domain={{center={self.center.tolist()},size={4 * self.radius},periodic=false}}"
        gaussian = f"filter={{mode='fixed',kernel='gaussian',length={0.2 * self.radius},passes=2}}"
        self.runner.run(domain, gaussian, "poisson.boundary=open", "output.grid=[]", *settings)
        with h5py.File(self.runner.result) as file:
            inside = np.linalg.norm(file["particles/position"][:] - self.center, axis=1) < self.radius
            return [file["particles"][name][:][inside].astype(float) for name in names]


def convergence(halos: list[Halo], *settings: str) -> list[Array]:
    """For the default and for "auto": the worst errors and energies of both parts, and the seconds."""
    names = [f"velocity_{name}" for name in COMPONENTS]
    rows: list[list[list[float]]] = [[], []]
    for halo in halos:
        reference = halo.run(names, *settings, REFERENCE)
        for of_halos, threshold in zip(rows, ("8", "auto"), strict=True):
            start = time.perf_counter()
            pairs = list(zip(halo.run(names, *settings, f"mesh.refine_threshold={threshold}"), reference, strict=True))
            seconds = time.perf_counter() - start
            errors = [rms(found - true) / rms(true) for found, true in pairs]
            of_halos.append([*errors, *(abs((rms(found) / rms(true)) ** 2 - 1) for found, true in pairs), seconds])
    return [np.append(np.max(of_halos, axis=0)[:4], np.sum(of_halos, axis=0)[4]) for of_halos in rows]


def prediction(halos: list[Halo], velocity: Array, held_out: Array, *settings: str) -> Array:
    """The error of the mesh's velocity at the particles that took part and at the others, over their dispersion."""
    errors = []
    for halo in halos:
        index, found = halo.run(["index", "velocity"], *settings, "mesh.refine_threshold=auto")
        rows = index.astype(int)
        misses = (found - velocity[rows]) / rms(velocity[rows] - velocity[rows].mean(axis=0))
        errors.append([rms(misses[held_out[rows] == side]) for side in (False, True)])
    return np.asarray(np.mean(errors, axis=0))


def clusters(mocks: Mocks) -> Figure:
    """The three largest halos of g4-clusters in VORTEXP_TEST_DATA, against a uniform mesh of 192 cells a side."""
    folder = Path(os.environ["VORTEXP_TEST_DATA"]).resolve() / "g4-clusters"
    runner = mocks.runner()
    catalogue = [joined(folder / "groups_003", f"Group/{name}")[:HALOS] for name in ("GroupPos", "Group_R_Crit200")]
    halos = [Halo(runner, center, float(radius)) for center, radius in zip(*catalogue, strict=True)]
    velocity = joined(folder / "snapdir_003", "PartType0/Velocities")
    held_out = np.random.default_rng(0).random(len(velocity)) < HELD_OUT_SHARE
    with h5py.File(runner.folder / "held_out.hdf5", "w") as file:
        file["PartType0/Coordinates"] = joined(folder / "snapdir_003", "PartType0/Coordinates")
        file["PartType0/Velocities"] = velocity
        file["PartType0/Masses"] = np.where(held_out, 1e-6, 1)

    figure, panel = pyplot.subplots(figsize=(6, 4), layout="constrained")
    table = []
    for kernel, order, neighbours in ASSIGNMENTS:
        assignment = f"assignment={{kernel='{kernel}',order={order},neighbours={neighbours}}}"
        usual, auto = convergence(halos, assignment, f"input.path={folder / 'snapdir_003'}")
        own, others = prediction(
            halos, velocity, held_out.astype(float), assignment, "input.path=held_out.hdf5", "assignment.weight=mass"
        )
        name = f"order {order}, {kernel.upper()}, {neighbours}"
        figures = [f"{100 * row[n]:.1f} / {100 * row[n + 1]:.1f}" for row in (usual, auto) for n in (0, 2)]
        table.append([name, *figures, f"{auto[4] / usual[4]:.1f}", f"{own:.2f}", f"{others:.2f}"])
        panel.plot([usual[0], auto[0]], [name, name], color="0.7", zorder=0)
        panel.scatter([usual[0], auto[0]], [name, name], c=["C1", "C0"])
    panel.set(xlabel='error of the compressive part, with "auto" (blue) and 8 (orange)', xlim=(0, None))
    panel.invert_yaxis()
    columns = [f"{measure}, {threshold} (%)" for threshold in ("8", "auto") for measure in ("Error", "Energy")]
    print_table(["Assignment", *columns, "Time", "Own particles", "Held out"], table)
    return figure
