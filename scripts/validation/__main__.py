"""Reruns the paper's validation: prints its tables, and draws its figures into a folder."""

import argparse
import os
import tempfile
from pathlib import Path

from .clusters import clusters
from .domains import domains
from .scales import two_scales
from .studies import convergence, error_map, kernels
from .trial import Mocks
from .voids import voids

STUDIES = {study.__name__: study for study in (kernels, convergence, domains, error_map, two_scales, clusters, voids)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--particles", type=float, default=2e6, help="the standard number (default 2e6)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"), help="default docs/figures")
    options = parser.parse_args()
    if "clusters" in options.studies and not os.environ.get("VORTEXP_TEST_DATA"):
        print("The study clusters is left out, as it needs the public snapshots in VORTEXP_TEST_DATA.")
        options.studies.remove("clusters")
    options.figures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        mocks = Mocks(options.program, Path(scratch), options.particles, options.seed)
        for name in options.studies:
            print(f"\n## {name}: {STUDIES[name].__doc__}", flush=True)
            STUDIES[name](mocks).savefig(options.figures / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
