"""Reruns the paper's validation: prints its tables, and draws its figures into a folder."""

import argparse
import tempfile
from pathlib import Path

from .domains import domains
from .scales import two_scales
from .studies import convergence, error_map, kernels
from .trial import Trial

STUDIES = {study.__name__: study for study in (kernels, convergence, domains, error_map, two_scales)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--particles", type=float, default=2e6, help="the standard number (default 2e6)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"), help="default docs/figures")
    options = parser.parse_args()
    options.figures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:

        def mocks(test: int, factor: float) -> Trial:
            return Trial(options.program, Path(scratch), test, round(factor * options.particles), options.seed)

        for name in options.studies:
            print(f"\n## {name}: {STUDIES[name].__doc__}", flush=True)
            STUDIES[name](mocks).savefig(options.figures / f"{name}.png", dpi=90)


if __name__ == "__main__":
    main()
