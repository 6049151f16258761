"""The workloads of the benchmarks, their snapshots, and timed runs of the program on them."""

import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

PROGRAM = Path(__file__).resolve().parent.parent / "target/release/vortexp-mpi"
LEVELS = 4
FILTER_LENGTH = 0.25
STANDARD = ["domain={min=[0,0,0],max=[1,1,1],periodic=false}", f"mesh.max_levels={LEVELS}"]
FILTER = ["filter.mode=multiscale", f"filter.max_length={FILTER_LENGTH}", "filter.smooth_length=true"]
TUTORIAL = [
    "region.size=3600",
    "mesh.refine_threshold=auto",
    "filter={mode='fixed',kernel='gaussian',length=200,passes=2,shocks.method='gas'}",
    "profiles.min=50",
    "spectra={}",
]
# The snapshot and the settings of each.
WORKLOADS = {
    "standard": ("test4", STANDARD),
    "order2": ("test4", [*STANDARD, "assignment.order=2"]),
    "c6": ("test4", [*STANDARD, "assignment={kernel='c6',neighbours=295}"]),
    "filter": ("test4", [*STANDARD, *FILTER]),
    "gaussian": ("test4", [*STANDARD, "filter={mode='fixed',kernel='gaussian',length=0.02}"]),
    "spectra": ("test4", [*STANDARD, "spectra.cells=256"]),
    "open": ("test4", [*STANDARD, "poisson.boundary=open"]),
    "cluster": ("cluster", []),
    "tutorial": ("cluster", TUTORIAL),
    "zoom": ("zoom", ["domain={center=[0,0,0],size=1.3e5}"]),
}
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
}


@dataclass
class Run:
    seconds: float
    log: str

    @property
    def phase_table(self) -> list[str]:
        lines = [re.sub(r"^\[ *[\d.]+ s\] ", "", line) for line in self.log.splitlines()]
        first = next(n for n, line in enumerate(lines) if "seconds over ranks" in line)
        last = next(n for n, line in enumerate(lines) if line.startswith("peak memory"))
        return lines[first : last + 1]

    def seconds_of(self, *phases: str) -> float:
        """The mean over the ranks."""
        return sum(float(line[16:].split()[1]) for line in self.phase_table if line[:16].strip() in phases)

    @property
    def megabytes(self) -> float:
        """The peak of the largest rank."""
        return float(self.phase_table[-1].split()[2])


def median(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]


def timed(command: list[str], folder: Path, environment: dict[str, str]) -> Run:
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise SystemExit(f"{shlex.join(command)} failed:\n{done.stdout}{done.stderr}")
    return Run(time.perf_counter() - start, done.stderr + done.stdout)


def write_zoom(path: Path, count: int) -> None:
    """A Hernquist halo of scale radius 200, cut off at 2,400, and twenty strays in the void around it."""
    import h5py
    import numpy as np

    rng = np.random.default_rng(1)
    enclosed = rng.uniform(0, (2400 / 2600) ** 2, count)
    position = rng.normal(size=(count, 3))
    position *= (200 / (enclosed**-0.5 - 1) / np.linalg.norm(position, axis=1))[:, None]
    position[-20:] = rng.uniform(-6e4, 6e4, (20, 3))
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs["MassTable"] = [1.0]
        file["PartType0/Coordinates"] = position
        file["PartType0/Velocities"] = np.cos(np.roll(position, 1, axis=1) / 100).astype("f4")


@dataclass
class Case:
    """A workload on a snapshot. Cases that share a `folder` share their mocks."""

    folder: Path
    workload: str
    particles: float
    # The program chooses if there are none.
    base_cells: int | None = None
    settings: Sequence[str] = ()
    given_snapshot: Path | None = None

    @property
    def snapshot(self) -> Path:
        return self.given_snapshot or self.folder / f"{WORKLOADS[self.workload][0]}-{self.particles:.0f}"

    def make_snapshot(self, program: Path) -> None:
        kind = WORKLOADS[self.workload][0]
        if self.given_snapshot or self.snapshot.exists():
            return
        if kind == "zoom":
            write_zoom(self.snapshot, int(self.particles))
        else:
            mock = ["mock", kind, "-n", str(self.particles), "-o", str(self.snapshot)]
            timed([str(program.resolve()), *mock], self.folder, MPI_ENVIRONMENT)

    def run(self, program: Path, ranks: int, threads: int, environment: dict[str, str] | None = None) -> Run:
        self.make_snapshot(program)
        (self.folder / "params.toml").write_text(f"input.path = '{self.snapshot}'\noutput.path = 'result.h5'\n")
        (self.folder / "result.h5").unlink(missing_ok=True)
        settings = [f"mesh.base_cells={self.base_cells}"] if self.base_cells else []
        settings += [*WORKLOADS[self.workload][1], *self.settings]
        # The program of a wheel has its own launcher beside it.
        mpirun = shutil.which("mpirun", path=program.resolve().parent) or "mpirun"
        command = [mpirun, "-n", str(ranks), str(program.resolve()), "params.toml"]
        command += [word for setting in settings for word in ("--set", setting)]
        return timed(command, self.folder, MPI_ENVIRONMENT | {"RAYON_NUM_THREADS": str(threads)} | (environment or {}))
