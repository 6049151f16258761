"""What each way of analysing part of a box costs, on a turbulent field."""

import h5py
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .scales import eddies
from .studies import print_table
from .trial import COMPONENTS, Array, Mocks, Trial

SIDE = 0.15
WAVE_NUMBERS = (1, 2, 4, 8, 16)


def kolmogorov(position: Array, rng: np.random.Generator) -> Array:
    """Octaves of solenoidal waves, and of others that permuting their components makes partly compressive."""
    octaves = [(eddies(position, k, rng) + eddies(position, k, rng)[:, [1, 2, 0]]) / np.cbrt(k) for k in WAVE_NUMBERS]
    return np.asarray(sum(octaves))


def components(trial: Trial, rows: NDArray[np.intp], *settings: str) -> list[Array]:
    """Runs, and gives both components at the particles `rows` of the snapshot."""
    trial.run(*settings)
    with h5py.File(trial.result) as file:
        kept = np.searchsorted(file["particles/index"][:], rows)
        return [file[f"particles/velocity_{name}"][:][kept] for name in COMPONENTS]


def domains(mocks: Mocks) -> Figure:
    """A cube about one clump, against the run on the whole periodic box."""
    trial = mocks(3, 1)
    with h5py.File(trial.folder / "mock.hdf5", "r+") as file:
        file["PartType0/Velocities"][:] = kolmogorov(trial.position.astype(float), np.random.default_rng(1))
    centre = trial.position[-1].astype(float).clip(1.5 * SIDE, 1 - 1.5 * SIDE)
    offsets = trial.position - centre
    rows = np.flatnonzero((abs(offsets) < 0.499 * SIDE).all(axis=1))
    cube = f"center={centre.tolist()},size="
    choices = {
        "[region]": ["domain.periodic=true", f"region={{{cube}{SIDE}}}"],
        "[domain]": [f"domain={{{cube}{SIDE}}}"],
        "[domain], three times as wide": [f"domain={{{cube}{3 * SIDE}}}"],
        "[domain], open boundaries": [f"domain={{{cube}{SIDE}}}", "poisson.boundary=open"],
    }
    whole = components(trial, rows, "domain.periodic=true")
    figure, panels = pyplot.subplots(1, len(choices), figsize=(13, 3.4), sharey=True, layout="constrained")
    sheet = abs(offsets[rows, 2]) < SIDE / 10
    table = []
    for (name, settings), panel in zip(choices.items(), panels, strict=True):
        misses = [
            np.linalg.norm(found - true, axis=1) / np.sqrt(3 * np.mean(true**2))
            for found, true in zip(components(trial, rows, *settings), whole, strict=True)
        ]
        table.append([name, *(f"{np.sqrt(np.mean(miss**2)):.3f}" for miss in misses)])
        x, y, _ = offsets[rows][sheet].T
        image = panel.scatter(x, y, 2, misses[0][sheet], norm="log", vmin=1e-3, vmax=1)
        panel.set(title=name, xlabel="x", aspect="equal")
    panels[0].set_ylabel("y")
    figure.colorbar(image, ax=panels, label="compressive error over its rms")
    print_table(["Choice", *COMPONENTS], table)
    return figure
