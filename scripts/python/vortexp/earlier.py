"""The dimensions of the datasets in results that do not state them. No new dataset belongs here."""

from fnmatch import fnmatch

# The exponents of length, mass and velocity. The first pattern that fits counts.
EXPONENTS = {
    "/spectra/modes": (0, 0, 0),
    "/spectra/k": (-1, 0, 0),
    "/spectra/*": (1, 0, 2),
    "/scales/energy_*": (0, 1, 2),
    "/profiles/mass": (0, 1, 0),
    "/profiles/edges": (1, 0, 0),
    "/profiles/rms_*": (0, 0, 1),
    "*/position": (1, 0, 0),
    "*length": (1, 0, 0),
    "*/velocity*": (0, 0, 1),
    "*/residual": (0, 0, 1),
    "*/sound_speed": (0, 0, 1),
    "*/density": (-3, 1, 0),
    "*/pressure": (-3, 1, 2),
    "*/divergence": (-1, 0, 1),
    "*/curl": (-1, 0, 1),
    "*_potential": (1, 0, 1),
}


def exponents_in_earlier_results(path: str) -> tuple[int, ...]:
    return next((exponents for pattern, exponents in EXPONENTS.items() if fnmatch(path, pattern)), (0, 0, 0))
