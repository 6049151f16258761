#!/usr/bin/env python3
"""Simulates how a run scales with a core for each rank, on a machine that has fewer.

The program runs under mpirun with one thread a rank, and its trace is replayed. The work is the CPU time of all ranks,
over that of the first count of ranks. The balance is the share of the time in which a rank works and does not wait.
"""

import argparse
import tempfile
from pathlib import Path

from cases import PROGRAM, WORKLOADS, Case
from replay import Replay, Trace, quietest, read_trace, replay


def simulate(program: Path, case: Case, counts_of_ranks: list[int], repeats: int) -> list[Replay]:
    def traced(ranks: int) -> Trace:
        with tempfile.TemporaryDirectory() as folder:
            case.run(program, ranks, 1, {"VORTEXP_TRACE": folder, "OMPI_MCA_mpi_yield_when_idle": "1"})
            return read_trace(Path(folder), ranks)

    # The counts take turns, so that a slow spell of the machine falls on all alike.
    rounds = [[traced(ranks) for ranks in counts_of_ranks] for _ in range(repeats)]
    return [replay(quietest(list(traces))) for traces in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--workload", choices=WORKLOADS, default="cluster")
    parser.add_argument("--particles", type=float, default=1.6e7, help="of the mock")
    parser.add_argument("--snapshot", type=Path, help="in place of the mock")
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 8, 64])
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    snapshot = options.snapshot and options.snapshot.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        case = Case(Path(scratch), options.workload, options.particles, None, options.set, snapshot)
        runs = simulate(options.program, case, options.ranks, options.repeats)
    for run in runs:
        line = f"{run.ranks:4} ranks: {run.seconds:.3f} s, speed-up {runs[0].seconds / run.seconds:.1f}"
        print(f"{line}, work {run.work / runs[0].work:.2f}, balance {run.balance:.2f}")
    last = runs[-1]
    print(f"\nmean seconds of {last.ranks} ranks\n{'phase':16}{'working':>9}{'waiting':>9}")
    for phase, seconds in last.working.items():
        print(f"{phase:16}{seconds / last.ranks:9.3f}{last.waiting[phase] / last.ranks:9.3f}")


if __name__ == "__main__":
    main()
