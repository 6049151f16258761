#!/usr/bin/env python3
"""Times a sample of halos against a run for each, on 2 ranks. The single runs write no fields."""

import argparse
import tempfile
from pathlib import Path

import h5py

from cases import MPI_ENVIRONMENT, PROGRAM, Run, timed

FILTER_LENGTH = 0.2
PARAMETERS = "filter = { mode = 'fixed', kernel = 'gaussian' }\nprofiles = {}\noutput.existing = 'overwrite'\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("snapshot", type=Path)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "params.toml").write_text(f"input.path = '{options.snapshot.resolve()}'\n{PARAMETERS}")

        def run(*settings: str) -> Run:
            command = ["mpirun", "-n", "2", str(options.program.resolve()), "params.toml"]
            command += [word for setting in settings for word in ("--set", setting)]
            return timed(command, folder, MPI_ENVIRONMENT | {"RAYON_NUM_THREADS": "1"})

        halos = f"halos={{catalogue='{options.catalogue.resolve()}',count={options.count}}}"
        sample = run(halos, f"filter.length={FILTER_LENGTH} R", "output.path=sample.h5")
        with h5py.File(folder / "sample.h5") as file:
            is_analysed = file["halos/status"][:] == 0
            centres, radii = (file[f"halos/{name}"][:][is_analysed].tolist() for name in ("center", "radius"))
        output = "output={path='one.h5',grid=[],particles=[]}"
        singles = sum(
            run(
                f"region={{center={centre},size={4 * radius}}}", f"filter.length={FILTER_LENGTH * radius}", output
            ).seconds
            for centre, radius in zip(centres, radii, strict=True)
        )
    print(f"{len(radii)} halos: {sample.seconds:.1f} s as a sample and {singles:.1f} s one by one")
    print(f"ratio {sample.seconds / singles:.2f}; the sample's {sample.phase_table[-1]}")


if __name__ == "__main__":
    main()
