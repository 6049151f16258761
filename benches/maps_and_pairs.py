#!/usr/bin/env python3
"""Times the maps and the structure functions within the tutorial's analysis, and compares the maps with swiftsimio's."""

import argparse
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from swiftsimio.visualisation.projection_backends import backends

from cases import MPI_ENVIRONMENT, PROGRAM, TUTORIAL, Run, timed

NEIGHBOURS = 58
# SWIFT's smoothing length is the cubic spline's radius over this.
KERNEL_GAMMA = 1.825742
# The comparison leaves out the map's rim, whose gas swiftsimio loses.
INNER_SHARE = 0.8
Array = NDArray[np.float64]


def by_swiftsimio(folder: Path) -> tuple[list[Array], float]:
    """The weight, the mean and the dispersion, from smoothing lengths of its own, and the seconds for its three sums."""
    with h5py.File(folder / "result.h5") as result, h5py.File(folder / "cluster.hdf5") as snapshot:
        about, pixels, rows = dict(result["maps"].attrs), len(result["maps/weight"]), result["particles/index"][:]
        gas = {name: snapshot[f"PartType0/{name}"][:] for name in ("Coordinates", "Velocities", "Masses", "Density")}
    radii = KDTree(gas["Coordinates"]).query(gas["Coordinates"][rows], [NEIGHBOURS], workers=-1)[0][:, 0]
    lengths = (radii / KERNEL_GAMMA / about["size"]).astype(np.float32)
    x, y, _ = np.ascontiguousarray(((gas["Coordinates"][rows] - about["center"]) / about["size"] + 0.5).T)
    weights = gas["Masses"][rows].astype(float) * gas["Density"][rows]
    along = gas["Velocities"][rows, 2] - about["rest_velocity"][2]
    terms = [(weights / weights.mean() * along**power).astype(np.float32) for power in range(3)]
    # Its first call compiles it.
    backends["fast"](x[:9], y[:9], terms[0][:9], lengths[:9], pixels)
    start = time.perf_counter()
    sums = [backends["fast"](x, y, term, lengths, pixels) for term in terms]
    seconds = time.perf_counter() - start
    weight, first, second = (values.astype(float) for values in sums)
    mean = first / weight
    return [weight * weights.mean() / pixels**2, mean, np.sqrt(second / weight - mean**2)], seconds


def compare_pixels(folder: Path, theirs: list[Array]) -> None:
    with h5py.File(folder / "result.h5") as result:
        ours = [result[f"maps/{name}"][:] for name in ("weight", "velocity", "dispersion")]
    rim = round(len(ours[0]) * (1 - INNER_SHARE) / 2)
    for name, own, other, scale in zip(("weight", "velocity", "dispersion"), ours, theirs, (0, 2, 2), strict=True):
        misses = 100 * abs((own - other) / theirs[scale])[rim:-rim, rim:-rim]
        print(
            f"{name}: the median pixel differs by {np.median(misses):.2f}%, and 99% by less than {np.percentile(misses, 99):.2f}%"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", default="1e6")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    options = parser.parse_args()
    program = str(options.program.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed([program, "mock", "cluster", "-n", options.particles, "-o", "cluster.hdf5"], folder, MPI_ENVIRONMENT)
        (folder / "params.toml").write_text("input.path='cluster.hdf5'\noutput={path='result.h5',existing='overwrite'}")

        def run(ranks: int, *sections: str) -> Run:
            settings = [word for setting in (*TUTORIAL, *sections) for word in ("--set", setting)]
            command = ["mpirun", "-n", str(ranks), program, "params.toml", *settings]
            return timed(command, folder, MPI_ENVIRONMENT | {"RAYON_NUM_THREADS": "1"})

        sections = {"maps": "maps", "structure_functions": "pairs"}
        rounds = [[run(2), *(run(2, f"{section}={{}}") for section in sections)] for _ in range(options.repeats)]
        for number, (section, phase) in enumerate(sections.items(), 1):
            added = sorted(100 * (runs[number].seconds / runs[0].seconds - 1) for runs in rounds)
            own = sorted(100 / (runs[number].seconds / runs[number].seconds_of(phase) - 1) for runs in rounds)
            print(
                f"[{section}] adds {np.median(added):.0f}% ({added[0]:.0f} to {added[-1]:.0f}) to "
                f"{np.median([runs[0].seconds for runs in rounds]):.1f} s; its own phase {own[0]:.0f} to {own[-1]:.0f}%"
            )
        seconds = run(1, "maps={}").seconds_of("maps")
        theirs, their_seconds = by_swiftsimio(folder)
        print(f"on one core, 11 maps take {seconds:.2f} s, and swiftsimio's 3 sums {their_seconds:.2f} s")
        compare_pixels(folder, theirs)


if __name__ == "__main__":
    main()
