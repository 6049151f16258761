#!/usr/bin/env python3
"""Measures all tables of docs/performance.md in one run, and writes them into that page."""

import argparse
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cases import PROGRAM, Case, Run, median
from many_ranks import simulate
from replay import Replay
from vortex_p import run_vortex_p

PAGE = Path(__file__).resolve().parent.parent / "docs/performance.md"
VARIANTS = {
    "standard": "",
    "order2": "quadratic fits",
    "c6": "the C6 kernel with 295 neighbours",
    "gaussian": "a Gaussian filter",
    "filter": "the multi-scale filter, with smoothed lengths",
    "spectra": "three spectra on 256³ cells",
    "open": "open boundaries",
    "zoom": "one halo and twenty strays in a nearly empty domain",
}
PHASES = [
    ["reading"],
    ["sorting", "mesh", "neighbours"],
    ["assignment", "restriction"],
    ["base grid"],
    ["refined levels"],
    ["read-back", "sums"],
    ["writing"],
]
CLUSTER_PARTICLES = 1.6e7
LARGE_RUNS = [(1e9, 64), (1e9, 512), (1e9, 4096), (1e10, 512), (1e10, 4096)]
# Read and written, with the default output.
FILE_BYTES_PER_PARTICLE = 32 + 112
FILE_BYTES_PER_SECOND = 20e9


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]).replace("|  |", "| |")


def power(count: float) -> str:
    return re.sub(r"(\.0)?e\+0?", "e", f"{count:.1e}")


def seconds(runs: Sequence[Run]) -> str:
    times = [run.seconds for run in runs]
    return f"{median(runs).seconds:.2f} ({min(times):.2f} to {max(times):.2f})"


def of_small_runs(program: Path, vortex_p: Path, folder: Path, repeats: int) -> dict[str, str]:
    entrants = [(workload, 1, 2) for workload in VARIANTS] + [("standard", 2, 1), ("standard", 1, 1)]

    def one_round() -> list[Run]:
        return [Case(folder, workload, 2e6, 128).run(program, ranks, threads) for workload, ranks, threads in entrants]

    # vortex-p takes minutes, so our runs lie on both sides of it.
    rounds = [one_round() for _ in range(repeats // 2)]
    reference = run_vortex_p(vortex_p, Case(folder, "standard", 2e6, 128), 2).seconds
    rounds += [one_round() for _ in range(repeats - len(rounds))]
    runs = dict(zip(entrants, zip(*rounds, strict=True), strict=True))
    standard = median(runs["standard", 1, 2])
    serial = median(runs["standard", 1, 1])

    programs = [["vortex-p", "1", "2", f"{reference:.0f}", "1"]]
    for ranks, threads in [(1, 2), (2, 1), (1, 1)]:
        own = runs["standard", ranks, threads]
        programs.append(
            ["vortexp-mpi", str(ranks), str(threads), seconds(own), f"{reference / median(own).seconds:.0f}"]
        )
    variants = []
    for workload, difference in VARIANTS.items():
        own = runs[workload, 1, 2]
        ratio = median(own).seconds / standard.seconds
        variants.append([f"`{workload}`", difference, seconds(own), f"{ratio:.2f}", f"{median(own).megabytes:.0f} MB"])
    phases = [[", ".join(some), *(f"{run.seconds_of(*some):.2f}" for run in (standard, serial))] for some in PHASES]
    return {
        "programs": table(["Program", "Ranks", "Threads", "Seconds", "Speed"], programs),
        "workloads": table(["`--workload`", "What differs", "Seconds", "Over the standard", "Peak memory"], variants),
        "phases": table(["Phase", "2 threads", "1 thread"], phases),
    }


def of_sizes(program: Path, folder: Path) -> dict[str, str]:
    rows = []
    for case in [
        Case(folder, "standard", 1.6e7, 256),
        Case(folder, "zoom", 1.6e7, 256),
        Case(folder, "cluster", CLUSTER_PARTICLES),
        Case(folder, "tutorial", 8e6),
    ]:
        run = case.run(program, 1, 2)
        time = [f"{run.seconds:.1f}", f"{1e6 * run.seconds / case.particles:.2f}"]
        memory = [f"{run.megabytes / 1e3:.1f} GB", f"{1e6 * run.megabytes / case.particles:.0f}"]
        rows.append([f"`{case.workload}`", power(case.particles), *time, *memory])
    header = ["Workload", "Particles", "Seconds", "Microseconds a particle", "Peak memory", "Bytes a particle"]
    return {"sizes": table(header, rows)}


def of_many_ranks(program: Path, folder: Path) -> dict[str, str]:
    cluster = Case(folder, "cluster", CLUSTER_PARTICLES)
    cases = [(cluster, [1, 8, 64]), (Case(folder, "tutorial", 8e6), [1, 64]), (Case(folder, "zoom", 8e6), [1, 64])]
    replays = [simulate(program, case, ranks, repeats=2) for case, ranks in cases]
    rows = []
    for (case, _), (alone, *others) in zip(cases, replays, strict=True):
        for run in others:
            figures = [f"{alone.seconds / run.seconds:.1f}", f"{run.work / alone.work:.2f}", f"{run.balance:.2f}"]
            rows.append([f"`{case.workload}`", power(case.particles), str(run.ranks), f"{run.seconds:.2f}", *figures])
    header = ["Workload", "Particles", "Ranks", "Seconds", "Speed-up", "Work", "Balance"]
    return {"ranks": table(header, rows), "model": model(replays[0][-1])}


def model(run: Replay) -> str:
    """Scales the time and the traffic of the cluster's replay by the particles of a core."""
    rows = []
    for particles, cores in LARGE_RUNS:
        scale = (particles / cores) / (CLUSTER_PARTICLES / run.ranks)
        sent = scale * max(run.bytes_sent.values())
        files = particles * FILE_BYTES_PER_PARTICLE / FILE_BYTES_PER_SECOND
        rows.append(
            [power(particles), str(cores), f"{scale * run.seconds:.1f} s", f"{sent / 1e9:.1f} GB", f"{files:.0f} s"]
        )
    return table(["Particles", "Cores", "Computing and waiting", "Most sent by a core", "Files"], rows)


def with_tables(page: str, tables: dict[str, str]) -> str:
    """Each table goes below the comment that names it."""
    for name, text in tables.items():
        page, found = re.subn(rf"(<!-- table: {name} -->\n\n)(\|.*\n)+", rf"\g<1>{text}\n", page)
        if found != 1:
            raise SystemExit(f"{PAGE} has no place for the table {name}")
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--vortex-p", type=Path, required=True, help="its binary")
    parser.add_argument("--repeats", type=int, default=5, help="of the small runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tables = of_small_runs(options.program, options.vortex_p, folder, options.repeats)
        tables |= of_sizes(options.program, folder)
        tables |= of_many_ranks(options.program, folder)
    print(*tables.values(), sep="\n\n")
    PAGE.write_text(with_tables(PAGE.read_text(), tables))


if __name__ == "__main__":
    main()
