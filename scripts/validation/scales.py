"""What each mode of the filter recovers of a field with two known scales."""

import h5py
import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from .studies import print_table
from .trial import Array, Mocks

SMALL_WAVE_NUMBER = 12
SHARES = (1, 10)
GAUSSIAN = ["filter.mode=fixed", "filter.kernel=gaussian", f"filter.length={0.5 / SMALL_WAVE_NUMBER}"]
MODES = {
    "multiscale": ["filter.mode=multiscale"],
    "multiscale, vector": ["filter.mode=multiscale", "filter.criterion=vector"],
    "multiscale, smoothed": ["filter.mode=multiscale", "filter.smooth_length=true"],
    "multiscale, resolution": ["filter.mode=multiscale", f"filter.resolution={0.25 / SMALL_WAVE_NUMBER}"],
    "Gaussian, one pass": GAUSSIAN,
    "Gaussian, two passes": [*GAUSSIAN, "filter.passes=2"],
    "fixed, half a wavelength": ["filter.mode=fixed", f"filter.length={0.5 / SMALL_WAVE_NUMBER}"],
    "fixed, one wavelength": ["filter.mode=fixed", f"filter.length={1 / SMALL_WAVE_NUMBER}"],
    "fixed, two wavelengths": ["filter.mode=fixed", f"filter.length={2 / SMALL_WAVE_NUMBER}"],
}


def eddies(position: Array, wave_number: int, rng: np.random.Generator) -> Array:
    """Twenty periodic transverse waves of about one wave number, with an rms of 1."""
    velocity = np.zeros_like(position)
    for direction in rng.standard_normal((20, 3)):
        wave = np.round(wave_number * direction / np.linalg.norm(direction))
        across = np.cross(wave, rng.standard_normal(3))
        velocity += np.outer(np.sin(2 * np.pi * (position @ wave + rng.random())), across / np.linalg.norm(across))
    return np.asarray(velocity / np.sqrt(3 * np.mean(velocity**2)))


def two_scales(mocks: Mocks) -> Figure:
    """Eddies of a twelfth of the box on a flow of the whole box, with 1 and 10 times their speed."""
    trial, rng = mocks(1, 1), np.random.default_rng(1)
    position = rng.random(trial.position.shape)
    small, large = eddies(position, SMALL_WAVE_NUMBER, rng), eddies(position, 1, rng)
    sheet = position[:, 2] < 0.02
    figure, axes = pyplot.subplots(2, 3, figsize=(10.5, 6.6), sharex=True, sharey=True, layout="constrained")
    rows = {name: [name] for name in MODES}
    for share, panels in zip(SHARES, axes, strict=True):
        with h5py.File(trial.folder / "mock.hdf5", "r+") as file:
            file["PartType0/Coordinates"][:] = position
            file["PartType0/Velocities"][:] = small + share * large
        shown = {"small eddies": small}
        for name, settings in MODES.items():
            common = ["domain.periodic=true", "assignment.order=2", "filter.shocks.method=none"]
            trial.run(*settings, *common, "output.particles=[velocity_turbulent]")
            with h5py.File(trial.result) as file:
                found = file["particles/velocity_turbulent"][:].astype(float)
            rows[name] += [f"{np.sum(part**2) / np.sum(small**2):.3f}" for part in (found, found - small)]
            if name in ("multiscale", "Gaussian, two passes"):
                shown[name] = found
        for panel, (name, velocity) in zip(panels, shown.items(), strict=True):
            x, y, _ = position[sheet].T
            image = panel.hexbin(x, y, velocity[sheet, 0], gridsize=70, vmin=-3, vmax=3, cmap="RdBu_r")
            panel.set(title=f"{name} ({share}:1)", aspect="equal", xlim=(0, 1), ylim=(0, 1))
    figure.supxlabel("x")
    figure.supylabel("y")
    figure.colorbar(image, ax=axes, label="turbulent velocity along x")
    print_table(["Mode", *(f"{kind}, {share}:1" for share in SHARES for kind in ("Energy", "Error"))], rows.values())
    return figure
