#!/usr/bin/env python3
"""Times whole runs of one or more builds, and prints the time per phase and the peak memory.

The standard case is Test 4 with 2e6 particles in the non-periodic unit box, with up to 4 refined
levels and the default output. The other workloads change one thing about it. Times are medians, for the whole process with its launcher. Every
ratio compares times from this one run.
"""

import argparse
import shlex
import tempfile
from pathlib import Path

from cases import FILTER, PROGRAM, WORKLOADS, Case, median, timed
from vortex_p import run_vortex_p


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, nargs="+", default=[PROGRAM], help="several builds run in turn")
    parser.add_argument("--workload", choices=WORKLOADS, default="standard")
    parser.add_argument(
        "--mock", choices=["test4", "cluster"], default="test4", help="cluster is short for that workload"
    )
    parser.add_argument("--particles", type=float, default=2e6, help="of the mock")
    parser.add_argument("--snapshot", type=Path, help="Gadget format 2 in the unit box, in place of the mock")
    parser.add_argument("--base-cells", type=int, help="128, except for the tutorial")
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
    layouts = [(int(ranks), int(threads)) for ranks, threads in (layout.split("x") for layout in options.layouts)]
    entrants = [(program, *layout) for layout in layouts for program in options.program]
    base_cells = options.base_cells or (None if options.workload == "tutorial" else 128)
    snapshot = options.snapshot and options.snapshot.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        case = Case(Path(scratch), options.workload, options.particles, base_cells, options.set, snapshot)
        # Builds and layouts take turns, so that a slow spell of the machine falls on all alike.
        rounds = [[case.run(*entrant) for entrant in entrants] for _ in range(options.repeats)]
        yardstick = reference = None
        if options.yardstick:
            yardstick = float(timed(shlex.split(options.yardstick), Path.cwd(), {}).log.split()[-1])
            print(f"yardstick: {yardstick:.2f} s")
        if options.vortex_p:
            ranks, threads = layouts[0]
            reference = run_vortex_p(options.vortex_p, case, ranks * threads).seconds
            print(f"vortex-p on {ranks * threads} threads: {reference:.1f} s")
    first = median([runs[0] for runs in rounds]).seconds
    for (program, ranks, threads), runs in zip(entrants, zip(*rounds, strict=True), strict=True):
        times = [run.seconds for run in runs]
        seconds = median(runs).seconds
        line = f"\n{program}, {ranks}x{threads} (ranks x threads): {seconds:.2f} s"
        line += f", from {min(times):.2f} to {max(times):.2f}"
        line += f"; {first / seconds:.2f} times as fast as the first"
        line += f"; {seconds / yardstick:.3f} yardsticks" if yardstick else ""
        line += f"; {reference / seconds:.1f} times as fast as vortex-p" if reference else ""
        print(line, *median(runs).phase_table, sep="\n")


if __name__ == "__main__":
    main()
