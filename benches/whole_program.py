#!/usr/bin/env python3
"""Times whole runs of one or more builds, and prints the time per phase and the peak memory.

The standard case is Test 4 with 2e6 particles in the non-periodic unit box, with up to 4 refined
levels and the default output. The other workloads change one thing about it. Times are medians, for the whole process with its launcher. Every
ratio compares times from this one run.
"""

import argparse
import os
import re
import shlex
import shutil
import statistics
import struct
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PROGRAM = Path(__file__).resolve().parent.parent / "target/release/vortexp-mpi"
LEVELS = 4
FILTER_LENGTH = 0.25
STANDARD = ["domain={min=[0,0,0],max=[1,1,1],periodic=false}", f"mesh.max_levels={LEVELS}"]
FILTER = ["filter.mode=multiscale", f"filter.max_length={FILTER_LENGTH}", "filter.smooth_length=true"]
# The snapshot and the settings of each.
WORKLOADS = {
    "standard": ("test4", STANDARD),
    "order2": ("test4", [*STANDARD, "assignment.order=2"]),
    "c6": ("test4", [*STANDARD, "assignment={kernel='c6',neighbours=295}"]),
    "filter": ("test4", [*STANDARD, *FILTER]),
    "gaussian": ("test4", [*STANDARD, "filter={mode='fixed',kernel='gaussian',length=0.02}"]),
    "spectra": ("test4", [*STANDARD, "spectra.cells=256"]),
    "cluster": ("cluster", []),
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


def timed(command: list[str], folder: Path, environment: dict[str, str]) -> Run:
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise SystemExit(f"{shlex.join(command)} failed:\n{done.stdout}{done.stderr}")
    return Run(time.perf_counter() - start, done.stderr + done.stdout)


def run_ours(options: argparse.Namespace, folder: Path, program: Path, layout: str) -> Run:
    ranks, threads = layout.split("x")
    (folder / "result.h5").unlink(missing_ok=True)
    settings = [f"mesh.base_cells={options.base_cells}", *WORKLOADS[options.workload][1], *options.set]
    command = ["mpirun", "-n", ranks, str(program.resolve()), "params.toml"]
    command += [word for setting in settings for word in ("--set", setting)]
    return timed(command, folder, MPI_ENVIRONMENT | {"RAYON_NUM_THREADS": threads})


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


def add_smoothing_lengths(snapshot: Path) -> None:
    """Appends the distance to the 58th neighbour, which vortex-p needs, to a file that starts with POS."""
    import numpy as np
    from scipy.spatial import cKDTree

    count = int(np.fromfile(snapshot, "u4", 1, offset=20)[0])
    tree = cKDTree(np.fromfile(snapshot, "f4", 3 * count, offset=300).reshape(-1, 3))
    lengths = np.empty(count, "f4")
    lengths[tree.indices] = tree.query(tree.data[tree.indices], k=[58], workers=-1)[0][:, 0]
    with snapshot.open("ab") as file:
        file.write(struct.pack("I4sIII", 8, b"HSML", lengths.nbytes + 8, 8, lengths.nbytes))
        file.write(lengths.tobytes() + struct.pack("I", lengths.nbytes))


def run_vortex_p(options: argparse.Namespace, folder: Path, snapshot: Path, threads: int) -> Run:
    """With the same mesh limits and output, in the patch-growing mode of the paper."""
    for name in ("simulation", "output_files"):
        (folder / name).mkdir()
    copy = Path(shutil.copyfile(snapshot, folder / "simulation/snap_001"))
    add_smoothing_lengths(copy)
    filtered = int(options.workload == "filter")
    values: dict[int, object] = {7: "1,1,1,1", 9: ",".join([str(options.base_cells)] * 3), 11: 1.0, 13: "0,1,0,1,0,1"}
    values |= {18: "0,1,1", 20: "1,1,0,0,0,0", 22: "0,1", 24: f"0,0,{filtered},{filtered}"}
    values |= {29: LEVELS, 31: 8, 33: 6, 35: 2, 40: 58, 45: "1e-9,1000,2"}
    values |= {50: filtered, 52: "0.1,1.05,200", 54: FILTER_LENGTH, 56: 1, 61: -1.25, 63: 1.0, 65: "1,2.0"}
    (folder / "vortex.dat").write_text("".join(f"{values.get(line, '-')}\n" for line in range(1, 66)))
    command = ["bash", "-c", 'ulimit -s unlimited; exec "$0"', str(options.vortex_p.resolve())]
    run = timed(command, folder, {"OMP_NUM_THREADS": str(threads), "OMP_STACKSIZE": "4000m"})
    if not (folder / "output_files/velocity-particles00001").exists():
        raise SystemExit(f"vortex-p wrote no result:\n{run.log}")
    return run


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, nargs="+", default=[PROGRAM], help="several builds run in turn")
    parser.add_argument("--workload", choices=WORKLOADS, default="standard")
    parser.add_argument(
        "--mock", choices=["test4", "cluster"], default="test4", help="cluster is short for that workload"
    )
    parser.add_argument("--particles", type=float, default=2e6, help="of the mock")
    parser.add_argument("--snapshot", type=Path, help="Gadget format 2 in the unit box, in place of the mock")
    parser.add_argument("--base-cells", type=int, default=128)
    parser.add_argument("--layouts", nargs="+", default=["1x2", "2x1", "1x1"], metavar="RANKSxTHREADS")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE")
    parser.add_argument("--vortex-p", type=Path, help="its binary; runs once, on the cores of the first layout")
    parser.add_argument("--yardstick", help="a command that prints the seconds of a reference workload")
    parser.add_argument("--filter", action="store_true", help="short for the workload filter")
    options = parser.parse_args()
    if options.mock == "cluster":
        options.workload = "cluster"
        options.set += FILTER * options.filter
    elif options.filter:
        options.workload = "filter"
    return options


def main() -> None:
    options = parse_arguments()
    entrants = [(program, layout) for layout in options.layouts for program in options.program]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        snapshot = options.snapshot.resolve() if options.snapshot else folder / "mock"
        kind = WORKLOADS[options.workload][0]
        if not options.snapshot and kind == "zoom":
            write_zoom(snapshot, int(options.particles))
        elif not options.snapshot:
            mock = ["mock", kind, "-n", str(options.particles), "-o", str(snapshot)]
            timed([str(options.program[0].resolve()), *mock], folder, MPI_ENVIRONMENT)
        (folder / "params.toml").write_text(f"input.path = '{snapshot}'\noutput.path = 'result.h5'\n")
        # Builds and layouts take turns, so that a slow spell of the machine falls on all alike.
        rounds = [[run_ours(options, folder, *entrant) for entrant in entrants] for _ in range(options.repeats)]
        yardstick = reference = None
        if options.yardstick:
            yardstick = float(timed(shlex.split(options.yardstick), Path.cwd(), {}).log.split()[-1])
            print(f"yardstick: {yardstick:.2f} s")
        if options.vortex_p:
            ranks, threads = map(int, options.layouts[0].split("x"))
            reference = run_vortex_p(options, folder, snapshot, ranks * threads).seconds
            print(f"vortex-p on {ranks * threads} threads: {reference:.1f} s")
    first = statistics.median_low(runs[0].seconds for runs in rounds)
    for (program, layout), runs in zip(entrants, zip(*rounds, strict=True), strict=True):
        times = [run.seconds for run in runs]
        seconds = statistics.median_low(times)
        line = f"\n{program}, {layout} (ranks x threads): {seconds:.2f} s, from {min(times):.2f} to {max(times):.2f}"
        line += f"; {first / seconds:.2f} times as fast as the first"
        line += f"; {seconds / yardstick:.3f} yardsticks" if yardstick else ""
        line += f"; {reference / seconds:.1f} times as fast as vortex-p" if reference else ""
        print(line, *runs[times.index(seconds)].phase_table, sep="\n")


if __name__ == "__main__":
    main()
