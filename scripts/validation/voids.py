"""How the parts of an isolated object depend on the void around it."""

import h5py
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from .domains import kolmogorov
from .studies import print_table
from .trial import COMPONENTS, Array, Mocks, Runner

PARTICLES = 100_000
# Half sides of the domain, in the object's radius. Powers of two keep the cells within the gas the same.
WIDTHS = (1.5, 3, 12)
OPEN = "poisson.boundary=open"


def gaussian(length: float) -> str:
    return f"filter={{mode='fixed',kernel='gaussian',passes=2,length={length}}}"


CHOICES = {
    "no filter, periodic boundaries": [],
    "no filter": [OPEN],
    "Gaussian of 0.5 radii": [OPEN, gaussian(0.5)],
    "Gaussian of 0.2 radii": [OPEN, gaussian(0.2)],
    "Gaussian of 0.05 radii": [OPEN, gaussian(0.05)],
    "multi-scale filter": [OPEN, "filter={mode='multiscale',max_length=0.5,resolution=0.02}"],
}


def disc(rng: np.random.Generator) -> tuple[Array, Array]:
    """A flat rotation curve, with a tenth as much turbulence, and a thickness of 3% of the radius."""
    radius, angle = rng.uniform(0.01, 1, PARTICLES), rng.uniform(0, 2 * np.pi, PARTICLES)
    position = radius[:, None] * np.stack([np.cos(angle), np.sin(angle), rng.normal(0, 0.03, PARTICLES)], axis=1)
    rotation = np.stack([-np.sin(angle), np.cos(angle), np.zeros(PARTICLES)], axis=1)
    return position, rotation + 0.05 * kolmogorov(position / 2, rng)


def halo(rng: np.random.Generator) -> tuple[Array, Array]:
    """A turbulent sphere whose density falls as 1 / r²."""
    direction = rng.standard_normal((PARTICLES, 3))
    position = direction * (rng.random(PARTICLES) / np.linalg.norm(direction, axis=1))[:, None]
    return position, kolmogorov(position / 2, rng)


def parts(runner: Runner, width: float, settings: list[str]) -> Array:
    mesh = "mesh={base_cells=64,refine_threshold='auto'}"
    runner.run(f"domain={{center=[0,0,0],size={2 * width}}}", mesh, "output.grid=[]", *settings)
    with h5py.File(runner.result) as file:
        return np.stack([file[f"particles/velocity_{name}"][:] for name in COMPONENTS])


def voids(mocks: Mocks) -> Figure:
    """The rms change of the parts from the narrowest domain to the widest, over the rms of their sum."""
    runner = mocks.runner()
    figure, panels = pyplot.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
    table = {name: [name] for name in CHOICES}
    for make, panel in zip((disc, halo), panels, strict=True):
        with h5py.File(runner.folder / "mock.hdf5", "w") as file:
            file.create_group("Header").attrs["MassTable"] = [1.0]
            file["PartType0/Coordinates"], file["PartType0/Velocities"] = make(np.random.default_rng(mocks.seed))
        for name, settings in CHOICES.items():
            first, *wider = (parts(runner, width, settings) for width in WIDTHS)
            changes = np.array([np.sqrt(((other - first) ** 2).sum(axis=(1, 2))) for other in wider])
            changes /= np.linalg.norm(first.sum(axis=0))
            table[name].append(" / ".join(f"{change:.3f}" for change in changes[-1]))
            panel.loglog(WIDTHS[1:], changes.max(axis=1), "o-", label=name)
        panel.set(title=make.__name__, xlabel="half side of the domain over the radius")
        panel.set_xticks(WIDTHS[1:], [str(width) for width in WIDTHS[1:]])
        panel.set_xticks([], minor=True)
    panels[0].set_ylabel("larger change of a part")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    print_table(["Choice", "Disc", "Halo"], table.values())
    return figure
